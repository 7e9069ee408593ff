package linear

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// settledGain runs the Riccati recursion in the form that never inverts R, with z's error as a reading of variance −γ².
func settledGain(g Game) *mat.Dense {
	r, l := matrix.Height(g.C), matrix.Height(g.L)
	seen, p := matrix.Above(g.C, g.L), matrix.Scale(1e-3, matrix.Identity(matrix.Height(g.A)))
	noise := matrix.Above(matrix.Beside(g.R, mat.NewDense(r, l, nil)), matrix.Beside(mat.NewDense(l, r, nil), matrix.Scale(-g.Gamma*g.Gamma, matrix.Identity(l))))
	for range 10000 {
		cross := matrix.Add(matrix.Mul(g.A, p, seen.T()), matrix.Beside(g.N, mat.NewDense(matrix.Height(p), l, nil)))
		weighted, _ := matrix.Solve(matrix.Add(matrix.Mul(seen, p, seen.T()), noise), cross.T())
		next := matrix.Symmetric(matrix.Sub(matrix.Add(matrix.Mul(g.A, p, g.A.T()), g.Q), matrix.Mul(cross, weighted)))
		if !(matrix.Distance(p, next) > 1e-13) {
			break
		}
		p = next
	}
	gain, _ := matrix.Solve(matrix.Add(matrix.Mul(g.C, p, g.C.T()), g.R), matrix.Mul(g.C, p))
	return mat.DenseCopyOf(gain.T())
}

func TestASingularRGivesTheRecursionsGain(t *testing.T) {
	random := rand.New(rand.NewPCG(21, 22))
	normal := func(rows, cols int) *mat.Dense {
		return matrix.Map(mat.NewDense(rows, cols, nil), func(_, _ int, _ float64) float64 { return random.NormFloat64() })
	}
	for trial := range 24 {
		const sensors = 2
		n := 3 + trial/8
		w, v, identity := normal(n, n+sensors), normal(sensors, n+sensors), matrix.Identity(n)
		// The first sensor is exact, or has a share of the second's noise.
		v.SetRow(0, matrix.Flat(matrix.Scale(0.7*float64(trial%2), v.RowView(1))))
		g := Game{A: matrix.Scale(0.5, normal(n, n)), C: normal(sensors, n), G: identity, L: identity, S: identity,
			Q: matrix.Gram(w), R: matrix.Gram(v), N: matrix.Mul(w, v.T()), Discrete: true}
		least, err := g.GammaMin()
		if err != nil {
			t.Fatal(trial, err)
		}
		g.Gamma = least * math.Pow(1.5, float64(1+10*(trial/2%2)))
		nearMatrix(t, fmt.Sprint("gain ", trial), mustSolve(t, g).Gain, settledGain(g), 1e-9)
	}
}
