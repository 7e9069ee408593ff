package evaluate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/ode"
	"github.com/hinf/hinf/models/filter"
)

// simulateEquations steps the true plant, and gives its samples to the filters exactly as they would be deployed.
func (b *Bench) simulateEquations(noise *source, observe func(*moment)) error {
	c, spec := b.run.Config, b.run.Filter
	filters, err := b.deployedFilters()
	if err != nil {
		return err
	}
	n := len(b.initial)
	truth, g, l := c.TruePlant().Equations, matrix.Rows(c.TruePlant().G), matrix.Rows(b.game.L)
	model, inputs, clock := truth.Model().Evaluator(), b.inputs.Evaluator(), []float64{0}
	x, point, y := slices.Clone(b.initial), make([]float64, len(truth.Low)), make([]float64, len(spec.Outputs))
	evaluate := func(t float64) []float64 { // at the state in point
		clock[0] = t
		copy(point[n:], inputs(clock))
		return model(point)
	}
	z, stateError := make([]float64, len(l)), make([]float64, n)
	errors := make([][]float64, len(filters))
	for f := range errors {
		errors[f] = make([]float64, len(l))
	}

	now := &moment{truth: z, errors: errors}
	var w, v []float64
	plant := ode.NewRungeKutta(n, func(slope []float64, t float64, state []float64) {
		copy(point, state)
		for i, f := range evaluate(t)[:n] {
			slope[i] = f + floats.Dot(g[i], w)
		}
	})
	for k := 0; ; k++ {
		t := float64(k) * b.dt
		w, v = noise.draw(t)
		copy(point, x)
		clean := evaluate(t)[n:]
		noise.round(v, clean)
		if floats.AddTo(y, clean, v); !matrix.Finite(y...) || !matrix.Finite(x...) {
			return c.Problem("eval", "the simulated plant is not finite at t = %g; set eval.inputs and eval.initial_state to steady it, or shorten eval.duration", t)
		}
		b.watchRange(point)
		for f, running := range filters {
			estimate, err := running.Step(b.dt, point[n:], y)
			floats.SubTo(stateError, x, estimate)
			for i, row := range l {
				if z[i], errors[f][i] = floats.Dot(row, x), floats.Dot(row, stateError); err != nil {
					errors[f][i] = math.Inf(1)
				}
			}
		}
		if k > 0 {
			now.t = t
			observe(now)
		}
		if k == b.steps {
			return nil
		}
		plant.Advance(x, t, b.dt, spec.Pieces(2*b.dt))
	}
}

// deployedFilters are in the order of Evaluation.Simulated, and start at the true state.
func (b *Bench) deployedFilters() (filters []*filter.Filter, err error) {
	spec := b.run.Filter
	for i, variant := range []*filter.Spec{spec, spec.WithGain(spec.Baselines["hinf"]), spec.WithGain(spec.Baselines["kalman"]), spec} {
		build := filter.New
		if i == len(constantGains) {
			build = filter.NewKalman
		}
		f, err := build(variant)
		if err != nil {
			return nil, err
		}
		if err := f.Reset(b.initial); err != nil {
			return nil, err
		}
		filters = append(filters, f)
	}
	return filters, nil
}

func (b *Bench) watchRange(point []float64) {
	design := b.run.Config.Model().Equations
	for i, x := range point {
		if (x < design.Low[i] || x > design.High[i]) && len(design.Schedule) > 0 {
			b.strayed.Store(true)
		}
	}
}
