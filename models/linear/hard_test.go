package linear

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
)

var trials = flag.Int("trials", 12, "plants of each hard family")

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

func filled(height, width int, x float64) *mat.Dense {
	return mat.NewDense(height, width, slices.Repeat([]float64{x}, height*width))
}

func kalmanGame(a, c, g *mat.Dense) Game {
	game := unitGame(a, c, math.Inf(1))
	game.G, game.Q = g, matrix.Identity(matrix.Width(g))
	return game
}

// withState adds a state with the given pole, which the others feed and which feeds nothing.
func withState(g Game, pole float64, fed *mat.Dense, seen, driven float64) Game {
	n := matrix.Height(g.A)
	larger := kalmanGame(matrix.Beside(matrix.Above(g.A, fed), matrix.Above(filled(n, 1, 0), filled(1, 1, pole))),
		matrix.Beside(g.C, filled(matrix.Height(g.C), 1, seen)), matrix.Above(g.G, filled(1, matrix.Width(g.G), driven)))
	larger.R = g.R
	return larger
}

func withFastLag(random *rand.Rand, g Game) Game {
	rate := logUniform(random, 1e4, 1e9)
	return withState(g, -rate, matrix.Scale(rate, gaussian(random, 1, matrix.Height(g.A))), float64(random.IntN(2)), 0)
}

// randomPlant has its rightmost pole at the given real part.
func randomPlant(random *rand.Rand, n int, growth float64) Game {
	a := gaussian(random, n, n)
	return kalmanGame(matrix.Shift(a, growth-real(Poles(a)[0])), gaussian(random, 1+random.IntN(2), n), gaussian(random, n, 1))
}

// hardFamilies all have a Kalman filter.
var hardFamilies = map[string]func(*rand.Rand) Game{
	"damped": func(random *rand.Rand) Game { return randomPlant(random, 2+random.IntN(3), -0.3) },
	"undriven and unstable": func(random *rand.Rand) Game {
		n := 1 + random.IntN(4)
		g := randomPlant(random, n, logUniform(random, 1e-3, 1))
		g.G = filled(n, 1, 0)
		return withState(g, -logUniform(random, 1e-3, 1), filled(1, n, 0), 1, logUniform(random, 0.1, 10))
	},
	"slow and unseen": func(random *rand.Rand) Game {
		return withState(randomPlant(random, 3, 0.1), -logUniform(random, 1e-4, 1), gaussian(random, 1, 3), 0, 1)
	},
	"clustered and unstable": func(random *rand.Rand) Game {
		poles, gap := make([]float64, 3+random.IntN(3)), logUniform(random, 3e-3, 0.1)
		for i := range poles {
			poles[i] = 1 + gap*float64(i)
		}
		return kalmanGame(matrix.Diagonal(poles), filled(1, len(poles), 1), filled(len(poles), 1, 1))
	},
	"twin oscillators": func(random *rand.Rand) Game {
		// The filter's slowest pole is about e² from the edge, which a discrete pole must have the digits to show.
		e, w := logUniform(random, 3e-6, 1e-3), logUniform(random, 0.3, 3)
		return kalmanGame(dense(rows{{-e, w, 0, 0}, {-w, -e, 0, 0}, {0, 0, e, w}, {0, 0, -w, e}}), dense(rows{{1, 0, 1, 0}}), dense(rows{{0}, {1}, {0}, {1}}))
	},
	"weak chain": func(random *rand.Rand) Game {
		n := 4 + random.IntN(4)
		shift := matrix.Pick(matrix.Identity(n+1), matrix.Range(1, n+1), matrix.Range(0, n))
		return kalmanGame(matrix.Scale(logUniform(random, 1e-2, 10), shift), matrix.Pick(matrix.Identity(n), []int{0}, nil),
			matrix.Scale(logUniform(random, 1e-6, 1), matrix.Pick(matrix.Identity(n), nil, []int{n - 1})))
	},
	"sensors with nearly one noise": func(random *rand.Rand) Game {
		g := randomPlant(random, 3, 0.2)
		g.C, g.R = gaussian(random, 2, 3), dense(rows{{0.7 + logUniform(random, 1e-13, 1e-8), 0.7}, {0.7, 0.7}})
		return g
	},
	"undriven, with unseen lags after it": func(random *rand.Rand) Game {
		g := kalmanGame(matrix.Diagonal([]float64{logUniform(random, 1e-3, 1), -logUniform(random, 1e-3, 1)}), gaussian(random, 1, 2), dense(rows{{0}, {1}}))
		for n := 2; n < 5; n++ {
			g = withState(g, -logUniform(random, 1e-2, 1e2), matrix.Scale(logUniform(random, 1e-2, 1e2), gaussian(random, 1, n)), 0, 0)
		}
		return g
	},
	"precise sensors": func(random *rand.Rand) Game {
		g := randomPlant(random, 2+random.IntN(4), 0.2)
		g.C.Scale(logUniform(random, 1e3, 1e8), g.C)
		return g
	},
}

func inRandomUnits(random *rand.Rand, g Game) Game {
	units := make([]float64, matrix.Height(g.A))
	for i := range units {
		units[i] = logUniform(random, 1e-3, 1e3)
	}
	g.A, g.G, g.C, g.L = rescale(g.A, units, -1, 1), rescale(g.G, units, -1, 0), rescale(g.C, units, 0, 1), rescale(g.L, units, 0, 1)
	return g
}

// vary gives every second plant a fast lag, and every third discrete time.
func vary(random *rand.Rand, g Game, trial int) Game {
	if trial%2 == 1 {
		g = withFastLag(random, g)
	}
	if trial%3 == 2 {
		dt := logUniform(random, 1e-3, 0.5)
		g.A, g.G, _ = Discretise(g.A, g.G, dt)
		g.Discrete = true
	}
	return inRandomUnits(random, g)
}

func TestHardFamiliesAreSolved(t *testing.T) {
	for name, family := range hardFamilies {
		for trial := range *trials {
			t.Run(fmt.Sprint(name, " ", trial), func(t *testing.T) {
				random := rand.New(rand.NewPCG(13, uint64(trial)))
				g := vary(random, family(random), trial)
				if !g.hasSteadyGain() {
					t.Fatalf("a false diagnosis: unseen %v, unexcited %v", g.Unseen(), g.Unexcited())
				}
				solution := mustSolve(t, g)
				better, stable := judge(g, solution.Gain)
				if miss := matrix.Distance(solution.Gain, better); !stable || !g.Stable(solution.Gain) || !(miss < 1e-7) || !(solution.GainError < 1e-7) {
					t.Errorf("stable: %v; the gain is off by %.2g, estimated as %.2g", stable, miss, solution.GainError)
				}
				least, err := g.GammaMin()
				if err != nil {
					t.Fatal(err)
				}
				if _, err := g.WithGamma(0.999 * least).Solve(); !errors.Is(err, ErrInfeasible) {
					t.Errorf("below gamma_min: %v", err)
				}
				if _, stable := judge(g, mustSolve(t, g.WithGamma(1.001*least)).Gain); !stable {
					t.Error("above gamma_min the filter is not stable")
				}
			})
		}
	}
}

func TestTrueDiagnosesSurviveStiffnessAndTurning(t *testing.T) {
	for trial := range 4 * *trials {
		random := rand.New(rand.NewPCG(14, uint64(trial)))
		n, pole := 1+random.IntN(4), []float64{0, 0.01, 2}[random.IntN(3)]
		g := withState(randomPlant(random, n, -0.3), pole, gaussian(random, 1, n), 0, 1)
		if random.IntN(2) == 0 {
			_, turn := matrix.EigenSym(gaussian(random, n+1, n+1))
			g.A, g.C, g.G = matrix.Mul(turn, g.A, turn.T()), matrix.Mul(g.C, turn.T()), matrix.Mul(turn, g.G)
		}
		if trial%2 == 1 {
			g = withFastLag(random, g)
			g.C.SetCol(n+1, make([]float64, matrix.Height(g.C)))
		}
		g = inRandomUnits(random, g)
		modes := slices.DeleteFunc(g.Unseen(), func(m Mode) bool { return m.Growth < 0 })
		if _, err := g.Solve(); err == nil || len(modes) != 1 || !(math.Abs(modes[0].Growth-pole) <= 1e-4*pole) {
			t.Errorf("trial %d: the unseen pole %v was found as %v; Solve gave %v", trial, pole, modes, err)
		}
	}
}

// rod is a chain of cells that conduct heat, with noise near one end and a sensor near the other.
func rod(n int) Game {
	a := matrix.Map(mat.NewDense(n, n, nil), func(i, j int, _ float64) float64 { return map[int]float64{-1: 100, 0: -200, 1: 100}[i-j] })
	return kalmanGame(a, matrix.Pick(matrix.Identity(n), []int{3 * n / 4}, nil), matrix.Pick(matrix.Identity(n), nil, []int{n / 10}))
}

func TestALongRodHasNoUnstableMode(t *testing.T) {
	if g := rod(200); !g.hasSteadyGain() {
		t.Errorf("unseen %v, unexcited %v", g.Unseen(), g.Unexcited())
	}
}

func TestTheTwoSearchesAgreeOnLargePlants(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 16))
	const n = smallPlant + 2
	for i, g := range []Game{rod(n), correlatedGame(random, n, false), correlatedGame(random, n, true)} {
		b, _ := g.balance()
		want, _ := g.bisectBySchur(b.white)
		got, _ := g.QuickGammaMin()
		near(t, fmt.Sprint("gamma_min of plant ", i), got, want, 1e-6)
		if _, err := g.WithGamma(0.99 * want).Solve(); !errors.Is(err, ErrInfeasible) {
			t.Errorf("plant %d below gamma_min: %v", i, err)
		}
	}
}

func BenchmarkRefuseGammaAt200States(b *testing.B) {
	random := rand.New(rand.NewPCG(17, 18))
	g := unitGame(matrix.Shift(matrix.Scale(1/math.Sqrt(200), gaussian(random, 200, 200)), -0.5), gaussian(random, 50, 200), 0.01)
	for b.Loop() {
		_, err := g.Solve()
		if least, _ := g.QuickGammaMin(); !errors.Is(err, ErrInfeasible) || !(least > g.Gamma) {
			b.Fatal(least, err)
		}
	}
}
