package linear

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Balance returns a unit for each state in which x' = Ax is well scaled, given the symmetric
// matrices W of what drives the states and N of what reads them. The units are powers of two, so
// using them rounds nothing.
//
// It is Osborne's iteration on the Hamiltonian matrix [A W; N −Aᵀ]. Unlike LAPACK's it keeps that
// structure, and also scales a state that is only driven or only read.
func Balance(a, w, n mat.Matrix) []float64 {
	absA, absW, absN := matrix.Abs(a), matrix.Abs(w), matrix.Abs(n)
	rate := SpectralRadius(absA) + math.Sqrt(mat.Trace(matrix.Mul(absW, absN)))
	if !(rate > 0) {
		rate = 1
	}
	units := matrix.DiagonalOf(matrix.Identity(matrix.Height(a)))
	for sweep, changed := 0, true; changed && sweep < 200; sweep++ {
		changed = false
		for i, unit := range units {
			in, out := 0.0, 0.0
			for j, other := range units {
				in += absW.At(i, j) / unit / other
				out += absN.At(i, j) * unit * other
				if j != i {
					in += absA.At(i, j) * other / unit
					out += absA.At(j, i) * unit / other
				}
			}
			if in == 0 && out == 0 {
				continue
			}
			if in == 0 {
				in = rate
			} else if out == 0 {
				out = rate
			}
			// The fourth root is the full step for the diagonal terms, and safe for the rest.
			if step := math.Pow(in/out, 0.25); matrix.Finite(step, 1/step) {
				units[i] *= step
				changed = changed || math.Abs(step-1) > 0.02
			}
		}
	}
	for i, unit := range units {
		units[i] = math.Exp2(math.Round(math.Log2(unit)))
	}
	return units
}

// rescale multiplies m by a power of diag(units) on either side.
func rescale(m mat.Matrix, units []float64, leftPower, rightPower float64) *mat.Dense {
	return matrix.Map(m, func(i, j int, x float64) float64 {
		if leftPower != 0 {
			x *= math.Pow(units[i], leftPower)
		}
		if rightPower != 0 {
			x *= math.Pow(units[j], rightPower)
		}
		return x
	})
}
