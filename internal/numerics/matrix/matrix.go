// Package matrix gives gonum's dense matrices an expression form, for set-up code in which
// clarity matters more than allocation.
package matrix

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Mul returns the product of its factors.
func Mul(first mat.Matrix, rest ...mat.Matrix) *mat.Dense {
	result := mat.DenseCopyOf(first)
	for _, m := range rest {
		var next mat.Dense
		next.Mul(result, m)
		result = &next
	}
	return result
}

// Add returns the sum of its terms.
func Add(first mat.Matrix, rest ...mat.Matrix) *mat.Dense {
	sum := mat.DenseCopyOf(first)
	for _, m := range rest {
		sum.Add(sum, m)
	}
	return sum
}

// Sub returns a − b.
func Sub(a, b mat.Matrix) *mat.Dense { return Add(a, Scale(-1, b)) }

// Scale returns factor·m.
func Scale(factor float64, m mat.Matrix) *mat.Dense {
	return Map(m, func(_, _ int, x float64) float64 { return factor * x })
}

// Map applies f to each element.
func Map(m mat.Matrix, f func(i, j int, x float64) float64) *mat.Dense {
	var result mat.Dense
	result.Apply(f, m)
	return &result
}

// Abs returns the magnitude of each element.
func Abs(m mat.Matrix) *mat.Dense {
	return Map(m, func(_, _ int, x float64) float64 { return math.Abs(x) })
}

// Shift returns m + shift·I.
func Shift(m mat.Matrix, shift float64) *mat.Dense { return Add(m, Scale(shift, Identity(Height(m)))) }

// Gram returns m·mᵀ.
func Gram(m mat.Matrix) *mat.Dense { return Mul(m, m.T()) }

// Symmetric returns (m + mᵀ)/2.
func Symmetric(m mat.Matrix) *mat.Dense { return Scale(0.5, Add(m, m.T())) }

// AsSym views the upper triangle of m as a symmetric matrix.
func AsSym(m mat.Matrix) *mat.SymDense { return mat.NewSymDense(Height(m), Flat(m)) }

// Identity returns the n×n identity.
func Identity(n int) *mat.Dense { return Diagonal(slices.Repeat([]float64{1}, n)) }

// Diagonal returns the matrix with d on its diagonal.
func Diagonal(d []float64) *mat.Dense { return mat.DenseCopyOf(mat.NewDiagDense(len(d), d)) }

// DiagonalOf returns the diagonal of a square matrix.
func DiagonalOf(m mat.Matrix) []float64 {
	d := make([]float64, Height(m))
	for i := range d {
		d[i] = m.At(i, i)
	}
	return d
}

// Height returns the number of rows.
func Height(m mat.Matrix) int { rows, _ := m.Dims(); return rows }

// Width returns the number of columns.
func Width(m mat.Matrix) int { _, cols := m.Dims(); return cols }

// Beside joins matrices left to right.
func Beside(first mat.Matrix, rest ...mat.Matrix) *mat.Dense {
	result := mat.DenseCopyOf(first)
	for _, m := range rest {
		var next mat.Dense
		next.Augment(result, m)
		result = &next
	}
	return result
}

// Above joins two matrices top to bottom.
func Above(top, bottom mat.Matrix) *mat.Dense {
	var result mat.Dense
	result.Stack(top, bottom)
	return &result
}

// Pick returns the listed rows and columns. A nil list means all.
func Pick(m mat.Matrix, rows, cols []int) *mat.Dense {
	if rows == nil {
		rows = Range(0, Height(m))
	}
	if cols == nil {
		cols = Range(0, Width(m))
	}
	return Map(mat.NewDense(len(rows), len(cols), nil), func(i, j int, _ float64) float64 { return m.At(rows[i], cols[j]) })
}

// Range lists the integers in [from, to).
func Range(from, to int) []int {
	list := make([]int, to-from)
	for i := range list {
		list[i] = from + i
	}
	return list
}

// Flat copies the elements row by row.
func Flat(m mat.Matrix) []float64 { return mat.DenseCopyOf(m).RawMatrix().Data }

// Rows copies m into a slice of rows, which is nil for a nil matrix.
func Rows(m *mat.Dense) [][]float64 {
	if m == nil {
		return nil
	}
	return slices.Collect(slices.Chunk(Flat(m), Width(m)))
}

// FromRows builds a matrix from rows of equal length. It returns nil if there are no elements.
func FromRows(rows [][]float64) *mat.Dense {
	if len(rows) == 0 || len(rows[0]) == 0 {
		return nil
	}
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

// Finite tells whether no value is NaN or infinite.
func Finite(values ...float64) bool {
	for _, x := range values {
		if x-x != 0 {
			return false
		}
	}
	return true
}

// ErrSingular is returned for a matrix that has no inverse.
var ErrSingular = errors.New("the matrix is singular")

// Solve returns a⁻¹·b for a square a. A large condition number is no error, since mixed units
// cause one without any loss of accuracy.
func Solve(a, b mat.Matrix) (*mat.Dense, error) {
	if !Finite(Flat(a)...) {
		return nil, ErrSingular
	}
	var lu mat.LU
	var x mat.Dense
	lu.Factorize(a)
	var condition mat.Condition
	err := lu.SolveTo(&x, false, b)
	if err != nil && (!errors.As(err, &condition) || x.IsEmpty() || math.IsInf(float64(condition), 1)) || !Finite(x.RawMatrix().Data...) {
		return nil, ErrSingular
	}
	return &x, nil
}

// Inverse returns a⁻¹.
func Inverse(a mat.Matrix) (*mat.Dense, error) { return Solve(a, Identity(Height(a))) }

// Cholesky returns the lower triangular F with F·Fᵀ = m and its inverse, if m is positive definite.
func Cholesky(m mat.Matrix) (factor, inverse *mat.Dense, ok bool) {
	var c mat.Cholesky
	if !Finite(Flat(m)...) || !c.Factorize(AsSym(Symmetric(m))) {
		return nil, nil, false
	}
	var lower, undo mat.TriDense
	c.LTo(&lower)
	_ = undo.InverseTri(&lower) // only a warning about the condition number
	return mat.DenseCopyOf(&lower), mat.DenseCopyOf(&undo), true
}

// Definite tells whether m is positive definite by more than rounding, in any units.
func Definite(m mat.Matrix) bool {
	const rounding = 1e-14
	factor, _, ok := Cholesky(m)
	for i := 0; ok && i < Height(m); i++ {
		ok = factor.At(i, i)*factor.At(i, i) > rounding*m.At(i, i)
	}
	return ok
}

// SemidefiniteTolerance is how far below zero rounding may put an eigenvalue of a matrix with a unit diagonal.
const SemidefiniteTolerance = 1e-10

// Root returns an F with F·Fᵀ = m, if m is positive semidefinite up to rounding, whatever its units.
func Root(m mat.Matrix) (root *mat.Dense, ok bool) {
	if factor, _, ok := Cholesky(m); ok {
		return factor, true
	}
	size := DiagonalOf(m)
	for i, d := range size {
		if d < 0 || d == 0 && slices.ContainsFunc(mat.Row(nil, i, m), func(x float64) bool { return x != 0 }) {
			return nil, false
		}
		size[i] = math.Sqrt(d)
	}
	values, vectors := EigenSym(Map(m, func(i, j int, x float64) float64 {
		if x == 0 {
			return 0
		}
		return x / size[i] / size[j]
	}))
	if !(values[0] > -SemidefiniteTolerance) {
		return nil, false
	}
	return Map(vectors, func(i, j int, x float64) float64 { return size[i] * x * math.Sqrt(max(values[j], 0)) }), true
}

// Distance returns ‖a − reference‖ / ‖reference‖ in the Frobenius norm, or ‖a‖ for a zero reference.
func Distance(a, reference mat.Matrix) float64 {
	size := mat.Norm(reference, 2)
	if size == 0 {
		size = 1
	}
	return mat.Norm(Sub(a, reference), 2) / size
}
