package trainer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/testkit/testneeds"
)

func TestLinearPresetOnTenSeeds(t *testing.T) {
	printed := matrix.FromRows([][]float64{{-1.3646, 0.0013}, {0.0367, 0.1916}}) // the paper's θ*
	for seed := range 10 {
		var first Metrics
		result := train(t, preset(t, "bicycle-linear", fmt.Sprint("train.seed=", seed), "train.metrics_every=1"), Options{Observers: []func(Metrics){func(m Metrics) {
			if m.Iteration == 1 {
				first = m
			}
		}}})
		if !(*result.ValueError <= 1e-7) || !(*result.GainError <= 1e-7) || !(distance(result.Gain, printed) <= 1e-4) {
			t.Errorf("seed %d: e_ω = %v, e_θ = %v, gain %v", seed, *result.ValueError, *result.GainError, result.Gain)
		}
		if !(first.GainError >= 0.5) || !(first.ValueError >= 0.5) {
			t.Errorf("seed %d: the start is not cold: %+v", seed, first)
		}
	}
}

func TestPlainGradientDescentConvergesToo(t *testing.T) {
	result := train(t, preset(t, "bicycle-linear", "train.method=sgd", "gain.rate=0.5", "noise.rate=0.5"), Options{})
	if !(*result.GainError <= 1e-3) {
		t.Errorf("e_θ = %v", *result.GainError)
	}
}

func TestPerceptronsLearnTheQuadraticGameToo(t *testing.T) {
	for _, networks := range [][]string{{"value.network=mlp"}, {"noise.network=mlp"}} {
		config := parse(t, "[plant]\nkind = 'bicycle'\n[game]\ngamma = 1\nQ = 20\nR = 10\n[train]\nmethod = 'adam'", networks...)
		first := 0.0
		result := train(t, config, Options{Observers: []func(Metrics){func(m Metrics) { first = cmp.Or(first, m.GainError) }}})
		if !(*result.GainError <= 0.01) || !(*result.GainError <= first/3) {
			t.Errorf("%v: e_θ went from %v to %v", networks, first, *result.GainError)
		}
	}
}

// boundedReference comes from a polynomial value of degree 10, fitted with SciPy.
var boundedReference = matrix.FromRows([][]float64{{-0.765358, 0.000636}, {-0.038895, 0.038319}})

func TestBoundedPresetOnFiveSeeds(t *testing.T) {
	for _, sampler := range []string{"uniform", "agents"} {
		for seed := range 5 {
			t.Run(fmt.Sprint(sampler, seed), func(t *testing.T) {
				if t.Parallel(); seed > 0 {
					testneeds.Time(t)
				}
				result := train(t, preset(t, "bicycle-bounded", fmt.Sprint("train.seed=", seed), "train.sampler="+sampler), Options{})
				if !(*result.Residual <= 0.003) || !(result.Poles[0][0] < 0) {
					t.Errorf("residual %v, poles %v", *result.Residual, result.Poles)
				}
				if off := distance(result.Gain, boundedReference); sampler == "uniform" && !(off <= 0.005) {
					t.Errorf("the gain %v is %.1f%% off", result.Gain, 100*off)
				}
			})
		}
	}
}

// With one state, H(x, p) = 0 gives p at each x, and V is its integral.
func TestOneStateValueSolvesItsEquationPointByPoint(t *testing.T) {
	const a, c, q, r, gamma, wMax, vMax = -1.5, 2.0, 3.0, 0.5, 2.0, 0.4, 0.3
	text := fmt.Sprintf("[plant]\nA = %v\nC = %v\n[game]\ncost = 'bounded'\ngamma = %v\nQ = %v\nR = %v\nw_max = %v\nv_max = %v", a, c, gamma, q, r, wMax, vMax)
	for method, tolerance := range map[string]float64{"newton": 5e-4, "adam": 1e-2} {
		dir := t.TempDir()
		k := train(t, parse(t, text, "train.method="+method, "train.sampler=uniform"), Options{Dir: dir}).Gain[0][0]
		best := func(drive, weight, bound float64) float64 { // the most that a noise can add to H
			return 2 * bound * bound / weight * math.Log(math.Cosh(weight*drive/(2*bound)))
		}
		slope := func(x float64) float64 {
			h := func(p float64) float64 {
				return x*x/(gamma*gamma) + p*(a-k*c)*x + best(p, q, wMax) + best(p*k, r, vMax)
			}
			low, high := 20*x, 20*x // the larger root is wanted, and H is convex
			for h(low) > 0 {
				low *= 0.95
			}
			for range 60 {
				if middle := (low + high) / 2; h(middle) < 0 {
					low = middle
				} else {
					high = middle
				}
			}
			return low
		}
		run, err := Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		surface, err := run.Surface(0, 0, 21)
		if err != nil {
			t.Fatal(err)
		}
		for i, x := range surface.X {
			if i == 10 {
				continue
			}
			want := quad.Fixed(slope, 0, math.Abs(x), 20, nil, 0)
			if got := surface.Value.At(0, i); !(math.Abs(got/want-1) < tolerance) {
				t.Errorf("%s: V(%.4g) = %v, want %v", method, x, got, want)
			}
		}
		if edge := surface.X[20]; !(slope(edge)/edge >= 1.1*slope(edge/100)/(edge/100)) {
			t.Errorf("%s: the value is nearly quadratic, so the test shows nothing", method)
		}
	}
}

// randomConfig returns a plant with the given states, in a unit for each state and a unit of time.
func randomConfig(seed uint64, n int, units []float64, second float64) *configs.Config {
	random := rand.New(rand.NewPCG(seed, 0))
	gaussian := func(rows, cols int, scale func(i, j int) float64) *mat.Dense {
		return matrix.Map(mat.NewDense(rows, cols, nil), func(i, j int, _ float64) float64 { return random.NormFloat64() * scale(i, j) })
	}
	c := configs.New()
	c.Plant.A = matrix.Shift(gaussian(n, n, func(i, j int) float64 { return second * units[i] / units[j] }), -second*float64(random.IntN(3)))
	c.Plant.C = gaussian(1+n/4+random.IntN(1+n/2), n, func(_, j int) float64 { return 1 / units[j] })
	c.Plant.G = gaussian(n, 1+random.IntN(n), func(i, _ int) float64 { return second * units[i] })
	c.Plant.L = gaussian(1+random.IntN(n), n, func(_, j int) float64 { return 1 / units[j] })
	root := gaussian(matrix.Width(c.Plant.G), 2*n, func(_, _ int) float64 { return 1 })
	if c.Game.Q = matrix.Gram(root); seed%3 == 0 {
		c.Game.Gamma = configs.Gamma(math.Inf(1))
	}
	return c
}

func randomUnits(random *rand.Rand, n int) (units []float64) {
	for range n {
		units = append(units, math.Pow(10, 4*random.Float64()-2))
	}
	return units
}

func TestNewtonAgreesWithRiccatiOnRandomPlants(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for seed := range uint64(72) {
		n := 1 + int(seed)%12
		config := randomConfig(seed, n, randomUnits(random, n), randomUnits(random, 1)[0])
		result, err := Train(context.Background(), config, Options{})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if off := distance(result.Gain, riccatiGain(t, config)); !(off <= 1e-6) || result.Status != Converged {
			t.Errorf("seed %d, %d states: %s, %.1e from the Riccati gain", seed, n, result.Status, off)
		}
	}
}

// A run that is stopped early shows that the whole path is the same, and not only its end.
func TestEveryMethodIgnoresUnits(t *testing.T) {
	for _, overrides := range [][]string{
		{"train.iterations=3"}, {"train.method=adam", "train.iterations=20"}, {"train.method=sgd", "train.iterations=20"},
		{"game.cost=bounded", "game.Q=1", "game.w_max=0.2", "game.v_max=0.3", "train.iterations=3"},
		{"game.cost=bounded", "game.Q=1", "game.w_max=0.2", "game.v_max=0.3", "train.method=adam", "train.iterations=20"},
	} {
		var gains []*mat.Dense
		for _, units := range [][]float64{{1, 1, 1, 1}, {1e3, 1e-3, 7, 250}} {
			config, err := randomConfig(3, 3, units[:3], units[3]).With(overrides...)
			if err != nil {
				t.Fatal(err)
			}
			gain := matrix.FromRows(train(t, config, Options{}).Gain)
			gains = append(gains, matrix.Map(gain, func(i, _ int, k float64) float64 { return k / units[i] / units[3] }))
		}
		if off := matrix.Distance(gains[1], gains[0]); !(off <= 1e-6) {
			t.Errorf("%v: other units move the gain by %.1e", overrides, off)
		}
	}
}

func TestPlantsThatNoiseBarelyReaches(t *testing.T) {
	const n = 25
	heat := matrix.Map(mat.NewDense(n, n, nil), func(i, j int, _ float64) float64 { return map[int]float64{-1: 1, 0: -2, 1: 1}[i-j] })
	identity := matrix.Identity(n)
	for name, text := range map[string]string{
		"heated at one end":     fmt.Sprintf("[plant]\nA = %s\nC = %s\nG = %s", written(heat), written(matrix.Pick(identity, []int{12}, nil)), written(matrix.Pick(identity, nil, []int{0}))),
		"pushed at one end":     massChain(15, 0.05) + "G = " + written(matrix.Pick(matrix.Identity(30), nil, []int{29})),
		"unstable and unforced": "[plant]\nA = [[1, 0], [1, -1]]\nC = [1, 1]\nG = [0, 1]",
		"a zero in Q":           "[plant]\nA = [[0, 1], [0, 0]]\nC = [1, 0]\n[game]\nQ = [0, 1]",
	} {
		if result := train(t, parse(t, text), Options{}); !(*result.GainError <= 1e-6) {
			t.Errorf("%s: e_θ = %v", name, *result.GainError)
		}
	}
}

func TestLargerBoundedPlants(t *testing.T) {
	testneeds.Time(t)
	for _, masses := range []int{2, 6} {
		t.Run(fmt.Sprint(2*masses, " states"), func(t *testing.T) {
			t.Parallel()
			var distances []float64
			for _, region := range []string{"1", "0.3", "0.03"} {
				config := parse(t, massChain(masses, 0.2)+boundedGame, "train.region="+region, "train.tolerance=1e-5")
				result := train(t, config, Options{})
				if distances = append(distances, distance(result.Gain, riccatiGain(t, config))); !(*result.Residual <= 0.005) {
					t.Errorf("region %s: residual %v", region, *result.Residual)
				}
			}
			// The distance is of second order in the region.
			if !(distances[0] >= 0.02) || !(distances[1] <= distances[0]/5) || !(distances[2] <= distances[1]/50) {
				t.Errorf("distances from the Riccati gain: %v", distances)
			}
		})
	}
}

func TestARunThatGoesWrongSaysWhatToChange(t *testing.T) {
	for _, c := range [][]string{
		{"value.rate", "bicycle-linear", "train.method=sgd", "value.rate=1e6"},
		{"gain.rate", "bicycle-linear", "gain.rate=1e9"},
		{"value.rate", "bicycle-linear", "value.rate=1e-12"},
		{"value.rate", "bicycle-bounded", "value.rate=100", "train.iterations=300"},
		{"gain.rate", "bicycle-bounded", "gain.rate=1000", "train.iterations=300"},
		{"train.region", "bicycle-bounded", "train.method=newton", "train.region=30"},
	} {
		result, err := Train(context.Background(), preset(t, c[1], c[2:]...), Options{})
		if !errors.Is(err, ErrFailed) || !strings.Contains(err.Error(), c[0]) || result.Status != Failed || result.Gain != nil {
			t.Errorf("%v: got %+v and %v", c, result, err)
		}
	}
}

func TestMemoryStaysFlat(t *testing.T) {
	heap := map[int]uint64{}
	train(t, preset(t, "bicycle-linear", "train.iterations=250000", "train.tolerance=0"), Options{Dir: t.TempDir(), Observers: []func(Metrics){func(m Metrics) {
		if m.Iteration%25000 == 0 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.GC()
			runtime.ReadMemStats(&stats)
			heap[m.Iteration] = stats.HeapAlloc
		}
	}}})
	if heap[25000] == 0 || heap[250000] == 0 || heap[250000] > heap[25000]+50_000 {
		t.Errorf("live heap by iteration: %v", heap)
	}
}
