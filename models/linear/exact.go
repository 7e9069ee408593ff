package linear

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// In discrete time a sensor may be exact. Its gain is the limit of a precise sensor's, so the game is solved with a floor
// under R, as a share of each reading's variance. The gain moves by about that share; or by its root, if the limit has a
// pole on the unit circle.
const (
	exactFloor  = 1e-16 // for a sensor with no noise
	sharedFloor = 1e-13 // for sensors with one noise between them, which must still be definite after rounding
	coarser     = 100   // times the floor, to see how much it matters
)

func (g Game) hasExactSensor() bool {
	if !g.Discrete || matrix.Definite(g.R) {
		return false
	}
	_, semidefinite := matrix.Root(g.R)
	return semidefinite
}

// regular returns the game with a floor under R, if it needs one.
func (g Game) regular() Game {
	if g.hasExactSensor() {
		return g.floored(1)
	}
	return g
}

// floored adds a multiple of the floor to the diagonal of R.
func (g Game) floored(multiple float64) Game {
	r, noisy := mat.DenseCopyOf(g.R), []int{}
	for j, variance := range matrix.DiagonalOf(r) {
		if variance > 0 {
			noisy = append(noisy, j)
		} else {
			r.Set(j, j, multiple*exactFloor*g.leastInnovation(j))
		}
	}
	if len(noisy) > 0 && !matrix.Definite(matrix.Pick(r, noisy, noisy)) {
		lowest, _ := matrix.EigenSym(matrix.Map(matrix.Pick(r, noisy, noisy), func(i, j int, x float64) float64 {
			return x / math.Sqrt(r.At(noisy[i], noisy[i])) / math.Sqrt(r.At(noisy[j], noisy[j]))
		}))
		for _, j := range noisy {
			r.Set(j, j, r.At(j, j)*(1+multiple*(sharedFloor-min(0, lowest[0]))))
		}
	}
	g.R = r
	return g
}

// leastInnovation is the variance of the first process noise to reach a sensor, or 1 if none does.
func (g Game) leastInnovation(sensor int) float64 {
	const rounding = 1e-14 // of the terms of that variance
	noise, seen := matrix.Mul(g.G, g.Q, g.G.T()), matrix.Pick(g.C, []int{sensor}, nil)
	for range matrix.Height(g.A) {
		variance, terms := matrix.Mul(seen, noise, seen.T()).At(0, 0), matrix.Mul(matrix.Abs(seen), matrix.Abs(noise), matrix.Abs(seen).T()).At(0, 0)
		if variance > rounding*terms {
			return variance
		}
		seen = matrix.Mul(seen, g.A)
	}
	return 1
}

// solveExact counts the floor's effect in the gain's error.
func (g Game) solveExact() (*Solution, error) {
	solution, err := g.floored(1).Solve()
	if err != nil {
		return nil, err
	}
	if coarse, err := g.floored(coarser).Solve(); err == nil {
		solution.GainError = max(solution.GainError, matrix.Distance(coarse.Gain, solution.Gain)/(math.Sqrt(coarser)-1))
	}
	return solution, nil
}

// exactGammaMin is zero where the exact sensors leave no error in z, so that the least γ falls with the floor.
func (g Game) exactGammaMin(search func(Game) (float64, error)) (float64, error) {
	least, err := search(g.floored(1))
	if coarse, _ := search(g.floored(coarser)); coarse > 2*least {
		return 0, err
	}
	return least, err
}
