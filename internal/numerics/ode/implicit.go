package ode

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// implicit solves (I − hJ)·change = slope. Extrapolation keeps its order with any J, so differences will do.
type implicit struct {
	jacobian []float64
	factors  blas64.General
	pivots   []int
}

// linearise needs the derivative at x in first.
func (s *Solver) linearise(x []float64, t float64) {
	const nudge = 1.5e-8 // the square root of a float's precision
	n := len(x)
	if s.implicit == nil {
		s.implicit = &implicit{make([]float64, n*n), blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)}, make([]int, n)}
	}
	for j := range n {
		copy(s.point, x)
		s.point[j] += nudge * max(math.Abs(x[j]), s.floor[j])
		s.derivative(s.slope, t, s.point)
		for i := range n {
			s.implicit.jacobian[i*n+j] = (s.slope[i] - s.first[i]) / (s.point[j] - x[j])
		}
	}
	if !finite(s.implicit.jacobian) {
		clear(s.implicit.jacobian)
	}
}

// factor reports false for a step so long that a growing mode has turned the determinant's sign. The method would damp that mode.
func (m *implicit) factor(h float64) bool {
	for k, slope := range m.jacobian {
		m.factors.Data[k] = -h * slope
	}
	for i := range m.pivots {
		m.factors.Data[i*(len(m.pivots)+1)]++
	}
	regular, positive := lapack64.Getrf(m.factors, m.pivots), true
	for i, pivot := range m.pivots {
		if (pivot != i) != (m.factors.Data[i*(len(m.pivots)+1)] < 0) {
			positive = !positive
		}
	}
	return regular && positive
}

func (m *implicit) solve(slope []float64) {
	lapack64.Getrs(blas.NoTrans, m.factors, blas64.General{Rows: len(slope), Cols: 1, Stride: 1, Data: slope}, m.pivots)
}
