package evaluate

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/hinf/hinf/internal/files/jsonfile"
)

const (
	correlated = "[plant]\ndt = 1\nA = [[0.9, 0.5], [0, 0.7]]\nB = [0, 1]\nG = [0.2, 1]\nC = [1, 0]\nD = 0.5\n[game]\nQ = 3\nR = 2\nN = 1.5\ngamma = inf\n"
	// These two have weights that are far from their bounds.
	twoRates = "[plant]\nA = [[0, 1], [0, 0]]\nB = [0, 1]\nG = [0, 1]\nC = [[1, 0], [0, 1]]\nD = [1, 2]\n" +
		"[game]\nQ = 100\ngamma = inf\nw_max = 2\nv_max = [1, 0.5]\n[sampling]\nrate = 10\nrates = {y1 = 2.5}\ninterval = false\n"
	falling = "[plant]\nA = [[0, 1, 0], [0, 0, 1], [0, 25, 0]]\nB = [0, 0, 1]\nG = [0, 0, 1]\nC = [1, 0, 0]\n" +
		"[game]\ngamma = inf\nw_max = 1\nv_max = 0.01\n[sampling]\nrate = 20\ninterval = false\n"
	tracker = "[plant]\nA = [[0, 1], [0, 0]]\nG = [0, 1]\nC = [1, 0]\n[game]\ncost = 'bounded'\nw_max = 3\nv_max = 5\n[sampling]\nrate = 10\n"
)

func nearAll(t *testing.T, what string, got []jsonfile.Number, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		near(t, what, got[i], want[i], tolerance)
	}
}

// The answers are NumPy's: the periodic Riccati recursion, sums of the impulse response, and a sweep of the frequency.
func TestTheBaselineIsTheBestKalmanFilter(t *testing.T) {
	for name, c := range map[string]struct {
		source, filter string
		rms, peak      []float64
		pole           float64
	}{
		"correlated": {correlated, "kalman", []float64{0.969974, 1.757705}, []float64{7.523050, 11.813051}, 0.690374875},
		"two rates":  {twoRates, "configured-kalman", []float64{0.180517, 0.165135}, []float64{3.272960, 0.973271}, 0.904655772},
		"unstable":   {falling, "configured-kalman", []float64{0.00396443, 0.0283099, 0.157791}, nil, 0.852741433},
	} {
		t.Run(name, func(t *testing.T) {
			e := evaluated(t, c.source, `eval.noise=["uniform", "worst"]`, "eval.trials=30")
			g := e.Filters["kalman"]
			if e.Filter != c.filter || e.Baseline != "kalman" || e.Scenarios[0].Filters[learned] != nil || e.Scenarios[0].Ratio[0] < 1 {
				t.Errorf("%s against %s, with a ratio of %v", e.Filter, e.Baseline, e.Scenarios[0].Ratio)
			}
			nearAll(t, "RMS", e.Scenarios[0].Filters["kalman"].RMS, c.rms, 0.015)
			nearAll(t, "peak error", g.PeakError, c.peak, 1e-4)
			near(t, "pole", jsonfile.Number(math.Hypot(g.Poles[0][0], g.Poles[0][1])), c.pole, 1e-6)
			for i, bound := range g.PeakError {
				near(t, "worst case", g.WorstCasePeak[i], float64(bound), 2e-3)
			}
		})
	}
	near(t, "attenuation", evaluated(t, correlated, "eval.noise=worst").Filters["kalman"].Attenuation, 3.338833, 1e-6)
}

func TestADiscreteRunIsNamedForWhatRuns(t *testing.T) {
	e := evaluated(t, correlated, "game.gamma=3.3", "eval.noise=uniform")
	if !slices.Equal(e.Simulated(), []string{"hinf", "kalman"}) || !e.Filters["hinf"].MeetsGamma || e.Filters["kalman"].MeetsGamma {
		t.Errorf("%v: %+v and %+v", e.Simulated(), e.Filters["hinf"], e.Filters["kalman"])
	}
	near(t, "the trained gain's attenuation", e.Filters[learned].Attenuation, float64(e.Filters["hinf"].Attenuation), 1e-6)
	if text := printed(t, correlated, e); strings.Contains(text, learned) || !strings.Contains(text, "hinf = trained gain") {
		t.Error(text)
	}
}

func printed(t *testing.T, source string, e *Evaluation) string {
	model := trained(t, source).Config.Model()
	text, _ := jsonfile.Marshal([]any{e.Verdict, e.Summary(model), e.Tables(model)})
	return string(text)
}

func TestTheIntervalsPromiseIsReachedAndKept(t *testing.T) {
	e := evaluated(t, tracker, `eval.noise=["binary", "bias", "worst"]`, "eval.trials=2")
	own := e.Filters["kalman+interval"]
	// Noise that hides a double integrator takes it to v_max, and its speed to about 2√(w_max·v_max).
	nearAll(t, "floor", e.Floor, []float64{5, 2 * math.Sqrt(15)}, 0.01)
	for i, promised := range own.PeakError {
		near(t, "worst case", own.WorstCasePeak[i], float64(promised), 0.01)
		if !(promised <= 1.3*e.Floor[i]) || !(promised <= e.Filters["kalman"].PeakError[i]) {
			t.Errorf("%v is promised, with a floor of %v and Kalman's %v", promised, e.Floor[i], e.Filters["kalman"].PeakError[i])
		}
	}
	if text := printed(t, tracker, e); strings.Contains(text, learned) || !strings.Contains(text, "the least that any filter can promise") {
		t.Error(text)
	}
}

func TestABrokenPromiseFails(t *testing.T) {
	for _, noise := range []string{"uniform", "worst"} {
		run := trained(t, tracker, "eval.noise="+noise, "eval.trials=2")
		run.Filter.Bounds.VMax = []float64{2} // the filter now promises what it cannot keep
		if e, err := Run(context.Background(), run); !errors.Is(err, ErrBroken) || !strings.Contains(e.Verdict[0], "broke its guarantee") {
			t.Errorf("%s: got %v", noise, err)
		}
	}
}

func TestAnUnstableSampledFilterFails(t *testing.T) {
	const hidden = "[plant]\ndt = 1\nA = [[0.5, 0], [0, %s]]\nC = [1, 0]\n[eval]\nnoise = 'uniform'\n"
	if _, err := Run(context.Background(), trained(t, strings.Replace(hidden, "%s", "1.001", 1))); !errors.Is(err, ErrUnstable) {
		t.Errorf("got %v", err)
	}
	if e := evaluated(t, strings.Replace(hidden, "%s", "1", 1)); !strings.HasPrefix(e.Verdict[1], "Nothing is guaranteed") {
		t.Errorf("a state that only drifts: %q", e.Verdict)
	}
}

func TestShortTrialsOfTheIntervalAgreeWithWholeOnes(t *testing.T) {
	bench, err := NewBench(trained(t, tracker))
	if err != nil {
		t.Fatal(err)
	}
	var ratios, intervals [2]float64
	for i, short := range []int{0, 4} {
		bench.sampled.shortTrials, bench.sampled.shortRows = short, 1000
		outcomes, err := bench.Simulate(context.Background(), "uniform", nil)
		if err != nil {
			t.Fatal(err)
		}
		ratios[i], intervals[i] = ratio(outcomes[0], outcomes[1], 0, 0)
	}
	if !(math.Abs(ratios[0]-ratios[1]) <= intervals[1]) || !(ratios[1]+intervals[1] < 1) {
		t.Errorf("the ratios are %v ± %v", ratios, intervals)
	}
}

func TestGainNetworksBeatKalmanOnAnyNumberOfThreads(t *testing.T) {
	run := trained(t, tracker, "train.method=rollout", "train.iterations=150", "train.batch=64", `train.mix=["uniform"]`,
		"sampling.interval=false", `eval.noise=["uniform", "worst"]`)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one, err := Run(context.Background(), run)
	if err != nil || !strings.HasPrefix(one.Verdict[0], "The learned filter is better than the Kalman filter:") || finite(one.Filters[learned].PeakError[:1]) {
		t.Fatalf("got %+v and %v", one, err)
	}
	runtime.GOMAXPROCS(5)
	if many, _ := Run(context.Background(), run); !reflect.DeepEqual(one.Scenarios[0], many.Scenarios[0]) {
		t.Error("five threads give another result than one")
	}

	run.Filter.Bounds = trained(t, tracker, "train.method=newton", "sampling.interval=true").Filter.Bounds
	run.Filter.Bounds.Unclipped, run.Config.Eval.Noise, run.Config.Eval.Duration = true, []string{"uniform"}, 5
	if e, err := Run(context.Background(), run); err != nil || finite(e.Filters[learned].PeakError[:1]) {
		t.Errorf("an estimate that is not held inside the interval has its promise: %+v and %v", e, err)
	}
}

const spinning = `[plant]
kind = "equations"
states = ["heading", "level"]
inputs = ["turn"]
outputs = ["compass", "gauge"]
angles = ["heading", "compass"]
limits = {level = [0, 1]}
dynamics = {heading = "turn", level = "1 + level^2"}
measurements = {compass = "heading", gauge = "level"}
range = {heading = [-3.2, 3.2], level = [0, 1], turn = [0, 5]}
[game]
Q = 0.01
v_std = 0.1
[sampling]
rate = 10
[eval]
noise = "uniform"
`

func TestEquationsKeepTheirAnglesAndLimits(t *testing.T) {
	e := evaluated(t, spinning)
	rms := e.Scenarios[0].Filters["ekf"].RMS
	// The heading is a random walk with q = 0.001 and r = 0.01, so P = (√(q² + 4qr) − q)/2. The level rests at its limit.
	near(t, "RMS of the heading", rms[0], math.Sqrt((math.Sqrt(41e-6)-1e-3)/2), 0.03)
	if !(rms[1] < rms[0]) || !slices.Equal(e.Simulated(), []string{"ekf"}) || len(e.Warnings) > 0 {
		t.Errorf("RMS %v of %v, warnings %q", rms, e.Simulated(), e.Warnings)
	}
	unlimited := strings.Replace(spinning, "limits =", "# ", 1)
	// Without its limit the level is tan(t), which passes all bounds at π/2.
	if e = evaluated(t, unlimited); !(e.Scenarios[0].Filters["ekf"].RMS[1] < 0.1) || !strings.Contains(e.Notes[len(e.Notes)-1], "put back") {
		t.Errorf("RMS %v, notes %q", e.Scenarios[0].Filters["ekf"].RMS, e.Notes)
	}
	if _, err := Run(context.Background(), trained(t, unlimited, "eval.initial_state=[0, 2]")); err == nil || !strings.Contains(err.Error(), "runs away at t = 0.") {
		t.Errorf("from outside its range, got %v", err)
	}
}

func TestQuantisationRoundsTheTrueReading(t *testing.T) {
	// A state at rest is always read with one error, which a slow filter cannot average away as it does white noise.
	const still = "[plant]\nA = 0\nC = 1\n[game]\ngamma = inf\nQ = 1e-10\nw_max = 1e-5\nv_max = 1\n[eval]\nnoise = ['quantisation']\ntrials = 200\n"
	for _, source := range []string{
		still + "duration = 1e7\nrate = 1e-4",
		strings.Replace(still, "A = 0", "dt = 1\nA = 1", 1) + "duration = 100\n[sampling]\ninterval = false",
	} {
		run := trained(t, source)
		bench, err := NewBench(run)
		if err != nil {
			t.Fatal(err)
		}
		if bench.noise.Mixing.Set(0, 0, 0); bench.sampled != nil {
			bench.sampled.settling = 0
		}
		outcomes, err := bench.Simulate(context.Background(), "quantisation", nil)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "the mean size of an error that is uniform within ±1", outcomes[0].RMS[0], 0.5, 0.12)
	}
}

func TestContinuousNoiseIsCorrelatedAsGameNSays(t *testing.T) {
	// K = 1, so e' = −2e + w − v, and w − v has the weight Q + R − 2N = 2.
	const dt = 0.02
	e := evaluated(t, lag, "game.R=2", "game.N=1.5", "eval.duration=400", "eval.rate=50", "eval.noise=uniform")
	gain := (1 - math.Exp(-2*dt)) / 2
	near(t, "RMS", e.Scenarios[0].Filters["kalman"].RMS[0], math.Sqrt(gain*gain*2.0/3/(1-math.Exp(-4*dt))), 0.02)
	near(t, "attenuation", e.Filters[learned].Attenuation, math.Sqrt(2)/2, 1e-6)
	if text := printed(t, lag, e); !strings.Contains(e.Verdict[0], "equals the Kalman filter") || !strings.Contains(text, "learned = hinf = kalman") {
		t.Error(text)
	}
}

func TestTheVerdictAllowsForChance(t *testing.T) {
	for want, cells := range map[string][]cell{
		"level with K":                        {{ratio: 0.95, interval: 0.1}, {ratio: 1.02}},
		"within chance of K on so few trials": {{ratio: 0.8, interval: 0.3}},
		"better than K":                       {{ratio: 0.7, interval: 0.1}, {ratio: 1.1, interval: 0.1}},
		"worse than K":                        {{ratio: 1}, {ratio: math.Inf(1), interval: math.NaN()}},
		"better than K overall, but not on every noise":    {{ratio: 0.5}, {ratio: 1.1}},
		"better than K in some cases, and worse in others": {{ratio: 0.9}, {ratio: 1.1}},
	} {
		if got := standing(cells, "K"); got != want {
			t.Errorf("%+v is %q, want %q", cells, got, want)
		}
	}
}
