package trainer

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/matrix"
)

// chunk is the size of the batches in which a large set of samples is evaluated.
const chunk = blockRows

// measure reads off what the networks have learned, without changing anything.
type measure struct {
	*model
	batch *batch
	plan  *graph.Plan

	near, unit      *batch // for V near zero, and for the gain
	curvature, gain *graph.Plan
}

// measured holds a column for each sample. H is taken with the exact worst-case noise, whatever
// the noise network says, so it is the residual of the Hamilton-Jacobi-Isaacs equation.
type measured struct {
	value, h, costs, slope, drift []float64
	typicalCost                   float64
	residual                      float64 // mean |H| over mean costs
}

func newMeasure(m *model) (*measure, error) {
	s := &measure{model: m, batch: m.newBatch(chunk), near: m.newBatch(2 * m.states), unit: m.newBatch(m.sensors)}
	v, p := s.batch.value()
	if rows, cols := v.Dims(); m.config.Value.Network == "custom" && (rows != 1 || cols != chunk) {
		if _, err := graph.Compile(v); err != nil {
			return nil, err
		}
		return nil, m.config.Problem("value.network", "the custom network returns %d×%d for %d samples; return one row", rows, cols, chunk)
	}
	h := s.batch.hamiltonian(p, s.batch.gain(), s.batch.worstDrive(p), noiseFree)
	var err error
	if s.plan, err = graph.Compile(v, h.h, h.costs, p, h.drift); err != nil {
		return nil, err
	}

	_, p = s.near.value()
	if s.curvature, err = graph.Compile(p); err != nil {
		return nil, err
	}
	for _, b := range []*batch{s.near, s.unit} {
		for row, x := range m.scaling.anchorPoint() {
			for i := 0; m.scheduled() && i < b.count(); i++ {
				b.point.Data()[row*b.count()+i] = x
			}
		}
	}
	s.gain, err = graph.Compile(s.unit.gain().Times(s.unit.constant(matrix.Identity(m.sensors))))
	return s, err
}

func (s *measure) on(all samples) *measured {
	m := &measured{}
	outputs := []*[]float64{&m.value, &m.h, &m.costs, &m.slope, &m.drift}
	for i, output := range outputs {
		*output = make([]float64, len(s.plan.Output(i))/chunk*all.count)
	}
	s.batch.each(all, func(first int) {
		s.plan.Run()
		for i, output := range outputs {
			writeColumns(s.plan.Output(i), chunk, *output, all.count, first)
		}
	})
	misfit := 0.0
	for i, h := range m.h {
		weight := 1 / float64(all.count)
		if all.emphasis != nil {
			weight *= all.emphasis[i]
		}
		misfit, m.typicalCost = misfit+weight*math.Abs(h), m.typicalCost+weight*m.costs[i]
	}
	m.residual = misfit / m.typicalCost
	return m
}

// valueMatrix returns the scaled X for which V ≈ xᵀXx near zero, at the anchor.
func (s *measure) valueMatrix() *mat.Dense {
	const step = 1e-7 // of the region
	n := s.states
	probes := matrix.Scale(step, s.scaling.spread)
	copy(s.near.x.Data(), matrix.Flat(matrix.Beside(probes, matrix.Scale(-1, probes))))
	s.curvature.Run()
	slopes := mat.NewDense(n, 2*n, s.curvature.Output(0))
	change := matrix.Sub(slopes.Slice(0, n, 0, n), slopes.Slice(0, n, n, 2*n))
	return matrix.Symmetric(matrix.Scale(0.25, matrix.Mul(change, lowerInverse(probes))))
}

// covariance returns P, for which V ≈ γ²·xᵀP⁻¹x near zero, or nil if V is not positive definite there.
func (s *measure) covariance() *mat.Dense {
	_, undo, ok := matrix.Cholesky(s.valueMatrix())
	if !ok {
		return nil
	}
	return matrix.Gram(matrix.Scale(1/s.scaling.size, matrix.Mul(s.scaling.basis, undo.T())))
}

// gainMatrix returns K in the user's units, at the anchor.
func (s *measure) gainMatrix() *mat.Dense {
	s.gain.Run()
	return s.userGain(mat.NewDense(s.states, s.sensors, s.gain.Output(0)))
}

// paperWeights lists a quadratic form's coefficients of x₁², x₁x₂, …, which the paper calls ω.
func paperWeights(x mat.Matrix) *mat.Dense {
	return matrix.Map(x, func(i, j int, value float64) float64 {
		switch {
		case j < i:
			return 0
		case j > i:
			return 2 * value
		}
		return value
	})
}

// errors returns the paper's e_ω and e_θ. The first is NaN if P has no inverse.
func (s *measure) errors(exact *reference) (value, gain float64) {
	value, gain = math.NaN(), matrix.Distance(s.gainMatrix(), exact.gain)
	if exact.omega != nil {
		dual := lowerInverse(s.scaling.basis)
		value = matrix.Distance(paperWeights(matrix.Mul(dual.T(), s.valueMatrix(), dual)), exact.omega)
	}
	return value, gain
}

// reference is the Riccati answer, for metrics.
type reference struct{ omega, gain *mat.Dense }

func (m *model) reference() *reference {
	if !hasRiccatiAnswer(m.config) {
		return nil
	}
	solution, err := m.game.Solve()
	if err != nil {
		return nil
	}
	exact := &reference{gain: solution.Gain}
	if _, undo, ok := matrix.Cholesky(solution.P); ok && m.scaling.floor == nil {
		exact.omega = paperWeights(matrix.Gram(undo.T()))
	}
	return exact
}
