package trainer

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/linear"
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
