package fitting

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// spread is the covariance that the filter itself predicts for a sum of its errors, each times a row of
// weights. A Kalman filter's error is its last one, carried through Φ and I − KC, plus fresh noise.
type spread struct {
	carried, spare *mat.Dense // the covariance of the present error with the sum so far
	half           *mat.Dense // the sum's covariance is this plus its transpose
	work           []float64
}

func newSpread(states, width int) *spread {
	return &spread{mat.NewDense(states, width, nil), mat.NewDense(states, width, nil), mat.NewDense(width, width, nil), make([]float64, width)}
}

// follow starts on a log.
func (s *spread) follow(r *recursion.Recursion) {
	s.carried.Zero()
	earlier := r.OnPredict
	r.OnPredict = func(transition, before, after []float64) {
		earlier(transition, before, after)
		for i := range r.States {
			s.combine(s.spare.RawRowView(i), transition[i*r.States:][:r.States])
		}
		s.carried, s.spare = s.spare, s.carried
	}
	r.Rescale = func(c *recursion.Correction) {
		s.combine(s.work, c.Row)
		for i, gain := range c.Gain {
			floats.AddScaled(s.carried.RawRowView(i), -gain, s.work)
		}
	}
}

func (s *spread) combine(dst, shares []float64) {
	clear(dst)
	for i, share := range shares {
		floats.AddScaled(dst, share, s.carried.RawRowView(i))
	}
}

// add adds the present error of a state to the sum.
func (s *spread) add(r *recursion.Recursion, state int, weights []float64) {
	floats.AddScaledTo(s.work, s.carried.RawRowView(state), r.Covariance(state, state)/2, weights)
	for i, weight := range weights {
		floats.AddScaled(s.half.RawRowView(i), weight, s.work)
	}
	for i := range r.States {
		floats.AddScaled(s.carried.RawRowView(i), r.Covariance(i, state), weights)
	}
}

// predictSpread returns the covariance of the gradient of the loss against a reference, if the filter's model is right.
func (p *problem) predictSpread(ctx context.Context, g goal, values []float64) *mat.Dense {
	f, errors := p.tangent, make([]squares, len(p.scored))
	width := len(f.Estimate(0).Slopes)
	spread, weights := newSpread(p.base.States, width), make([]float64, width)
	// An error can only be the context's, as in differentiate.
	_ = p.run(ctx, pass{model: p.model(values), part: g.part, visit: func(r *recursion.Recursion, l *log, k int) {
		p.eachError(r, l, k, func(i int, miss float64) { errors[i].add(miss) })
	}})
	s := p.passWithSlopes(g.part, values, func(r *recursion.Recursion, l *log, k int) {
		p.eachError(r, l, k, func(i int, _ float64) {
			spread.add(r, p.scored[i], floats.ScaleTo(weights, 1/errors[i].mean(), f.Estimate(p.scored[i]).Slopes))
		})
	})
	start := s.start
	s.start = func(r *recursion.Recursion) { start(r); spread.follow(r) }
	_ = p.run(ctx, s)
	return spread.covariance()
}

func (s *spread) covariance() *mat.Dense {
	return matrix.Map(s.half, func(i, j int, x float64) float64 { return x + s.half.At(j, i) })
}
