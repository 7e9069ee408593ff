/* The radar preset's extended Kalman filter, as it is usually written by hand: a full covariance, the closed form
 * of the prediction, one reading at a time, and the first reading as the start. It is the peer of the exported header. */
#include <math.h>
#include <string.h>

typedef struct {
    REAL x[4], p[4][4];
    int started;
} ekf;

static void ekf_update(ekf *f, const REAL h[4], REAL innovation, REAL variance)
{
    REAL ph[4], total = variance;
    for (int i = 0; i < 4; i++) {
        ph[i] = 0;
        for (int j = 0; j < 4; j++) ph[i] += f->p[i][j] * h[j];
        total += h[i] * ph[i];
    }
    const REAL inverse = 1 / total;
    for (int i = 0; i < 4; i++) {
        f->x[i] += ph[i] * inverse * innovation;
        for (int j = 0; j < 4; j++) f->p[i][j] -= ph[i] * ph[j] * inverse;
    }
}

static void ekf_predict(ekf *f, REAL dt)
{
    const REAL q = (REAL)0.45, a[4][4] = {{1, 0, dt, 0}, {0, 1, 0, dt}, {0, 0, 1, 0}, {0, 0, 0, 1}};
    REAL ap[4][4];
    for (int i = 0; i < 4; i++) {
        for (int j = 0; j < 4; j++) {
            ap[i][j] = 0;
            for (int k = 0; k < 4; k++) ap[i][j] += a[i][k] * f->p[k][j];
        }
    }
    for (int i = 0; i < 4; i++) {
        for (int j = 0; j < 4; j++) {
            f->p[i][j] = 0;
            for (int k = 0; k < 4; k++) f->p[i][j] += ap[i][k] * a[j][k];
        }
    }
    for (int i = 0; i < 4; i++) {
        for (int j = 0; j < i; j++) f->p[i][j] = f->p[j][i]; /* or in float, rounding makes it drift */
    }
    for (int i = 0; i < 2; i++) {
        f->x[i] += dt * f->x[i + 2];
        f->p[i][i] += q * dt * dt * dt / 3;
        f->p[i][i + 2] += q * dt * dt / 2;
        f->p[i + 2][i] += q * dt * dt / 2;
        f->p[i + 2][i + 2] += q * dt;
    }
}

/* y is lx, ly, rho, phi and rho_dot. A row has the first two or the last three, and NAN for the others. */
static void ekf_step(ekf *f, REAL dt, const REAL *y)
{
    const REAL pi = (REAL)3.14159265358979323846;
    if (!f->started) {
        memset(f, 0, sizeof *f);
        f->x[0] = isnan(y[0]) ? y[2] * MATH(cos)(y[3]) : y[0];
        f->x[1] = isnan(y[0]) ? y[2] * MATH(sin)(y[3]) : y[1];
        f->p[0][0] = f->p[1][1] = (REAL)0.0225;
        f->p[2][2] = f->p[3][3] = 33;
        f->started = 1;
        return;
    }
    ekf_predict(f, dt);
    if (!isnan(y[0])) {
        const REAL east[4] = {1, 0, 0, 0}, north[4] = {0, 1, 0, 0};
        ekf_update(f, east, y[0] - f->x[0], (REAL)0.0225);
        ekf_update(f, north, y[1] - f->x[1], (REAL)0.0225);
        return;
    }
    const REAL px = f->x[0], py = f->x[1], vx = f->x[2], vy = f->x[3];
    const REAL square = px * px + py * py, range = MATH(sqrt)(square), turn = (vx * py - vy * px) / (square * range);
    const REAL h[3][4] = {{px / range, py / range, 0, 0}, {-py / square, px / square, 0, 0}, {py * turn, -px * turn, px / range, py / range}};
    const REAL variances[3] = {(REAL)0.09, (REAL)0.0009, (REAL)0.09}, before[4] = {px, py, vx, vy};
    REAL innovations[3] = {y[2] - range, y[3] - MATH(atan2)(py, px), y[4] - (px * vx + py * vy) / range};
    if (innovations[1] > pi) innovations[1] -= 2 * pi;
    if (innovations[1] < -pi) innovations[1] += 2 * pi;
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < 4; i++) innovations[k] -= h[k][i] * (f->x[i] - before[i]);
        ekf_update(f, h[k], innovations[k], variances[k]);
    }
}
