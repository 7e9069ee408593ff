// Package wide is matrix arithmetic with 32 digits, for residuals that cancel and for problems whose
// condition is beyond a float64. It is about fifty times slower than package fast.
package wide

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Matrix is a dense matrix of double-double numbers. No method changes its receiver.
type Matrix struct {
	rows, cols int
	data       []number
}

// From widens m.
func From(m mat.Matrix) Matrix {
	rows, cols := m.Dims()
	return build(rows, cols, func(i, j int) number { return number{hi: m.At(i, j)} })
}

func build(rows, cols int, element func(i, j int) number) Matrix {
	m := Matrix{rows, cols, make([]number, rows*cols)}
	for i := range rows {
		for j := range cols {
			m.data[i*cols+j] = element(i, j)
		}
	}
	return m
}

func (m Matrix) at(i, j int) number { return m.data[i*m.cols+j] }

func (m Matrix) row(i int) []number { return m.data[i*m.cols:][:m.cols] }

func (m Matrix) clone() Matrix { return Matrix{m.rows, m.cols, slices.Clone(m.data)} }

// Round returns the nearest float64 matrix.
func (m Matrix) Round() *mat.Dense {
	data := make([]float64, len(m.data))
	for i, x := range m.data {
		data[i] = x.hi
	}
	return mat.NewDense(m.rows, m.cols, data)
}

// T returns the transpose.
func (m Matrix) T() Matrix { return build(m.cols, m.rows, func(i, j int) number { return m.at(j, i) }) }

// Plus returns m + b.
func (m Matrix) Plus(b Matrix) Matrix {
	return build(m.rows, m.cols, func(i, j int) number { return m.at(i, j).plus(b.at(i, j)) })
}

// Minus returns m − b.
func (m Matrix) Minus(b Matrix) Matrix { return m.Plus(b.Scale(-1)) }

// Scale returns factor·m.
func (m Matrix) Scale(factor float64) Matrix {
	return build(m.rows, m.cols, func(i, j int) number { return m.at(i, j).times(number{hi: factor}) })
}

// Shift returns m + shift·I.
func (m Matrix) Shift(shift float64) Matrix {
	m = m.clone()
	for i := range m.rows {
		m.row(i)[i] = m.at(i, i).plus(number{hi: shift})
	}
	return m
}

// Times returns m·b.
func (m Matrix) Times(b Matrix) Matrix {
	result := Matrix{m.rows, b.cols, make([]number, m.rows*b.cols)}
	for i := range m.rows {
		for k, factor := range m.row(i) {
			addScaled(result.row(i), factor, b.row(k))
		}
	}
	return result
}

// Inverse returns m⁻¹, by Gauss-Jordan elimination with partial pivoting. For a singular m it is not finite.
func (m Matrix) Inverse() Matrix {
	m, pivots := m.clone(), make([]int, m.rows)
	for k := range m.rows {
		pivots[k] = k
		for i := k + 1; i < m.rows; i++ {
			if math.Abs(m.at(i, k).hi) > math.Abs(m.at(pivots[k], k).hi) {
				pivots[k] = i
			}
		}
		row, other := m.row(k), m.row(pivots[k])
		for j := range row {
			row[j], other[j] = other[j], row[j]
		}
		reciprocal := row[k].reciprocal()
		row[k] = number{hi: 1}
		for j := range row {
			row[j] = row[j].times(reciprocal)
		}
		for i := range m.rows {
			if factor := m.at(i, k); i != k {
				m.row(i)[k] = number{}
				addScaled(m.row(i), factor.negated(), row)
			}
		}
	}
	for k, pivot := range slices.Backward(pivots) {
		for i := range m.rows {
			m.row(i)[k], m.row(i)[pivot] = m.at(i, pivot), m.at(i, k)
		}
	}
	return m
}

// Root returns a lower triangular F with F·Fᵀ = m, if m is positive definite. The sizes of its columns
// have only a float64's digits.
func (m Matrix) Root() (Matrix, bool) {
	m = m.clone()
	for k := range m.rows {
		row := m.row(k)
		if !(row[k].hi > 0) {
			return Matrix{}, false
		}
		clear(row[:k])
		reciprocal := row[k].reciprocal().negated()
		for i := k + 1; i < m.rows; i++ {
			addScaled(m.row(i)[i:], row[i].times(reciprocal), row[i:])
		}
	}
	return build(m.rows, m.cols, func(i, j int) number { return m.at(j, i).times(number{hi: 1 / math.Sqrt(m.at(j, j).hi)}) }), true
}
