package optimise

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// Marquardt finds Levenberg-Marquardt steps, and carries the damping from one to the next.
type Marquardt struct {
	Damping  float64
	Promised float64 // twice the fall in loss that the last step predicted

	factor blas64.Triangular // Cholesky's, of the damped curvature of the last step
}

const (
	leastDamping  = 1e-13 // less is lost to rounding
	mostDamping   = 1e6   // beyond it the steps are too short to matter
	retryDamping  = 1e-3  // after a search that found no step
	dampingFactor = 5
)

// Search raises the damping until accept takes a step, which is to be subtracted, and reports whether it did.
// It reads the curvature's lower triangle, and damps each unknown by its own curvature plus the floor.
func (m *Marquardt) Search(curvature func(i, j int) float64, floor float64, gradient []float64, accept func(step []float64) bool) bool {
	n := len(gradient)
	system := blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: make([]float64, n*n)}
	for ; m.Damping < mostDamping; m.Damping *= dampingFactor {
		for i := range n {
			for j := range i {
				system.Data[j*n+i] = curvature(i, j)
			}
			own := curvature(i, i)
			system.Data[i*n+i] = own + m.Damping*(own+floor)
		}
		var ok bool
		if m.factor, ok = lapack64.Potrf(system); ok && accept(m.step(gradient)) {
			m.Damping = max(m.Damping/dampingFactor, leastDamping)
			return true
		}
	}
	m.Damping = retryDamping
	return false
}

func (m *Marquardt) step(gradient []float64) []float64 {
	step := slices.Clone(gradient)
	lapack64.Potrs(m.factor, blas64.General{Rows: len(step), Cols: 1, Stride: 1, Data: step})
	m.Promised = math.Abs(floats.Dot(step, gradient))
	return step
}
