/* A sampled state estimator (learned), written by hinf export. C99; it uses no heap.
 *
 *     car_filter f;
 *     car_init(&f);
 *     every sample: car_step(&f, dt, u, y), then read f.x
 *
 * dt:  seconds since the sample before; usually CAR_PERIOD
 * f.x: x, v
 * u:   force
 * y:   position
 * Give NAN for a sensor that has no reading in this sample, or an input that keeps its last value.
 */
#ifndef CAR_FILTER_H
#define CAR_FILTER_H

#include <math.h>
#include <string.h>

#define CAR_FORMAT 3
#define CAR_STATES 2
#define CAR_INPUTS 1
#define CAR_OUTPUTS 1
#define CAR_PERIOD 0.05

typedef double car_real;
#ifdef __cplusplus
typedef bool car_bool;
#else
typedef _Bool car_bool;
#endif

/* All that one step of the recursion hands to the next. point is the estimate, and then the inputs. */
typedef struct {
    car_real point[3];
    car_real covariance[6];
    car_real elapsed[1];
    car_real last_readings[1];
    car_real last_residuals[1];
    car_real counts[1];
    car_real histories[16];
    car_real means[20];
    car_real adjustments[5];
    car_real motion[2];
    car_real spent;
    car_real strangeness;
    car_bool seen[1];
    car_bool started;
    car_bool guessed;
    car_bool informed;
} car_memory;

typedef struct {
    car_real x[CAR_STATES]; /* the estimate; set it after car_init, or else the first readings do */
    car_memory memory;
    car_memory copies[1];
    car_real queue[50];
    int oldest;
    int queued;
} car_filter;

/* What serves within one step. It lives on the stack. */
typedef struct {
    car_memory saved;
    car_real growth[4];
    car_real phi1[4];
    car_real phi2[4];
    car_real noise[4];
    car_real noise_factor[6];
    car_real rows[2];
    car_real now[1];
    car_real given[1];
    car_real own[1];
    car_real first_row[3];
    car_real at[3];
    car_real local[6];
    car_real change[2];
    car_real ramp[2];
    car_real defect[2];
    car_real refinement[2];
    car_real scaled[4];
    car_real product[4];
    car_real phi3[4];
    car_real adjusted[4];
    car_real columns[8];
    car_real weights[4];
    car_real weighted[4];
    car_real spare[6];
    car_real units[1];
    car_real innovations[1];
    car_real residuals[1];
    car_real sensed[3];
    car_real projected[2];
    car_real gain[2];
    car_real moved[2];
    car_real features[20];
    car_real answers[6];
    car_real best[3];
    car_real candidate[3];
    car_real trial[3];
    car_real whitened[2];
    int placed[1];
    car_bool has[1];
    car_bool searched;
    car_bool recalled[1];
} car_work;

/* Where double has 32 bits, as on AVR, the filter would lose digits unseen. */
#if defined(__DBL_MANT_DIG__) && __DBL_MANT_DIG__ < 53
#error "this filter needs a double of 64 bits, and this compiler's has 32; export it with --type float"
#endif
typedef char car_needs_a_double_of_64_bits[sizeof(double) >= 8 ? 1 : -1];

#if defined(__GNUC__) && __GNUC__ >= 12 && !defined(__clang__) && !__FINITE_MATH_ONLY__ && !defined(__ASSOCIATIVE_MATH__)
/* The compiler keeps to IEEE 754. */
#define CAR_EXACT
static inline int car_is_missing(car_real x) { return __builtin_isnan(x); }
static inline int car_is_finite(car_real x) { return __builtin_isfinite(x); }
#else
/* -ffast-math takes every value for a number, and cancels the terms of a compensated sum. So these read the bits. */
#define CAR_EXACT volatile

/* Returns 0 for a number, 1 for an infinity and 2 for NaN. The exponent's bits are those that 1 or 2 has, in any byte order. */
static inline int car_classify(car_real x)
{
    static const car_real one = 1, two = 2, minus_one = -1;
    const volatile car_real value = x;
    const volatile unsigned char *bytes = (const volatile unsigned char *)&value;
    unsigned fraction = 0;
    for (unsigned k = 0; k < sizeof x; k++) {
        const unsigned exponent = (unsigned)((const unsigned char *)&one)[k] | ((const unsigned char *)&two)[k];
        if (exponent != 0 && (bytes[k] & exponent) != exponent) return 0;
    }
    for (unsigned k = 0; k < sizeof x; k++) {
        fraction |= bytes[k] & ~((unsigned)((const unsigned char *)&minus_one)[k] | ((const unsigned char *)&two)[k]);
    }
    return fraction != 0 ? 2 : 1;
}

static inline int car_is_missing(car_real x) { return car_classify(x) == 2; }
static inline int car_is_finite(car_real x) { return car_classify(x) == 0; }
#endif

static inline int car_missing(const car_real *value) { return car_is_missing(*value); }

static inline int car_finite(const car_real *values, int count)
{
    for (int i = 0; i < count; i++) {
        if (!car_is_finite(values[i])) return 0;
    }
    return 1;
}

/* Adds to x, and keeps what is rounded off for the next time (Kahan's sum). Without that, a slow state stops moving at a high rate. */
static inline void car_accumulate(car_real *x, car_real *carry, car_real increment)
{
    CAR_EXACT car_real wanted = increment + *carry, sum = *x + wanted, added = sum - *x;
    *carry = wanted - added;
    *x = sum;
}

/* Returns the carry, or 0 if it is too large to be x's, because x has been set since. */
static inline car_real car_own_carry(car_real x, car_real carry)
{
    volatile car_real sum = x + carry;
    return sum == x ? carry : 0;
}

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized" /* GCC cannot see that a reading's scratch is read only if it was set */
#endif

#if defined(__GNUC__) && __GNUC__ >= 8 && !defined(__clang__) && !defined(__OPTIMIZE_SIZE__) && (defined(__x86_64__) || defined(__aarch64__))
#define CAR_UNROLL _Pragma("GCC unroll 20")
#define CAR_HOT static inline __attribute__((always_inline))
#else
#define CAR_UNROLL
#define CAR_HOT static inline
#endif

CAR_HOT void car_copy(car_real *to, const car_real *from, int count)
{
    CAR_UNROLL for (int i = 0; i < count; i++) to[i] = from[i];
}

static inline car_real car_min(car_real a, car_real b) { return b < a ? b : a; }
static inline car_real car_max(car_real a, car_real b) { return b > a ? b : a; }
static inline int car_later(int a, int b) { return b > a ? b : a; }
static inline car_real car_soften(car_real x, car_real limit) { return x / sqrt(1 + x * x / (limit * limit)); }

static inline car_memory *car_slot(car_filter *f, car_work *w, int slot)
{
    return slot > 1 ? f->copies + (slot - 2) : slot == 0 ? &f->memory : &w->saved;
}

static inline void car_copy_memory(car_filter *f, car_work *w, int to, int from) { *car_slot(f, w, to) = *car_slot(f, w, from); }

static const car_real car_model_start[] = {0.0, 0.0, 0.0};
static const car_real car_model_prior_variances[] = {3.0000000000000004, 3.0000000000000004};
static const int car_model_initial_states[] = {0};
static const car_real car_model_delays[] = {0.07};
static const car_real car_model_w[] = {0.0, 0.0, 0.0, 0.01};
static const car_real car_model_adapter_middle[] = {0.5, 0.0, 0.5, 0.5, 0.0};
static const car_real car_model_adapter_spread[] = {1.0, 0.5, 0.4, 1.0, 1.0};
static const int car_model_adapter_signals[] = {0, 1, 2, 3, 4};
static const car_real car_model_adapter_corrections[] = {0.05, 0.1};
static const car_real car_model_deviations[] = {0.05};
static const car_real car_model_periods[] = {0.05};
static const car_real car_model_bounds[] = {2.176455659667825};
static const car_real car_model_strengths[] = {0.9};
static const car_real car_model_calibration[] = {1.0, 0.0, 1.7, 0.03};
static const car_real car_model_spread_from[] = {0.9999275824802834, 0.8856419373528862};
static const car_real car_model_spread_by[] = {0.7548776662466927, 0.5698402909980532};
static const car_real car_model_adapter_low[] = {-1.0, -2.0, -1.0, -1.0};
static const car_real car_model_adapter_high[] = {1.0, 2.0, 1.0, 1.0};

/* The index of the point that begins a table's piece at x. The first and the last piece go on beyond its ends. */
static inline car_real car_segment(const car_real *points, car_real x, int count)
{
    int low = 0, high = count - 1;
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        if (points[middle] > x) high = middle; else low = middle;
    }
    return (car_real)low;
}

typedef struct {
    int outputs;
    const car_real *weights, *bias;
} car_layer;

static const car_real car_weights0_0[] = {-0.07418239636076668, 0.31961569432276116, -0.24875278407761137, 0.1269670747664375, 0.24157487728858953,
        0.164354577780144, 0.09187454308347376, 0.14990716816763253, 0.42756149396311804, 0.0057401074914231465,
        -0.33121355693998666, -0.2309696880626789, 0.12657054122432534, -0.5203230909531787, 0.13956615315073928,
        -0.016756605466715264, -0.09529973855464711, 0.24215728356472116, 0.04878149836367743, 0.13785765182220153,
        0.1771887595127568, 0.16083886097363553, -0.3547702618434253, 0.26411432792728295, -0.21004134116607887,
        -0.05612041941761153, -0.21412354402579542, 0.00744261160196967, -0.01666567030295625, 0.10047934885457174,
        -0.21975396784009726, -0.19747207080631707, 0.3698556163584561, 0.03978499680074066, -0.024976128046359167,
        -0.028068290357879132, -0.21812650608751868, -0.42054864235629386, 0.24749020129710697, 0.12367874865619383,
        -0.2889973334178037, 0.34291322603198116, 0.09540966036752374, -0.0035153066924012155, -0.012003132498755592,
        0.03645537597299058, 0.2934428077159772, -0.2962541223561544, -0.2673188244418816, -0.009502016492951987,
        0.4069150016342846, 0.25998412033163665, -0.1978153955922768, 0.27735199073310013, 0.06424668064905248,
        -0.21374045598974245, 0.0053214785084780974, -0.10168842311755137, 0.2563910619676272, 0.09950484693175138,
        -0.008073136103943612, 0.13669170183931517, 0.572270185171483, 0.08136371617288865, -0.16928467125150962,
        0.11639234927209924, 0.17834625375129495, -0.22575397470381828, -0.27160043655795374, -0.1537549066202825,
        -0.023677491896121103, -0.09497637012922783, 0.024243220268443194, -0.34504476798803146, -0.23171469825639734,
        -0.10952908162919134, -0.09701429350466523, 0.031075613036953165, -0.40153743423463417, 0.2237268177815308,
        -0.16272898598445024, -0.3672691894477941, -0.2605204613875657, -0.1420966537682983, -0.31062015041246854,
        0.037589384111458374, 0.15764977764662014, -0.19992348206580435, 0.060616406075408025, -0.20520632098726588,
        0.4498999630541187, -0.27964163551619914, -0.10140056789113724, -0.09051858028755966, -0.01752506352495299,
        0.1948594999189096, -0.1529608828720554, -0.34972154206044836, 0.272674405253978, 0.2120602472715874,
        0.05305876326740277, -0.4855698241399561, 0.04734452139771639, -0.3382868994355269, -0.0188107949452224,
        -0.37980162880192236, 0.030294449488011632, -0.28507853899222585, -0.030120404409044982, 0.11425821905625924,
        -0.1629262655428898, 0.0976334360653014, 0.162211596269586, -0.5131873466712014, 0.2950700506451267,
        -0.12722639803246472, -0.00805968516757477, 0.00786517128180949, -0.04262647776148101, 0.20324724752579604,
        0.29126075568888865, -0.30661640070689095, 0.24798537666342657, -0.10310592586467951, 0.022355455031544583,
        -0.15737296671621315, -0.3613424077544804, 0.25645125811181063, 0.08370952596777237, 0.15267500607543075,
        -0.09835826528431335, 0.34536421024450986, -0.08906775348935182, 0.027146618278213824, 0.10015569727847812,
        0.025405948869338543, -0.03546854654421898, -0.04765423625959819, 0.1486950336726868, 0.1523860870848676,
        0.04365607610442854, 0.018784611601361974, -0.3405149598336452, 0.22709029988421037, 0.3371147393664971,
        -0.034573270037538156, 0.011702953192511481, -0.006555496930446117, 0.22993394395871014, 0.18552171794501912,
        0.12207972973679963, -0.6024230429753956, 0.21685867702670145, -0.17412229232878812, 0.060484490580874246,
        -0.021950026854511445, 0.2084905815049941, 0.08880758320023527, -0.30491996288976364, -0.24497037140911065,
        -0.03126201875991372, -0.02118973569147173, 0.0819104904829851, 0.07851512811074858, 0.05006672573477269,
        -0.11756266473882203, -0.37934532230284446, 0.21122457799318228, 0.27243447715346203, -0.40102653748730577,
        -0.4094549461973507, 0.17195472755586938, 0.05989394536817794, -0.10137280559507397, 0.1824861183998025,
        -0.08054408776018127, -0.16312421649474734, -0.3476045340231705, 0.047729832532640876, -0.24009183236948567,
        -0.06354090881202057, 0.028667760860511676, -0.04549739086735976, 0.12825017860170837, 0.009596510567143612,
        -0.26727970116455335, 0.5709274312158391, 0.22771264058038354, 0.4021045809890671, 0.3816885045412611,
        0.28536949621165797, -0.22181466242620435, 0.22276264819564884, 0.25247083920231017, -0.3607301560011332,
        0.2492090493066374, 0.03004265391818961, 0.2673637150752625, -0.1081180112481839, 0.14669176778393175,
        0.3380393669823137, -0.2284812362454377, 0.03132698001540926, -0.47379673989155424, -0.3040197901514278,
        -0.004843126074017906, 0.07750222763863568, -0.006231611591896169, -0.1981273437880307, 0.4228357251161121,
        -0.17880415447013287, 0.08444009489776069, -0.24287139849394193, 0.28273403521135154, 0.23367669336643568,
        -0.40197205696434785, -0.05349496940752842, 0.2315062571184897, -0.17224467835505242, -0.1217191312335858,
        0.18560331976642125, -0.15145900848558222, 0.2616774472039257, -0.028132027368498028, 0.5086545299241849,
        0.46993544445446045, -0.22680280642672898, -0.31904034646071666, -0.0749051879902693, -0.07018928995183327,
        -0.37317572912823105, -0.18982114621579615, 0.11542638310124836, -0.21437281837828825, 0.05592077124267668,
        -0.03887403425856635, -0.15502478376711076, -0.23643051201137144, 0.21633633227435223, 0.1757646524401822,
        0.26880084308568736, 0.13569705814836297, -0.10354154810812094, -0.04567469092039574, 0.045283697241121634,
        0.32631907056225623, 0.21402882553422034, -0.5167590962059241, 0.17875533757219741, -0.0018286880546983589,
        0.05025757505435161, 0.28224760799233234, -0.011121941473905383, 0.35010927318526225, -0.18650740141094785,
        0.20482991391900712, 0.10033176845483438, 0.1005078035691514, 0.21462385871341594, 0.33855704125265446,
        0.02579953650624582, -0.14676714863394252, -0.17392681909365965, 0.2026396096647347, -0.45007281645489594,
        0.04474353654612462, 0.31047200125304736, -0.2495412186076338, 0.3176670860327986, 0.5750238763809193,
        0.3507916296963654, 0.07798416867486666, -0.13582917444862955, 0.2292897265517753, 0.14755815076879564,
        -0.08263991664013809, -0.595562310412916, -0.13688882013211973, 0.11598976165696395, -0.18230340287817504,
        -0.14174887589433996, 0.21784022639990908, 0.016291625347627958, 0.2196372419884355, -0.15498932972516663,
        0.07743470271211227, 0.011082501127841482, -0.30533544524239253, 0.3765083901704186, -0.14749161676528677,
        0.15318803754025256, 0.2365673646677916, -0.22398396447791707, 0.5650918538582785, -0.02106070926084906,
        0.240509130121144, -0.6308932622089398, 0.26828546364884986, -0.10879026906977307, -0.31881891452897343,
        0.23932297179127746, 0.4541713698573318, 0.14908314149389323, 0.18835250535166226, -0.34139730589932304,
        0.11975756465380924, -0.18824186703276174, 0.10580010952375321, -0.22937033005833984, -0.13908132199686699,
        -0.2779289599992116, 0.02912383888553638, 0.176221294070127, 0.14821377786414333, 0.07512137745181943,
        0.31227316871372823, -0.4353191775788595, -0.014959476279963607, -0.5184728916146111, 0.22580117953317025,
        0.2982830859958327, -0.35626804589298977, -0.3822245332352443, 0.32365880114246254};
static const car_real car_bias0_0[] = {0.018684511647798496, 0.050017103001510355, -0.2813286028873776, -0.1001470829108847, -0.7713442850598684,
        0.4830825607692445, 0.431532848429816, -0.02926809508542083, -0.23258295279191588, -0.01187697354963213,
        0.05562075276895684, -0.45907630153568, 0.18148803044799522, 0.22017207179782602, -0.3755725871067621,
        0.14931443167026429, 0.39079843349934146, -0.09603088425189762};
static const car_real car_weights0_1[] = {0.38326605130259617, -0.010264495084126773, 0.1795079450959114, 0.30311635140042104, -0.40456758256242686,
        0.018974637614910618, 0.41734898292830225, -0.07595496260613524, 0.009942422586351196, -0.06704536612872616,
        -0.24819724326726522, -0.4680053602007205, -0.010983049684005694, -0.0019295594427976015, 0.0030645209695008557,
        -0.4924531852899443, -0.324274253460719, 0.3786214769029437, 0.263876245952192, 0.3567746718430316,
        0.09823938092026183, -0.4503270528328692, -0.28449186818258176, 0.20100615734527105, -0.11121388638904825,
        0.010357100759552013, 0.43995988244882367, -0.12617925663354637, -0.058126921103335005, 0.16695445212240867,
        0.3114547436801727, 0.24461384349486665, 0.3871651719602024, 0.07281998967038296, 0.15472673144734828,
        -0.38982914183137973, -0.04331078592562987, 0.08544831071715538, 0.24635517890133762, -0.13666037758880423,
        0.41362550644883855, -0.3065483229652498, -0.3862951110690876, 0.20422471429453198, -0.16479977875052865,
        -0.054767255832475215, -0.2662592467442573, 0.16854630417215924, 0.06141868411052215, 0.5266852788809363,
        -0.3731377310287739, -0.10982090208609174, -0.17213008859317355, -0.3190924184863574, 0.34734247861123524,
        -0.45735033808546566, -0.22372119128433732, 0.20422240081515164, -0.29534413091561695, 0.2284748629574878,
        -0.25369435826268116, -0.0573344300803429, -0.20904007120672416, -0.4360480052601444, 0.1082307764218431,
        -0.14378576079215083, 0.4104293831739297, -0.6891823708538645, -0.30014878147638535, 0.2220751226988722,
        -0.5653814969176697, 0.026711514595653824, 0.07628215352292633, 0.15975116468897582, -0.05025067009870046,
        0.2504836953899184, -0.025867795722241932, 0.02004871901586744, -0.045721235574123276, -0.16606023165628842,
        0.3777225009165996, 0.24227972233575257, -0.12941898076372998, -0.37170418924085136, 0.26323840296413603,
        0.16419298648619216, 0.2706511054965556, -0.16453917098672172, 0.03532828192315603, 0.15585763055005422};
static const car_real car_bias0_1[] = {0.1466431241457875, 0.35629250647050603, -0.29176508145065505, 0.13416067504741566, 0.4068066970274331};
static const car_real car_weights0_2[] = {-0.09341234966155958, 0.16535469874345743, 0.21777375443108044, 0.018515009491778672, -0.054893127964658894,
        0.35883103305459474, 0.46317063164777184, 0.03674289704319254, 0.23261960228245906, -0.6371057305821037,
        0.08523235559907619, 0.25350101234678857, -0.20844595782304426, 0.03457742849542503, 0.2163522341033129};
static const car_real car_bias0_2[] = {-0.2925153509453805, -0.34572188251556063, -0.28477900278012225};
static const car_layer car_layers0[] = {
    {18, car_weights0_0, car_bias0_0},
    {5, car_weights0_1, car_bias0_1},
    {3, car_weights0_2, car_bias0_2},
};

static const car_real car_weights1_0[] = {-0.019967728874591417, -0.3030388110659595, -0.3254724155018547, 0.0987579016058373, 0.022792243172205018,
        -0.31370643201892895, 0.11655118987172708, -0.025054736048817555, -0.054741132282866534, 0.3434172338395597,
        -0.5120084657384609, 0.04959273458058627, -0.2214784942214776, 0.19590438909862662, -0.1670920092493808,
        0.327484814442863, 0.4500234424142291, 0.017758311183063008, 0.029141602285979035, 0.31586093093528195,
        0.13020583967297125, 0.20629111868170313, -0.09688127053606516, 0.04913338059368494, -0.055897349963660636,
        -0.08018443620641219, -0.3692548603274164, -0.14848176714542077, 0.6570239393776793, 0.20036595995254772,
        -0.42087161032111353, -0.1896255238825533, -0.14348044580446337, 0.1238844204541454, 0.2951348139186516,
        0.0274627882708101, 0.14313966180329657, 0.018079059264077935, -0.1609181374597302, -0.08230460482740985,
        -0.31733716271214596, -0.2146649122948936, 0.05519169581071079, 0.23290471734958368, 0.031893508496692036,
        -0.19945625454766686, 0.47022641128629317, -0.010589272037869399, 0.9423739471412405, -0.1011599014576367,
        -0.5183286192263459, -0.07609908564142022, -0.01362359634523641, 0.06448781947049596, -0.039356909911391624,
        0.18482919440349813, -0.1197064307082274, -0.028974337198765285, -0.11500733079931455, 0.15771774394380156,
        0.15396785460209664, -0.14107459616297813, 0.03088193220310309, -0.05396899320812443, -0.288325809148296,
        0.017645863966410033, -0.2720862248450717, 0.20536133657549438, -0.3441993230133028, 0.10271263051461504,
        -0.6835883685281994, 0.31921938587732723, -0.3542537260255087, -0.2540618166375719, -0.032197221876749005,
        -0.15137866370540393, 0.15717101028076608, -0.09418405433592096, 0.11085562144436703, -0.23870762054833947,
        -0.20479064295164032, 0.3159667533008015, 0.15570152592048228, 0.208478405684238, -0.17126170545876412,
        -0.27106626566496794, 0.2908898262724603, 0.37668365873902343, -0.2622483975301989, 0.1770595379206596,
        0.16407211363909768, 0.06955222453890929, 0.015675678450711883, -0.1505296867539419, -0.24976677072862674,
        0.14592234638813525, 0.053198796590701036, 0.3696001300019776, -0.26016805663672327, 0.3844400371706411,
        0.3951681279952282, 0.3094163715144422, 0.2756994818513791, -0.07675637240204722, 0.00583439085236398,
        0.015135078105628141, -0.05495210287580436, -0.17716264856586317, 0.00752232012480708, -0.12881443993744723,
        -0.15183843896423604, 0.29457800329450096, -0.44970918018931416, 0.8336191203805929, 0.17467139423327163,
        -0.30071585960602665, 0.13103909111225542, -0.13894797671297776, 0.04881994851262035, 0.28266522457696214,
        0.17163120330294457, -0.500128738915812, 0.33748825223785417, 0.2613752639938212, -0.13168383135608128,
        0.4484001516127236, -0.0058449463415483904, 0.24264855788415127, 0.03478522996353682, 0.31920663830592577,
        -0.01509038105861274, -0.2674944271094353, 0.30420927602002434, -0.03651652582819016, -0.012977531173363116,
        0.5339952029861017, -0.010371366056355271, -0.37319391247400535, 0.28255134782282704, -0.38827080978837636,
        0.05159283031518613, -0.240740493597932, -0.5704970086676353, -0.054298697211926095, -0.5913351155452069,
        0.6969931907341728, -0.5758003991695881, -0.13363823841469985, -0.16788000570182346, -0.05827193277263998,
        -0.0988902553816271, 0.27383639685788175, -0.018641657299594883, 0.044600451412920336, 0.06421282113258875,
        0.34474233563230755, -0.007914896413555722, 0.22463274257948201, 0.1928615547284831, -0.24797781988189982,
        0.055144953082199064, -0.2685288703287965, -0.09902238291913289, 0.025357707839991306, -0.04041845639764674,
        -0.543856280582006, -0.22968960278793876, -0.3964654762801417, -0.1306453653486589, -0.378808808794019,
        -0.2208061161821364, -0.04259069963725498, -0.1112205636738905, -0.01883742875840376, -0.026770669679702097,
        -0.13342684542414673, -0.3473161143809401, -0.060722809350638854, -0.21026353180516322, 0.15629794793124852};
static const car_real car_bias1_0[] = {0.20971236992168985, -0.16945264807168747, -0.1141770147498022, -0.004592243106661259, -0.22541437995971314,
        -0.5063993273317065, -0.24254278821586134, -0.13887203542014218, 0.05123048722011039};
static const car_real car_weights1_1[] = {-0.1709369755828138, -0.1325825134088709, 0.05268543099547829, -0.2187077233835101, 0.2809977836518118,
        -0.14162551427997494, 0.596440676130643, 0.414123927836485, -0.40548785966917655, 0.0950064889251464,
        -0.054212553723428716, 0.40438956844678897, 0.09023738254434943, 0.2040577352264744, 0.43946723653155234,
        0.11947430343606835, 0.4339237105578734, -0.31322131845210044, -0.12349729354791125, -0.09888092976918782,
        -0.0014434942638885673, 0.4230377221085381, -0.03065502863975382, 0.39394554849045643, 0.4728012487706333,
        0.1443997377711388, -0.15434269258510658, -0.08854808865370359, -0.163613297894427, -0.19430618003073574,
        0.014375358261108272, 0.15119313934178652, 0.3792579366499736, -0.059115214370079494, 0.07688670543169698,
        -0.009076690394811682, -0.43618262601645535, 0.05602856793312583, -0.10579432078135287, 0.11651755706439643,
        0.10534167178194101, 0.15477980474678046, 0.05646949953018732, -0.3522099195447348, 0.0891217159130532,
        -0.17208633980309446, -0.05301014195817845, 0.04138575477382349, -0.5335115217602077, -0.3591614383952274,
        -0.14121910921156405, -0.023683658703357487, 0.24335509130062122, -0.18920284129312326};
static const car_real car_bias1_1[] = {-0.2459029383875725, 0.12190291195040173, 0.18573782925618587, -0.023482947778772828, -0.0810412526947295,
        -0.11982347640127944};
static const car_real car_weights1_2[] = {0.14427557183406006, 0.5126466759358619, -0.3285451594321351, 0.4751993295187018, -0.29654547304795026,
        -0.007702009411739964, 0.10270413545039331, -0.27597768456324734, 0.052246706574103075, -0.08849109104405928,
        0.2942786141169204, -0.20925818725690326, 0.03326679160510437, 0.2068722251234295, -0.15173884852308425,
        -0.4661852037100275, -0.1581892076301844, -0.19254177644870793, -0.033943035061958414, -0.4830959613809807,
        -0.006978714466891016, 0.37352305457449564, -0.08713628351667776, 0.13214866219563978, -0.09548893731592933,
        -0.1592748462665513, 0.11086018996608227, 0.5609654370583642, 0.020589589251296392, 0.11357490671629039,
        -0.15077895136688238, 0.5156735153243801, 0.38829394564777814, -0.15055958952152176, 0.3486472185799042,
        0.30129732041820206};
static const car_real car_bias1_2[] = {-0.10709926057081681, -0.2859531960362105, 0.1479237383323656, 0.06592305750723255, 0.08776034988887224,
        0.27137166531987345};
static const car_layer car_layers1[] = {
    {9, car_weights1_0, car_bias1_0},
    {6, car_weights1_1, car_bias1_1},
    {6, car_weights1_2, car_bias1_2},
};

static const car_real car_weights2_0[] = {0.24749937924584192, 0.17004126192487945, 0.27644739127745854, -0.5377250366565491, -0.3390197989778732,
        0.25981452838258956, 0.2360244380020084, -0.018547967732665413, -0.042348439136013785, 0.2482569880306027,
        -0.011494551476718184, -0.6986429293832632, 0.06362294471938532, -0.2666244478736627};
static const car_real car_bias2_0[] = {0.19718593277165883, -0.018973596107023996, 0.1345974339651836, 0.07720142219087554, 0.1176729643163426,
        0.07919937875587796, -0.1090327176149486};
static const car_real car_weights2_1[] = {-0.14819065309461973, 0.21086630923706784, 0.2629561230938273, 0.3017684876083543, 0.2464793242067677,
        -0.033586832381995335, -0.025680416056296285, -0.23361821246724132, -0.10547979757958537, -0.3584345058082529,
        -0.12739100832447747, -0.1039871723186106, -0.29725536871935243, -0.3392056243452344, -0.41248055486525137,
        0.33780117420063627, 0.06034674013246111, -0.14417333195578452, 0.16219207338477146, 0.09637928482362913,
        0.04614327354049627, -0.08057198626045992, 0.3038536694071843, -0.12971133789139652, -0.003206804694041096,
        -0.47601916510036646, -0.049124570496956455, -0.5647532213873949, -0.09429992756827266, -0.12380692146627559,
        0.11683450545346301, -0.05605262876205091, 0.042207930445925856, 0.033543162141913774, 0.29118869990946844,
        0.04472677400584271, 0.4219856482615861, 0.04164535450212453, 0.07150451070604666, 0.6422348442858338,
        0.2655443922974807, 0.06681265460975845};
static const car_real car_bias2_1[] = {0.012543252709011687, -0.11173383898321315, -0.012988696041182496, 0.08319393717992399, 0.3744150305680885,
        0.5706809964507498};
static const car_real car_weights2_2[] = {-0.1877917396444203, -0.14923616830139555, 0.5560838280703837, -0.3019918059919603, 0.18692776811152945,
        -0.24375701698554625};
static const car_real car_bias2_2[] = {-0.15899139174103682};
static const car_layer car_layers2[] = {
    {7, car_weights2_0, car_bias2_0},
    {6, car_weights2_1, car_bias2_1},
    {1, car_weights2_2, car_bias2_2},
};

static const car_real car_weights3_0[] = {-0.08565471612366565, 0.2539268899291515, 0.09321451234344647, -0.032842056967260946, -0.19372102398416274};
static const car_real car_bias3_0[] = {-0.30160554263782263, -0.14763818898670267, -0.18621641285191437, 0.1751259789086279, -0.07001533447608863};
static const car_real car_weights3_1[] = {0.28071344678799853, 0.04376793195527201, 0.19862267089783167, 0.3479383264501883, -0.13318791565157834};
static const car_real car_bias3_1[] = {0.047227802784983564};
static const car_layer car_layers3[] = {
    {5, car_weights3_0, car_bias3_0},
    {1, car_weights3_1, car_bias3_1},
};

/* Runs a perceptron. If it has slopes, those of its one output by each input follow that. */
static inline void car_run_network(int index, const car_real *in, car_real *out)
{
    static const struct {
        int inputs, depth, relu, slopes;
        const car_layer *layers;
    } networks[] = {
        {18, 3, 1, 0, car_layers0},
        {20, 3, 0, 0, car_layers1},
        {2, 3, 0, 1, car_layers2},
        {1, 2, 0, 1, car_layers3},
    };
    const car_layer *layers = networks[index].layers;
    const int last = networks[index].depth - 1;
    car_real hidden[23], *y = hidden;
    int inputs = networks[index].inputs;
    for (int k = 0; k <= last; k++) {
        car_real *to = k < last ? y : out;
        for (int i = 0; i < layers[k].outputs; i++) {
            car_real sum = layers[k].bias[i];
            for (int j = 0; j < inputs; j++) sum += layers[k].weights[i * inputs + j] * in[j];
            to[i] = k == last ? sum : networks[index].relu ? car_max(sum, 0) : tanh(sum);
        }
        if (k == last) break;
        in = y;
        y += inputs = layers[k].outputs;
    }
    const car_real one = 1, *after = &one; /* the slopes by the next layer's sums, which replace its values */
    for (int k = last; networks[index].slopes && k >= 0; k--) {
        inputs = k > 0 ? layers[k - 1].outputs : networks[index].inputs;
        y = k > 0 ? y - inputs : out + 1;
        for (int j = 0; j < inputs; j++) {
            car_real sum = 0;
            for (int i = 0; i < layers[k].outputs; i++) sum += layers[k].weights[i * inputs + j] * after[i];
            y[j] = k > 0 ? sum * (1 - y[j] * y[j]) : sum;
        }
        after = y;
    }
}

static inline void car_dynamics(const car_real *point, car_real *out)
{
    const car_real t0 = point[1];
    const car_real t1 = point[2];
    const car_real t2 = point[0];
    const car_real t3 = t1 - t2;
    const car_real t5 = 0.2 * t0;
    const car_real t6 = t3 - t5;
    const car_real t8 = t0 * 2.0;
    car_real t10[3]; { const car_real in[] = {t8, t2}; car_run_network(2, in, t10); }
    const car_real t11 = t10[0];
    const car_real t14 = fabs(t8);
    const car_real t15 = 1.0 - t14;
    const car_real t16 = t15 > 0 ? 0 : t15;
    const car_real t17 = t16 * 2.0;
    const car_real t18 = t17 * t17;
    const car_real t19 = 1.0 + t18;
    const car_real t20 = fabs(t2);
    const car_real t21 = 1.0 - t20;
    const car_real t22 = t21 > 0 ? 0 : t21;
    const car_real t23 = t22 * 2.0;
    const car_real t24 = t23 * t23;
    const car_real t25 = t19 + t24;
    const car_real t26 = t25 * t25;
    const car_real t27 = 0.5 / t26;
    const car_real t28 = t11 * t27;
    const car_real t29 = t6 + t28;
    out[0] = t0;
    out[1] = t29;
    (void)point;
}

static inline void car_initial(const car_real *point, car_real *out)
{
    const car_real t0 = point[1];
    out[0] = t0;
    (void)point;
}

static inline void car_linearised(const car_real *point, car_real *out)
{
    const car_real t0 = point[1];
    const car_real t1 = point[2];
    const car_real t2 = point[0];
    const car_real t3 = t1 - t2;
    const car_real t5 = 0.2 * t0;
    const car_real t6 = t3 - t5;
    const car_real t8 = t0 * 2.0;
    car_real t10[3]; { const car_real in[] = {t8, t2}; car_run_network(2, in, t10); }
    const car_real t11 = t10[0];
    const car_real t14 = fabs(t8);
    const car_real t15 = 1.0 - t14;
    const car_real t16 = t15 > 0 ? 0 : t15;
    const car_real t17 = t16 * 2.0;
    const car_real t18 = t17 * t17;
    const car_real t19 = 1.0 + t18;
    const car_real t20 = fabs(t2);
    const car_real t21 = 1.0 - t20;
    const car_real t22 = t21 > 0 ? 0 : t21;
    const car_real t23 = t22 * 2.0;
    const car_real t24 = t23 * t23;
    const car_real t25 = t19 + t24;
    const car_real t26 = t25 * t25;
    const car_real t27 = 0.5 / t26;
    const car_real t28 = t11 * t27;
    const car_real t29 = t6 + t28;
    const car_real t32 = t10[2];
    const car_real t33 = t32 * t27;
    const car_real t34 = (car_real)((t2 > 0) - (t2 < 0));
    const car_real t35 = -t34;
    const car_real t36 = t21 > 0 ? 0 : t35;
    const car_real t37 = t36 * 2.0;
    const car_real t38 = t37 * t23;
    const car_real t39 = t23 * t37;
    const car_real t40 = t38 + t39;
    const car_real t41 = t40 * t25;
    const car_real t42 = t25 * t40;
    const car_real t43 = t41 + t42;
    const car_real t44 = t27 * t43;
    const car_real t45 = -t44;
    const car_real t46 = t45 / t26;
    const car_real t47 = t11 * t46;
    const car_real t48 = t33 + t47;
    const car_real t49 = (-1.0) + t48;
    const car_real t51 = t10[1];
    const car_real t52 = t51 * 2.0;
    const car_real t53 = t52 * t27;
    const car_real t54 = (car_real)((t8 > 0) - (t8 < 0));
    const car_real t55 = 2.0 * t54;
    const car_real t56 = -t55;
    const car_real t57 = t15 > 0 ? 0 : t56;
    const car_real t58 = t57 * 2.0;
    const car_real t59 = t58 * t17;
    const car_real t60 = t17 * t58;
    const car_real t61 = t59 + t60;
    const car_real t62 = t61 * t25;
    const car_real t63 = t25 * t61;
    const car_real t64 = t62 + t63;
    const car_real t65 = t27 * t64;
    const car_real t66 = -t65;
    const car_real t67 = t66 / t26;
    const car_real t68 = t11 * t67;
    const car_real t69 = t53 + t68;
    const car_real t70 = (-0.2) + t69;
    out[0] = t0;
    out[1] = t29;
    out[2] = 0.0;
    out[3] = 1.0;
    out[4] = t49;
    out[5] = t70;
    (void)point;
}

/* A sensor's value, and then its slopes by the states. */
CAR_HOT void car_sensor(int sensor, const car_real *point, car_real *out)
{
    switch (sensor) {
    default: {
    const car_real t0 = point[0];
    car_real t1[2]; { const car_real in[] = {t0}; car_run_network(3, in, t1); }
    const car_real t2 = t1[0];
    const car_real t5 = fabs(t0);
    const car_real t6 = 1.0 - t5;
    const car_real t7 = t6 > 0 ? 0 : t6;
    const car_real t9 = t7 * 2.0;
    const car_real t10 = t9 * t9;
    const car_real t11 = 1.0 + t10;
    const car_real t12 = t11 * t11;
    const car_real t13 = 0.1 / t12;
    const car_real t14 = t2 * t13;
    const car_real t15 = t0 + t14;
    const car_real t16 = t1[1];
    const car_real t17 = t16 * t13;
    const car_real t18 = (car_real)((t0 > 0) - (t0 < 0));
    const car_real t19 = -t18;
    const car_real t20 = t6 > 0 ? 0 : t19;
    const car_real t21 = t20 * 2.0;
    const car_real t22 = t21 * t9;
    const car_real t23 = t9 * t21;
    const car_real t24 = t22 + t23;
    const car_real t25 = t24 * t11;
    const car_real t26 = t11 * t24;
    const car_real t27 = t25 + t26;
    const car_real t28 = t13 * t27;
    const car_real t29 = -t28;
    const car_real t30 = t29 / t12;
    const car_real t31 = t2 * t30;
    const car_real t32 = t17 + t31;
    const car_real t33 = 1.0 + t32;
    out[0] = t15;
    out[1] = t33;
    out[2] = 0.0;
    (void)point;
    } break;
    }
}

/* The step, printed from the same source that hinf runs and trains. */
static inline void car_kf_set_prior(car_real * factor) {
    CAR_UNROLL for (int z = 0; z < 6; z++) (factor)[z] = 0;
    for (int i = 0; i < 2; i++) {
        factor[i * 3] = 1.0;
        factor[4 + i] = car_model_prior_variances[i];
    }
}

static inline void car_kf_restart(car_filter *f) {
    car_copy(f->memory.point, car_model_start, 3);
    car_kf_set_prior(f->memory.covariance);
    f->memory.guessed = 1;
}

CAR_HOT car_bool car_kf_receive(car_filter *f, car_work *w, const car_real * inputs, const car_real * outputs, const car_real * deviations) {
    CAR_UNROLL for (int i = 0; i < 1; i++) {
        w->now[i] = f->memory.point[2 + i];
        if (!car_is_missing(inputs[i])) {
            w->now[i] = inputs[i];
        }
        if (!car_is_finite(w->now[i])) {
            return 0;
        }
    }
    CAR_UNROLL for (int j = 0; j < 1; j++) {
        w->has[j] = 1;
        w->given[j] = 0.0;
        w->own[j] = 0.0;
        w->has[j] = !car_is_missing(outputs[j]);
        w->given[j] = outputs[j];
        if (w->has[j] && !car_is_finite(w->given[j])) {
            return 0;
        }
        if (deviations != 0 && !car_is_missing(deviations[j])) {
            w->own[j] = deviations[j];
        }
    }
    return 1;
}

static inline void car_kf_copy_all(car_filter *f, car_work *w, int to, int from) {
    car_copy_memory(f, w, to, from);
}

static inline void car_kf_begin(car_filter *f, car_work *w, const car_real * inputs, const car_real * outputs) {
    if (f->memory.guessed) {
        for (int i = 0; i < 1; i++) {
            w->first_row[i] = inputs[i];
        }
        car_copy(w->first_row + (1), outputs, 1);
        w->first_row[2] = f->memory.point[2];
        car_initial(w->first_row, w->change);
        for (int k = 0; k < 1; k++) {
            if (car_is_finite(w->change[k])) {
                f->memory.point[car_model_initial_states[k]] = w->change[k];
            }
        }
    }
    car_kf_copy_all(f, w, 2, 0);
}

static inline void car_kf_place(car_filter *f, car_work *w, int sensor) {
    int k = f->queued - 1;
    car_real age = car_model_delays[sensor];
    while ((k > 0 && age > 0.0) && age >= f->queue[k * 5] - 1e-09 * car_model_delays[sensor]) {
        age -= f->queue[k * 5];
        if (age <= 1e-09 * car_model_delays[sensor]) {
            age = 0.0;
        }
        k -= 1;
    }
    if (age > f->queue[k * 5] + 1e-09 * car_model_delays[sensor]) {
        return;
    }
    while (f->queue[k * 5 + 1 + 1 + 3 * sensor] >= 0.0) {
        k += 1;
        age = f->queue[k * 5];
    }
    car_real * entry = f->queue + (k * 5 + 1 + 1 + 3 * sensor);
    entry[0] = car_min(age, f->queue[k * 5]);
    entry[1] = w->given[sensor];
    entry[2] = w->own[sensor];
    w->placed[sensor] = k;
}

CAR_HOT car_real car_kf_difference(int signal, car_real a, car_real b) {
    (void)signal;
    return a - b;
}

static inline void car_kf_place_inputs(car_filter *f, car_work *w, car_real dt, car_real share) {
    (void)dt;
    for (int i = 0; i < 1; i++) {
        w->at[2 + i] = f->memory.point[2 + i] + share * car_kf_difference(2 + i, w->now[i], f->memory.point[2 + i]);
    }
}

static inline void car_kf_forget_sensors(car_filter *f) {
    f->memory.guessed = 1;
    f->memory.informed = 0;
    CAR_UNROLL for (int z = 0; z < 1; z++) (f->memory.seen)[z] = 0;
}

static inline car_real car_kf_pieces(car_real dt) {
    return car_max(1.0, ceil(dt / 0.225));
}

static inline car_real car_kf_unstepped_time() {
    return 0.0;
}

static inline void car_kf_linearise_dynamics(const car_real * point, car_real * out) {
    car_linearised(point, out);
}

static inline int car_kf_terms_for(car_real size) {
    car_real tolerance = 1e-06;
    int terms = 0;
    car_real omitted = 1.0;
    while (terms < 4 || omitted > tolerance) {
        terms += 1;
        omitted *= size / (car_real)(terms + 1);
    }
    return terms;
}

CAR_HOT void car_kf_add_scaled(car_real * x, car_real scale, const car_real * v, int count) {
    CAR_UNROLL for (int i = 0; i < count; i++) {
        x[i] += scale * v[i];
    }
}

static inline void car_kf_multiply(car_work *w, const car_real * a, const car_real * b) {
    CAR_UNROLL for (int z = 0; z < 4; z++) (w->product)[z] = 0;
    for (int i = 0; i < 2; i++) {
        for (int k = 0; k < 2; k++) {
            if ((a[i * 2 + k] != 0)) {
                car_kf_add_scaled(w->product + (i * 2), a[i * 2 + k], b + (k * 2), 2);
            }
        }
    }
}

static inline void car_kf_horner(car_work *w, car_real * out, const car_real * inner, car_real diagonal) {
    car_kf_multiply(w, w->scaled, inner);
    car_copy(out, w->product, 4);
    for (int i = 0; i < 2; i++) {
        out[i * 3] += diagonal;
    }
}

static inline void car_kf_sum_series(car_work *w, car_real h, int terms) {
    for (int k = 0; k < 4; k++) {
        w->scaled[k] = h * w->local[2 + k];
        w->phi3[k] = 0.0;
        w->noise[k] = car_model_w[k];
    }
    car_real coefficient = 1.0;
    for (int k = 0; k < terms; k++) {
        coefficient /= (car_real)(k + 1);
    }
    for (int k = terms; k >= 3; k--) {
        car_kf_horner(w, w->phi3, w->phi3, coefficient);
        coefficient *= (car_real)(k);
    }
    car_kf_horner(w, w->phi2, w->phi3, 0.5);
    car_kf_horner(w, w->phi1, w->phi2, 1.0);
    car_kf_horner(w, w->growth, w->phi1, 0.0);
    for (int k = terms - 2; k >= 1; k--) {
        car_kf_multiply(w, w->scaled, w->noise);
        car_real share = 1.0 / (car_real)(k + 1);
        for (int i = 0; i < 2; i++) {
            for (int j = 0; j < i + 1; j++) {
                w->noise[i * 2 + j] = car_model_w[i * 2 + j] + share * (w->product[i * 2 + j] + w->product[j * 2 + i]);
                w->noise[j * 2 + i] = w->noise[i * 2 + j];
            }
        }
    }
    for (int k = 0; k < 4; k++) {
        w->noise[k] *= h;
    }
}

static inline void car_kf_double_step(car_work *w) {
    car_kf_multiply(w, w->growth, w->noise);
    for (int i = 0; i < 2; i++) {
        for (int j = 0; j < 2; j++) {
            w->scaled[i * 2 + j] = w->product[j * 2 + i];
        }
    }
    car_kf_multiply(w, w->growth, w->scaled);
    for (int i = 0; i < 2; i++) {
        for (int j = 0; j < i + 1; j++) {
            w->noise[i * 2 + j] = 2.0 * w->noise[i * 2 + j] + w->scaled[i * 2 + j] + w->scaled[j * 2 + i] + w->product[i * 2 + j];
            w->noise[j * 2 + i] = w->noise[i * 2 + j];
        }
    }
    car_kf_multiply(w, w->growth, w->phi3);
    for (int k = 0; k < 4; k++) {
        w->phi3[k] = 0.125 * (w->product[k] + 2.0 * w->phi3[k] + w->phi2[k] + 0.5 * w->phi1[k]);
    }
    car_kf_multiply(w, w->growth, w->phi2);
    for (int k = 0; k < 4; k++) {
        w->phi2[k] = 0.25 * (w->product[k] + 2.0 * w->phi2[k] + w->phi1[k]);
    }
    car_kf_multiply(w, w->growth, w->phi1);
    car_kf_add_scaled(w->phi1, 0.5, w->product, 4);
    car_kf_multiply(w, w->growth, w->growth);
    for (int k = 0; k < 4; k++) {
        w->growth[k] = w->product[k] + 2.0 * w->growth[k];
    }
}

static inline car_real car_kf_unexplained(const car_real * factor, const car_real * p, int i, int j) {
    car_real rest = p[i * 2 + j];
    for (int k = j + 1; k < 2; k++) {
        rest -= factor[i * 2 + k] * factor[4 + k] * factor[j * 2 + k];
    }
    return rest;
}

static inline void car_kf_factorise(car_real * factor, const car_real * p) {
    car_real * d = factor + (4);
    CAR_UNROLL for (int z = 0; z < 6; z++) (factor)[z] = 0;
    for (int j = 1; j >= 0; j--) {
        factor[j * 3] = 1.0;
        car_real rest = car_kf_unexplained(factor, p, j, j);
        if (rest > 1e-14 * p[j * 3] && rest > 0.0) {
            d[j] = rest;
            for (int i = 0; i < j; i++) {
                factor[i * 2 + j] = car_kf_unexplained(factor, p, i, j) / rest;
            }
        }
    }
}

static inline void car_kf_discretise(car_work *w, car_real h) {
    car_kf_linearise_dynamics(w->at, w->local);
    int terms = 0;
    int halvings = 0;
    car_real size = 0.0;
    for (int i = 0; i < 2; i++) {
        car_real sum = 0.0;
        for (int k = 0; k < 2; k++) {
            sum += fabs(w->local[2 + i * 2 + k]);
        }
        size = car_max(size, h * sum);
    }
    while (size > 0.25 && halvings < 1100) {
        size /= 2.0;
        halvings += 1;
    }
    terms = car_kf_terms_for(car_min(size, 1.0));
    for (int turn2 = 0; turn2 < halvings; turn2++) {
        h /= 2.0;
    }
    car_kf_sum_series(w, h, terms);
    for (int turn2 = 0; turn2 < halvings; turn2++) {
        car_kf_double_step(w);
    }
    car_kf_factorise(w->noise_factor, w->noise);
}

CAR_HOT car_real car_kf_dot(const car_real * a, const car_real * b, int count) {
    car_real sum = 0.0;
    CAR_UNROLL for (int i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

CAR_HOT void car_kf_add_product(car_real * x, car_real scale, const car_real * m, const car_real * v) {
    CAR_UNROLL for (int i = 0; i < 2; i++) {
        x[i] += scale * car_kf_dot(m + (i * 2), v, 2);
    }
}

static inline void car_kf_dynamics(const car_real * point, car_real * out) {
    car_dynamics(point, out);
}

static inline void car_kf_refine(car_work *w, car_real h) {
    car_kf_add_scaled(w->at, 1.0, w->change, 2);
    car_kf_dynamics(w->at, w->defect);
    car_kf_add_scaled(w->defect, (-1.0), w->local, 2);
    car_kf_add_scaled(w->defect, (-1.0), w->ramp, 2);
    car_kf_add_product(w->defect, (-1.0), w->local + (2), w->change);
    CAR_UNROLL for (int z = 0; z < 2; z++) (w->refinement)[z] = 0;
    car_kf_add_product(w->refinement, 2.0 * h, w->phi3, w->defect);
    car_kf_add_scaled(w->change, 1.0, w->refinement, 2);
}

static inline void car_kf_attempt(car_filter *f, car_work *w, car_real dt, car_real from, car_real part) {
    car_real h = dt * part;
    car_copy(w->at, f->memory.point, 2);
    car_kf_place_inputs(f, w, dt, from);
    car_kf_discretise(w, h);
    CAR_UNROLL for (int z = 0; z < 2; z++) (w->change)[z] = 0;
    car_kf_add_product(w->change, h, w->phi1, w->local);
    car_kf_place_inputs(f, w, dt, from + part);
    car_kf_dynamics(w->at, w->ramp);
    car_kf_add_scaled(w->ramp, (-1.0), w->local, 2);
    car_kf_add_product(w->change, h, w->phi2, w->ramp);
    car_kf_refine(w, h);
}

CAR_HOT car_bool car_kf_all_finite(const car_real * values, int count) {
    CAR_UNROLL for (int i = 0; i < count; i++) {
        if (!car_is_finite(values[i])) {
            return 0;
        }
    }
    return 1;
}

static inline car_real car_kf_variance(const car_filter *f, int state) {
    car_real sum = 0.0;
    for (int k = state; k < 2; k++) {
        sum += f->memory.covariance[state * 2 + k] * f->memory.covariance[4 + k] * f->memory.covariance[state * 2 + k];
    }
    return sum;
}

static inline car_bool car_kf_accurate(car_filter *f, car_work *w) {
    for (int i = 0; i < 2; i++) {
        car_real miss = fabs(w->refinement[i]);
        if (!car_is_finite(miss)) {
            return 0;
        }
        if (miss > 0.05 * fabs(w->change[i]) + 1e-14 * fabs(f->memory.point[i]) && miss * miss > 0.01 * car_kf_variance(f, i)) {
            return 0;
        }
    }
    return 1;
}

CAR_HOT void car_kf_move(car_filter *f, int i, car_real change) {
    f->memory.point[i] += change;
}

CAR_HOT void car_kf_orthogonalise(car_real * factor, car_real * rows, const car_real * weights, car_real * weighted, int n, int width, int taper) {
    CAR_UNROLL for (int j = n - 1; j >= 0; j--) {
        car_real * pivot = rows + (j * width);
        int used = width - taper * j;
        CAR_UNROLL for (int k = 0; k < used; k++) {
            weighted[k] = weights[k] * pivot[k];
        }
        car_real variance = car_kf_dot(weighted, pivot, used);
        factor[n * n + j] = variance;
        factor[j * (n + 1)] = 1.0;
        car_real inverse = 0.0;
        if (variance > 1e-290) {
            inverse = 1.0 / variance;
        }
        CAR_UNROLL for (int i = 0; i < j; i++) {
            car_real share = car_kf_dot(weighted, rows + (i * width), used) * inverse;
            factor[i * n + j] = share;
            car_kf_add_scaled(rows + (i * width), -share, pivot, used);
        }
    }
}

CAR_HOT void car_kf_propagate(car_filter *f, car_work *w, const car_real * growth, const car_real * noise) {
    car_real * u = f->memory.covariance;
    CAR_UNROLL for (int i = 0; i < 2; i++) {
        car_real * row = w->columns + (i * 2 * 2);
        car_copy(row, u + (i * 2), 2);
        CAR_UNROLL for (int k = 0; k < 2; k++) {
            if ((growth[i * 2 + k] != 0)) {
                car_kf_add_scaled(row + (k), growth[i * 2 + k], u + (k * 3), 2 - k);
            }
        }
        CAR_UNROLL for (int k = 0; k < 2; k++) {
            row[3 - k] = noise[i * 2 + k];
            row[3 - k] *= 1.0 + f->memory.adjustments[i];
        }
        w->weights[i] = u[4 + i];
        w->weights[3 - i] = noise[4 + i];
    }
    car_kf_orthogonalise(u, w->columns, w->weights, w->weighted, 2, 4, 1);
}

CAR_HOT void car_kf_commit_with(car_filter *f, car_work *w, car_real h, const car_real * growth, const car_real * noise) {
    CAR_UNROLL for (int i = 0; i < 2; i++) {
        car_kf_move(f, i, w->change[i]);
        f->memory.motion[i] = w->change[i] * (0.05 / h);
    }
    car_kf_propagate(f, w, growth, noise);
}

static inline void car_kf_commit(car_filter *f, car_work *w, car_real h) {
    car_kf_commit_with(f, w, h, w->growth, w->noise_factor);
}

static inline void car_kf_advance_accurately(car_filter *f, car_work *w, car_real dt, car_real from, car_real piece) {
    car_real done = 0.0;
    car_real part = 1.0;
    f->memory.spent = car_max(0.0, f->memory.spent - 2.0);
    while (done < 1.0) {
        car_kf_attempt(f, w, dt, from + done * piece, part * piece);
        if (!car_kf_accurate(f, w)) {
            if ((part > 9.5367431640625e-07 && f->memory.spent < 200.0) && car_kf_all_finite(w->local, 2)) {
                f->memory.spent += 1.0;
                part /= 2.0;
                continue;
            }
        }
        car_kf_commit(f, w, dt * part * piece);
        done += part;
        if (floor(done / (2.0 * part)) == done / (2.0 * part)) {
            part *= 2.0;
        }
    }
}

static inline car_bool car_kf_predict(car_filter *f, car_work *w, car_real dt) {
    car_real pieces = car_kf_pieces(car_kf_unstepped_time() + dt);
    if (pieces > 1e+06) {
        return 0;
    }
    car_real done = 0.0;
    while (done < pieces) {
        car_kf_advance_accurately(f, w, dt, done / pieces, 1.0 / pieces);
        for (int i = 0; i < 2; i++) {
            if (!car_is_finite(f->memory.covariance[4 + i]) || f->memory.covariance[4 + i] >= 1e+100) {
                return 0;
            }
        }
        done += 1.0;
    }
    return 1;
}

static inline car_real car_kf_standardised(car_filter *f, int k) {
    int signal = car_model_adapter_signals[k];
    int sensor = signal - 2 - 1;
    car_real value = car_model_adapter_middle[k];
    if (sensor < 0) {
        value = f->memory.point[signal];
    } else {
        if (sensor >= 1) {
            value = f->memory.last_residuals[sensor - 1];
        } else {
            if (f->memory.seen[sensor]) {
                value = f->memory.last_readings[sensor];
            }
        }
    }
    return (value - car_model_adapter_middle[k]) * (1.0 / car_model_adapter_spread[k]);
}

static inline car_real car_kf_follow(car_real * mean, car_real x, car_real rate) {
    mean[0] += (x - mean[0]) * rate;
    return mean[0];
}

static inline void car_kf_adapt(car_filter *f, car_work *w) {
    car_real outside = 0.0;
    int feature = 0;
    for (int k = 0; k < 5; k++) {
        car_real z = car_kf_standardised(f, k);
        if (k < 4) {
            car_real excess = car_max(0.0, car_max(car_model_adapter_low[k] - z, z - car_model_adapter_high[k])) * (1.0 / (0.25 * (car_model_adapter_high[k] - car_model_adapter_low[k])));
            outside += excess * excess;
        }
        car_real * f_ = w->features + (feature);
        f_[0] = car_soften(z, 4.0);
        if (car_model_adapter_signals[k] < 2) {
            feature += 1;
            continue;
        }
        f_[1] = log(1.0 + z * z);
        for (int i = 0; i < 2; i++) {
            f_[2 + i] = car_kf_follow(f->memory.means + (4 * k + i), f_[i], 0.1);
            f_[4 + i] = car_kf_follow(f->memory.means + (4 * k + 2 + i), f_[i], 0.01);
        }
        feature += 6;
    }
    f->memory.strangeness = car_max(car_min(outside, 30.0), f->memory.strangeness * 0.99);
    car_real fade = 1.0 / ((1.0 + f->memory.strangeness) * (1.0 + f->memory.strangeness));
    car_run_network(1, w->features, w->answers);
    for (int k = 0; k < 3; k++) {
        f->memory.adjustments[k] = exp(fade * 3.0 * tanh(0.5 * w->answers[k])) - 1.0;
    }
    for (int i = 0; i < 2; i++) {
        if (car_model_adapter_corrections[i] > 0.0) {
            f->memory.adjustments[3 + i] = fade * (car_model_adapter_corrections[i] * w->answers[3 + i] + w->answers[5] * f->memory.motion[i]);
        }
    }
}

static inline car_real car_kf_reading_deviation(car_filter *f, car_work *w, int sensor) {
    car_real deviation = car_model_deviations[sensor];
    if (w->own[sensor] > 0.0) {
        deviation = w->own[sensor];
    }
    deviation *= 1.0 + f->memory.adjustments[2 + sensor];
    return deviation;
}

CAR_HOT void car_kf_linearise_sensor(int sensor, const car_real * point, car_real * out) {
    car_sensor(sensor, point, out);
}

CAR_HOT car_bool car_kf_linearise(car_filter *f, car_work *w, const car_real * point) {
    car_bool usable = 1;
    CAR_UNROLL for (int j = 0; j < 1; j++) {
        if (!w->has[j]) {
            continue;
        }
        car_kf_linearise_sensor(j, point, w->sensed);
        car_real * row = w->rows + (j * 2);
        car_real scale = 1.0 / w->units[j];
        car_real innovation = scale * car_kf_difference(3 + j, w->given[j], w->sensed[0]);
        CAR_UNROLL for (int i = 0; i < 2; i++) {
            row[i] = scale * w->sensed[1 + i];
            car_real offset = point[i] - f->memory.point[i];
            innovation += row[i] * offset;
        }
        w->innovations[j] = innovation;
        usable = (usable && car_is_finite(innovation));
    }
    return usable;
}

CAR_HOT car_real car_kf_project(const car_real * factor, car_real * projected, const car_real * row) {
    car_real variance = 0.0;
    CAR_UNROLL for (int j = 0; j < 2; j++) {
        car_real sum = row[j];
        CAR_UNROLL for (int i = 0; i < j; i++) {
            sum += factor[i * 2 + j] * row[i];
        }
        projected[j] = sum;
        variance += factor[4 + j] * sum * sum;
    }
    return variance;
}

CAR_HOT void car_kf_replace(car_real * factor, int k, car_real value) {
    factor[k] = value;
}

CAR_HOT void car_kf_adjust(car_real * factor, int k, car_real change) {
    factor[k] += change;
}

CAR_HOT void car_kf_condition(car_work *w, car_real * factor, car_real noise) {
    car_real * gain = w->gain;
    car_real total = noise;
    car_real inverse = 1.0 / noise;
    CAR_UNROLL for (int j = 0; j < 2; j++) {
        car_real p = w->projected[j];
        car_real weighted = factor[4 + j] * p;
        gain[j] = weighted;
        if (!(p != 0)) {
            continue;
        }
        car_real share = p * inverse;
        car_real before = total;
        total += weighted * p;
        inverse = 1.0 / total;
        car_kf_replace(factor, 4 + j, factor[4 + j] * (before * inverse));
        CAR_UNROLL for (int i = 0; i < j; i++) {
            car_real u = factor[i * 2 + j];
            car_kf_adjust(factor, i * 2 + j, -share * gain[i]);
            gain[i] += u * weighted;
        }
    }
    CAR_UNROLL for (int i = 0; i < 2; i++) {
        gain[i] *= inverse;
    }
}

static inline void car_kf_add_prior(car_filter *f, car_work *w) {
    CAR_UNROLL for (int z = 0; z < 4; z++) (w->adjusted)[z] = 0;
    car_kf_set_prior(w->spare);
    CAR_UNROLL for (int z = 0; z < 2; z++) (w->change)[z] = 0;
    car_kf_propagate(f, w, w->adjusted, w->spare);
}

static inline car_real car_kf_cost(car_filter *f, car_work *w, const car_real * point) {
    if (!car_kf_linearise(f, w, point)) {
        return 1e+100;
    }
    car_real sum = 0.0;
    for (int i = 0; i < 2; i++) {
        w->whitened[i] = point[i] - f->memory.point[i];
    }
    for (int j = 0; j < 1; j++) {
        if (w->has[j]) {
            car_real residual = w->innovations[j] - car_kf_dot(w->rows + (j * 2), w->whitened, 2);
            sum += residual * residual;
        }
    }
    for (int i = 1; i >= 0; i--) {
        w->whitened[i] -= car_kf_dot(f->memory.covariance + (i * 2 + i + 1), w->whitened + (i + 1), 2 - i - 1);
        if (f->memory.covariance[4 + i] > 0.0) {
            sum += w->whitened[i] * w->whitened[i] / f->memory.covariance[4 + i];
        }
    }
    return sum;
}

static inline car_real car_kf_descend(car_filter *f, car_work *w) {
    car_real cost = car_kf_cost(f, w, w->candidate);
    for (int turn2 = 0; turn2 < 40; turn2++) {
        if (cost >= 1e+100) {
            break;
        }
        car_copy(w->spare, f->memory.covariance, 6);
        CAR_UNROLL for (int z = 0; z < 2; z++) (w->moved)[z] = 0;
        for (int j = 0; j < 1; j++) {
            if (w->has[j]) {
                car_kf_project(w->spare, w->projected, w->rows + (j * 2));
                car_kf_condition(w, w->spare, 1.0);
                car_kf_add_scaled(w->moved, w->innovations[j] - car_kf_dot(w->rows + (j * 2), w->moved, 2), w->gain, 2);
            }
        }
        car_real next = cost;
        car_real share = 1.0;
        for (int turn3 = 0; turn3 < 12; turn3++) {
            for (int i = 0; i < 2; i++) {
                w->trial[i] = w->candidate[i] + share * (f->memory.point[i] + w->moved[i] - w->candidate[i]);
            }
            next = car_kf_cost(f, w, w->trial);
            if (next < cost) {
                break;
            }
            share /= 2.0;
        }
        if (!(next < cost - 1e-06)) {
            break;
        }
        car_copy(w->candidate, w->trial, 3);
        cost = next;
    }
    return cost;
}

static inline car_real car_kf_search(car_filter *f, car_work *w) {
    car_real least = 1e+100;
    car_copy(w->best, f->memory.point, 3);
    car_copy(w->trial, f->memory.point, 3);
    for (int start = 0; start < 32; start++) {
        car_copy(w->candidate, f->memory.point, 3);
        if (start > 0) {
            for (int i = 0; i < 2; i++) {
                car_real share = car_model_spread_from[i] + (car_real)(start) * car_model_spread_by[i];
                w->whitened[i] = (2.0 * (share - floor(share)) - 1.0) * sqrt(3.0 * f->memory.covariance[4 + i]);
            }
            car_kf_add_product(w->candidate, 1.0, f->memory.covariance, w->whitened);
        }
        car_real cost = car_kf_descend(f, w);
        if (cost < least - 0.01) {
            least = cost;
            car_copy(w->best, w->candidate, 3);
        }
    }
    return least;
}

static inline void car_kf_search_afresh(car_filter *f, car_work *w) {
    for (int j = 0; j < 1; j++) {
        w->recalled[j] = ((!w->has[j] && f->memory.seen[j]) && f->memory.elapsed[j] <= 2.0 * car_model_periods[j]);
        if (w->recalled[j]) {
            w->has[j] = 1;
            w->given[j] = f->memory.last_readings[j];
            w->units[j] = car_max(car_model_deviations[j], 1e-30);
        }
    }
    car_kf_linearise(f, w, f->memory.point);
    car_kf_set_prior(w->spare);
    for (int j = 0; j < 1; j++) {
        if (w->has[j] && f->memory.seen[j]) {
            car_kf_project(w->spare, w->projected, w->rows + (j * 2));
            car_kf_condition(w, w->spare, 1.0);
        }
    }
    car_bool news = 0;
    for (int j = 0; j < 1; j++) {
        news = news || ((w->has[j] && !f->memory.seen[j]) && car_kf_project(w->spare, w->projected, w->rows + (j * 2)) > 10.0);
    }
    if (news) {
        car_kf_add_prior(f, w);
        car_kf_search(f, w);
        car_copy(f->memory.point, w->best, 2);
    }
    for (int j = 0; j < 1; j++) {
        w->has[j] = (w->has[j] && !w->recalled[j]);
    }
}

static inline car_bool car_kf_search_if_needed(car_filter *f, car_work *w, car_bool usable) {
    car_bool needed = !usable;
    car_bool first = 0;
    for (int j = 0; j < 1; j++) {
        if (w->has[j]) {
            first = first || (f->memory.guessed && !f->memory.seen[j]);
            needed = needed || (fabs(w->innovations[j]) > 3.0 && car_kf_dot(w->rows + (j * 2), w->rows + (j * 2), 2) == 0.0);
        }
    }
    if (!needed && !first) {
        return 0;
    }
    if (((car_kf_search(f, w) > 25.0 && first) && f->memory.informed) && 0) {
        car_kf_search_afresh(f, w);
    }
    return 1;
}

static inline car_real car_kf_describe(car_work *w, car_real * past, car_real innovation, car_real spread, car_real count) {
    car_real * f_ = w->features;
    car_real share = spread / (1.0 + spread);
    car_real fast = car_max(0.005, car_min(0.5, share));
    car_real slow = 1.0 / car_min(count + 1.0 + 2.0, 256.0);
    f_[16] = count * count / ((count * count + 1024.0) * (1.0 + spread / 100.0));
    f_[17] = sqrt(share);
    car_real unit = innovation * (1.0 / sqrt(1.0 + spread));
    car_real scaled = car_soften(unit, 8.0);
    car_real variance = car_kf_follow(past + (5), (scaled * scaled - 0.3333333333333333), slow);
    car_real deviation = sqrt(variance + 0.33333433333333334);
    car_real q = car_soften(unit / deviation, 5.0);
    car_real sign = car_soften(q * 4.0, 1.0);
    car_real edge = car_soften((fabs(innovation) - 1.0) * (1.0 / (1.4 * sqrt(0.3333333333333333 * spread))), 1.0);
    car_real drift = car_soften(past[2] * sqrt(2.0 / fast), 3.0);
    car_real closeness = edge + 1.0;
    car_real last = past[0];
    car_real offset = car_kf_follow(past + (6), (q), slow);
    car_real c = (car_soften((q - offset) / sqrt(fabs(1.0 - offset * offset) + 0.01), 5.0));
    f_[0] = fabs(q);
    f_[1] = edge;
    f_[2] = last * sign;
    f_[3] = drift * sign;
    f_[4] = fabs(drift);
    f_[5] = past[3];
    f_[6] = past[4] * sign;
    f_[7] = car_soften(deviation - sqrt(0.3333333333333333), 0.5);
    f_[8] = car_soften(car_kf_follow(past + (10), c * c * (c * c) - 1.8, slow), 1.5);
    f_[9] = car_soften(car_kf_follow(past + (11), c * c * c, slow), 1.5) * sign;
    f_[10] = car_kf_follow(past + (12), (q * last), slow);
    f_[11] = car_kf_follow(past + (13), (q * past[1]), slow);
    f_[12] = car_soften(car_kf_follow(past + (14), (closeness * closeness), slow), 0.5);
    f_[13] = car_soften(offset, 0.5) * sign;
    f_[14] = car_soften(car_kf_follow(past + (15), (drift * drift), slow), 3.0);
    car_real ends = q + past[1];
    car_real cross = car_kf_follow(past + (8), (ends * last), 0.0625);
    car_real middle = car_kf_follow(past + (9), (last * last), 0.0625);
    car_real roughness = car_kf_follow(past + (7), (ends * ends), 0.0625) - cross * cross / (middle + 1e-06);
    f_[15] = car_soften(roughness, 3.0);
    car_kf_follow(past + (2), q, fast);
    car_kf_follow(past + (3), closeness, fast);
    car_kf_follow(past + (4), closeness * sign, fast);
    past[1] = last;
    past[0] = q;
    car_real odds = roughness * roughness * 44.44444444444444;
    return f_[16] * (odds * odds / (odds * odds + 1.0));
}

static inline void car_kf_rescale(car_filter *f, car_work *w, int sensor, car_real innovation, car_real spread) {
    innovation /= car_model_bounds[sensor];
    if (!(car_is_finite(innovation) && fabs(innovation) < 1e+06)) {
        return;
    }
    car_real trust = car_kf_describe(w, f->memory.histories + (sensor * 16), innovation, car_max(spread, 1e-12), f->memory.counts[sensor]);
    f->memory.counts[sensor] = car_min(f->memory.counts[sensor] + 1.0, 256.0);
    car_run_network(sensor, w->features, w->answers);
    car_real root_share = w->features[17];
    trust *= (0.5 + 0.5 * tanh(w->answers[2])) * (car_model_strengths[sensor] * car_model_bounds[sensor] / root_share);
    for (int i = 0; i < 2; i++) {
        car_real excess = exp(car_soften(w->answers[i], 5.0)) - 1.0;
        w->change[i] += w->gain[i] * (trust * car_soften(excess * (innovation * root_share), 2.0));
    }
}

CAR_HOT car_bool car_kf_take(car_filter *f, car_work *w, int sensor) {
    car_real * row = w->rows + (sensor * 2);
    car_real noise = 1.0;
    car_real innovation = w->innovations[sensor] - car_kf_dot(row, w->moved, 2);
    car_real predicted = car_kf_project(f->memory.covariance, w->projected, row);
    w->residuals[sensor] = innovation * w->units[sensor];
    f->memory.seen[sensor] = 1;
    f->memory.last_readings[sensor] = w->given[sensor];
    f->memory.last_residuals[sensor] = w->residuals[sensor];
    car_kf_condition(w, f->memory.covariance, noise);
    CAR_UNROLL for (int i = 0; i < 2; i++) {
        w->change[i] = w->gain[i] * innovation;
    }
    car_kf_rescale(f, w, sensor, innovation, predicted / noise);
    car_kf_add_scaled(w->moved, 1.0, w->change, 2);
    return 1;
}

CAR_HOT car_bool car_kf_correct(car_filter *f, car_work *w) {
    car_bool present = 0;
    CAR_UNROLL for (int j = 0; j < 1; j++) {
        if (w->has[j]) {
            w->units[j] = car_kf_reading_deviation(f, w, j);
            f->memory.elapsed[j] = 0.0;
            present = 1;
        }
    }
    if (!present) {
        return 0;
    }
    car_bool usable = car_kf_linearise(f, w, f->memory.point);
    w->searched = car_kf_search_if_needed(f, w, usable);
    if (w->searched) {
        car_copy(w->best + (2), f->memory.point + (2), 1);
        car_kf_linearise(f, w, w->best);
    }
    CAR_UNROLL for (int z = 0; z < 2; z++) (w->moved)[z] = 0;
    car_bool used = 0;
    CAR_UNROLL for (int j = 0; j < 1; j++) {
        if (w->has[j] && car_kf_take(f, w, j)) {
            used = 1;
        }
    }
    CAR_UNROLL for (int i = 0; i < 2; i++) {
        car_kf_move(f, i, w->moved[i]);
    }
    f->memory.informed = 1;
    return used;
}

static inline void car_kf_observe(car_filter *f, car_work *w, car_real dt) {
    for (int i = 0; i < 1; i++) {
        f->memory.point[2 + i] = w->now[i];
    }
    f->memory.started = 1;
    for (int j = 0; j < 1; j++) {
        f->memory.elapsed[j] += dt;
    }
    car_kf_adapt(f, w);
    (void)(car_kf_correct(f, w));
}

static inline car_bool car_kf_step_alone(car_filter *f, car_work *w, car_real dt) {
    car_copy_memory(f, w, 1, 0);
    if (dt > 0.0 && !car_kf_predict(f, w, dt)) {
        car_copy_memory(f, w, 0, 1);
        car_kf_set_prior(f->memory.covariance);
        car_kf_forget_sensors(f);
    }
    car_kf_observe(f, w, dt);
    if (!car_kf_all_finite(f->memory.point, 2) || !car_kf_all_finite(f->memory.covariance, 6)) {
        car_copy_memory(f, w, 0, 1);
        return 0;
    }
    return 1;
}

static inline car_bool car_kf_step_all(car_filter *f, car_work *w, car_real dt) {
    if (!car_kf_step_alone(f, w, dt)) {
        return 0;
    }
    return 1;
}

static inline car_bool car_kf_play(car_filter *f, car_work *w, int k) {
    car_real * row = f->queue + (k * 5);
    car_real * entries = row + (2);
    car_real left = row[0];
    car_real limit = 2.0 * left + 1.0;
    while (limit > 0.0) {
        car_real age = 0.0;
        for (int j = 0; j < 1; j++) {
            if (entries[3 * j] > age && entries[3 * j] < limit) {
                age = entries[3 * j];
            }
        }
        for (int j = 0; j < 1; j++) {
            w->has[j] = entries[3 * j] == age;
            w->given[j] = entries[3 * j + 1];
            w->own[j] = entries[3 * j + 2];
        }
        for (int i = 0; i < 1; i++) {
            w->now[i] = row[1 + i];
        }
        if (age > 0.0) {
            car_kf_place_inputs(f, w, left, 1.0 - age / left);
            car_copy(w->now, w->at + (2), 1);
        }
        if (!car_kf_step_all(f, w, left - age)) {
            return 0;
        }
        left = age;
        limit = age;
    }
    return 1;
}

static inline car_bool car_kf_replay(car_filter *f, car_work *w) {
    int first = f->oldest;
    car_real age = 0.0;
    for (int k = first; k < f->queued - 1; k++) {
        age += f->queue[k * 5];
    }
    car_kf_copy_all(f, w, 0, 2);
    for (int k = first; k < f->queued; k++) {
        if (!car_kf_play(f, w, k)) {
            return 0;
        }
        age -= f->queue[k * 5];
        if (age > 0.07000000014 || (k == 0 && f->queued == 10)) {
            car_kf_copy_all(f, w, 2, 0);
            f->oldest = k + 1;
        }
    }
    return 1;
}

static inline car_bool car_kf_step_late(car_filter *f, car_work *w, car_real dt) {
    for (int k = 0; k < (f->queued - f->oldest) * 5; k++) {
        f->queue[k] = f->queue[f->oldest * 5 + k];
    }
    f->queued -= f->oldest;
    f->oldest = 0;
    int newest = f->queued;
    car_real * row = f->queue + (newest * 5);
    row[0] = dt;
    for (int i = 0; i < 1; i++) {
        row[1 + i] = w->now[i];
    }
    f->queued += 1;
    car_bool rewind = f->queued == 10;
    for (int j = 0; j < 1; j++) {
        row[2 + 3 * j] = (-1.0);
        w->placed[j] = (-1);
        if (w->has[j]) {
            car_kf_place(f, w, j);
        }
        rewind = rewind || (w->placed[j] >= 0 && w->placed[j] < newest);
    }
    if ((rewind && car_kf_replay(f, w)) || (!rewind && car_kf_play(f, w, newest))) {
        return 1;
    }
    for (int j = 0; j < 1; j++) {
        if (w->placed[j] >= 0) {
            f->queue[w->placed[j] * 5 + 1 + 1 + 3 * j] = (-1.0);
        }
    }
    f->queued -= 1;
    car_kf_replay(f, w);
    return 0;
}

static inline car_bool car_kf_step(car_filter *f, car_work *w, car_real dt, const car_real * inputs, const car_real * outputs, const car_real * deviations) {
    if (!f->memory.started) {
        dt = 0.0;
    }
    if (!car_is_finite(dt) || dt < 0.0 || !car_kf_receive(f, w, inputs, outputs, deviations)) {
        return 0;
    }
    if (!f->memory.started) {
        car_kf_begin(f, w, inputs, outputs);
    }
    return car_kf_step_late(f, w, dt);
}

static inline void car_kf_report(car_filter *f, car_real * estimate) {
    car_copy(estimate, f->memory.point, 2);
    for (int i = 0; i < 2; i++) {
        estimate[i] += f->memory.adjustments[3 + i];
    }
}

static inline car_real car_kf_deviation(const car_filter *f, int state) {
    car_real scale = car_model_calibration[2 * state];
    car_real floor = car_model_calibration[2 * state + 1];
    return sqrt(scale * scale * car_kf_variance(f, state) + floor * floor);
}

static inline void car_init(car_filter *f)
{
    memset(f, 0, sizeof *f);
    car_kf_restart(f);
    memcpy(f->x, f->memory.point, sizeof f->x);
}

/* The standard deviation of a state's error. */
static inline car_real car_std(const car_filter *f, int state) { return car_kf_deviation(f, state); }

/* car_step for readings that come with their own standard deviations. One that is NAN leaves the sensor's usual one. */
static inline int car_step_with_std(car_filter *f, car_real dt, const car_real *u, const car_real *y, const car_real *std)
{
    car_work work, *w = &work;
    if (!f->memory.started) {
        f->memory.guessed = 1;
        for (int i = 0; i < CAR_STATES; i++) {
            if (f->x[i] < car_model_start[i] || f->x[i] > car_model_start[i]) f->memory.guessed = 0;
            f->memory.point[i] = f->x[i];
        }
    }
    if (!car_kf_step(f, w, dt, u, y, std)) return -1;
    car_kf_report(f, f->x);
    return 0;
}

/* Takes the sample that came dt seconds after the one before, and updates f->x to its time. The first dt is ignored.
 * Returns 0; or -1, changing nothing, if dt is negative, a value is infinite, or the estimate would not be finite. */
static inline int car_step(car_filter *f, car_real dt, const car_real *u, const car_real *y)
{
    return car_step_with_std(f, dt, u, y, 0);
}

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic pop
#endif

#endif
