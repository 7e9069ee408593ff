package trainer

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/graph"
)

// The divisor of a scheduled plant's H is (costFloor·typical + costs)^costPower · typical^(1−costPower).
const (
	costFloor = 0.02
	costPower = 0.75 // at 1 the quotient levels off as V grows, and nothing pulls a runaway back
)

// trustFactor limits how far one step moves a scheduled plant's V at any sample. A longer step can
// lower the misfit by landing on another solution of H = 0.
const trustFactor = 1.5

// valueFit is policy evaluation by Gauss-Newton on the squares of H, each divided by its sample's costs.
//
// For a linear plant the noises and the divisor are held constant, as in the paper's value loss. For a
// scheduled plant they are differentiated too. The zero is the same, but |H| alone also falls as
// V collapses, and a network that starts a factor of two low at a new operating point would go that way.
type valueFit struct {
	*model
	measure  *measure
	one      *batch // a single sample, whose gradient is a row of the Jacobian
	divisor  *graph.Node
	jacobian *graph.Plan
	solver   *leastSquares
	relative bool // the divisor follows the weights
}

func newValueFit(m *model, measure *measure) (*valueFit, error) {
	b := m.newBatch(1)
	v := &valueFit{model: m, measure: measure, one: b, divisor: b.graph.Input("divisor", 1, 1)}
	v.solver = newLeastSquares(m.weights.value, m.config.Value.Network != "polynomial")
	v.relative = m.scheduled() && m.config.Train.ValueLoss == "weighted"
	_, p := b.value()
	h, divisor := b.hamiltonian(p, b.gain(), b.worstDrive(p), held(!v.relative)), v.divisor
	if v.relative {
		divisor = divisor.Scale(costFloor).Add(h.costs).Pow(costPower).Mul(divisor.Pow(1 - costPower))
	}
	var err error
	v.jacobian, err = graph.Compile(graph.Grad(h.h.Div(divisor), m.weights.value.Nodes(b.graph)...)...)
	return v, err
}

// fitted is the state of the samples after a step.
type fitted struct {
	*measured
	loss  float64
	moved float64 // the relative change of dV/dx
}

// divisors returns the constant part of each sample's divisor. Squares make rare large weights
// harmful, so none is far below the typical cost.
func (v *valueFit) divisors(all samples, before *measured) []float64 {
	divisors := make([]float64, all.count)
	for i := range divisors {
		typical := before.typicalCost
		if v.relative {
			typical = min(typical, 1) // costs are near 1 at the solution, and a runaway must not raise its own divisor
		}
		if all.emphasis != nil {
			typical /= all.emphasis[i]
		}
		divisors[i] = typical
		if !v.relative && v.config.Train.ValueLoss == "weighted" {
			divisors[i] = before.costs[i] + 0.1*typical
		}
	}
	return divisors
}

func (v *valueFit) misfits(m *measured, divisors []float64) []float64 {
	misfit := make([]float64, len(divisors))
	for i, divisor := range divisors {
		if v.relative {
			divisor = math.Pow(costFloor*divisor+m.costs[i], costPower) * math.Pow(divisor, 1-costPower)
		}
		misfit[i] = m.h[i] / divisor
	}
	return misfit
}

func withinTrust(before, after []float64) bool {
	for i := range before {
		if ratio := after[i] / before[i]; !(ratio < trustFactor && ratio > 1/trustFactor) {
			return false
		}
	}
	return true
}

func (v *valueFit) step(all samples) fitted {
	before := v.measure.on(all)
	divisors := v.divisors(all, before)
	misfit, gradient := v.misfits(before, divisors), make([]float64, v.solver.size)
	v.solver.reset()
	v.one.each(all, func(i int) {
		v.divisor.Data()[0] = divisors[i]
		v.jacobian.Run()
		floats.AddScaled(gradient, misfit[i], v.solver.addRow(v.jacobian, 0, 1))
	})

	after := before
	if !v.solver.descend(gradient, floats.Dot(misfit, misfit)/2, func() float64 {
		after = v.measure.on(all)
		if v.relative && !withinTrust(before.value, after.value) {
			return math.Inf(1)
		}
		misfit := v.misfits(after, divisors)
		return floats.Dot(misfit, misfit) / 2
	}) {
		after = before
	}
	return fitted{
		measured: after, loss: floats.Norm(v.misfits(after, divisors), 1) / float64(all.count),
		moved: floats.Distance(after.slope, before.slope, 2) / floats.Norm(before.slope, 2),
	}
}
