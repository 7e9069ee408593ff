package fitting

import (
	"context"
	"math"
	"slices"

	"github.com/hinf/hinf/internal/estimator/recursion"
)

// goal is what a search minimises, in nats: the negative log-likelihood of the innovations, or else
// (N/2)·log of each state's mean square error, which treats states in any units alike.
type goal struct {
	part      part
	reference bool
}

// A reference leaves things open, which two light terms settle. The likelihood decides the parameters
// that do not reach its states. The other is the part of the likelihood that is lost through a
// sensor's innovations being of the wrong size. It sets the common scale of Q and R, and so keeps
// the filter's own deviations and its gate meaningful.
const likelihoodWeight, sizeWeight = 0.01, 0.05

// weight returns that of the likelihood, and that of the innovations' sizes.
func (p *problem) weight(g goal) (likelihood, sizes float64) {
	if !g.reference {
		return 1, 0
	}
	if keep := p.config.Fit.Keep; slices.Contains(keep, "Q") || slices.Contains(keep, "v_std") {
		return likelihoodWeight, 0
	}
	return likelihoodWeight, sizeWeight
}

// squares is a running sum.
type squares struct{ sum, count float64 }

func (s *squares) add(x float64) { s.sum, s.count = s.sum+x*x, s.count+1 }
func (s squares) mean() float64  { return s.sum/s.count + math.SmallestNonzeroFloat64 }

// surprise is the negative log-likelihood of a reading, less a constant.
func surprise(r recursion.Reading) float64 {
	return (math.Log(r.Variance) + r.Innovation*r.Innovation/r.Variance) / 2
}

func standardised(r recursion.Reading) float64 { return r.Innovation / math.Sqrt(r.Variance) }

// eachError visits the error of each state that has a reference on a row.
func (p *problem) eachError(r *recursion.Recursion, l *log, k int, visit func(i int, miss float64)) {
	for i, truth := range l.rows[k].truth {
		if state := p.scored[i]; present(truth) && k >= l.started {
			visit(i, r.Difference(state, r.Estimate()[state], truth))
		}
	}
}

// loss is infinite where the filter fails.
func (p *problem) loss(ctx context.Context, g goal, values []float64) float64 {
	likelihood, sizes, errors := 0.0, make([]squares, p.base.Outputs), make([]squares, len(p.scored))
	err := p.run(ctx, pass{model: p.model(values), part: g.part, visit: func(r *recursion.Recursion, l *log, k int) {
		for j, reading := range r.Readings {
			if l.counts(k, j) {
				likelihood += surprise(reading)
				sizes[j].add(standardised(reading))
			}
		}
		if g.reference {
			p.eachError(r, l, k, func(i int, miss float64) { errors[i].add(miss) })
		}
	}})
	weight, weightOfSizes := p.weight(g)
	loss := weight * likelihood
	for _, s := range sizes {
		if s.count > 0 {
			loss += weightOfSizes * s.count / 2 * (s.mean() - 1 - math.Log(s.mean()))
		}
	}
	for _, e := range errors {
		if e.count > 0 {
			loss += e.count / 2 * math.Log(e.mean())
		}
	}
	if err != nil || math.IsNaN(loss) {
		return math.Inf(1)
	}
	return loss
}
