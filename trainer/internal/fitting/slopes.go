package fitting

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/numerics/kernel"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// stretches is how many parts of the logs have their gradients kept apart, for the standard errors.
// The spread of this many is known to an eighth.
const stretches = 32

// slopes is the loss's gradient on each stretch, and Gauss and Newton's curvature, which for the
// likelihood is Fisher's information.
type slopes struct {
	gradients, curvature *mat.Dense

	pending []float64 // rows of the Jacobian that the curvature lacks so far
	rows    int
	flush   func()
}

func newSlopes(width int) *slopes {
	const blockRows = 64
	s := &slopes{gradients: mat.NewDense(stretches, width, nil), curvature: mat.NewDense(width, width, nil), pending: make([]float64, blockRows*width)}
	multiply := kernel.Product{M: width, N: width, K: blockRows, TransA: true, Accumulate: true}.Bind(s.curvature.RawMatrix().Data, s.pending, s.pending)
	s.flush = func() {
		clear(s.pending[s.rows*width:])
		multiply()
		s.rows = 0
	}
	return s
}

func (s *slopes) addRow(weight float64, row []float64) {
	floats.ScaleTo(s.pending[s.rows*len(row):][:len(row)], weight, row)
	if s.rows++; s.rows*len(row) == len(s.pending) {
		s.flush()
	}
}

func (s *slopes) merge(other *slopes, gradientWeight, curvatureWeight float64) {
	other.flush()
	floats.AddScaled(s.gradients.RawMatrix().Data, gradientWeight, other.gradients.RawMatrix().Data)
	floats.AddScaled(s.curvature.RawMatrix().Data, curvatureWeight, other.curvature.RawMatrix().Data)
}

// pick returns the slopes by some of the unknowns, each in units of its scale.
func (s *slopes) pick(unknowns []int, scales []float64) (gradients *mat.Dense, curvature *mat.SymDense) {
	units := matrix.Diagonal(scales)
	gradients = matrix.Mul(matrix.Pick(s.gradients, matrix.Range(0, stretches), unknowns), units)
	return gradients, matrix.AsSym(matrix.Mul(units, matrix.Pick(s.curvature, unknowns, unknowns), units))
}

// term is a mean square in the loss, with the slopes of half its sum.
type term struct {
	squares
	*slopes
}

func newTerms(count, width int) []term {
	terms := make([]term, count)
	for i := range terms {
		terms[i].slopes = newSlopes(width)
	}
	return terms
}

func (t *term) addResidual(stretch int, residual float64, slopes []float64) {
	t.add(residual)
	floats.AddScaled(t.gradients.RawRowView(stretch), residual, slopes)
}

func (p *problem) passWithSlopes(part part, values []float64, visit func(r *recursion.Recursion, l *log, k int)) pass {
	q, _, n := p.weights(values)
	return pass{
		model: p.model(values), part: part, step: p.tangent.Step, visit: visit,
		start: func(r *recursion.Recursion) { p.tangent.Start(r, values[:p.parameters], q, n) },
	}
}

// differentiate gives the loss's slopes by every unknown.
func (p *problem) differentiate(ctx context.Context, g goal, values []float64) *slopes {
	f, done, rows := p.tangent, 0, p.rows(g.part)
	width := len(f.Estimate(0).Slopes)
	likelihood, sizes, errors := newSlopes(width), newTerms(p.base.Outputs, width), newTerms(len(p.scored), width)
	// An error can only be the context's, since the loss was finite here.
	_ = p.run(ctx, p.passWithSlopes(g.part, values, func(r *recursion.Recursion, l *log, k int) {
		stretch := done * stretches / rows
		done++
		for j, reading := range f.Readings {
			if variance := r.Readings[j].Variance; l.counts(k, j) {
				floats.Add(likelihood.gradients.RawRowView(stretch), reading.Loss.Slopes)
				likelihood.addRow(1/math.Sqrt(variance), reading.Innovation.Slopes)
				likelihood.addRow(1/(math.Sqrt2*variance), reading.Variance.Slopes)
				sizes[j].addResidual(stretch, standardised(r.Readings[j]), reading.Standardised.Slopes)
			}
		}
		if g.reference {
			p.eachError(r, l, k, func(i int, miss float64) {
				row := f.Estimate(p.scored[i]).Slopes
				errors[i].addResidual(stretch, miss, row)
				errors[i].addRow(1, row)
			})
		}
	}))
	total := newSlopes(width)
	weight, weightOfSizes := p.weight(g)
	total.merge(likelihood, weight, weight)
	for _, s := range sizes {
		if s.sum > 0 {
			s.addRow(math.Sqrt(2/s.count)/s.mean(), columnSums(s.gradients))
			total.merge(s.slopes, weightOfSizes*(1-1/s.mean()), weightOfSizes)
		}
	}
	for _, e := range errors {
		if e.sum > 0 {
			total.merge(e.slopes, 1/e.mean(), 1/e.mean())
		}
	}
	return total
}

// columnSums adds up the stretches' gradients.
func columnSums(m *mat.Dense) []float64 {
	sums := make([]float64, matrix.Width(m))
	for i := range matrix.Height(m) {
		floats.Add(sums, m.RawRowView(i))
	}
	return sums
}
