package trainer

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/noise"
	"github.com/hinf/hinf/internal/testkit/near"
	"github.com/hinf/hinf/internal/testkit/testneeds"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/linear"
)

// doubleIntegrator leaves the interval out, so that what is measured is the network's own.
const doubleIntegrator = `[plant]
A = [[0, 1], [0, 0]]
C = [[1, 0]]
G = [0, 1]
[game]
cost = "bounded"
w_max = 3
v_max = 5
[sampling]
rate = 10
interval = false
`

func learn(t testing.TB, config *configs.Config) *Run {
	t.Helper()
	run := must(NewRun(config, train(t, config, Options{})))
	run.Filter = must(filter.Parse(must(json.Marshal(run.Filter))))
	return run
}

var brief struct {
	sync.Once
	run *Run
}

// brieflyTrained is shared, and must not be changed.
func brieflyTrained(t testing.TB) *Run {
	brief.Do(func() { brief.run = learn(t, parse(t, doubleIntegrator, "train.iterations=500")) })
	return brief.run
}

// overKalman simulates a linear plant under a noise times size, and returns each row of L's RMS error over that of
// the best steady Kalman filter. It shares nothing with training.
func overKalman(run *Run, written string, size float64) []float64 {
	const trials, rows, settled = 30, 3000, 300
	c, random, kind := run.Config, rand.New(rand.NewPCG(11, 12)), must(noise.Parse(written))
	m, dt := c.Model(), 1/c.Sampling.Rate
	a, g, _ := linear.Discretise(m.A, matrix.Mul(m.G, matrix.Diagonal(c.Game.WMax)), dt)
	n, r, bounds := len(m.States), len(m.Outputs), matrix.Diagonal(c.Game.VMax)
	q, l := matrix.Width(g), matrix.Height(m.L)
	gain := must(linear.Game{A: a, C: m.C, G: g, L: m.L, Q: matrix.Identity(q), R: matrix.Gram(bounds), S: matrix.Identity(l), Gamma: math.Inf(1), Discrete: true}.Solve()).Gain
	squares := [2][]float64{make([]float64, l), make([]float64, l)}
	for range trials {
		f, x, steady := must(filter.New(run.Filter)), mat.NewDense(n, 1, nil), mat.NewDense(n, 1, nil)
		var signals []func(float64) float64
		for range q + r {
			signals = append(signals, kind.Signal(random, 0.01/dt))
		}
		for row := range rows {
			draws := mat.NewDense(q+r, 1, nil)
			for j, signal := range signals {
				draws.Set(j, 0, size*signal(dt*float64(row)))
			}
			x, steady = matrix.Add(matrix.Mul(a, x), matrix.Mul(g, draws.Slice(0, q, 0, 1))), matrix.Mul(a, steady)
			y := matrix.Add(matrix.Mul(m.C, x), matrix.Mul(bounds, draws.Slice(q, q+r, 0, 1)))
			steady = matrix.Add(steady, matrix.Mul(gain, matrix.Sub(y, matrix.Mul(m.C, steady))))
			learned := mat.NewDense(n, 1, must(f.Step(dt, make([]float64, len(m.Inputs)), matrix.Flat(y))))
			for k, estimate := range []*mat.Dense{learned, steady} {
				if z := matrix.Flat(matrix.Mul(m.L, matrix.Sub(x, estimate))); row > settled {
					floats.Add(squares[k], floats.MulTo(z, z, z))
				}
			}
		}
	}
	for i := range l {
		squares[0][i] = math.Sqrt(squares[0][i] / squares[1][i])
	}
	return squares[0]
}

func atMost(t *testing.T, what string, ratios []float64, limits ...float64) {
	t.Helper()
	t.Logf("%s: %.3f", what, ratios)
	for i, ratio := range ratios {
		if limit := limits[min(i, len(limits)-1)]; !(ratio <= limit) {
			t.Errorf("%s: error %d is %.3f times Kalman's, above %g", what, i+1, ratio, limit)
		}
	}
}

func TestAFifthOfTheTrainingAlreadyBeatsKalman(t *testing.T) {
	run := brieflyTrained(t)
	if run.Result.Filter != "learned" || run.Filter.Name() != "learned" || len(run.Result.Warnings) > 0 {
		t.Fatalf("it ships %s, with warnings %q", run.Result.Filter, run.Result.Warnings)
	}
	atMost(t, "uniform", overKalman(run, "uniform", 1), 0.75, 0.92)
	atMost(t, "gaussian", overKalman(run, "gaussian", 1), 1.03)
}

func TestDefaultTrainingMeetsItsTargets(t *testing.T) {
	testneeds.Time(t)
	for name, c := range map[string]struct {
		config  *configs.Config
		uniform []float64
	}{
		"10 Hz":  {parse(t, doubleIntegrator), []float64{0.71, 0.91}},
		"100 Hz": {parse(t, doubleIntegrator, "sampling.rate=100", "game.w_max=2", "game.v_max=0.5"), []float64{0.53, 0.87}},
	} {
		run := learn(t, c.config)
		atMost(t, name+", uniform", overKalman(run, "uniform", 1), c.uniform...)
		for _, kind := range []string{"gaussian", "triangular", "beta(4,2)", "binary", "sinusoid", "switching"} {
			atMost(t, name+", "+kind, overKalman(run, kind, 1), 1.03)
		}
		atMost(t, name+", a fifth of the bounds", overKalman(run, "gaussian", 0.2), 1.03)
		atMost(t, name+", beyond the bounds", overKalman(run, "gaussian", 3), 1.15)
		atMost(t, name+", outliers", overKalman(run, "outliers", 1), 1.15)
	}
}

func TestAWildLogKeepsTheFilterNearItsBaseAndIsForgotten(t *testing.T) {
	spec, random := brieflyTrained(t).Filter, rand.New(rand.NewPCG(5, 6))
	const wildRows, calmRows = 3000, 3000
	for name, wild := range map[string]func(row int, estimate float64) float64{
		"vast":        func(int, float64) float64 { return random.NormFloat64() * math.Pow(10, 9*random.Float64()) },
		"alternating": func(row int, _ float64) float64 { return float64(row%2*2-1) * 40 },
		"luring":      func(_ int, estimate float64) float64 { return estimate + 4 + 4*random.Float64() },
		"frozen":      func(row int, _ float64) float64 { return float64(row / 500 * 1000) },
	} {
		learned, base, fresh := must(filter.New(spec)), must(filter.NewKalman(spec)), must(filter.New(spec))
		estimate, apart := []float64{0, 0}, 0.0
		for row := range wildRows {
			y := []float64{wild(row, estimate[0])}
			estimate = must(learned.Step(0.1, nil, y))
			apart = max(apart, near.MaxGap(estimate, must(base.Step(0.1, nil, y))))
		}
		var after float64
		for range calmRows {
			y := []float64{10*random.Float64() - 5}
			after = near.MaxGap(must(learned.Step(0.1, nil, y)), must(fresh.Step(0.1, nil, y)))
		}
		// Twice the bound over the root of the steady gain, 0.1, is 32, and the base's peak gain from that is under 3.
		if apart > 100 || after > 0.05 {
			t.Errorf("%s: it strayed %g from its base, and was left %g from a fresh filter", name, apart, after)
		}
	}
}

func TestResetClearsTheNetworksMemoryAndStepsDoNotAllocate(t *testing.T) {
	spec, random := brieflyTrained(t).Filter, rand.New(rand.NewPCG(7, 8))
	used, fresh := must(filter.New(spec)), must(filter.New(spec))
	for range 50 {
		must(used.Step(0.1, nil, []float64{random.NormFloat64()}))
	}
	used.ResetUnknown()
	for row := range 200 {
		y := []float64{10*random.Float64() - 5}
		if got, want := must(used.Step(0.1, nil, y)), must(fresh.Step(0.1, nil, y)); near.MaxGap(got, want) > 0 {
			t.Fatalf("row %d: got %v, want %v", row, got, want)
		}
	}
	if y := []float64{1}; testing.AllocsPerRun(10, func() { must(used.Step(0.1, nil, y)) }) > 0 {
		t.Error("a step allocates")
	}
}

// equationsOf is a config of bounded noise with one sensor, which reads x.
func equationsOf(states, dynamics, ranges string, wMax, vMax, rate float64) string {
	return fmt.Sprintf("[plant]\nkind = 'equations'\nstates = [%s]\noutputs = ['seen']\ndynamics = {%s}\nmeasurements = {seen = 'x'}\nrange = {%s}\n"+
		"[game]\ncost = 'bounded'\nw_max = %g\nv_max = %g\n[sampling]\nrate = %g\n", states, dynamics, ranges, wMax, vMax, rate)
}

var (
	lorenz    = equationsOf("'x', 'y', 'z'", "x = '10*(y - x)', y = 'x*(28 - z) - y', z = 'x*y - 8/3*z'", "x = [-25, 25], y = [-30, 30], z = [0, 55]", 5, 1, 100)
	predators = equationsOf("'x', 'y'", "x = '1.5*x - x*y', y = 'x*y - 3*y'", "x = [0.1, 10], y = [0.1, 8]", 0.1, 0.3, 20)
)

func TestEquationsLearnToBeatTheirEKF(t *testing.T) {
	for name, text := range map[string]string{
		"Lorenz":                      lorenz,
		"Lotka-Volterra, with limits": strings.Replace(predators, "[game]", "limits = {y = [0, inf]}\n[game]", 1),
		"discrete, an angle and a table": "[plant]\ndt = 0.1\nangles = ['x', 'seen']\ntables = {drag = {x = [-1, 0, 1], y = [-0.05, 0, 0.02]}}\n" +
			strings.TrimPrefix(equationsOf("'x', 'y'", "x = 'x + y', y = 'y - drag(y)'", "x = [-3.2, 3.2], y = [-0.5, 0.5]", 0.003, 0.2, 10), "[plant]\n"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			result := train(t, parse(t, text, "train.iterations=150", "train.batch=64", `train.mix=["uniform"]`), Options{})
			if result.Filter != "learned" || !(result.Check[0].RMS[0] < 0.9) {
				t.Errorf("it ships %s, after the check %v", result.Filter, result.Check)
			}
		})
	}
}

func TestRolloutsResumeBitForBitOnAnyThreads(t *testing.T) {
	// The first shard's first episode ends at iteration 16, and the sensors' counts differ.
	for _, text := range []string{predators, doubleIntegrator + "rates = {y2 = 5}\n"} {
		overrides := []string{"train.iterations=40", "train.batch=64", "train.metrics_every=1", "train.threads=1", `train.mix=["quantisation", "worst"]`}
		if text != predators {
			overrides = append(overrides, "plant.C=[[1, 0], [0, 1]]")
		}
		config := parse(t, text, overrides...)
		dir := stopped(t, config, 3)
		for _, iteration := range []int{16, 35} {
			stopAt(t, iteration, func(ctx context.Context, o Options) (*Result, error) { return Resume(ctx, o, "train.threads=2") }, dir)
		}
		_, _, err := resume(dir, "train.threads=1")
		check(t, err)
		sameEnd(t, dir, unbroken(t, config))
	}
}

func TestRolloutsStartFromAnEarlierRunsNetworks(t *testing.T) {
	quick := []string{"train.batch=32", `train.mix=["uniform"]`}
	from := unbroken(t, parse(t, doubleIntegrator, append(quick, "train.iterations=150")...))
	for override, want := range map[string]string{"game.w_max=4": "learned", "gain.width=8": "kalman"} {
		warned := false
		result := train(t, parse(t, doubleIntegrator, append(quick, "train.iterations=1", override)...), Options{From: from, Warn: func(string) { warned = true }})
		if result.Filter != want || warned == (want == "learned") {
			t.Errorf("%s: it ships %s, and warned is %v", override, result.Filter, warned)
		}
	}
}

func TestWithNothingToLearnTheRecursionShipsAtOnce(t *testing.T) {
	for reason, config := range map[string]*configs.Config{
		"w_max and v_max are not given": preset(t, "radar"),
		"correlates them":               parse(t, doubleIntegrator, "game.N=0.01", "game.Q=1", "game.R=1", "game.cost=quadratic", "train.method=rollout"),
	} {
		notes := ""
		result := train(t, config, Options{Note: func(note string) { notes += note }})
		if result.Iterations != 0 || result.Filter == "learned" || !strings.Contains(notes, reason) {
			t.Errorf("it ships %s after %d iterations, with the notes %q", result.Filter, result.Iterations, notes)
		}
	}
}

// BenchmarkLearnedStep times the two-state filter with its gain network, and without the interval.
func BenchmarkLearnedStep(b *testing.B) {
	f, random, y := must(filter.New(brieflyTrained(b).Filter)), rand.New(rand.NewPCG(1, 2)), []float64{0}
	for b.ReportAllocs(); b.Loop(); {
		y[0] = 10*random.Float64() - 5
		must(f.Step(0.1, nil, y))
	}
}

// BenchmarkRolloutRun times a whole run of the two-state plant, with its check.
func BenchmarkRolloutRun(b *testing.B) {
	for b.Loop() {
		train(b, parse(b, doubleIntegrator), Options{})
	}
}
