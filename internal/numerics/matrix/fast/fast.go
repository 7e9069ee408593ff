// Package fast is the arithmetic of package wide in float64, on the vector kernels. For hundreds of
// rows it is ten times faster than gonum.
package fast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/kernel"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Matrix is a dense matrix. No method changes its receiver.
type Matrix struct {
	rows, cols int
	data       []float64
}

// From copies m.
func From(m mat.Matrix) Matrix { return Matrix{matrix.Height(m), matrix.Width(m), matrix.Flat(m)} }

func zeros(rows, cols int) Matrix { return Matrix{rows, cols, make([]float64, rows*cols)} }

func (m Matrix) row(i int) []float64 { return m.data[i*m.cols:][:m.cols] }

func (m Matrix) clone() Matrix { return Matrix{m.rows, m.cols, slices.Clone(m.data)} }

// Round returns a view of m, which must not be changed.
func (m Matrix) Round() *mat.Dense { return mat.NewDense(m.rows, m.cols, m.data) }

// T returns the transpose.
func (m Matrix) T() Matrix {
	result := zeros(m.cols, m.rows)
	for i := range m.rows {
		for j, x := range m.row(i) {
			result.data[j*m.rows+i] = x
		}
	}
	return result
}

// Plus returns m + b.
func (m Matrix) Plus(b Matrix) Matrix {
	m = m.clone()
	floats.Add(m.data, b.data)
	return m
}

// Minus returns m − b.
func (m Matrix) Minus(b Matrix) Matrix {
	m = m.clone()
	floats.Sub(m.data, b.data)
	return m
}

// Scale returns factor·m.
func (m Matrix) Scale(factor float64) Matrix {
	m = m.clone()
	floats.Scale(factor, m.data)
	return m
}

// Shift returns m + shift·I.
func (m Matrix) Shift(shift float64) Matrix {
	m = m.clone()
	for i := range m.rows {
		m.row(i)[i] += shift
	}
	return m
}

// Times returns m·b.
func (m Matrix) Times(b Matrix) Matrix {
	result := zeros(m.rows, b.cols)
	kernel.Product{M: m.rows, N: b.cols, K: m.cols}.Bind(result.data, m.data, b.data)()
	return result.flush()
}

// flush zeroes the elements whose products would be subnormal, on which a processor is a hundred
// times slower. The far corners of a long chain's matrices are full of them.
func (m Matrix) flush() Matrix {
	for i, x := range m.data {
		if math.Abs(x) < 1e-150 {
			m.data[i] = 0
		}
	}
	return m
}

// panelWidth balances the scalar work within a panel against the passes over the whole matrix.
const panelWidth = 8

// Inverse returns m⁻¹, by Gauss-Jordan elimination with partial pivoting, a panel of columns at a time.
// For a singular m it is not finite.
func (m Matrix) Inverse() Matrix {
	n := m.rows
	m, pivots := m.clone(), make([]int, n)
	panelData, pivotRows := make([]float64, n*panelWidth), make([]float64, panelWidth*n)
	for first := 0; first < n; first += panelWidth {
		panel := Matrix{n, min(panelWidth, n-first), panelData}
		for i := range n {
			copy(panel.row(i), m.row(i)[first:])
		}
		for k := first; k < first+panel.cols; k++ {
			pivots[k] = panel.eliminate(k, k-first)
			m.swapRows(k, pivots[k])
		}
		band := m.data[first*n:][:panel.cols*n]
		copy(pivotRows, band)
		clear(band)
		kernel.Product{M: n, N: n, K: panel.cols, Accumulate: true}.Bind(m.data, panel.data, pivotRows)()
		for i := range n {
			copy(m.row(i)[first:], panel.row(i))
		}
	}
	for i := range n {
		row := m.row(i)
		for k, pivot := range slices.Backward(pivots) {
			row[k], row[pivot] = row[pivot], row[k]
		}
	}
	return m.flush()
}

// eliminate is one step of the inversion in place. It returns the row that it swapped with row k.
func (m Matrix) eliminate(k, column int) int {
	pivot := k
	for i := k + 1; i < m.rows; i++ {
		if math.Abs(m.data[i*m.cols+column]) > math.Abs(m.data[pivot*m.cols+column]) {
			pivot = i
		}
	}
	m.swapRows(k, pivot)
	row := m.row(k)
	reciprocal := 1 / row[column]
	row[column] = 1
	floats.Scale(reciprocal, row)
	for i := range m.rows {
		if other := m.row(i); i != k {
			factor := other[column]
			other[column] = 0
			floats.AddScaled(other, -factor, row)
		}
	}
	return pivot
}

func (m Matrix) swapRows(i, k int) {
	a, b := m.row(i), m.row(k)
	for j := range a {
		a[j], b[j] = b[j], a[j]
	}
}

// Root returns the lower triangular F with F·Fᵀ = m, if m is positive definite.
func (m Matrix) Root() (Matrix, bool) {
	factor, _, ok := matrix.Cholesky(m.Round())
	if !ok {
		return Matrix{}, false
	}
	return From(factor), true
}
