package trainer

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/testkit/hardplants"
	"github.com/hinf/hinf/models/linear"
	"github.com/hinf/hinf/trainer/internal/problem"
)

// member writes a plant of a family as a config. Its number chooses the kind of time and a fast lag, and
// between the Kalman filter and an automatic γ.
func member(t testing.TB, family hardplants.Family, number int, overrides ...string) *configs.Config {
	random := rand.New(rand.NewPCG(16, uint64(number)))
	g := hardplants.Vary(random, family(random), number)
	text := fmt.Sprintf("[plant]\nA = %s\nC = %s\nG = %s\nL = %s\n", written(g.A), written(g.C), written(g.G), written(g.L))
	if g.Discrete {
		text += "dt = 1\n"
	}
	text += fmt.Sprintln("[game]\nR =", written(g.R))
	if number%4 < 2 {
		text += "gamma = inf\n"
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
		worsen := must(matrix.Inverse(matrix.Shift(matrix.Scale(-1, matrix.Mul(corrected, penalty)), 1)))
		terms = [][]mat.Matrix{{g.A, worsen, kept, p, kept.T(), g.A.T()}, {g.A, worsen, k, g.R, k.T(), g.A.T()}, {noise}, {matrix.Scale(-1, p)}}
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

var members = flag.Int("members", 12, "plants of each hard family")

func TestHardFamiliesTrainToTheRiccatiGain(t *testing.T) {
	families := maps.Clone(hardplants.Families)
	maps.Copy(families, hardplants.Chains)
	for name, family := range families {
		for number := range *members {
			t.Run(fmt.Sprint(name, " ", number), func(t *testing.T) {
				t.Parallel()
				d, err := problem.Diagnose(member(t, family, number))
				if err != nil {
					t.Fatal(err)
				}
				game, r := d.GameAt(nil), train(t, d.Config, Options{})
				if residual := riccatiResidual(game, r); !(residual < 1e-7) || !game.Stable(matrix.FromRows(r.Gain)) {
					t.Errorf("the residual is %.2g, and the poles are %v", residual, r.Poles)
				}
				// A residual can be small for a wrong gain, so the Kalman filter's is also judged with 100 digits.
				if hardplants.Chains[name] == nil && math.IsInf(game.Gamma, 1) {
					if better, stable := hardplants.Judge(game, matrix.FromRows(r.Gain)); !stable || !(distance(r.Gain, better) < 1e-7) {
						t.Errorf("stable: %v; the gain is off by %.2g", stable, distance(r.Gain, better))
					}
				}
				if r.Status != Converged || !(*r.GainError < 1e-7) || r.Warnings != nil {
					t.Errorf("%s after %d iterations, %.2g from the Riccati gain; %q", r.Status, r.Iterations, *r.GainError, r.Warnings)
				}
			})
		}
	}
}

func TestAZeroGainIsTrained(t *testing.T) {
	for number := range *members {
		config := member(t, hardplants.ZeroGain, 2*number) // a fast lag would let a sensor see the noise
		r := train(t, config, Options{})
		// The states' units differ by up to 1e6, and C·K has none.
		if size := mat.Norm(matrix.Mul(config.Plant.C, matrix.FromRows(r.Gain)), 2); r.Status != Converged || !(size < 1e-7) || r.Warnings != nil {
			t.Errorf("plant %d: %s, with the gain %v; %q", number, r.Status, r.Gain, r.Warnings)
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
	for seed := range 6 {
		r := train(t, member(t, hardplants.Families["ordinary"], 12*seed+2, "game.gamma_margin=1e-4"), Options{})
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
