package export

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/linear"
)

// linearStep is the exact step of a continuous linear filter, for samples s = [u; y] that run
// straight from s₀ to s₁:
//
//	Δx̂ = Drift·[x̂; u₀] + Gain·(y₀ − Sensors·[x̂; u₀]) + Ramp·(s₁ − s₀)
//
// A transition matrix would lie within rounding of the identity for a slow plant at a high rate.
type linearStep struct{ Sensors, Drift, Gain, Ramp [][]float64 }

func newLinearStep(spec *filter.Spec, rate float64) *linearStep {
	f, e := spec.StateSpace()
	_, held, ramp := linear.Discretise(f, matrix.Identity(len(spec.States)), 1/rate)
	times := func(a *mat.Dense, b [][]float64) [][]float64 { return matrix.Rows(matrix.Mul(a, matrix.FromRows(b))) }
	return &linearStep{
		Sensors: beside(spec.C, spec.D), Drift: times(held, beside(spec.A, spec.B)), Gain: times(held, spec.Gain), Ramp: times(ramp, matrix.Rows(e)),
	}
}

// beside joins two matrices, of which the right may be absent.
func beside(left, right [][]float64) [][]float64 {
	joined := slices.Clone(left)
	for i := range right {
		joined[i] = slices.Concat(left[i], right[i])
	}
	return joined
}
