/* A state estimator for 200 Hz, written by hinf export. C99; it uses no heap.
 *
 *     car_filter f;
 *     car_init(&f);
 *     every sample: car_step(&f, u, y), then read f.x
 *
 * f.x: beta, yaw_rate
 * u:   delta
 * y:   ay, yaw_rate
 */
#ifndef CAR_FILTER_H
#define CAR_FILTER_H

#define CAR_FORMAT 1
#define CAR_STATES 2
#define CAR_INPUTS 1
#define CAR_OUTPUTS 2
#define CAR_SIGNALS (CAR_INPUTS + CAR_OUTPUTS)
#define CAR_RATE_HZ 200.0

typedef double car_real;

typedef struct {
    car_real x[CAR_STATES]; /* the estimate; it may be set after car_init */
    car_real last[CAR_SIGNALS];
    int started;
} car_filter;

static inline void car_init(car_filter *f)
{
    static const car_filter fresh = {{0.0, 0.0}, {0}, 0};
    *f = fresh;
}

/* The exact step for signals that run straight from the last sample to this one. */
static inline void car_advance(const car_filter *f, const car_real *now, car_real *next)
{
    static const car_real step[CAR_STATES][CAR_STATES + 2 * CAR_SIGNALS] = {
        {0.4239867495708857, 0.0015609508972315134, 0.11971052576026525, -0.0019664270107207335,
        2.4893481094426975e-06, 0.15901530121304996, -0.002613591338455346, 2.8806897806170898e-06},
        {0.057262261646035505, 0.9685869568362077, 0.10497304275101954, -5.465547200454522e-05,
        0.00046897001616693344, 0.1020922080452552, 1.0589993451700537e-05, 0.0004739208755772962},
    };
    for (int i = 0; i < CAR_STATES; i++) {
        next[i] = 0;
        for (int j = 0; j < CAR_STATES; j++) next[i] += step[i][j] * f->x[j];
        for (int j = 0; j < CAR_SIGNALS; j++) next[i] += step[i][CAR_STATES + j] * f->last[j];
        for (int j = 0; j < CAR_SIGNALS; j++) next[i] += step[i][CAR_STATES + CAR_SIGNALS + j] * now[j];
    }
}

static inline int car_finite(const car_real *values, int count)
{
    for (int i = 0; i < count; i++) {
        if (!(values[i] * 0 == 0)) return 0;
    }
    return 1;
}

/* Takes one sample and updates f->x to its time. The first sample only starts the filter.
 * Returns 0; or -1, changing nothing, if the sample or the new estimate is NaN or infinite. */
static inline int car_step(car_filter *f, const car_real *u, const car_real *y)
{
    car_real now[CAR_SIGNALS], next[CAR_STATES];
    for (int j = 0; j < CAR_INPUTS; j++) now[j] = u[j];
    for (int j = 0; j < CAR_OUTPUTS; j++) now[CAR_INPUTS + j] = y[j];
    if (!car_finite(now, CAR_SIGNALS)) return -1;
    if (f->started) {
        car_advance(f, now, next);
        if (!car_finite(next, CAR_STATES)) return -1;
        for (int i = 0; i < CAR_STATES; i++) f->x[i] = next[i];
    }
    for (int j = 0; j < CAR_SIGNALS; j++) f->last[j] = now[j];
    f->started = 1;
    return 0;
}

#endif
