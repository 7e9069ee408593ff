/* Times the exported radar and imu headers, and the hand-written EKF on the same rows. REAL is their type. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "imu.h"
#include "radar.h"
#include "radar_ekf.h"

enum { ROWS = 4000, ROUNDS = 200, START = 2 }; /* the first rows find the start, and are not timed */
static REAL dts[ROWS], readings[ROWS][5], motion[ROWS][6];
static radar_filter exported;
static imu_filter imu;
static ekf written;

static double noise(double size) { return size * (2.0 * rand() / RAND_MAX - 1); }

/* A target that circles the sensors, with the lidar and the radar in turn; and an IMU that turns. */
static void simulate(double jitter)
{
    double last = 0;
    for (int k = 0; k < ROWS; k++) {
        const double t = 0.05 * k + noise(jitter), angle = 0.1 * t;
        const double y[5] = {30 * cos(angle) + noise(0.2), 30 * sin(angle) + noise(0.2), 30 + noise(0.5), atan2(sin(angle), cos(angle)) + noise(0.05), noise(0.5)};
        const double u[6] = {1 + noise(0.01), noise(0.01), noise(0.01), noise(1), 9.81 * sin(0.0105 * k) + noise(1), 9.81 * cos(0.0105 * k) + noise(1)};
        for (int j = 0; j < 5; j++) readings[k][j] = (j < 2) == (k % 2 == 0) ? (REAL)y[j] : (REAL)NAN;
        for (int j = 0; j < 6; j++) motion[k][j] = (REAL)u[j];
        dts[k] = (REAL)(jitter > 0 ? t - last : 0.05);
        last = t;
    }
}

static void start(void)
{
    radar_init(&exported);
    imu_init(&imu);
    written.started = 0;
    for (int k = 0; k < START; k++) {
        radar_step(&exported, dts[k], 0, readings[k]);
        imu_step(&imu, (REAL)0.0105, motion[k], readings[k]);
        ekf_step(&written, dts[k], readings[k]);
    }
}

static void run_exported(void)
{
    for (int k = START; k < ROWS; k++) radar_step(&exported, dts[k], 0, readings[k]);
}

static void run_written(void)
{
    for (int k = START; k < ROWS; k++) ekf_step(&written, dts[k], readings[k]);
}

static void run_imu(void)
{
    for (int k = START; k < ROWS; k++) imu_step(&imu, (REAL)0.0105, motion[k], readings[k]);
}

/* Lowers best to this run's nanoseconds a row, if that is less. The least is the one that other programs disturbed least. */
static void measure(void (*run)(void), double *best)
{
    struct timespec from, to;
    clock_gettime(CLOCK_MONOTONIC, &from);
    run();
    clock_gettime(CLOCK_MONOTONIC, &to);
    *best = fmin(*best, (1e9 * (double)(to.tv_sec - from.tv_sec) + (double)(to.tv_nsec - from.tv_nsec)) / (ROWS - START));
}

int main(void)
{
    double tilt = INFINITY;
    for (int uneven = 0; uneven < 2; uneven++) {
        double own = INFINITY, peer = INFINITY;
        simulate(0.002 * uneven);
        for (int round = 0; round < ROUNDS; round++) start(), measure(run_exported, &own), measure(run_written, &peer);
        for (int i = 0; i < 4; i++) {
            if (!(fabs((double)(exported.x[i] - written.x[i])) < 1e-3)) return printf("the two filters disagree: %g and %g\n", (double)exported.x[i], (double)written.x[i]), 1;
        }
        printf("radar, %s times: %.0f ns a step, %.2f times the hand-written EKF's %.0f ns\n", uneven ? "uneven" : "even", own, own / peer, peer);
    }
    for (int round = 0; round < ROUNDS / 20; round++) start(), measure(run_imu, &tilt);
    printf("imu: %.0f ns a step\n", tilt);
    return !(fabs((double)imu.x[0]) < 0.2);
}
