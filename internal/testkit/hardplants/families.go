// Package hardplants is for tests: families of plants whose Kalman filter is hard to compute, and a judge of gains.
package hardplants

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/linear"
)

func gaussian(random *rand.Rand, height, width int) *mat.Dense {
	return matrix.Map(mat.NewDense(height, width, nil), func(_, _ int, _ float64) float64 { return random.NormFloat64() })
}

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

func filled(height, width int, x float64) *mat.Dense {
	return mat.NewDense(height, width, slices.Repeat([]float64{x}, height*width))
}

func kalmanGame(a, c, g *mat.Dense) linear.Game {
	identity := matrix.Identity(matrix.Height(a))
	return linear.Game{A: a, C: c, G: g, L: identity, Q: matrix.Identity(matrix.Width(g)), R: matrix.Identity(matrix.Height(c)), S: identity, Gamma: math.Inf(1)}
}

// withState adds a state with the given pole, which the others feed and which feeds nothing.
func withState(g linear.Game, pole float64, fed *mat.Dense, seen, driven float64) linear.Game {
	n := matrix.Height(g.A)
	larger := kalmanGame(matrix.Beside(matrix.Above(g.A, fed), matrix.Above(filled(n, 1, 0), filled(1, 1, pole))),
		matrix.Beside(g.C, filled(matrix.Height(g.C), 1, seen)), matrix.Above(g.G, filled(1, matrix.Width(g.G), driven)))
	larger.R = g.R
	return larger
}

// ZeroGain is a stable plant whose sensors see nothing that its noise drives.
func ZeroGain(random *rand.Rand) linear.Game {
	seen := 1 + random.IntN(3)
	g := randomPlant(random, seen, -0.2)
	g.G = filled(seen, 1, 0)
	return withState(g, -logUniform(random, 0.1, 10), gaussian(random, 1, seen), 0, 1)
}

// withFastLag adds a lag of up to 1e9 rad/s, which the sensors may or may not see.
func withFastLag(random *rand.Rand, g linear.Game) linear.Game {
	rate := logUniform(random, 1e4, 1e9)
	return withState(g, -rate, matrix.Scale(rate, gaussian(random, 1, matrix.Height(g.A))), float64(random.IntN(2)), 0)
}

// randomPlant has its rightmost pole at the given real part.
func randomPlant(random *rand.Rand, n int, growth float64) linear.Game {
	a := gaussian(random, n, n)
	return kalmanGame(matrix.Shift(a, growth-real(linear.Poles(a)[0])), gaussian(random, 1+random.IntN(2), n), gaussian(random, n, 1))
}

// Family draws a continuous plant that has a Kalman filter.
type Family func(*rand.Rand) linear.Game

// Chains are too long for Judge.
var Chains = map[string]Family{
	"integrators": func(random *rand.Rand) linear.Game {
		return integrators(10+random.IntN(12), logUniform(random, 0.3, 3), 1)
	},
	"heat rod": func(random *rand.Rand) linear.Game { return Rod(15 + random.IntN(15)) },
}

// integrators is a chain with noise at one end and a sensor at the other.
func integrators(n int, rate, noise float64) linear.Game {
	shift := matrix.Pick(matrix.Identity(n+1), matrix.Range(1, n+1), matrix.Range(0, n))
	return kalmanGame(matrix.Scale(rate, shift), matrix.Pick(matrix.Identity(n), []int{0}, nil),
		matrix.Scale(noise, matrix.Pick(matrix.Identity(n), nil, []int{n - 1})))
}

// Families have up to eight states.
var Families = map[string]Family{
	"ordinary": func(random *rand.Rand) linear.Game {
		n := 1 + random.IntN(6)
		return kalmanGame(gaussian(random, n, n), gaussian(random, 1+random.IntN(n), n), gaussian(random, n, 1+random.IntN(n)))
	},
	"fast actuator": func(random *rand.Rand) linear.Game {
		n, rate := 2+random.IntN(3), logUniform(random, 1e4, 1e9)
		g := randomPlant(random, n, 0.2*random.NormFloat64())
		a := matrix.Above(matrix.Beside(g.A, g.G), matrix.Beside(filled(1, n, 0), filled(1, 1, -rate)))
		return kalmanGame(a, gaussian(random, 1, n+1), matrix.Above(filled(n, 1, 0), filled(1, 1, rate)))
	},
	"damped": func(random *rand.Rand) linear.Game { return randomPlant(random, 2+random.IntN(3), -0.3) },
	"undriven and unstable": func(random *rand.Rand) linear.Game {
		n := 1 + random.IntN(4)
		g := randomPlant(random, n, logUniform(random, 1e-3, 1))
		g.G = filled(n, 1, 0)
		return withState(g, -logUniform(random, 1e-3, 1), filled(1, n, 0), 1, logUniform(random, 0.1, 10))
	},
	"slow and unseen": func(random *rand.Rand) linear.Game {
		return withState(randomPlant(random, 3, 0.1), -logUniform(random, 1e-4, 1), gaussian(random, 1, 3), 0, 1)
	},
	"clustered and unstable": func(random *rand.Rand) linear.Game {
		poles, gap := make([]float64, 3+random.IntN(3)), logUniform(random, 3e-3, 0.1)
		for i := range poles {
			poles[i] = 1 + gap*float64(i)
		}
		return kalmanGame(matrix.Diagonal(poles), filled(1, len(poles), 1), filled(len(poles), 1, 1))
	},
	"twin oscillators": func(random *rand.Rand) linear.Game {
		// The filter's slowest pole is about e² from the edge, which a discrete pole must have the digits to show.
		e, w := logUniform(random, 3e-6, 1e-3), logUniform(random, 0.3, 3)
		return kalmanGame(matrix.FromRows([][]float64{{-e, w, 0, 0}, {-w, -e, 0, 0}, {0, 0, e, w}, {0, 0, -w, e}}), matrix.FromRows([][]float64{{1, 0, 1, 0}}), matrix.FromRows([][]float64{{0}, {1}, {0}, {1}}))
	},
	"weak chain": func(random *rand.Rand) linear.Game {
		return integrators(4+random.IntN(4), logUniform(random, 1e-2, 10), logUniform(random, 1e-6, 1))
	},
	"sensors with nearly one noise": func(random *rand.Rand) linear.Game {
		g := randomPlant(random, 3, 0.2)
		g.C, g.R = gaussian(random, 2, 3), matrix.FromRows([][]float64{{0.7 + logUniform(random, 1e-13, 1e-8), 0.7}, {0.7, 0.7}})
		return g
	},
	"undriven, with unseen lags after it": func(random *rand.Rand) linear.Game {
		g := kalmanGame(matrix.Diagonal([]float64{logUniform(random, 1e-3, 1), -logUniform(random, 1e-3, 1)}), gaussian(random, 1, 2), matrix.FromRows([][]float64{{0}, {1}}))
		for n := 2; n < 5; n++ {
			g = withState(g, -logUniform(random, 1e-2, 1e2), matrix.Scale(logUniform(random, 1e-2, 1e2), gaussian(random, 1, n)), 0, 0)
		}
		return g
	},
	"precise sensors": func(random *rand.Rand) linear.Game {
		g := randomPlant(random, 2+random.IntN(4), 0.2)
		g.C.Scale(logUniform(random, 1e3, 1e8), g.C)
		return g
	},
}

// inRandomUnits scales each state by up to 1e±3.
func inRandomUnits(random *rand.Rand, g linear.Game) linear.Game {
	units := make([]float64, matrix.Height(g.A))
	for i := range units {
		units[i] = logUniform(random, 1e-3, 1e3)
	}
	to := matrix.Diagonal(units)
	from, _ := matrix.Inverse(to)
	g.A, g.G, g.C, g.L = matrix.Mul(from, g.A, to), matrix.Mul(from, g.G), matrix.Mul(g.C, to), matrix.Mul(g.L, to)
	return g
}

// Vary gives every second plant a fast lag, and every third discrete time.
func Vary(random *rand.Rand, g linear.Game, trial int) linear.Game {
	if trial%2 == 1 {
		g = withFastLag(random, g)
	}
	if trial%3 == 2 {
		dt := logUniform(random, 1e-3, 0.5)
		g.A, g.G, _ = linear.Discretise(g.A, g.G, dt)
		g.Discrete = true
	}
	return inRandomUnits(random, g)
}

// Rod is a chain of cells that conduct heat, with noise near one end and a sensor near the other.
func Rod(n int) linear.Game {
	a := matrix.Map(mat.NewDense(n, n, nil), func(i, j int, _ float64) float64 { return map[int]float64{-1: 100, 0: -200, 1: 100}[i-j] })
	return kalmanGame(a, matrix.Pick(matrix.Identity(n), []int{3 * n / 4}, nil), matrix.Pick(matrix.Identity(n), nil, []int{n / 10}))
}

// Undetectable returns a plant with one unseen pole of the given size. It is in turned coordinates half of
// the time, and stiff if asked.
func Undetectable(random *rand.Rand, pole float64, stiff bool) linear.Game {
	n := 1 + random.IntN(4)
	g := withState(randomPlant(random, n, -0.3), pole, gaussian(random, 1, n), 0, 1)
	if random.IntN(2) == 0 {
		_, turn := matrix.EigenSym(gaussian(random, n+1, n+1))
		g.A, g.C, g.G = matrix.Mul(turn, g.A, turn.T()), matrix.Mul(g.C, turn.T()), matrix.Mul(turn, g.G)
	}
	if stiff {
		g = withFastLag(random, g)
		g.C.SetCol(n+1, make([]float64, matrix.Height(g.C)))
	}
	return inRandomUnits(random, g)
}
