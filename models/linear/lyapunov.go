package linear

import (
	"errors"

	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Lyapunov solves A·X + X·Aᵀ + W = 0 for symmetric W, by Bartels and Stewart's method, in O(n³).
func Lyapunov(a, w mat.Matrix) (*mat.Dense, error) {
	s, err := newSchur(a)
	if err != nil {
		return nil, err
	}
	n, t := s.n, s.t.RawMatrix().Data
	// Each block of y starts as its right-hand side and ends as the solution in Schur coordinates.
	y := matrix.Flat(matrix.Scale(-1, matrix.Mul(s.u.T(), w, s.u)))
	for rowEnd := n; rowEnd > 0; rowEnd = s.blockEnding(rowEnd) {
		row := s.blockEnding(rowEnd)
		for i := row; i < rowEnd; i++ {
			for k := rowEnd; k < n; k++ {
				floats.AddScaled(y[i*n:][:n], -t[i*n+k], y[k*n:][:n])
			}
		}
		for colEnd := n; colEnd > 0; colEnd = s.blockEnding(colEnd) {
			col := s.blockEnding(colEnd)
			var block [4]float64
			for i := row; i < rowEnd; i++ {
				for j := col; j < colEnd; j++ {
					block[2*(i-row)+j-col] = y[i*n+j] - floats.Dot(y[i*n+colEnd:(i+1)*n], t[j*n+colEnd:(j+1)*n])
				}
			}
			scale, _, ok := lapack.Implementation{}.Dlasy2(false, true, 1, rowEnd-row, colEnd-col, t[row*n+row:], n, t[col*n+col:], n, block[:], 2, y[row*n+col:], n)
			if !ok || scale != 1 {
				return nil, errors.New("the Lyapunov equation is singular: two poles add up to zero")
			}
		}
	}
	return matrix.Symmetric(matrix.Mul(s.u, mat.NewDense(n, n, y), s.u.T())), nil
}

// DiscreteLyapunov solves A·X·Aᵀ − X + W = 0 for symmetric W, by the Cayley transform to [Lyapunov]'s equation.
func DiscreteLyapunov(a, w mat.Matrix) (*mat.Dense, error) {
	inverse, err := matrix.Inverse(matrix.Shift(a, 1))
	if err != nil {
		return nil, errors.New("the Lyapunov equation is singular: there is a pole at −1")
	}
	return Lyapunov(matrix.Mul(inverse, matrix.Shift(a, -1)), matrix.Scale(2, matrix.Mul(inverse, w, inverse.T())))
}
