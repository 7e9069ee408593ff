/* One filter and its step, for the size on a microcontroller. With WRITTEN it is the hand-written one. */
#ifdef WRITTEN
#include "radar_ekf.h"
ekf filter;
void start(void) { filter.started = 0; }
void step(REAL dt, const REAL *y) { ekf_step(&filter, dt, y); }
#else
#include "radar.h"
radar_filter filter;
void start(void) { radar_init(&filter); }
void step(REAL dt, const REAL *y) { radar_step(&filter, dt, 0, y); }
#endif
