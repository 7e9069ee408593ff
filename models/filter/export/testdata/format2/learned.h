/* A sampled state estimator (learned), written by hinf export. C99; it uses no heap.
 *
 *     static car_filter f;
 *     car_init(&f);
 *     every sample: car_step(&f, dt, u, y), then read f.x
 *
 * dt:  seconds since the sample before; usually CAR_PERIOD
 * f.x: x1, x2
 * u:   none; pass a null pointer
 * y:   y1
 * Give NAN for a sensor that has no reading in this sample, or an input that keeps its last value.
 * While the noise keeps within w_max and v_max, each true state lies within f.low and f.high, and f.consistent is 1.
 */
#ifndef CAR_FILTER_H
#define CAR_FILTER_H

#include <math.h>
#include <string.h>

#define CAR_FORMAT 2
#define CAR_STATES 2
#define CAR_INPUTS 0
#define CAR_OUTPUTS 1
#define CAR_PERIOD 0.1

typedef double car_real;

#include <float.h>

/* The interval works in double whatever car_real is, and allows for the rounding of both. */
#define CAR_UNKNOWN 1e15 /* no state is larger, in units of its scale */
#define CAR_ROUNDING (512 * DBL_EPSILON) /* the relative error of any sum */
#define CAR_EPSILON ((double)DBL_EPSILON)
/* The relative error allowed in dt, in the inputs and in a continuous plant's matrices. */
#define CAR_PRECISION (4 * CAR_EPSILON > 1e-9 ? 4 * CAR_EPSILON : 1e-9)

enum {
    CAR_BLOCKS = 1,
    CAR_BLOCK_STATES = 2, CAR_BLOCK_INPUTS = 1, CAR_BLOCK_SENSORS = 1,
    CAR_CHANNELS = 1, CAR_NODES = 2, CAR_STAGES = 33,
    CAR_ROWS = 20, CAR_COLUMNS = 21,
    CAR_STAGE_COLUMNS = CAR_BLOCK_STATES + 1 + CAR_NODES * CAR_CHANNELS,
    CAR_STAGE_SIZE = CAR_BLOCK_STATES * CAR_STAGE_COLUMNS,
    CAR_MOTION_SIZE = CAR_BLOCK_STATES * (CAR_BLOCK_STATES + 2 * CAR_BLOCK_INPUTS + 2 * CAR_NODES * CAR_CHANNELS)
};

/* The weight of a sensor's reading, some rows ago. */
typedef struct {
    double lag, weight;
    int sensor;
} car_tap;

/* Fixed weights that bound a state within the radius whatever the readings, when the sensors have these ages. */
typedef struct {
    int state;
    double ages[CAR_BLOCK_SENSORS], horizon, radius;
    const car_tap *taps;
} car_estimator;

/* A part of the plant that shares no state, noise or sensor with the rest. Time is in rows, and states are in their scales. */
typedef struct {
    int n, inputs, sensors, channels, nodes, fused, window, rows, stages, pivots, estimators, large;
    int state[CAR_BLOCK_STATES], input[CAR_BLOCK_INPUTS], sensor[CAR_BLOCK_SENSORS], wraps[CAR_BLOCK_SENSORS];
    double norm, stride, scale[CAR_BLOCK_STATES], v_max[CAR_BLOCK_SENSORS], every[CAR_BLOCK_SENSORS];
    double enough[CAR_BLOCK_STATES]; /* the half-widths at which a large block's linear programs are not worth solving */
    double plant[CAR_MOTION_SIZE]; /* [A B 0 G], column by column */
    double c[CAR_BLOCK_SENSORS * CAR_BLOCK_STATES], d[CAR_BLOCK_SENSORS * CAR_BLOCK_INPUTS];
    const car_estimator *estimator;
} car_block;

static const car_tap car_taps0_0[] = {{0.0, 0.24988411451762862, 0}, {3.4028234663852886e+38, 0.0, 0}};
static const car_tap car_taps0_1[] = {{0.0, 0.04819522362934701, 0}, {25.0, -0.0033572747649000165, 0}, {26.0, -0.04462330776685906, 0}, {27.0, -0.00020290126218421514, 0},
        {3.4028234663852886e+38, 0.0, 0}};
static const car_estimator car_estimators0[] = {
    {0, {0.0}, 8.0, 1.2500025000012498, car_taps0_0},
    {1, {0.0}, 31.0, 0.9683343528720387, car_taps0_1},
};

static const car_block car_blocks[] = {
    {
        .n = 2, .inputs = 0, .sensors = 1, .channels = 1, .nodes = 2, .fused = 1,
        .window = 19, .rows = 20, .stages = 33, .pivots = 12, .norm = 0.2, .stride = 1.0,
        .state = {0, 1}, .input = {0}, .sensor = {0}, .wraps = {0},
        .scale = {4.0, 8.0},
        .v_max = {5.0}, .every = {1.0},
        .plant = {0.0, 0.0, 0.2, 0.0, 0.0, 0.037500000000000006},
        .c = {4.0, 0.0},
        .d = {0},
        .estimators = 2, .estimator = car_estimators0
    },
};

/* The largest error of each state's estimate, at the nominal rates once the start has passed; -1 if none is proven. */
static const double car_peak_error[CAR_STATES] = {6.475, 9.789231219041273};
/* By how much each state can change unseen because a signal wraps. */
static const double car_turn[CAR_STATES] = {0.0, 0.0};

/* What becomes of the state over some time: [Phi K G], column by column, with each true entry within rad of mid.
 * K is one offset, or the responses to the inputs and to their slopes. G has a node of columns for each of several times. */
typedef struct {
    double length;
    int known, nodes;
} car_shape;

/* A view of one, wherever it is stored. */
typedef struct {
    car_shape *shape;
    double *mid, *rad;
} car_span;

typedef struct {
    car_shape shape;
    double mid[CAR_MOTION_SIZE], rad[CAR_MOTION_SIZE];
} car_motion;

/* A span, and what is known at its end: a box, and |Cx - reading| <= half for each sensor whose half is above zero. */
typedef struct {
    car_shape shape;
    double mid[CAR_STAGE_SIZE], rad[CAR_STAGE_SIZE];
    double low[CAR_BLOCK_STATES], high[CAR_BLOCK_STATES], slack[CAR_BLOCK_STATES];
    double reading[CAR_BLOCK_SENSORS], half[CAR_BLOCK_SENSORS], weight[CAR_BLOCK_SENSORS];
    int end, read;
} car_stage;

/* A constraint a.x + s = y, with |s| <= room. */
typedef struct {
    double a[CAR_COLUMNS], y, room;
    int reach, stage, sensor;
} car_row;

/* Where the search for one bound stands. */
typedef struct {
    double x[CAR_COLUMNS], slack[CAR_ROWS];
    int tight[CAR_ROWS], basic[CAR_ROWS + CAR_BLOCK_STATES], tights, basics;
} car_vertex;

/* A linear function, as one of the columns that are not basic and of the tight rows' slacks. */
typedef struct {
    double columns[CAR_COLUMNS], slacks[CAR_ROWS];
} car_reduced;

typedef struct {
    double step, relief;
    int variable;
} car_breakpoint;

/* A variable beyond its bound. One of column and row is -1. */
typedef struct {
    int column, row;
    double size, sign;
} car_excess;

/* One block's latest stages, and the linear program over the state at the first of them and the noise since. */
typedef struct {
    const car_block *b;
    car_motion motion, plant, seeds, step, work;
    car_stage ring[CAR_STAGES];
    int oldest, first, newest, columns, rows, doubt;
    double centre[CAR_BLOCK_STATES], limit[CAR_BLOCK_STATES];
    double ages[CAR_BLOCK_SENSORS], angles[CAR_BLOCK_SENSORS], distances[CAR_BLOCK_SENSORS];
    car_row row[CAR_ROWS];
    car_vertex vertices[2 * CAR_BLOCK_STATES + 1];
    car_reduced cost, slope;
    car_breakpoint breaks[CAR_COLUMNS + CAR_ROWS];
    double objective[CAR_COLUMNS], influence[CAR_ROWS];
    double lu[(CAR_ROWS < CAR_COLUMNS ? CAR_ROWS : CAR_COLUMNS) * (CAR_ROWS + CAR_BLOCK_STATES < CAR_COLUMNS ? CAR_ROWS + CAR_BLOCK_STATES : CAR_COLUMNS)];
} car_tracker;

typedef struct {
    car_tracker trackers[CAR_BLOCKS];
    double before[CAR_INPUTS + 1], unstepped;
    int given[CAR_INPUTS + 1], started;
} car_interval;

/* A covariance U D U', with U unit upper triangular and D diagonal. */
typedef struct {
    car_real u[CAR_STATES * CAR_STATES], d[CAR_STATES];
    car_real u_carry[CAR_STATES * CAR_STATES], d_carry[CAR_STATES]; /* what rounding has left out of them */
} car_factor;

/* All that one step of the recursion hands to the next. */
typedef struct {
    car_real point[CAR_STATES + CAR_INPUTS]; /* the estimate, and then the inputs */
    car_real carry[CAR_STATES];               /* what rounding has left out of the estimate */
    car_factor covariance;
    car_real elapsed[CAR_OUTPUTS], unread, unstepped, misfit;
    int seen[CAR_OUTPUTS], skipped[CAR_OUTPUTS];
    int started, guessed, lost, relaxed;
} car_memory;

/* What a sensor's earlier readings leave for its gain network. */
typedef struct {
    car_real count, last, before_last;
    car_real drift, nearness, side;                                                   /* fast means */
    car_real variance, kurtosis, skew, lag_one, lag_two, beyond, offset, drift_power; /* slow means */
    car_real ends, cross, middle;                                                     /* recent means */
} car_history;

typedef struct {
    car_real x[CAR_STATES]; /* the estimate; set it after car_init, or else the first readings do */
    car_real low[CAR_STATES], high[CAR_STATES]; /* the type's extremes until the readings pin a state down */
    int consistent, faulty[CAR_OUTPUTS];          /* 0, and 1 for that sensor, if no noise within the bounds explains a reading */
    car_interval interval;
    car_memory memory;
    car_history histories[CAR_OUTPUTS];
    int rescaling; /* the recursion that is stepping is the one that the gain networks serve */
    car_real rows[CAR_OUTPUTS * CAR_STATES]; /* each sensor's last slopes, over its deviation */
    /* The effect of a step of this length. */
    car_real step, phi[4][CAR_STATES * CAR_STATES], noise[CAR_STATES * CAR_STATES];
    car_factor noise_factor;
} car_filter;

/* Returns 0 for a number, 1 for an infinity and 2 for NaN. It reads the bits, since -ffast-math takes
 * every value for a number. Those of the exponent are the ones that 1 or 2 has, in any byte order. */
static inline int car_classify(const car_real *value)
{
    static const car_real one = 1, two = 2, minus_one = -1;
    const volatile unsigned char *bytes = (const volatile unsigned char *)value;
    unsigned fraction = 0;
    for (unsigned k = 0; k < sizeof *value; k++) {
        const unsigned exponent = (unsigned)((const unsigned char *)&one)[k] | ((const unsigned char *)&two)[k];
        if (exponent != 0 && (bytes[k] & exponent) != exponent) return 0;
    }
    for (unsigned k = 0; k < sizeof *value; k++) {
        fraction |= bytes[k] & ~((unsigned)((const unsigned char *)&minus_one)[k] | ((const unsigned char *)&two)[k]);
    }
    return fraction != 0 ? 2 : 1;
}

static inline int car_missing(const car_real *value) { return car_classify(value) == 2; }

static inline int car_finite(const car_real *values, int count)
{
    for (int i = 0; i < count; i++) {
        if (car_classify(values + i) != 0) return 0;
    }
    return 1;
}

/* Adds to x, and keeps what is rounded off for the next time (Kahan's sum). Without that, a slow state
 * stops moving at a high rate. volatile keeps -ffast-math from cancelling the terms. */
static inline void car_accumulate(car_real *x, car_real *carry, car_real increment)
{
    volatile car_real wanted = increment + *carry, sum = *x + wanted, added = sum - *x;
    *carry = wanted - added;
    *x = sum;
}

/* Returns the carry, or 0 if it is too large to be x's, because x has been set since. */
static inline car_real car_own_carry(car_real x, car_real carry)
{
    volatile car_real sum = x + carry;
    return sum == x ? carry : 0;
}


static inline car_real car_dot(const car_real *a, const car_real *b, int count)
{
    car_real sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* The states' derivatives, and then their slopes by the states. A point is the states and then the inputs. */
static inline void car_dynamics(const car_real *point, car_real *out)
{
    enum { rows = 2, width = CAR_STATES + CAR_INPUTS };
    static const car_real matrix[rows][width] = {
        {0.0, 1.0},
        {0.0, 0.0},
    };
    for (int i = 0; i < rows; i++) {
        out[i] = car_dot(matrix[i], point, width);
        memcpy(out + rows + i * CAR_STATES, matrix[i], CAR_STATES * sizeof *out);
    }
}

/* The outputs, and then their slopes by the states. A point is the states and then the inputs. */
static inline void car_sensors(const car_real *point, car_real *out)
{
    enum { rows = 1, width = CAR_STATES + CAR_INPUTS };
    static const car_real matrix[rows][width] = {
        {1.0, 0.0},
    };
    for (int i = 0; i < rows; i++) {
        out[i] = car_dot(matrix[i], point, width);
        memcpy(out + rows + i * CAR_STATES, matrix[i], CAR_STATES * sizeof *out);
    }
}

static const car_real car_start[CAR_STATES + CAR_INPUTS] = {0.0, 0.0};
static const car_real car_process_noise[CAR_STATES * CAR_STATES] = {0.0, 0.0, 0.0, 0.30000000000000004};

static inline void car_set_prior(car_factor *p)
{
    static const car_real variances[CAR_STATES] = {9.64747774045964e+11, 5.629964529994496e+11};
    memset(p, 0, sizeof *p);
    for (int i = 0; i < CAR_STATES; i++) p->u[i * (CAR_STATES + 1)] = 1;
    memcpy(p->d, variances, sizeof p->d);
}

/* a - b for a signal, numbered over the states, inputs and outputs. An angle goes the short way round. */
static inline car_real car_difference(int signal, car_real a, car_real b)
{
    (void)signal;
    return a - b;
}

static inline void car_clip(car_real *x)
{
    (void)x;
}

static inline void car_move(car_memory *m, int state, car_real change) { car_accumulate(m->point + state, m->carry + state, change); }

/* A slow plant's covariance changes by less than rounding in one step. So a change whose square is
 * below this share is worked out by itself, and accumulated; a larger one would lose digits that way. */
static const car_real car_slight = 0.001;

/* Factors a matrix that is positive semidefinite, or would be but for rounding. */
static inline void car_factorise(car_factor *f, const car_real *p)
{
    enum { n = CAR_STATES };
    memset(f, 0, sizeof *f);
    for (int j = n - 1; j >= 0; j--) {
        f->u[j * n + j] = 1;
        for (int i = j; i >= 0; i--) {
            car_real rest = p[i * n + j];
            for (int k = j + 1; k < n; k++) rest -= f->u[i * n + k] * f->d[k] * f->u[j * n + k];
            if (i < j) f->u[i * n + j] = rest / f->d[j];
            else if (rest > 1e-14 * p[j * n + j] && rest > 0) f->d[j] = rest;
            else break;
        }
    }
}

/* Sets projected to U' row, and returns the variance of row x. */
static inline car_real car_project(const car_factor *f, car_real *projected, const car_real *row)
{
    car_real variance = 0;
    for (int j = 0; j < CAR_STATES; j++) {
        projected[j] = row[j];
        for (int i = 0; i < j; i++) projected[j] += f->u[i * CAR_STATES + j] * row[i];
        variance += f->d[j] * projected[j] * projected[j];
    }
    return variance;
}

/* Bierman's update for a reading whose row was just projected. It sets gain to the Kalman gain. */
static inline void car_condition(car_factor *f, car_real *gain, const car_real *projected, car_real noise)
{
    car_real total = noise;
    for (int j = 0; j < CAR_STATES; j++) {
        const car_real weighted = f->d[j] * projected[j], before = total, share = projected[j] / before;
        total += weighted * projected[j];
        const car_real fall = weighted * projected[j] / total;
        if (fall * fall < car_slight) {
            car_accumulate(f->d + j, f->d_carry + j, -fall * f->d[j]);
        } else {
            f->d[j] *= before / total;
            f->d_carry[j] = 0;
        }
        for (int i = 0; i < j; i++) {
            const car_real u = f->u[i * CAR_STATES + j];
            car_accumulate(f->u + i * CAR_STATES + j, f->u_carry + i * CAR_STATES + j, -share * gain[i]);
            gain[i] += u * weighted;
        }
        gain[j] = weighted;
    }
    for (int i = 0; i < CAR_STATES; i++) gain[i] /= total;
}

/* Makes P into (I + growth) P (I + growth)' + noise, by Thornton's weighted Gram-Schmidt.
 * The rows are kept as their differences from U, in each column until its turn. */
static inline void car_propagate(car_factor *f, const car_real *growth, const car_factor *noise)
{
    enum { n = CAR_STATES };
    car_real rows[n][2 * n], weights[2 * n], weighted[2 * n];
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            rows[i][j] = 0;
            for (int k = 0; k <= j; k++) rows[i][j] += growth[i * n + k] * f->u[k * n + j];
            rows[i][n + j] = noise->u[i * n + j];
        }
        weights[i] = f->d[i];
        weights[n + i] = noise->d[i];
    }
    for (int j = n - 1; j >= 0; j--) {
        for (int k = 0; k < 2 * n; k++) weighted[k] = weights[k] * rows[j][k];
        const car_real squares = car_dot(weighted, rows[j], 2 * n), rise = squares + 2 * weighted[j];
        const int slight = squares < car_slight * f->d[j] && f->d[j] > 1e-290;
        if (slight) {
            car_accumulate(f->d + j, f->d_carry + j, rise);
        } else {
            for (int i = 0; i <= j; i++) rows[i][j] += f->u[i * n + j];
            weighted[j] = weights[j] * rows[j][j];
            f->d[j] = car_dot(weighted, rows[j], 2 * n);
            f->d_carry[j] = 0;
        }
        for (int i = 0; i < j; i++) {
            car_real *share = f->u + i * n + j, *carry = f->u_carry + i * n + j;
            const car_real product = car_dot(weighted, rows[i], 2 * n) + car_dot(weighted + i, f->u + i * n + i, j - i);
            if (slight) {
                const car_real change = (product + weights[j] * rows[i][j] + *share * (weighted[j] - rise)) / f->d[j];
                car_accumulate(share, carry, change);
                rows[i][j] -= change;
            } else {
                *share = f->d[j] > 1e-290 ? product / f->d[j] : 0;
                *carry = 0;
            }
            for (int k = 0; k < 2 * n; k++) rows[i][k] -= *share * rows[j][k];
        }
    }
}

static inline void car_multiply(car_real *out, const car_real *a, const car_real *b)
{
    enum { n = CAR_STATES };
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            out[i * n + j] = 0;
            for (int k = 0; k < n; k++) out[i * n + j] += a[i * n + k] * b[k * n + j];
        }
    }
}

static inline void car_forget_sensors(car_memory *m)
{
    m->lost = 0;
    m->guessed = 1;
    memset(m->seen, 0, sizeof m->seen);
    memset(m->skipped, 0, sizeof m->skipped);
}

/* Adds the prior to the covariance, so that the next readings set the state as the first ones did. */
static inline void car_start_over(car_memory *m)
{
    static const car_real none[CAR_STATES * CAR_STATES] = {0};
    car_factor prior;
    car_set_prior(&prior);
    car_propagate(&m->covariance, none, &prior);
    car_forget_sensors(m);
}

/* Puts the inputs a share of the way from the last sample to this one. */
static inline void car_move_inputs(car_real *point, const car_real *last, const car_real *now, car_real share)
{
    for (int i = 0; i < CAR_INPUTS; i++) point[CAR_STATES + i] = last[i] + share * car_difference(CAR_STATES + i, now[i], last[i]);
}

/* Sets phi[0] to exp(X) - I and phi[k] to the sum of X^j/(j + k)!, for X = h J, and the noise gathered over h.
 * It sums Taylor's series for a halved step, and doubles the step back. */
static inline void car_exponential(car_filter *f, const car_real *jacobian, car_real h)
{
    enum { n = CAR_STATES };
    const car_real one = 1;
    car_real x[n * n], power[n * n] = {0}, term[n * n], product[n * n], size = 0;
    int halvings = 0;
    f->step = h;
    for (int i = 0; i < n; i++) {
        car_real sum = 0;
        for (int j = 0; j < n; j++) sum += fabs(jacobian[i * n + j]);
        if (sum > size) size = sum;
    }
    for (; 4 * size * h > 1 && halvings < 200; halvings++) h /= 2;
    size = size * h < 1 ? size * h : 1;
    memset(f->phi, 0, sizeof f->phi);
    for (int i = 0; i < n * n; i++) {
        x[i] = h * jacobian[i];
        f->noise[i] = term[i] = h * car_process_noise[i];
    }
    for (int i = 0; i < n * n; i += n + 1) {
        power[i] = f->phi[1][i] = 1;
        f->phi[2][i] = one / 2;
        f->phi[3][i] = one / 6;
    }
    for (car_real j = 1, bound = 1; bound > 1e-16; bound *= 2 * size / j, j++) {
        car_multiply(product, x, power);
        for (int i = 0; i < n * n; i++) {
            car_real part = power[i] = product[i] / j;
            for (int k = 0; k < 4; k++, part /= j + (car_real)k) f->phi[k][i] += part;
        }
        car_multiply(product, x, term);
        for (int i = 0; i < n * n; i++) f->noise[i] += term[i] = (product[i] + product[i % n * n + i / n]) / (j + 1);
    }
    for (; halvings > 0; halvings--) {
        car_multiply(term, f->phi[0], f->noise);
        for (int i = 0; i < n * n; i++) {
            f->noise[i] = 2 * f->noise[i] + term[i] + term[i % n * n + i / n] + car_dot(term + i / n * n, f->phi[0] + i % n * n, n);
        }
        car_multiply(product, f->phi[0], f->phi[3]);
        for (int i = 0; i < n * n; i++) f->phi[3][i] = (product[i] + 2 * f->phi[3][i] + f->phi[2][i] + f->phi[1][i] / 2) / 8;
        car_multiply(product, f->phi[0], f->phi[2]);
        for (int i = 0; i < n * n; i++) f->phi[2][i] = (product[i] + 2 * f->phi[2][i] + f->phi[1][i]) / 4;
        car_multiply(product, f->phi[0], f->phi[1]);
        for (int i = 0; i < n * n; i++) f->phi[1][i] += product[i] / 2;
        car_multiply(product, f->phi[0], f->phi[0]);
        for (int i = 0; i < n * n; i++) f->phi[0][i] = product[i] + 2 * f->phi[0][i];
    }
    car_factorise(&f->noise_factor, f->noise);
}

/* The exponential Rosenbrock step of third order, which is exact for a linear plant. */
static inline void car_piece(car_filter *f, const car_real *last, const car_real *now, car_real share, car_real h)
{
    enum { n = CAR_STATES };
    car_memory *m = &f->memory;
    car_real local[n + n * n], later[n + n * n], ramp[n], change[n];
    car_dynamics(m->point, local);
    if (fabs(h - f->step) > 1e-09 * h) car_exponential(f, local + n, h);
    car_move_inputs(m->point, last, now, share);
    car_dynamics(m->point, later);
    for (int i = 0; i < n; i++) ramp[i] = later[i] - local[i];
    for (int i = 0; i < n; i++) {
        change[i] = h * (car_dot(f->phi[1] + i * n, local, n) + car_dot(f->phi[2] + i * n, ramp, n));
        car_move(m, i, change[i]);
    }
    car_propagate(&m->covariance, f->phi[0], &f->noise_factor);
}

/* Returns 0 if the interval is too long to cross. */
static inline int car_predict(car_filter *f, car_real dt, const car_real *now)
{
    car_memory *m = &f->memory;
    car_real last[CAR_INPUTS + 1] = {0};
    const car_real pieces = 1;
    if (pieces > 1e+06) return 0;
    for (int i = 0; i < CAR_INPUTS; i++) last[i] = m->point[CAR_STATES + i];
    for (car_real piece = 1; piece <= pieces; piece++) {
        car_piece(f, last, now, piece / pieces, dt / pieces);
        for (int i = 0; i < CAR_STATES; i++) {
            if (!car_finite(m->covariance.d + i, 1) || m->covariance.d[i] >= 1e+100) return 0;
        }
    }
    return 1;
}

/* The gain networks. Each rescales the gain of its sensor's readings, from their innovations so far. */
static const car_real car_net_edge_width = 1.4;
static const car_real car_net_half_trust = 0.15;
static const car_real car_net_large_spread = 100.0;
static const car_real car_net_largest_change = 2.0;
static const car_real car_net_largest_feature = 3.0;
static const car_real car_net_largest_log = 5.0;
static const car_real car_net_largest_mean = 0.5;
static const car_real car_net_largest_moment = 1.5;
static const car_real car_net_largest_scaled = 8.0;
static const car_real car_net_largest_standard = 5.0;
static const car_real car_net_least = 1e-06;
static const car_real car_net_least_centred = 0.01;
static const car_real car_net_least_fast = 0.005;
static const car_real car_net_most_fast = 0.5;
static const car_real car_net_prior_readings = 2.0;
static const car_real car_net_recent_rate = 0.0625;
static const car_real car_net_sign_width = 0.25;
static const car_real car_net_slow_span = 256.0;
static const car_real car_net_uniform_kurtosis = 1.8;
static const car_real car_net_uniform_variance = 0.3333333333333333;
static const car_real car_net_wild_innovation = 1e+06;
static const car_real car_net_youth_span = 32.0;

/* x near zero, and never beyond the limit. */
static inline car_real car_soften(car_real x, car_real limit)
{
    return x / sqrt(1 + x * x / (limit * limit));
}

static inline car_real car_follow(car_real *mean, car_real x, car_real rate)
{
    return *mean += (x - *mean) * rate;
}

/* Takes in an innovation, in bounds, whose prediction has spread times the reading's variance.
 * Sets the features, and returns how far to trust the network. */
static inline car_real car_observe(car_history *m, car_real *f, car_real innovation, car_real spread)
{
    const car_real share = spread / (1 + spread), seen = fmin(m->count, car_net_slow_span);
    const car_real fast = fmax(car_net_least_fast, fmin(car_net_most_fast, share));
    const car_real slow = 1 / fmin(seen + 1 + car_net_prior_readings, car_net_slow_span);
    const car_real age = seen * seen / ((seen * seen + car_net_youth_span * car_net_youth_span) * (1 + spread / car_net_large_spread));
    const car_real unit = innovation / sqrt(1 + spread), scaled = car_soften(unit, car_net_largest_scaled);
    const car_real variance = car_follow(&m->variance, scaled * scaled - car_net_uniform_variance, slow);
    const car_real deviation = sqrt(fmax(variance + car_net_uniform_variance, 0) + car_net_least);
    const car_real q = car_soften(unit / deviation, car_net_largest_standard), sign = car_soften(q / car_net_sign_width, 1);
    const car_real edge = car_soften((fabs(innovation) - 1) / (car_net_edge_width * sqrt(car_net_uniform_variance * spread)), 1);
    const car_real drift = car_soften(m->drift * sqrt(2 / fast), car_net_largest_feature), close = edge + 1;
    const car_real ends = q + m->before_last, cross = car_follow(&m->cross, ends * m->last, car_net_recent_rate);
    const car_real roughness = car_follow(&m->ends, ends * ends, car_net_recent_rate) -
        cross * cross / (car_follow(&m->middle, m->last * m->last, car_net_recent_rate) + car_net_least);
    const car_real odds = roughness * roughness / (car_net_half_trust * car_net_half_trust);
    const car_real offset = car_follow(&m->offset, q, slow);
    const car_real c = car_soften((q - offset) / sqrt(fabs(1 - offset * offset) + car_net_least_centred), car_net_largest_standard);
    *f++ = fabs(q);
    *f++ = edge;
    *f++ = m->last * sign;
    *f++ = drift * sign;
    *f++ = fabs(drift);
    *f++ = m->nearness;
    *f++ = m->side * sign;
    *f++ = car_soften(deviation - sqrt(car_net_uniform_variance), car_net_largest_mean);
    *f++ = car_soften(car_follow(&m->kurtosis, c * c * c * c - car_net_uniform_kurtosis, slow), car_net_largest_moment);
    *f++ = car_soften(car_follow(&m->skew, c * c * c, slow), car_net_largest_moment) * sign;
    *f++ = car_follow(&m->lag_one, q * m->last, slow);
    *f++ = car_follow(&m->lag_two, q * m->before_last, slow);
    *f++ = car_soften(car_follow(&m->beyond, close * close, slow), car_net_largest_mean);
    *f++ = car_soften(offset, car_net_largest_mean) * sign;
    *f++ = car_soften(car_follow(&m->drift_power, drift * drift, slow), car_net_largest_feature);
    *f++ = car_soften(roughness, car_net_largest_feature);
    *f++ = age;
    *f = sqrt(share);
    car_follow(&m->drift, q, fast);
    car_follow(&m->nearness, close, fast);
    car_follow(&m->side, close * sign, fast);
    m->count = seen + 1;
    m->before_last = m->last;
    m->last = q;
    return age * odds * odds / (odds * odds + 1);
}

typedef struct {
    int outputs;
    const car_real *weights, *bias;
} car_layer;

static const car_real car_weights0_0[] = {0.6704788478034391, 1.3455520768393474, 0.282405166921592, -0.032404544732657754,
        -0.45306138335223733, -0.3385685541301269, -1.9771971862366453, 3.7964235671061637,
        1.4042508748788565, -0.8210890154744527, 1.0064788948358037, -0.7435782820410596,
        0.9120842160316683, -1.2042845448406838, -0.656826680990649, 0.5138399585205654,
        -1.3537780346625912, -1.722523939929472, 0.33435317280999627, 0.425661842316278,
        -0.32126982345023747, 0.2171676107248566, -0.25739929013493884, 0.6194192692382817,
        0.8377970065095562, 1.9900726366723596, 0.7387137042440443, 1.066740080794225,
        -0.7738193676162244, 0.9019668256021994, 1.5125388801399726, -0.6173201282827715,
        -0.24077344993996538, 0.45175621982558334, -0.4190042793331656, -1.4382509829995713,
        -0.9335187896910806, -0.5596271165469542, 0.10890867142405351, 0.0797137636539389,
        -0.3709779783472194, 1.9151184365141714, -0.2144214237849825, 3.290327305680564,
        -1.1115144259917356, -0.3568359163501915, 0.10387257487214427, 0.8690584777580914,
        0.22353009246296385, 4.2443555778343285, 0.23971570125968622, 0.4629631884863741,
        1.7201288157504808, -1.508421950113559, -0.07419015902166491, -1.5391586742683054,
        0.11981695029287058, -0.23917688336331458, -0.31877067386295677, 2.288741009436372,
        0.708519956503185, 0.2397987280621501, -0.0812615385922912, -0.9818358127547699,
        -0.007912733174138096, 0.7818480443621383, 0.1300416364950606, -3.599404351242504,
        -0.7444646759593565, 0.1993279628269138, 3.097414788472229, 0.7124946770173892,
        0.184965756785456, 2.193915337859558, 0.08150751753858877, -0.08281056643939763,
        0.24239981393419902, -1.2663311070765373, 0.9996112436238263, 2.1233388342773174,
        -0.03529912505392002, -0.5102333191108995, 0.25377635467091963, 0.6273102966810505,
        2.661579792708006, 0.028362970819035417, -0.020869177748980457, 0.367399795804759,
        -2.1925686554313955, -1.4739870306028793, -0.2847146887773873, 1.5397795237367948,
        -0.0437076028985503, -0.13353270393428637, -0.07610356462378116, -2.6245136912490064,
        1.1389446535666665, 1.8679958915218018, -1.0035625924156495, -0.4500832017204802,
        -0.2943835878690544, -0.32081066144544873, -0.19345334856466367, -1.8347888070443004,
        0.63086829320973, 0.5123614126872916, -0.9985486606778713, -0.5848406686761811};
static const car_real car_bias0_0[] = {1.4255234669316084, -0.415688436504178, -1.2989735451277087, -2.921333627045547,
        2.1975891641566374, 1.634418298161964};
static const car_real car_weights0_1[] = {0.09379164349245293, -0.04573143630655302, -0.35113502867073315, -0.11852513090266069,
        0.31067868044698044, 0.2671740939887275, -0.024009904570856118, 0.05985349317881035,
        -0.025313731747088824, -0.35553654584165845, 0.16746244586464804, 0.38266251469944407,
        -0.37380633491546655, -0.18608347095175481, 0.3606075025678743, -0.28620305291173775,
        -0.12852201070743854, 0.13225228631162736};
static const car_real car_bias0_1[] = {-0.052759403238729956, 0.07949926451454624, 0.07917982433514995};
static const car_layer car_layers0[] = {
    {6, car_weights0_0, car_bias0_0},
    {3, car_weights0_1, car_bias0_1},
};

static const struct {
    car_real bound, strength;
    int depth;
    const car_layer *layers;
} car_networks[CAR_OUTPUTS] = {
    {1.7320508075688774, 1.0, 2, car_layers0},
};

/* Whatever the weights and the log, the change that this makes to a correction is bounded. */
static inline void car_rescale(car_history *history, int sensor, car_real innovation, car_real spread, car_real *gain)
{
    car_real x[18], y[18];
    innovation /= car_networks[sensor].bound;
    if (!car_finite(&innovation, 1) || fabs(innovation) >= car_net_wild_innovation) return;
    spread = fmax(spread, car_net_least * car_net_least);
    const car_real trust = car_networks[sensor].strength * car_observe(history, x, innovation, spread);
    const car_real size = innovation * sqrt(spread / (1 + spread)) / car_net_largest_change;
    for (int k = 0, inputs = 18; k < car_networks[sensor].depth; k++) {
        const car_layer *layer = car_networks[sensor].layers + k;
        const int last = k + 1 == car_networks[sensor].depth;
        for (int i = 0; i < layer->outputs; i++) y[i] = layer->bias[i] + car_dot(layer->weights + i * inputs, x, inputs);
        inputs = layer->outputs;
        for (int i = 0; i < inputs; i++) x[i] = last || y[i] > 0 ? y[i] : 0;
    }
    const car_real gate = (1 + tanh(x[CAR_STATES])) / 2;
    for (int i = 0; i < CAR_STATES; i++) {
        const car_real change = exp(car_soften(x[i], car_net_largest_log)) - 1;
        gain[i] *= 1 + trust * gate * change / sqrt(1 + change * size * change * size);
    }
}

/* The readings of one sample, in units of their standard deviations. */
typedef struct {
    const car_real *y;
    car_real deviations[CAR_OUTPUTS], innovations[CAR_OUTPUTS];
} car_readings;

/* Sets each reading's innovation and row from the sensors' slopes at a point. Returns whether they are finite. */
static inline int car_linearise(car_filter *f, car_readings *r, const car_real *point)
{
    enum { n = CAR_STATES };
    car_real local[CAR_OUTPUTS * (1 + n)];
    int finite = 1;
    car_sensors(point, local);
    for (int j = 0; j < CAR_OUTPUTS; j++) {
        if (car_missing(r->y + j)) continue;
        r->innovations[j] = car_difference(n + CAR_INPUTS + j, r->y[j], local[j]) / r->deviations[j];
        for (int i = 0; i < n; i++) {
            f->rows[j * n + i] = local[CAR_OUTPUTS + j * n + i] / r->deviations[j];
            r->innovations[j] += f->rows[j * n + i] * (point[i] - f->memory.point[i] - f->memory.carry[i]);
        }
        finite = finite && car_finite(r->innovations + j, 1) && car_finite(f->rows + j * n, n);
    }
    return finite;
}

/* Corrects with each reading in turn. Returns whether any was used. */
static inline int car_correct(car_filter *f, const car_real *y, const car_real *std)
{
    enum { n = CAR_STATES, count = CAR_OUTPUTS };
    car_memory *m = &f->memory;
    car_readings r = {y, {2.8867513459481287}, {0}};
    car_real moved[n] = {0}, projected[n], gain[n];
    int present = 0, first = 0, used = 0;
    for (int j = 0; j < count; j++) {
        if (car_missing(y + j)) continue;
        if (std && !car_missing(std + j) && std[j] > 0) r.deviations[j] = std[j];
        present = 1;
        first = first || !m->seen[j];
        m->elapsed[j] = 0;
    }
    if (!present) return 0;
    car_linearise(f, &r, m->point);
    for (int j = 0; j < count; j++) {
        if (car_missing(y + j)) continue;
        const car_real *row = f->rows + j * n, noise = 1;
        const car_real innovation = r.innovations[j] - car_dot(row, moved, n), predicted = car_project(&m->covariance, projected, row);
        m->misfit += innovation * innovation / (predicted + noise);
        used = m->seen[j] = 1;
        car_condition(&m->covariance, gain, projected, noise);
        if (f->rescaling) car_rescale(f->histories + j, j, innovation, predicted / noise, gain);
        for (int i = 0; i < n; i++) moved[i] += gain[i] * innovation;
    }
    for (int i = 0; i < n; i++) car_move(m, i, moved[i]);
    return used;
}

#define CAR_SPAN(holder) ((car_span){&(holder)->shape, (holder)->mid, (holder)->rad})

static inline double car_greater(double a, double b) { return a > b ? a : b; }

static inline double car_largest(const double *values, int count)
{
    double size = 0;
    for (int i = 0; i < count; i++) size = car_greater(size, fabs(values[i]));
    return size;
}

static inline int car_span_columns(const car_block *b, car_span s) { return b->n + s.shape->known + s.shape->nodes * b->channels; }

static inline void car_span_clear(const car_block *b, car_span s, int first, int count)
{
    for (int i = first * b->n; i < (first + count) * b->n; i++) s.mid[i] = s.rad[i] = 0;
}

/* Copies columns from j of src to i of dst. */
static inline void car_span_move(const car_block *b, car_span dst, int i, car_span src, int j, int count)
{
    for (int k = 0; k < count * b->n; k++) {
        dst.mid[i * b->n + k] = src.mid[j * b->n + k];
        dst.rad[i * b->n + k] = src.rad[j * b->n + k];
    }
}

/* Adds x, give or take the spread, times column j of src to column i of dst. */
static inline void car_span_add(const car_block *b, car_span dst, int i, car_span src, int j, double x, double spread)
{
    for (int l = 0; l < b->n; l++) {
        const double a = src.mid[j * b->n + l];
        dst.mid[i * b->n + l] += a * x;
        dst.rad[i * b->n + l] += fabs(a) * (spread + CAR_ROUNDING * fabs(x)) + src.rad[j * b->n + l] * (fabs(x) + spread);
    }
}

/* Adds m's Phi times column j of src to column i of dst. */
static inline void car_span_carry(const car_block *b, car_span dst, int i, car_span m, car_span src, int j)
{
    for (int l = 0; l < b->n; l++) car_span_add(b, dst, i, m, l, src.mid[j * b->n + l], src.rad[j * b->n + l]);
}

/* Finds the multiples of left and right whose sum is nearest to g. Returns how much longer than g its replacements are. */
static inline double car_span_cover(int n, const double *g, const double *left, const double *right, double *l, double *r)
{
    const double ridge = 1 + 1e-9, longest = 4;
    double ll = 0, lr = 0, rr = 0, lg = 0, rg = 0, gg = 0;
    for (int i = 0; i < n; i++) {
        ll += left[i] * left[i], lr += left[i] * right[i], rr += right[i] * right[i];
        lg += left[i] * g[i], rg += right[i] * g[i], gg += g[i] * g[i];
    }
    const double determinant = ridge * ridge * ll * rr - lr * lr;
    *l = determinant > 0 ? (ridge * rr * lg - lr * rg) / determinant : -1;
    *r = determinant > 0 ? (ridge * ll * rg - lr * lg) / determinant : -1;
    if (!(*l >= 0 && *r >= 0 && *l * *l * ll + *r * *r * rr <= longest * longest * gg)) {
        *l = *r = 0;
        if (lg > 0 && ll > 0 && (rg <= 0 || lg * lg * rr >= rg * rg * ll)) *l = lg / ll;
        else if (rg > 0 && rr > 0) *r = rg / rr;
    }
    double loss = *l * sqrt(ll) + *r * sqrt(rr) - (1 - 1e-6) * sqrt(gg);
    for (int i = 0; i < n; i++) loss += fabs(g[i] - *l * left[i] - *r * right[i]);
    return loss;
}

/* Removes an inner column of a channel. Its neighbours grow to cover what they can, and the rest becomes uncertainty. */
static inline void car_span_drop_node(const car_block *b, car_span s, int first)
{
    const int n = b->n, q = b->channels, end = first + (s.shape->nodes - 1) * q;
    int at = first + q;
    double left = 0, right = 0, least = 0, l, r;
    for (int j = at; j < end; j += q) {
        const double loss = car_span_cover(n, s.mid + j * n, s.mid + (j - q) * n, s.mid + (j + q) * n, &l, &r);
        if (j == at || loss < least * (1 - 1e-3)) at = j, left = l, right = r, least = loss;
    }
    for (int i = at * n; i < (at + 1) * n; i++) {
        l = left * s.mid[i - q * n], r = right * s.mid[i + q * n];
        s.rad[i - q * n] += s.rad[i] + fabs(s.mid[i] - l - r) + CAR_ROUNDING * (fabs(l) + fabs(r));
        s.mid[i - q * n] += l;
        s.mid[i + q * n] += r;
    }
    for (; at < end; at += q) car_span_move(b, s, at, s, at + q, 1);
}

/* Makes first into first and then second, which may be the same. */
static inline void car_span_join(car_tracker *t, car_span first, car_span second)
{
    const car_block *b = t->b;
    const car_span work = CAR_SPAN(&t->work);
    const int ramps = first.shape->known / 2, fixed = b->n + first.shape->known, later = second.shape->nodes * b->channels;
    const double length = first.shape->length;
    *work.shape = (car_shape){length + second.shape->length, first.shape->known, first.shape->nodes + second.shape->nodes};
    car_span_clear(b, work, 0, car_span_columns(b, work));
    for (int j = 0; j < fixed; j++) car_span_carry(b, work, j, second, first, j);
    for (int j = b->n; j < fixed + later; j++) car_span_add(b, work, j, second, j, 1, 0);
    for (int j = fixed - ramps; j < fixed; j++) car_span_add(b, work, j, second, j - ramps, length, CAR_ROUNDING * length);
    for (int j = fixed; j < car_span_columns(b, first); j++) car_span_carry(b, work, j + later, second, first, j);
    for (; work.shape->nodes > b->nodes; work.shape->nodes--) {
        for (int channel = 0; channel < b->channels; channel++) car_span_drop_node(b, work, fixed + channel);
    }
    *first.shape = *work.shape;
    car_span_move(b, first, 0, work, 0, car_span_columns(b, work));
}

#define CAR_SHORT_STEP (1.0 / 32) /* the largest norm of Ah */

/* Sets column j to the sum of (Ah)^k seed order!/(k + order)!, by Horner's rule. */
static inline void car_motion_series(car_tracker *t, int j, double h, int order)
{
    const car_block *b = t->b;
    const car_span s = CAR_SPAN(&t->motion), seeds = CAR_SPAN(&t->seeds), work = CAR_SPAN(&t->work);
    double *mid = s.mid + j * b->n, *rad = s.rad + j * b->n;
    car_span_move(b, s, j, seeds, j, 1);
    for (int l = 0; l < b->n; l++) rad[l] = CAR_SHORT_STEP * car_largest(mid, b->n);
    for (int k = 10; k > 0; k--) {
        const double share = h / (k + order);
        car_span_move(b, work, 0, seeds, j, 1);
        for (int l = 0; l < b->n; l++) {
            work.rad[l] += CAR_ROUNDING * fabs(work.mid[l]);
            car_span_add(b, work, 0, CAR_SPAN(&t->plant), l, share * mid[l], share * rad[l]);
        }
        car_span_move(b, s, j, work, 0, 1);
    }
}

/* Allows for the trapezoidal rule's error in noise column j. */
static inline void car_motion_curvature(car_tracker *t, int j, double h)
{
    const car_block *b = t->b;
    const car_span plant = CAR_SPAN(&t->plant), work = CAR_SPAN(&t->work);
    const int n = b->n;
    car_span_clear(b, work, 0, 2);
    car_span_carry(b, work, 0, plant, plant, j);
    car_span_carry(b, work, 1, plant, work, 0);
    const double most = 1.04 * (car_largest(work.mid + n, n) + car_largest(work.rad + n, n));
    for (int l = 0; l < n; l++) {
        double change = 0;
        for (int i = 0; i < n; i++) change += h * fabs(b->plant[i * n + l]) * most;
        t->motion.rad[j * n + l] += h * h * h / 12 * (fabs(work.mid[n + l]) + work.rad[n + l] + change);
    }
}

/* Sets the motion from Taylor's series for a short step, doubled up to the length. */
static inline void car_motion_compute(car_tracker *t, double length)
{
    const car_block *b = t->b;
    const car_span s = CAR_SPAN(&t->motion), seeds = CAR_SPAN(&t->seeds), plant = CAR_SPAN(&t->plant);
    const int n = b->n, noise = n + 2 * b->inputs;
    int halvings;
    frexp(b->norm * length / CAR_SHORT_STEP, &halvings);
    const double h = halvings > 0 ? ldexp(length, -halvings) : length;
    *s.shape = (car_shape){h, 2 * b->inputs, 2};
    car_span_clear(b, seeds, 0, car_span_columns(b, s));
    for (int j = 0; j < n; j++) {
        seeds.mid[j * n + j] = 1;
        car_motion_series(t, j, h, 0);
    }
    for (int j = n; j < n + b->inputs; j++) {
        car_span_add(b, seeds, j, plant, j, h, 0);
        car_span_add(b, seeds, j + b->inputs, plant, j, h * h / 2, CAR_PRECISION * h * h);
        car_motion_series(t, j, h, 1);
        car_motion_series(t, j + b->inputs, h, 2);
    }
    for (int j = noise; j < noise + b->channels; j++) {
        car_span_add(b, seeds, j, plant, j, h / 2, 0);
        car_span_add(b, seeds, j + b->channels, plant, j, h / 2, 0);
        car_motion_series(t, j + b->channels, h, 0);
        car_span_move(b, s, j, seeds, j, 1);
        car_motion_curvature(t, j, h);
    }
    for (; halvings > 0; halvings--) car_span_join(t, s, s);
}

/* Writes the span of a piece of a row, which begins at a share of it, as the inputs go from before to after. */
static inline void car_motion_apply(car_tracker *t, car_span dst, double piece, const double *before, const double *after, double length, double share)
{
    const car_block *b = t->b;
    const car_span s = CAR_SPAN(&t->motion);
    if (fabs(piece - s.shape->length) > CAR_PRECISION / 2 * piece) car_motion_compute(t, piece);
    *dst.shape = (car_shape){s.shape->length, 1, s.shape->nodes};
    car_span_move(b, dst, 0, s, 0, b->n);
    car_span_clear(b, dst, b->n, 1);
    for (int k = 0; k < b->inputs; k++) {
        const int i = b->input[k];
        const double change = after[i] - before[i], spread = CAR_PRECISION * (fabs(before[i]) + fabs(after[i]));
        car_span_add(b, dst, b->n, s, b->n + k, before[i] + share * change, spread);
        car_span_add(b, dst, b->n, s, b->n + b->inputs + k, change / length, spread / length);
    }
    car_span_move(b, dst, b->n + 1, s, b->n + 2 * b->inputs, s.shape->nodes * b->channels);
}

/* The dual simplex method with bounded variables. It may stop at any pivot, and nothing that it computes is trusted. */
#define CAR_ZERO_COST 1e-11
#define CAR_ZERO_SLOPE 1e-10
#define CAR_FEASIBLE 1e-7

static inline double car_inner(const double *a, const double *b, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

static inline void car_add_scaled(double *dst, double scale, const double *a, int count)
{
    for (int i = 0; i < count; i++) dst[i] += scale * a[i];
}

static inline void car_delete(int *list, int *count, int at)
{
    for (--*count; at < *count; at++) list[at] = list[at + 1];
}

static inline double car_simplex_limit(const car_tracker *t, int column) { return column < t->b->n ? t->limit[column] : 1; }

/* Factors the tight rows in the basic columns, column by column. Returns the number of rows that it got through. */
static inline int car_simplex_eliminate(car_tracker *t, car_vertex *v)
{
    const int size = v->tights;
    for (int k = 0; k < size; k++) {
        for (int c = 0; c < v->basics; c++) t->lu[c * size + k] = t->row[v->tight[k]].a[v->basic[c]];
    }
    for (int k = 0; k < size; k++) {
        double *column = t->lu + k * size, pivot = 0;
        int best = k;
        for (int c = k; c < v->basics; c++) {
            if (fabs(t->lu[c * size + k]) > pivot) best = c, pivot = fabs(t->lu[c * size + k]);
        }
        if (!(pivot > CAR_ZERO_SLOPE / 100)) return k;
        const int chosen = v->basic[best];
        v->basic[best] = v->basic[k], v->basic[k] = chosen, t->influence[k] = pivot;
        for (int i = 0; i < size && best != k; i++) {
            const double x = t->lu[best * size + i];
            t->lu[best * size + i] = column[i], column[i] = x;
        }
        for (int c = k + 1; c < v->basics; c++) {
            double *other = t->lu + c * size;
            if (other[k] == 0) continue;
            other[k] /= column[k];
            car_add_scaled(other + k + 1, -other[k], column + k + 1, size - k - 1);
        }
    }
    return size;
}

/* Also repairs the vertex: a row that has no pivot is no longer tight, and a column left over is not basic. */
static inline void car_simplex_factor(car_tracker *t, car_vertex *v)
{
    for (int k; (k = car_simplex_eliminate(t, v)) < v->tights;) car_delete(v->tight, &v->tights, k);
    for (; v->basics > v->tights; v->basics--) {
        const int j = v->basic[v->basics - 1];
        if (fabs(v->x[j]) > car_simplex_limit(t, j)) v->x[j] = copysign(car_simplex_limit(t, j), v->x[j]);
    }
}

/* Writes sign times f in reduced form. f may be dst's own columns. */
static inline void car_simplex_reduce(const car_tracker *t, car_reduced *dst, const car_vertex *v, const double *f, double sign)
{
    const int size = v->tights;
    double *x = dst->slacks;
    for (int j = 0; j < t->columns; j++) dst->columns[j] = sign * f[j];
    for (int k = 0; k < size; k++) x[k] = -dst->columns[v->basic[k]] - car_inner(t->lu + k * size, x, k);
    for (int k = size - 1; k >= 0; k--) x[k] = (x[k] - car_inner(t->lu + k * size + k + 1, x + k + 1, size - k - 1)) / t->lu[k * size + k];
    for (int k = 0; k < size; k++) {
        if (x[k] != 0) car_add_scaled(dst->columns, x[k], t->row[v->tight[k]].a, t->row[v->tight[k]].reach);
    }
    for (int k = 0; k < size; k++) dst->columns[v->basic[k]] = 0;
}

/* A late excess bears most on the objective. */
static inline double car_simplex_urgency(const car_tracker *t, double over, int column) { return over / (1.05 * t->columns - column); }

/* Puts each variable that has a cost at its better bound, solves for the basic ones, and returns the worst excess. */
static inline car_excess car_simplex_place(car_tracker *t, car_vertex *v)
{
    const int size = v->tights;
    double *x = t->slope.slacks, most = 0;
    car_excess worst = {-1, -1, 0, 0};
    for (int j = 0; j < t->columns; j++) {
        if (fabs(t->cost.columns[j]) > CAR_ZERO_COST) v->x[j] = copysign(car_simplex_limit(t, j), t->cost.columns[j]);
    }
    for (int k = 0; k < size; k++) v->x[v->basic[k]] = 0;
    for (int k = 0; k < size; k++) {
        const car_row *r = t->row + v->tight[k];
        if (fabs(t->cost.slacks[k]) > CAR_ZERO_COST) v->slack[v->tight[k]] = copysign(r->room, t->cost.slacks[k]);
        x[k] = r->y - v->slack[v->tight[k]] - car_inner(r->a, v->x, r->reach);
    }
    for (int k = 0; k < size; k++) {
        x[k] /= t->lu[k * size + k];
        car_add_scaled(x + k + 1, -x[k], t->lu + k * size + k + 1, size - k - 1);
    }
    for (int k = size - 1; k > 0; k--) car_add_scaled(x, -x[k], t->lu + k * size, k);
    for (int k = 0; k < size; k++) {
        const double over = fabs(x[k]) - car_simplex_limit(t, v->basic[k]);
        v->x[v->basic[k]] = x[k];
        if (!(over * t->influence[k] > CAR_FEASIBLE)) continue;
        const double urgency = car_simplex_urgency(t, over / car_simplex_limit(t, v->basic[k]), v->basic[k]);
        if (urgency > most) most = urgency, worst = (car_excess){v->basic[k], -1, over, copysign(1, x[k])};
    }
    for (int i = 0, k = 0; i < t->rows; i++) {
        if (k < size && v->tight[k] == i) {
            k++;
            continue;
        }
        const double slack = t->row[i].y - car_inner(t->row[i].a, v->x, t->row[i].reach), over = fabs(slack) - t->row[i].room;
        const double urgency = car_simplex_urgency(t, over, t->row[i].reach);
        if (over > CAR_FEASIBLE && urgency > most) most = urgency, worst = (car_excess){-1, i, over, copysign(1, slack)};
    }
    return worst;
}

static inline int car_simplex_consider(car_breakpoint *next, int variable, double cost, double slope, double value, double bound)
{
    const double relief = fabs(slope) * bound + slope * value;
    if (!(relief > 0 && fabs(slope) > CAR_ZERO_SLOPE)) return 0;
    *next = (car_breakpoint){(fabs(cost) + CAR_ZERO_COST) / fabs(slope), relief, variable};
    return 1;
}

/* The bound-flipping ratio test. Returns the entering variable, with slacks after the columns; or -1 if nothing is enough. */
static inline int car_simplex_long_step(car_tracker *t, car_vertex *v, car_excess *e)
{
    int count = 0;
    for (int j = 0; j < t->columns; j++) {
        count += car_simplex_consider(t->breaks + count, j, t->cost.columns[j], t->slope.columns[j], v->x[j], car_simplex_limit(t, j));
    }
    for (int k = 0; k < v->tights; k++) {
        const int i = v->tight[k];
        count += car_simplex_consider(t->breaks + count, t->columns + k, t->cost.slacks[k], t->slope.slacks[k], v->slack[i], t->row[i].room);
    }
    while (count > 0) {
        car_breakpoint *nearest = t->breaks;
        for (int k = 1; k < count; k++) {
            if (t->breaks[k].step < nearest->step) nearest = t->breaks + k;
        }
        const int j = nearest->variable, k = j - t->columns;
        if (nearest->relief >= e->size) return j;
        e->size -= nearest->relief;
        if (k < 0) v->x[j] = -copysign(car_simplex_limit(t, j), t->slope.columns[j]);
        else v->slack[v->tight[k]] = -copysign(t->row[v->tight[k]].room, t->slope.slacks[k]);
        *nearest = t->breaks[--count];
    }
    return -1;
}

/* Fixes the variable that was in excess at its bound, and frees the entering one. */
static inline void car_simplex_exchange(const car_tracker *t, car_vertex *v, car_excess e, int entering)
{
    int k = 0;
    if (entering < t->columns) v->basic[v->basics++] = entering;
    else car_delete(v->tight, &v->tights, entering - t->columns);
    if (e.row < 0) {
        while (v->basic[k] != e.column) k++;
        v->x[e.column] = e.sign * car_simplex_limit(t, e.column);
        car_delete(v->basic, &v->basics, k);
        return;
    }
    for (k = v->tights++; k > 0 && v->tight[k - 1] > e.row; k--) v->tight[k] = v->tight[k - 1];
    v->tight[k] = e.row;
    v->slack[e.row] = e.sign * t->row[e.row].room;
}

/* Pivots until v is optimal for sign times the objective, or the pivots are spent. Returns 0 if it finds no feasible point. */
static inline int car_simplex_maximise(car_tracker *t, car_vertex *v, double sign, int *pivots, car_excess *e)
{
    for (;;) {
        car_simplex_factor(t, v);
        car_simplex_reduce(t, &t->cost, v, t->objective, sign);
        if (*pivots <= 0) return 1;
        *e = car_simplex_place(t, v);
        if (e->row < 0 && e->column < 0) return 1;
        --*pivots;
        if (e->row >= 0) {
            car_simplex_reduce(t, &t->slope, v, t->row[e->row].a, -e->sign);
        } else {
            for (int j = 0; j < t->columns; j++) t->slope.columns[j] = j == e->column;
            car_simplex_reduce(t, &t->slope, v, t->slope.columns, e->sign);
        }
        const int entering = car_simplex_long_step(t, v, e);
        if (entering < 0) return 0;
        car_simplex_exchange(t, v, *e, entering);
    }
}

static inline car_stage *car_window_stage(car_tracker *t, int number) { return t->ring + number % CAR_STAGES; }

static inline double car_stage_size(const car_stage *s, int l) { return car_greater(-s->low[l], s->high[l]); }

/* Whether a bound has not overflowed, in a way that survives -ffast-math. */
static inline int car_usable(double bound)
{
    const car_real rounded = (car_real)bound;
    return car_finite(&rounded, 1);
}

static inline void car_stage_narrow(car_stage *s, int l, double low, double high)
{
    if (car_usable(low) && low > s->low[l]) s->low[l] = low;
    if (car_usable(high) && high < s->high[l]) s->high[l] = high;
}

/* Leaves a stage with nothing known of its state. */
static inline void car_stage_empty(car_stage *s)
{
    for (int l = 0; l < CAR_BLOCK_STATES; l++) s->low[l] = -CAR_UNKNOWN, s->high[l] = CAR_UNKNOWN;
    for (int j = 0; j < CAR_BLOCK_SENSORS; j++) s->half[j] = 0;
    s->read = 0;
}

static inline int car_noise_columns(const car_block *b, int nodes) { return (b->fused && nodes > 1 ? 1 : nodes) * b->channels; }

/* Carries a costate back over a stage. After it in the array come its products with the offset and with the noise. */
static inline void car_stage_project(const car_block *b, const car_stage *s, double *costate)
{
    double later[CAR_BLOCK_STATES];
    memcpy(later, costate, sizeof later);
    for (int j = 0; j < b->n + 1 + s->shape.nodes * b->channels; j++) costate[j] = car_inner(s->mid + j * b->n, later, b->n);
}

/* Writes the costate times the state at a stage as a function of the program's columns, and returns its constant. */
static inline double car_window_expand(car_tracker *t, double *dst, int number, double *costate)
{
    const car_block *b = t->b;
    double constant = 0;
    for (; number > t->first; number--) {
        const car_stage *s = car_window_stage(t, number);
        const int columns = car_noise_columns(b, s->shape.nodes);
        car_stage_project(b, s, costate);
        constant += costate[b->n];
        for (int j = 0; j < columns; j++) {
            double sum = 0;
            for (int k = j; k < s->shape.nodes * b->channels; k += columns) sum += costate[b->n + 1 + k];
            dst[s->end - columns + j] = sum;
        }
    }
    for (int l = 0; l < b->n; l++) dst[l] = costate[l];
    return constant + car_inner(t->centre, costate, b->n);
}

/* Makes a stage's reading a constraint, in units of its bound. */
static inline void car_window_add_row(car_tracker *t, int number, int sensor)
{
    const car_stage *s = car_window_stage(t, number);
    car_row *r = t->row + t->rows++;
    double costate[CAR_STAGE_COLUMNS] = {0};
    for (int l = 0; l < t->b->n; l++) costate[l] = t->b->c[sensor * t->b->n + l] / s->half[sensor];
    memset(r->a, 0, sizeof r->a);
    r->stage = number, r->sensor = sensor, r->reach = s->end, r->room = 1;
    r->y = s->reading[sensor] / s->half[sensor] - car_window_expand(t, r->a, number, costate);
}

/* Drops the first rows, and the columns after the n of the start. Those n become basic, as far as they can. */
static inline void car_vertex_shift(car_vertex *v, int n, int columns, int rows)
{
    int kept = 0;
    for (int j = 0; j < CAR_COLUMNS; j++) v->x[j] = j >= n && j + columns < CAR_COLUMNS ? v->x[j + columns] : 0;
    for (int i = rows; i < CAR_ROWS; i++) v->slack[i - rows] = v->slack[i];
    for (int k = 0; k < v->tights; k++) {
        if (v->tight[k] >= rows) v->tight[kept++] = v->tight[k] - rows;
    }
    v->tights = kept, kept = 0;
    for (int k = 0; k < v->basics; k++) {
        if (v->basic[k] >= n + columns) v->basic[kept++] = v->basic[k] - columns;
    }
    for (int l = 0; l < n; l++) v->basic[kept++] = l;
    v->basics = kept;
}

/* Makes the program begin with the box of a stage that is not before the first. */
static inline void car_window_start_at(car_tracker *t, int first)
{
    car_stage *s = car_window_stage(t, first);
    const int n = t->b->n, columns = s->end > n ? s->end - n : 0, count = t->rows;
    int rows = 0;
    while (rows < count && t->row[rows].stage < first) rows++;
    for (int i = 0; i <= 2 * n; i++) car_vertex_shift(t->vertices + i, n, columns, rows);
    t->first = first, s->end = n;
    for (int number = first + 1; number <= t->newest; number++) car_window_stage(t, number)->end -= columns;
    t->columns = car_window_stage(t, t->newest)->end;
    for (int l = 0; l < n; l++) t->centre[l] = (s->low[l] + s->high[l]) / 2, t->limit[l] = (s->high[l] - s->low[l]) / 2;
    for (t->rows = 0; rows < count; rows++) car_window_add_row(t, t->row[rows].stage, t->row[rows].sensor);
}

static inline void car_window_slide(car_tracker *t) { car_window_start_at(t, t->first + (t->newest - t->first) / 3 + 1); }

/* Adds a stage, whose span the caller is to write before it calls car_window_settle. */
static inline car_stage *car_window_push(car_tracker *t)
{
    if (t->newest - t->first >= t->b->window) car_window_slide(t);
    if (++t->newest - t->oldest >= t->b->stages) t->oldest = t->newest - t->b->stages + 1;
    if (t->oldest >= CAR_STAGES) { /* so that the numbers never overflow */
        t->oldest -= CAR_STAGES, t->first -= CAR_STAGES, t->newest -= CAR_STAGES;
        for (int i = 0; i < t->rows; i++) t->row[i].stage -= CAR_STAGES;
    }
    return car_window_stage(t, t->newest);
}

/* Narrows a stage's box to what the one before allows, and sets its slack, which covers its uncertainty and rounding. */
static inline void car_window_carry_box(car_tracker *t, int number)
{
    car_stage *s = car_window_stage(t, number);
    const car_stage *before = car_window_stage(t, number - 1);
    const int n = t->b->n;
    for (int l = 0; l < n; l++) {
        double centre = s->mid[n * n + l], radius = 0, slack = 0;
        for (int j = 0; j < car_span_columns(t->b, CAR_SPAN(s)); j++) {
            const double a = s->mid[j * n + l];
            if (j < n) {
                centre += a * (before->low[j] + before->high[j]) / 2;
                radius += fabs(a) * (before->high[j] - before->low[j]) / 2;
            } else if (j > n) {
                radius += fabs(a);
            }
            slack += (s->rad[j * n + l] + 4 * CAR_ROUNDING * fabs(a)) * (j < n ? car_stage_size(before, j) : 1);
        }
        s->slack[l] = slack;
        car_stage_narrow(s, l, centre - radius - slack, centre + radius + slack);
    }
}

/* Takes in the newest stage's span. */
static inline void car_window_settle(car_tracker *t)
{
    car_stage *s = car_window_stage(t, t->newest);
    car_stage_empty(s);
    car_window_carry_box(t, t->newest);
    t->columns = s->end = car_window_stage(t, t->newest - 1)->end + car_noise_columns(t->b, s->shape.nodes);
}

/* Bounds a state at a stage; or, for state -1, zero. By weak duality this is sound for any weights on the readings,
 * which it takes from the stages back to the earliest, and clears. */
static inline void car_window_certify(car_tracker *t, int state, int at, int earliest, int stop, double *low, double *high)
{
    const car_block *b = t->b;
    double costate[CAR_STAGE_COLUMNS] = {0}, centre = 0, radius = 0;
    *low = -CAR_UNKNOWN, *high = CAR_UNKNOWN;
    for (int number = t->newest;; number--) {
        car_stage *s = car_window_stage(t, number);
        if (number == at && state >= 0) costate[state] += 1;
        for (int j = 0; j < b->sensors; j++) {
            const double weight = s->weight[j], *c = b->c + j * b->n;
            double size = fabs(s->reading[j]);
            s->weight[j] = 0;
            if (weight == 0) continue;
            for (int l = 0; l < b->n; l++) costate[l] -= weight * c[l], size += fabs(c[l]) * car_stage_size(s, l);
            centre += weight * s->reading[j];
            radius += fabs(weight) * (s->half[j] + CAR_ROUNDING * size);
        }
        radius += CAR_ROUNDING * (fabs(centre) + radius);
        if (number <= earliest && number <= at) {
            double middle = centre, spread = 0;
            for (int l = 0; l < b->n; l++) {
                middle += costate[l] * (s->low[l] + s->high[l]) / 2;
                spread += fabs(costate[l]) * ((s->high[l] - s->low[l]) / 2 + CAR_ROUNDING * car_stage_size(s, l));
            }
            const double least = middle - radius - spread, most = middle + radius + spread;
            if (least > *low && car_usable(least)) *low = least;
            if (most < *high && car_usable(most)) *high = most;
            if (number <= stop || spread <= 1e-6 * radius) return;
        }
        for (int l = 0; l < b->n; l++) radius += fabs(costate[l]) * s->slack[l];
        car_stage_project(b, s, costate);
        centre += costate[b->n];
        for (int j = 0; j < s->shape.nodes * b->channels; j++) radius += fabs(costate[b->n + 1 + j]);
    }
}

/* Gives a row's reading a multiplier, and returns the earlier of its stage and the given one. */
static inline int car_window_weigh(car_tracker *t, int row, double multiplier, int earliest)
{
    const car_row *r = t->row + row;
    car_stage *s = car_window_stage(t, r->stage);
    if (!(fabs(multiplier) > CAR_ZERO_COST)) return earliest;
    s->weight[r->sensor] = multiplier / s->half[r->sensor];
    return r->stage < earliest ? r->stage : earliest;
}

/* Tries to prove that no noise explains the rows that bear on an excess. If that fails, they get more room. */
static inline int car_window_conflicts(car_tracker *t, const car_vertex *v, car_excess e)
{
    int earliest = e.row >= 0 ? car_window_weigh(t, e.row, e.sign, t->newest) : t->newest;
    double total = e.row >= 0, low, high;
    for (int k = 0; k < v->tights; k++) {
        earliest = car_window_weigh(t, v->tight[k], -t->slope.slacks[k], earliest);
        total += fabs(t->slope.slacks[k]);
    }
    car_window_certify(t, -1, t->newest, earliest, t->first, &low, &high);
    if (low > 0 || high < 0) return 1;
    const double room = 2 * e.size / total + CAR_FEASIBLE;
    if (e.row >= 0) t->row[e.row].room += room;
    for (int k = 0; k < v->tights; k++) {
        if (fabs(t->slope.slacks[k]) > CAR_ZERO_SLOPE) t->row[v->tight[k]].room += room;
    }
    return 0;
}

/* Narrows one side of a state's box at a stage, given that state as the objective. Returns 0 if the readings conflict. */
static inline int car_window_bound(car_tracker *t, car_vertex *v, double sign, int state, int at)
{
    car_stage *s = car_window_stage(t, at);
    car_excess left;
    int pivots = t->b->pivots, earliest = t->newest;
    double low, high;
    while (!car_simplex_maximise(t, v, sign, &pivots, &left)) {
        if (car_window_conflicts(t, v, left)) return 0;
    }
    for (int k = 0; k < v->tights; k++) earliest = car_window_weigh(t, v->tight[k], -sign * t->cost.slacks[k], earliest);
    car_window_certify(t, state, at, earliest, t->first, &low, &high);
    car_stage_narrow(s, state, low, high);
    return s->low[state] <= s->high[state];
}

#define CAR_STRETCH 1.5 /* the longest stage, in strides */
#define CAR_FARTHEST (CAR_UNKNOWN / 1e3) /* how far a state is followed, in units of its scale */
#define CAR_TURN 6.283185307179586
#define CAR_NEVER 1e30 /* the age of a sensor that has not been read */

static inline void car_tracker_restart(car_tracker *t)
{
    car_stage_empty(car_window_stage(t, t->newest));
    memset(t->vertices, 0, sizeof t->vertices);
    t->rows = 0, t->oldest = t->newest;
    car_window_start_at(t, t->newest);
    for (int j = 0; j < t->b->sensors; j++) t->ages[j] = CAR_NEVER;
}

/* Crosses a time in which the inputs go from before to after. A long gap only carries the box across. */
static inline void car_tracker_predict(car_tracker *t, double length, const double *before, const double *after)
{
    const car_block *b = t->b;
    const int gap = length > car_greater(CAR_STRETCH, b->window / 2.0) * b->stride;
    int lost = length > CAR_UNKNOWN;
    for (int j = 0; j < b->sensors; j++) t->ages[j] += length;
    for (double left = length, piece; left > 0 && !lost; left -= piece) {
        car_stage *s = car_window_stage(t, t->newest);
        piece = !gap && left > CAR_STRETCH * b->stride ? b->stride : left;
        if (!s->read && t->newest > t->first && s->shape.length + piece <= CAR_STRETCH * b->stride) {
            car_motion_apply(t, CAR_SPAN(&t->step), piece, before, after, length, 1 - left / length);
            car_span_join(t, CAR_SPAN(s), CAR_SPAN(&t->step));
        } else {
            s = car_window_push(t);
            car_motion_apply(t, CAR_SPAN(s), piece, before, after, length, 1 - left / length);
        }
        car_window_settle(t);
    }
    if (gap) {
        car_window_start_at(t, t->newest);
        t->oldest = t->newest;
    }
    const car_stage *s = car_window_stage(t, t->newest);
    for (int l = 0; l < b->n; l++) lost |= s->low[l] > CAR_FARTHEST || s->high[l] < -CAR_FARTHEST;
    if (lost) car_tracker_restart(t);
}

/* Gives the range of a sensor's true value over the newest box, without one state's part if that is not -1. */
static inline double car_tracker_range(car_tracker *t, int sensor, int without, double *radius)
{
    const car_stage *s = car_window_stage(t, t->newest);
    double centre = *radius = 0;
    for (int l = 0; l < t->b->n; l++) {
        const double c = l == without ? 0 : t->b->c[sensor * t->b->n + l];
        centre += c * (s->low[l] + s->high[l]) / 2;
        *radius += fabs(c) * ((s->high[l] - s->low[l]) / 2 + CAR_ROUNDING * car_stage_size(s, l));
    }
    return centre;
}

/* Adds the whole turns that bring an angle into its predicted range, or while that is a turn wide, near its last reading. */
static inline double car_tracker_unwrap(car_tracker *t, int sensor, double y, double half)
{
    double radius, nearby = car_tracker_range(t, sensor, -1, &radius);
    if (!(radius + half < CAR_TURN / 2)) {
        const int overdue = t->ages[sensor] > CAR_STRETCH * t->b->every[sensor];
        nearby = overdue ? 0 : t->angles[sensor];
        if (overdue && t->ages[sensor] < CAR_NEVER) car_tracker_restart(t);
    }
    return y + CAR_TURN * round((nearby - y) / CAR_TURN);
}

/* Takes a sensor's reading. If the box already rules it out, returns -1 for a lone outlier, which is set aside, and
 * otherwise starts again and returns 0. */
static inline int car_tracker_read(car_tracker *t, int sensor, double y, const double *inputs)
{
    const car_block *b = t->b;
    const double leeway = 1e-6, outlier = 1.5;
    double half = b->v_max[sensor] * (1 + leeway) + car_greater(CAR_ROUNDING, CAR_EPSILON) * fabs(y), radius;
    for (int k = 0; k < b->inputs; k++) {
        const double direct = b->d[sensor * b->inputs + k] * inputs[b->input[k]];
        y -= direct, half += CAR_PRECISION * fabs(direct);
    }
    if (b->wraps[sensor]) {
        y = car_tracker_unwrap(t, sensor, y, half);
        half += CAR_ROUNDING * fabs(y);
    }
    const double distance = fabs(y - car_tracker_range(t, sensor, -1, &radius));
    const double limit = CAR_FARTHEST * car_largest(b->c + sensor * b->n, b->n);
    if (fabs(y) > limit && radius > limit) return 1;
    const int lone = t->distances[sensor] <= 1 && t->doubt <= 8 * b->window;
    t->distances[sensor] = distance / (radius + half);
    if (!(t->distances[sensor] <= 1)) {
        if (lone && t->distances[sensor] >= outlier) return -1;
        car_tracker_restart(t);
        return 0;
    }
    car_stage *s = car_window_stage(t, t->newest);
    if (s->half[sensor] > 0) { /* a second reading at one time gets a stage of no length */
        s = car_window_push(t);
        s->shape = (car_shape){0, 1, 0};
        car_span_clear(b, CAR_SPAN(s), 0, b->n + 1);
        for (int l = 0; l < b->n; l++) s->mid[l * b->n + l] = 1;
        car_window_settle(t);
    }
    s->read = 1, s->reading[sensor] = t->angles[sensor] = y, s->half[sensor] = half, t->ages[sensor] = 0;
    if (distance + radius <= half) return 1;
    while (t->rows == b->rows) car_window_slide(t);
    car_window_add_row(t, t->newest, sensor);
    for (int l = 0; l < b->n; l++) {
        const double c = b->c[sensor * b->n + l];
        if (c == 0) continue;
        const double centre = (y - car_tracker_range(t, sensor, l, &radius)) / c;
        radius = (radius + half + CAR_ROUNDING * fabs(y)) / fabs(c);
        car_stage_narrow(s, l, centre - radius, centre + radius);
    }
    return 1;
}

/* Bounds the first state by the readings since, where its box is so wide that the stages' slack would matter.
 * Returns 1 if that changed the box by much, and -1 if the readings conflict. */
static inline int car_tracker_narrow_start(car_tracker *t)
{
    const car_stage *first = car_window_stage(t, t->first);
    car_vertex *spare = t->vertices + 2 * t->b->n;
    int narrowed = 0;
    for (int l = 0; l < t->b->n; l++) {
        int seen = 0;
        if (t->limit[l] < 1e-4 / CAR_PRECISION) continue;
        for (int i = 0; i < t->rows; i++) seen |= t->row[i].a[l] != 0;
        for (int j = 0; j < t->columns; j++) t->objective[j] = j == l;
        for (int sign = 1; seen && sign >= -1; sign -= 2) {
            memset(spare, 0, sizeof *spare);
            if (!car_window_bound(t, spare, sign, l, t->first)) return -1;
        }
        narrowed |= seen && 100 * (first->high[l] - first->low[l]) / 2 < t->limit[l];
    }
    if (narrowed) {
        for (int number = t->first + 1; number <= t->newest; number++) car_window_carry_box(t, number);
        car_window_start_at(t, t->first);
    }
    return narrowed;
}

/* Applies a fixed estimator, if it would narrow the box. Returns 0 if the readings conflict. */
static inline int car_tracker_estimate(car_tracker *t, const car_estimator *e)
{
    car_stage *newest = car_window_stage(t, t->newest);
    const car_tap *tap = e->taps;
    int number = t->newest, applies = newest->high[e->state] - newest->low[e->state] > 2 * e->radius;
    double low, high;
    for (int j = 0; j < t->b->sensors; j++) applies &= fabs(e->ages[j] - t->ages[j]) < 0.5;
    if (!applies) return 1;
    for (double lag = 0;; lag += car_window_stage(t, number--)->shape.length) {
        car_stage *s = car_window_stage(t, number);
        for (; tap->lag < lag + 0.5; tap++) {
            if (s->half[tap->sensor] > 0) s->weight[tap->sensor] += tap->weight;
        }
        if (number == t->oldest || lag + 0.5 > e->horizon) break;
    }
    car_window_certify(t, e->state, t->newest, number, number, &low, &high);
    car_stage_narrow(newest, e->state, low, high);
    return newest->low[e->state] <= newest->high[e->state];
}

static inline int car_tracker_estimate_all(car_tracker *t)
{
    for (int i = 0; i < t->b->estimators; i++) {
        if (!car_tracker_estimate(t, t->b->estimator + i)) return 0;
    }
    return 1;
}

/* Narrows the newest box as far as it can. Returns 0 if the readings conflict. */
static inline int car_tracker_tighten(car_tracker *t)
{
    const int most_rounds = 4;
    const car_stage *s = car_window_stage(t, t->newest);
    if (t->b->large && !car_tracker_estimate_all(t)) return 0;
    for (int rounds = 1, narrowed = 1; narrowed; rounds++) {
        for (int l = 0; l < t->b->n; l++) {
            double costate[CAR_STAGE_COLUMNS] = {0};
            if (t->b->large && s->high[l] - s->low[l] <= 2 * t->b->enough[l]) continue;
            costate[l] = 1;
            car_window_expand(t, t->objective, t->newest, costate);
            if (!car_window_bound(t, t->vertices + 2 * l, 1, l, t->newest)) return 0;
            if (!car_window_bound(t, t->vertices + 2 * l + 1, -1, l, t->newest)) return 0;
        }
        narrowed = rounds < most_rounds ? car_tracker_narrow_start(t) : 0;
        if (narrowed < 0) return 0;
    }
    return car_tracker_estimate_all(t);
}

static inline void car_interval_init(car_filter *f)
{
    for (int k = 0; k < CAR_BLOCKS; k++) {
        car_tracker *t = f->interval.trackers + k;
        t->b = car_blocks + k;
        t->plant.shape = (car_shape){1, 2 * t->b->inputs, 1};
        for (int i = 0; i < CAR_MOTION_SIZE; i++) {
            t->plant.mid[i] = t->b->plant[i];
            t->plant.rad[i] = CAR_PRECISION * fabs(t->b->plant[i]);
        }
        car_tracker_restart(t);
    }
    for (int i = 0; i < CAR_STATES; i++) f->low[i] = -DBL_MAX, f->high[i] = DBL_MAX;
    f->consistent = 1;
}

/* After a fault the estimate is left alone for two windows. Faults that follow add to that. */
static inline void car_interval_fault(car_filter *f, car_tracker *t, int sensor)
{
    f->faulty[t->b->sensor[sensor]] = 1, f->consistent = 0;
    t->doubt = t->doubt < 14 * t->b->window ? t->doubt + 2 * t->b->window : 16 * t->b->window;
}

/* Makes NAN of the readings that it sets aside, and returns how many those are. */
static inline int car_interval_correct(car_filter *f, car_tracker *t, const double *inputs, car_real *y)
{
    int present = 0, suspect = 0, outliers = 0;
    for (int j = 0; j < t->b->sensors; j++) {
        car_real *reading = y + t->b->sensor[j];
        if (car_missing(reading)) continue;
        present = 1;
        const int taken = car_tracker_read(t, j, (double)*reading, inputs);
        if (taken <= 0) car_interval_fault(f, t, j);
        if (taken < 0) memset(reading, 0xff, sizeof *reading), outliers++; /* a NAN that survives -ffast-math */
    }
    if (!car_tracker_tighten(t)) {
        for (int j = 1; j < t->b->sensors; j++) {
            if (t->ages[j] < t->ages[suspect] || (t->ages[j] == t->ages[suspect] && t->distances[j] > t->distances[suspect])) suspect = j;
        }
        if (t->b->sensors > 0) car_interval_fault(f, t, suspect);
        car_tracker_restart(t);
    }
    if (present && t->doubt > 0) t->doubt--;
    return outliers;
}

/* The whole turns that bring the middle of a state's bounds nearest to its estimate. */
static inline double car_interval_turns(const car_filter *f, int i, double middle)
{
    return car_turn[i] > 0 ? car_turn[i] * round(((double)f->x[i] - middle) / car_turn[i]) : 0;
}

/* Gives a block's bounds, and unless it had a fault lately, holds the estimate within them and within its peak error of both. */
static inline void car_interval_publish(car_filter *f, car_tracker *t)
{
    const car_stage *s = car_window_stage(t, t->newest);
    for (int l = 0; l < t->b->n; l++) {
        const int i = t->b->state[l];
        const double peak = car_peak_error[i];
        double low = s->low[l] * t->b->scale[l], high = s->high[l] * t->b->scale[l], x = (double)f->x[i], shift;
        f->low[i] = -DBL_MAX, f->high[i] = DBL_MAX;
        if (s->high[l] - s->low[l] > CAR_UNKNOWN / 1e6 || car_stage_size(s, l) >= CAR_UNKNOWN) continue;
        shift = car_interval_turns(f, i, (low + high) / 2), low += shift, high += shift;
        if (t->doubt == 0) {
            const double width = high - low, inset = width > 2 * 1.05 * peak ? 0 : width > 2 * peak ? width / 2 : car_greater(0, width - peak);
            x = x < low + inset ? low + inset : x > high - inset ? high - inset : x;
            f->x[i] = car_difference(i, (car_real)x, 0);
            shift = car_interval_turns(f, i, (low + high) / 2), low += shift, high += shift;
        }
        f->low[i] = (car_real)(low - CAR_EPSILON * fabs(low));
        f->high[i] = (car_real)(high + CAR_EPSILON * fabs(high));
    }
}

/* The interval's part in a step that the recursion has taken. Returns the number of outliers, which become NAN in y. */
static inline int car_interval_step(car_filter *f, car_real dt, const car_real *u, car_real *y)
{
    car_interval *v = &f->interval;
    double inputs[CAR_INPUTS + 1] = {0}, after[CAR_INPUTS + 1] = {0};
    int outliers = 0, waiting = 0; /* for an input's first value */
    for (int i = 0; i < CAR_INPUTS; i++) v->given[i] |= !car_missing(u + i), waiting |= !v->given[i];
    if (waiting) return 0;
    const double length = v->started ? (double)dt / 0.1 : 0;
    for (int i = 0; i < CAR_INPUTS; i++) {
        inputs[i] = (double)f->memory.point[CAR_STATES + i];
        after[i] = v->before[i] + (double)car_difference(CAR_STATES + i, (car_real)inputs[i], (car_real)v->before[i]);
    }
    memset(f->faulty, 0, sizeof f->faulty);
    f->consistent = v->started = 1;
    for (int k = 0; k < CAR_BLOCKS; k++) {
        if (length > 0) car_tracker_predict(v->trackers + k, length, v->before, after);
        outliers += car_interval_correct(f, v->trackers + k, inputs, y);
    }
    memcpy(v->before, inputs, sizeof inputs);
    return outliers;
}

static inline void car_init(car_filter *f)
{
    memset(f, 0, sizeof *f);
    memcpy(f->x, car_start, sizeof f->x);
    memcpy(f->memory.point, car_start, sizeof f->memory.point);
    car_set_prior(&f->memory.covariance);
    f->memory.unread = CAR_PERIOD;
    car_interval_init(f);
}

/* The standard deviation of a state's error. */
static inline car_real car_std(const car_filter *f, int state)
{
    const car_factor *p = &f->memory.covariance;
    car_real variance = 0;
    for (int k = state; k < CAR_STATES; k++) variance += p->u[state * CAR_STATES + k] * p->u[state * CAR_STATES + k] * p->d[k];
    return sqrt(variance);
}

/* One step of the recursion in f->memory. */
static inline int car_recurse(car_filter *f, car_real dt, const car_real *u, const car_real *y, const car_real *std)
{
    enum { n = CAR_STATES };
    car_memory *m = &f->memory;
    const car_memory saved = *m;
    car_real now[CAR_INPUTS + 1] = {0};
    for (int i = 0; i < CAR_INPUTS; i++) now[i] = car_missing(u + i) ? m->point[n + i] : u[i];
    for (int j = 0; j < CAR_OUTPUTS; j++) {
        if (!car_missing(y + j) && !car_finite(y + j, 1)) return -1;
    }
    if (!m->started) dt = 0;
    if (!car_finite(now, CAR_INPUTS) || !car_finite(&dt, 1) || dt < 0) return -1;

    if (m->lost) car_start_over(m);
    if (dt > 0 && !car_predict(f, dt, now)) {
        *m = saved;
        car_set_prior(&m->covariance);
        car_forget_sensors(m);
    }
    for (int i = 0; i < CAR_INPUTS; i++) m->point[n + i] = now[i];
    car_clip(m->point);
    m->started = 1;
    m->unread += dt;
    for (int j = 0; j < CAR_OUTPUTS; j++) m->elapsed[j] += dt;
    car_correct(f, y, std);
    if (!car_finite(m->point, n) || !car_finite(m->covariance.u, n * n) || !car_finite(m->covariance.d, n)) {
        *m = saved;
        return -1;
    }
    for (int i = 0; i < n; i++) m->point[i] = car_difference(i, m->point[i], 0);
    car_clip(m->point);
    return 0;
}

/* car_step for readings that come with their own standard deviations. One that is NAN leaves the sensor's usual one. */
static inline int car_step_with_std(car_filter *f, car_real dt, const car_real *u, const car_real *y, const car_real *std)
{
    car_memory *m = &f->memory;
    if (!m->started) {
        m->guessed = memcmp(f->x, car_start, sizeof f->x) == 0;
        memcpy(m->point, f->x, sizeof f->x);
    }
    car_history histories[CAR_OUTPUTS];
    memcpy(histories, f->histories, sizeof histories);
    f->rescaling = 1;
    const car_memory before = *m;
    const int failed = car_recurse(f, dt, u, y, std);
    car_real kept[CAR_OUTPUTS];
    memcpy(kept, y, sizeof kept);
    if (!failed && car_interval_step(f, dt, u, kept) > 0) { /* the recursion takes the step again, without the outliers */
        *m = before;
        memcpy(f->histories, histories, sizeof histories);
        car_recurse(f, dt, u, kept, std);
    }
    f->rescaling = 0;
    if (failed) memcpy(f->histories, histories, sizeof histories);
    if (failed) return -1;
    memcpy(f->x, m->point, sizeof f->x);
    for (int k = 0; k < CAR_BLOCKS; k++) car_interval_publish(f, f->interval.trackers + k);
    car_clip(f->x);
    return 0;
}

/* Takes the sample that came dt seconds after the one before, and updates f->x to its time. The first dt is ignored.
 * Returns 0; or -1, changing nothing, if dt is negative, a value is infinite, or the estimate would not be finite. */
static inline int car_step(car_filter *f, car_real dt, const car_real *u, const car_real *y)
{
    return car_step_with_std(f, dt, u, y, 0);
}

#endif
