package fitting

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/trainer/internal/fitting/explain"
)

// margin is added to the bounds that just explain the logs, since other logs will hold larger noise.
const margin = 0.1

// bounds returns w_max and then v_max, for values whose noise has its most likely size.
//
// Many paths explain a log, and one that blames the sensors for everything needs little w. So no bound
// is put below that of uniform noise of the fitted size, unless the innovations rule that out.
func (p *problem) bounds(ctx context.Context, values []float64) ([]float64, error) {
	m := p.model(values)
	m.Cross, m.R = nil, matrix.Flat(matrix.Diagonal(matrix.DiagonalOf(mat.NewDense(m.Outputs, m.Outputs, m.R))))
	linearised, err := p.linearise(ctx, m)
	if err != nil {
		return nil, err
	}
	floors := make([]float64, len(values)-p.parameters)
	for i := range floors {
		if floors[i] = math.Sqrt(3) * math.Exp(values[p.parameters+i]); i < p.channels && !m.Discrete {
			floors[i] /= math.Sqrt(m.Period) // Q is an intensity, and w is held over a sample
		}
	}
	// A Q that the logs cannot tell from zero is taken at its standard error, lest the sensors be blamed for it.
	for i, share := range p.noiseErrors(p.differentiate(ctx, goal{part: whole}, values)) {
		floors[i] *= math.Sqrt(max(1, share))
	}
	peaks := make([]float64, m.Outputs)
	for _, e := range linearised.Events {
		peaks[e.Sensor] = max(peaks[e.Sensor], math.Abs(e.Innovation))
	}
	for j, peak := range peaks {
		if peak > 0 {
			floors[p.channels+j] = min(floors[p.channels+j], peak)
		}
	}
	bounds := explain.Bounds(ctx, linearised, floors)
	for i, bound := range bounds {
		bounds[i] = round(max((1+margin)*bound, math.Exp(leastNoise)), boundDigits)
	}
	return bounds, ctx.Err()
}

// linearise records the recursion's course. It leaves out the start, where the estimate is too far off to linearise about.
func (p *problem) linearise(ctx context.Context, m *recursion.Model) (*explain.Log, error) {
	const looseness = 100 // times the filter's own variance, so that the first state is all but free
	record := &explain.Log{States: m.States, Channels: p.channels}
	effect, point := p.noiseEffect(m), make([]float64, m.States+m.Inputs)
	var events []explain.Event // of the row
	var starts [][]float64     // of each piece of its prediction
	restarts, hidden := 0, m.HiddenAngle()
	err := p.run(ctx, pass{
		model: m, part: whole,
		start: func(r *recursion.Recursion) {
			r.OnPredict = func(transition, before, after []float64) {
				events, starts = append(events, explain.Event{Phi: slices.Clone(transition)}), append(starts, slices.Clone(before))
				copy(point, after)
			}
			r.Rescale = func(c *recursion.Correction) {
				// These are in units of the reading's deviation.
				reading := r.Readings[c.Sensor]
				slopes := floats.ScaleTo(make([]float64, m.States), math.Sqrt(reading.Noise), c.Row)
				shift := floats.ScaleTo(make([]float64, m.States), c.Innovation, c.Gain)
				events = append(events, explain.Event{Sensor: c.Sensor, Slopes: slopes, Innovation: reading.Innovation, Shift: shift})
			}
		},
		visit: func(r *recursion.Recursion, l *log, k int) {
			lost := r.Restarts > restarts || hidden >= 0 && r.Covariance(hidden, hidden) > recursion.AngleFound*recursion.AngleFound
			if k == l.started || k > l.started && lost {
				variances := make([]float64, m.States)
				for i := range variances {
					variances[i] = looseness * r.Covariance(i, i)
				}
				record.Events = append(record.Events, explain.Event{Variances: variances})
			} else if k > l.started {
				for piece, start := range starts {
					events[piece].Gamma = effect(append(start, point[m.States:]...), l.rows[k].dt/float64(len(starts)))
				}
				record.Events = append(record.Events, withLimits(m, events, len(starts), point[:m.States], r.Estimate())...)
			}
			events, starts, restarts = events[:0], starts[:0], r.Restarts
			copy(point[copy(point, r.Estimate()):], r.LastInputs())
		},
	})
	return record, err
}

// withLimits adds to a row's events the shifts by which the estimate was kept within its limits:
// after the pieces of the prediction, and after the readings.
func withLimits(m *recursion.Model, events []explain.Event, pieces int, predicted, corrected []float64) []explain.Event {
	if m.Low == nil {
		return events
	}
	early, late := make([]float64, m.States), make([]float64, m.States)
	for i, x := range predicted {
		inside := max(m.Low[i], min(m.High[i], x))
		early[i] = inside - x
		for _, e := range events[pieces:] {
			inside += e.Shift[i]
		}
		late[i] = m.Difference(i, corrected[i], inside)
	}
	return slices.Concat(events[:pieces], []explain.Event{{Shift: early}}, events[pieces:], []explain.Event{{Shift: late}})
}

// noiseEffect returns a function that gives Γ: how far a w that is held over a step moves the state.
func (p *problem) noiseEffect(m *recursion.Model) func(point []float64, h float64) []float64 {
	n, g := m.States, p.plant.G
	dynamics, varying := m.Dynamics.Evaluator(n, true), m.Dynamics.SlopesRead(n, 0, n+m.Inputs)
	gamma, step := matrix.Flat(g), 0.0
	joint, exponential := mat.NewDense(n+p.channels, n+p.channels, nil), new(mat.Dense)
	return func(point []float64, h float64) []float64 {
		const sameStep = 1e-6 // allows for rounded timestamps
		if !m.Discrete && (varying || math.Abs(h-step) > sameStep*h) {
			joint.Slice(0, n, 0, n).(*mat.Dense).Scale(h, mat.NewDense(n, n, dynamics(point)[n:]))
			joint.Slice(0, n, n, n+p.channels).(*mat.Dense).Scale(h, g)
			exponential.Exp(joint)
			gamma, step = matrix.Flat(exponential.Slice(0, n, n, n+p.channels)), h
		}
		return gamma
	}
}
