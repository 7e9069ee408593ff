package linear

import (
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Bass returns the Z of Bass's method, which solves (βI − A)Z + Z(βI − A)ᵀ = 2GGᵀ. If β is to the right
// of every pole of A, and G reaches every state, then every pole of A + GGᵀZ⁻¹ has the real part β.
func Bass(a, g mat.Matrix, beta float64) (*mat.Dense, error) {
	return Lyapunov(matrix.Shift(a, -beta), matrix.Scale(2, matrix.Gram(g)))
}
