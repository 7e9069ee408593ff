package trainer

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/linear"
	"github.com/hinf/hinf/trainer/internal/problem"
)

// family makes a continuous plant of one hard kind. It returns A, C and G.
type family func(random *rand.Rand) (a, c, g *mat.Dense)

func gaussian(random *rand.Rand, rows, cols int) *mat.Dense {
	return matrix.Map(mat.NewDense(rows, cols, nil), func(int, int, float64) float64 { return random.NormFloat64() })
}

func decades(random *rand.Rand, low, high float64) float64 {
	return math.Pow(10, low+(high-low)*random.Float64())
}

// withGrowth is a random matrix whose rightmost pole has the given real part.
func withGrowth(random *rand.Rand, n int, growth float64) *mat.Dense {
	a := gaussian(random, n, n)
	return matrix.Shift(a, growth-real(linear.Poles(a)[0]))
}

// cascade joins two plants, of which the first drives the second.
func cascade(first, coupling, second *mat.Dense) *mat.Dense {
	return matrix.Above(matrix.Beside(first, mat.NewDense(matrix.Height(first), matrix.Height(second), nil)), matrix.Beside(coupling, second))
}

// chain has each state driven by the next and, if it is symmetric, by the one before.
func chain(n int, rate float64, symmetric bool) (a, c, g *mat.Dense) {
	links := map[int]float64{1: rate}
	if symmetric {
		links[-1], links[0] = rate, -2*rate
	}
	a = matrix.Map(mat.NewDense(n, n, nil), func(i, j int, _ float64) float64 { return links[j-i] })
	return a, matrix.Pick(matrix.Identity(n), []int{0}, nil), matrix.Pick(matrix.Identity(n), nil, []int{n - 1})
}

var families = map[string]family{
	"ordinary": func(random *rand.Rand) (a, c, g *mat.Dense) {
		n := 1 + random.IntN(6)
		return gaussian(random, n, n), gaussian(random, 1+random.IntN(n), n), gaussian(random, n, 1+random.IntN(n))
	},
	"fast unseen lag": func(random *rand.Rand) (a, c, g *mat.Dense) {
		n, rate := 2+random.IntN(3), decades(random, 4, 9)
		a = cascade(withGrowth(random, n, -0.3), matrix.Scale(rate, gaussian(random, 1, n)), matrix.Diagonal([]float64{-rate}))
		return a, matrix.Beside(gaussian(random, 1, n), mat.NewDense(1, 1, nil)), matrix.Above(gaussian(random, n, 1), mat.NewDense(1, 1, nil))
	},
	"fast actuator": func(random *rand.Rand) (a, c, g *mat.Dense) {
		n, rate := 2+random.IntN(3), decades(random, 4, 9)
		a = cascade(matrix.Diagonal([]float64{-rate}), gaussian(random, n, 1), withGrowth(random, n, 0.2*random.NormFloat64()))
		return a, gaussian(random, 1, n+1), matrix.Above(matrix.Diagonal([]float64{rate}), mat.NewDense(n, 1, nil))
	},
	"undriven unstable": func(random *rand.Rand) (a, c, g *mat.Dense) {
		n, biases := 1+random.IntN(5), 1+random.IntN(2)
		a = cascade(withGrowth(random, n, decades(random, -3, 0)), mat.NewDense(biases, n, nil), withGrowth(random, biases, -decades(random, -3, -1)))
		return a, matrix.Scale(decades(random, 0, 2), gaussian(random, 1+random.IntN(2), n+biases)), matrix.Above(mat.NewDense(n, biases, nil), gaussian(random, biases, biases))
	},
	"integrators": func(random *rand.Rand) (a, c, g *mat.Dense) {
		return chain(10+random.IntN(12), decades(random, -0.5, 0.5), false)
	},
	"heat rod": func(random *rand.Rand) (a, c, g *mat.Dense) {
		return chain(15+random.IntN(15), decades(random, 0, 2), true)
	},
	"clustered unstable": func(random *rand.Rand) (a, c, g *mat.Dense) {
		n, gap := 2+random.IntN(3), decades(random, -2, -1)
		return matrix.Diagonal(floats.Span(make([]float64, n), 1, 1+gap*float64(n-1))), gaussian(random, 1, n), gaussian(random, n, 1)
	},
	"twin oscillators": func(random *rand.Rand) (a, c, g *mat.Dense) {
		frequency, damping := decades(random, -1, 1), decades(random, -6, -3)
		turn := mat.NewDense(2, 2, []float64{0, frequency, -frequency, 0})
		return cascade(matrix.Shift(turn, -damping), mat.NewDense(2, 2, nil), matrix.Shift(turn, damping)), gaussian(random, 1, 4), gaussian(random, 4, 1)
	},
	"zero gain": func(random *rand.Rand) (a, c, g *mat.Dense) {
		seen, driven := 1+random.IntN(3), 1+random.IntN(3)
		a = cascade(withGrowth(random, seen, -0.2), gaussian(random, driven, seen), withGrowth(random, driven, -0.2))
		return a, matrix.Beside(gaussian(random, 1, seen), mat.NewDense(1, driven, nil)), matrix.Above(mat.NewDense(seen, 1, nil), gaussian(random, driven, 1))
	},
}

// member returns a plant of a family, with its states in any order. The seed's two lowest bits choose
// the kind of time, and between the Kalman filter and an automatic γ.
func member(t testing.TB, f family, seed uint64, overrides ...string) *configs.Config {
	random := rand.New(rand.NewPCG(seed, 16))
	a, c, g := f(random)
	order := random.Perm(matrix.Height(a))
	text := fmt.Sprintf("[plant]\nA = %s\nC = %s\nG = %s\n", written(matrix.Pick(a, order, order)), written(matrix.Pick(c, nil, order)), written(matrix.Pick(g, order, nil)))
	if seed&1 == 0 {
		text += "[game]\ngamma = inf\n"
	}
	if seed&2 != 0 {
		text += fmt.Sprintln("[sampling]\nrate =", decades(random, 0.5, 3))
	}
	return parse(t, text, overrides...)
}

// riccatiResidual writes the equation out from the game's own matrices, and returns what a result's P and
// gain leave of it, as a share of the size of its terms.
func riccatiResidual(g linear.Game, r *Result) float64 {
	p, k := matrix.FromRows(r.P), matrix.FromRows(r.Gain)
	noise, penalty := matrix.Mul(g.G, g.Q, g.G.T()), matrix.Scale(1/g.Gamma/g.Gamma, matrix.Mul(g.L.T(), g.S, g.L))
	terms := [][]mat.Matrix{{g.A, p}, {p, g.A.T()}, {noise}, {matrix.Scale(-1, k), g.R, k.T()}, {p, penalty, p}}
	if g.Discrete {
		kept := matrix.Shift(matrix.Scale(-1, matrix.Mul(k, g.C)), 1)
		corrected := matrix.Add(matrix.Mul(kept, p, kept.T()), matrix.Mul(k, g.R, k.T()))
		worst := must(matrix.Solve(matrix.Shift(matrix.Scale(-1, matrix.Mul(corrected, penalty)), 1), corrected))
		terms = [][]mat.Matrix{{g.A, worst, g.A.T()}, {noise}, {matrix.Scale(-1, p)}}
	}
	sum, size := matrix.Scale(0, p), 0.0
	for _, factors := range terms {
		sum.Add(sum, matrix.Mul(factors[0], factors[1:]...))
		bound := matrix.Abs(factors[0])
		for _, factor := range factors[1:] {
			bound = matrix.Mul(bound, matrix.Abs(factor))
		}
		size += mat.Norm(bound, 2)
	}
	return mat.Norm(sum, 2) / size
}

func TestHardFamiliesTrainToTheRiccatiGain(t *testing.T) {
	members := uint64(4)
	if os.Getenv("HINF_TEST_ALL") != "" {
		members = 32
	}
	for name, f := range families {
		for seed := range members {
			t.Run(fmt.Sprint(name, " ", seed), func(t *testing.T) {
				t.Parallel()
				d := must(problem.Diagnose(member(t, f, seed)))
				game, r := d.GameAt(nil), train(t, d.Config, Options{})
				if residual := riccatiResidual(game, r); !(residual < 1e-7) || !game.Stable(matrix.FromRows(r.Gain)) {
					t.Errorf("the residual is %.2g, and the poles are %v", residual, r.Poles)
				}
				if r.Status != Converged || !(*r.GainError < 1e-7) || r.Warnings != nil {
					t.Errorf("%s after %d iterations, %.2g from the Riccati gain; %q", r.Status, r.Iterations, *r.GainError, r.Warnings)
				}
			})
		}
	}
}

// Two of its three poles are zero.
const singularPlant = `
[plant]
A = [[0.9, 0.5, 0], [0, 0, 1], [0, 0, 0]]
C = [[1, 0, 0], [0, 1, 1]]
G = [[1, 0], [0, 0], [0.5, 1]]
[game]
gamma = inf
Q = [2, 1]
R = [0.5, 3]
`

const crossWeight = "game.N=[[0.4, 0], [0, -0.9]]"

// The answers are from SciPy's solve_discrete_are and solve_continuous_are.
func TestBothKindsOfTimeAgreeWithSciPyFromAColdStart(t *testing.T) {
	for _, c := range []struct {
		overrides       []string
		gain, predictor [][]float64
	}{
		{
			[]string{"plant.dt=0.1", crossWeight},
			[][]float64{{0.7688736942924721, 0.039812380032783666}, {-0.06937907794240457, 0.17021286353403225}, {0.30825335813910665, 0.21754121518281186}},
			[][]float64{{0.842197830458045, 0.08908766977029449}, {0.30825335813910665, 0.21754121518281186}, {0.1641128063420218, -0.19959872839806025}},
		},
		{
			[]string{"plant.dt=0.1", "game.gamma=2"},
			[][]float64{{0.831897901198752, 0.027785154466425065}, {-0.08613780740467085, 0.22970472233175715}, {0.25284873420322135, 0.21971821993418084}}, nil,
		},
		{
			[]string{crossWeight},
			[][]float64{{2.821343536918845, 0.1953979727999056}, {0.5506431935057043, 0.7817579889850801}, {1.0217446432937294, 0.5709696261478606}}, nil,
		},
	} {
		for method, tolerance := range map[string]float64{"newton": 1e-12, "adam": 1e-6} {
			first := 0.0
			config := parse(t, singularPlant, append(c.overrides, "train.method="+method, "train.metrics_every=1", "train.iterations=8000")...)
			r := train(t, config, Options{Observers: []func(Metrics){func(m Metrics) { first = cmp.Or(first, m.GainError) }}})
			if off := distance(r.Gain, matrix.FromRows(c.gain)); !(off < tolerance) || !(first > 1e-3) || r.Format != 2 {
				t.Errorf("%s, %v: format %d; the error went from %.2g to %.2g", method, c.overrides, r.Format, first, off)
			}
			if c.predictor != nil && !(distance(r.PredictorGain, matrix.FromRows(c.predictor)) < tolerance) {
				t.Errorf("%s, %v: the predictor gain is %v", method, c.overrides, r.PredictorGain)
			}
		}
	}
}

func TestADiscreteGammaNearItsLimitIsReached(t *testing.T) {
	for seed := range uint64(6) {
		r := train(t, member(t, families["ordinary"], 4*seed+3, "game.gamma_margin=1e-4"), Options{})
		if r.Status != Converged || !(*r.GainError < 1e-7) {
			t.Errorf("seed %d: %s after %d iterations, %.2g from the Riccati gain", seed, r.Status, r.Iterations, *r.GainError)
		}
	}
}

func TestARoughGainComesWithItsError(t *testing.T) {
	r := train(t, parse(t, singularPlant, "plant.dt=1", "train.iterations=2"), Options{})
	if want := fmt.Sprintf("estimated relative error is %.2g", *r.GainError); len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], want) {
		t.Errorf("got %q, want %q", r.Warnings, want)
	}
}

func TestARunThatRoundingHoldsUpStops(t *testing.T) {
	for _, time := range []string{"plant.dt=1", "train.seed=0"} {
		r := train(t, parse(t, singularPlant, time, "train.tolerance=1e-100"), Options{})
		if r.Iterations > 60 || !(*r.GainError < 1e-12) {
			t.Errorf("%s: %s after %d iterations, %.2g from the Riccati gain", time, r.Status, r.Iterations, *r.GainError)
		}
	}
}
