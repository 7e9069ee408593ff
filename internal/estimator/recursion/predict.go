package recursion

import (
	"math"
	"slices"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// predictor is the working storage of a prediction.
type predictor struct {
	linearised, values func(point []float64) []float64
	varying            bool // the slopes depend on the operating point
	curved             bool // and on the state in particular

	exponential *exponential
	step        float64 // that the exponential holds, if the slopes are constant
	transition  []float64
	noise       factor

	last, now            []float64 // the inputs at the two rows
	before, ramp, defect []float64
	rows, weights, work  []float64 // for orthogonalise
	identity             []float64
	decorrelated         *decorrelated // nil without Cross

	smoother *Smoother // may be nil
	broken   bool      // for the smoother: the last step did not go on from the one before
}

func newPredictor(m *Model) predictor {
	n := m.States
	vector := func(size int) []float64 { return make([]float64, size) }
	p := predictor{
		linearised: m.Dynamics.Evaluator(n, true), values: m.Dynamics.Evaluator(n, false),
		varying: m.Dynamics.SlopesRead(n, 0, n+m.Inputs), curved: m.Dynamics.SlopesRead(n, 0, n),
		transition: vector(n * n), noise: newFactor(n), last: vector(m.Inputs), now: vector(m.Inputs),
		before: vector(n), ramp: vector(n), defect: vector(n),
		rows: vector(2 * n * n), weights: vector(2 * n), work: vector(2 * n), identity: matrix.Flat(matrix.Identity(n)),
	}
	if p.noise.set(m.W); !m.Discrete {
		p.exponential = newExponential(n)
	}
	if m.Cross != nil {
		p.decorrelated = newDecorrelated(n)
	}
	return p
}

// Limits of a prediction, past which the filter starts again instead.
const (
	mostPieces = 1e6
	mostWork   = 1e10 // pieces × states³: some seconds
)

// MaxPieces is the most pieces in which a step is predicted.
func (m *Model) MaxPieces() float64 {
	return math.Floor(min(mostPieces, mostWork/math.Pow(float64(m.States), 3)))
}

// offGrid is how far, in samples, a row may be from a discrete plant's sample before it is counted.
const offGrid = 0.25

// predict reports false if the interval is too long to cross.
func (r *Recursion) predict(dt float64) bool {
	p, pieces := &r.predictor, 1.0
	if r.Discrete {
		samples := (r.unstepped + dt) / r.Period
		if pieces = math.Round(samples); math.Abs(samples-pieces) > offGrid {
			r.OffGrid++
		}
		if r.unstepped += dt; pieces > 0 {
			r.unstepped = 0
		}
	} else if p.varying {
		pieces = max(1, math.Ceil(dt/r.MaxStep))
	}
	if pieces > 1 && pieces > r.MaxPieces() {
		return false
	}
	copy(p.last, r.LastInputs())
	for piece := 1.0; piece <= pieces; piece++ {
		copy(p.before, r.point)
		if r.Discrete {
			r.stepDiscrete(piece / pieces)
		} else {
			r.stepContinuous(piece/pieces, dt/pieces)
		}
		if !(slices.Max(r.covariance.d) < Double.LargestVariance) {
			return false
		}
	}
	return true
}

// moveInputs puts the inputs a share of the way from the last row to this one.
func (r *Recursion) moveInputs(share float64) {
	p := &r.predictor
	for i := 0; !r.HoldInputs && i < r.Inputs; i++ {
		r.point[r.States+i] = p.last[i] + share*r.Difference(r.States+i, p.now[i], p.last[i])
	}
}

func (r *Recursion) stepDiscrete(share float64) {
	p, n := &r.predictor, r.States
	local := p.linearised(r.point)
	copy(r.Estimate(), local)
	r.moveInputs(share)
	if p.decorrelated != nil {
		r.propagateCorrelated(local[n:], r.W, p.identity, 1)
	} else {
		r.propagate(local[n:], p.noise, p.before)
	}
}

// stepContinuous is the exponential Rosenbrock method exprb32 (Hochbruck, Ostermann and Schweitzer, 2009).
// It is of third order, stable for stiff poles, and exact for a linear plant.
func (r *Recursion) stepContinuous(share, h float64) {
	p, n, x := &r.predictor, r.States, r.Estimate()
	local, e := p.linearised(r.point), r.predictor.exponential
	slope, jacobian := local[:n], local[n:]
	if p.varying || !(math.Abs(h-p.step) <= Double.SameStep*h) {
		e.set(jacobian, r.W, h)
		p.noise.set(e.noise)
		for i, growth := range e.phi[0] {
			p.transition[i] = growth + p.identity[i]
		}
		p.step = h
	}

	ramped := r.Inputs > 0 && !r.HoldInputs
	if ramped {
		r.moveInputs(share)
		for i, f := range p.values(r.point) {
			p.ramp[i] = f - slope[i]
		}
		addProduct(x, h, e.phi[2], p.ramp)
	}
	addProduct(x, h, e.phi[1], slope)
	if p.varying && (p.curved || ramped) {
		// The defect is what the linearisation missed at the end of the step.
		for i, f := range p.values(r.point) {
			p.defect[i], p.work[i] = f-slope[i]-p.ramp[i], x[i]-p.before[i]
		}
		addProduct(p.defect, -1, jacobian, p.work[:n])
		addProduct(x, 2*h, e.phi[3], p.defect)
	}

	if p.decorrelated != nil {
		// A reading's noise goes with the process noise of one period at most.
		r.propagateCorrelated(p.transition, e.noise, e.phi[1], h*math.Sqrt(min(1, r.Period/h)))
	} else {
		r.propagate(p.transition, p.noise, p.before)
	}
}

// propagate makes P into transition·P·transitionᵀ + noise. The estimate has moved there from before.
func (r *Recursion) propagate(transition []float64, noise factor, before []float64) {
	p, n := &r.predictor, r.States
	r.covariance.transform(p.rows, transition, 2*n)
	for i := range n {
		copy(p.rows[i*2*n+n:], noise.u[i*n:][:n])
	}
	copy(p.weights[copy(p.weights, r.covariance.d):], noise.d)
	if p.smoother != nil {
		p.smoother.link(p.rows, p.weights)
	}
	if r.OnPredict != nil {
		r.OnPredict(transition, before, r.Estimate())
	}
	r.covariance.orthogonalise(p.rows, p.weights, p.work)
}

// addProduct adds scale·m·v to x.
func addProduct(x []float64, scale float64, m, v []float64) {
	for i := range x {
		x[i] += scale * dot(m[i*len(v):], v)
	}
}

// dot is floats.Dot for short vectors, where a call into assembly costs more than it saves. The first may be longer.
func dot(a, b []float64) (sum float64) {
	for i, x := range a[:len(b)] {
		sum += x * b[i]
	}
	return sum
}
