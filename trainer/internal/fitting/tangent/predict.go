package tangent

import (
	"math"
	"slices"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/estimator/expr/exprgraph"
)

// evaluate returns a program's results at an operating point.
func (f *Filter) evaluate(s *stage, program *expr.Program, state matrix, inputs grid) []*graph.Node {
	results := exprgraph.Apply(program, slices.Concat(state[0], s.load(inputs)[0], s.load(f.parameters)[0]))
	for i := range results {
		if isZero(program, i) {
			results[i] = nil
		}
	}
	return results
}

func isZero(program *expr.Program, result int) bool {
	return program.Code[program.Results[result]] == expr.Instruction{Op: expr.Const}
}

// split parts a program's results into the vector of values and their slopes by the states.
func (f *Filter) split(results []*graph.Node) (values, slopes matrix) {
	count := len(results) / (1 + f.states)
	return matrix{results[:count]}, build(count, f.states, func(i, j int) *graph.Node { return results[count+i*f.states+j] })
}

// weigh works out the noise that reaches the states: W = GQGᵀ, and GN.
func (f *Filter) weigh(s *stage) {
	scales := s.load(f.scales)[0]
	_, channels := f.plant.G.Dims()
	g := build(f.states, channels, func(i, j int) *graph.Node { return mul(s.constant(f.plant.G.At(i, j)), scales[j]) })
	s.store(f.w, g.around(s.load(f.q)))
	s.store(f.unitCross, s.load(f.unitN).timesT(g))
}

func (f *Filter) linearise(s *stage) {
	values, slopes := f.split(f.evaluate(s, f.plant.Dynamics, s.load(f.x), f.before))
	s.store(f.rate, values)
	s.store(f.a, slopes)
}

// Taylor's series stops at this order, for a step that has been halved until the size of A·h is
// below seriesReach. That leaves six digits, which is ample for a slope.
const (
	seriesOrder = 6
	seriesReach = 0.25
)

// series sets φₖ(Ah) for k from 0 to 3, and the noise gathered over h.
func (f *Filter) series(s *stage) {
	h := s.read(f.step)
	x := s.load(f.a).by(h)
	phi := s.diagonal(f.states, 1/factorial(seriesOrder))
	for k := seriesOrder - 1; k >= 0; k-- {
		if phi = x.times(phi).plus(s.diagonal(f.states, 1/factorial(k))); k < len(f.phi) {
			s.store(f.phi[k], phi)
		}
	}
	w := s.load(f.w).by(h)
	noise := w.scale(1 / factorial(seriesOrder+1))
	for k := seriesOrder; k >= 1; k-- {
		noise = x.times(noise).withTranspose().plus(w.scale(1 / factorial(k)))
	}
	s.store(f.noise, noise)
}

func factorial(k int) float64 { return math.Gamma(float64(k + 1)) }

// double doubles the step: φₖ(2X) = (φ₀·φₖ + Σⱼ φⱼ/(k − j)!)/2ᵏ, for j from 1 to k.
func (f *Filter) double(s *stage) {
	transition, noise := s.load(f.phi[0]), s.load(f.noise)
	s.store(f.noise, transition.around(noise).plus(noise))
	for k := range f.phi {
		sum := transition.times(s.load(f.phi[k]))
		for j := 1; j <= k; j++ {
			sum = sum.plus(s.load(f.phi[j]).scale(1 / factorial(k-j)))
		}
		s.store(f.phi[k], sum.scale(math.Ldexp(1, -k)))
	}
}

// discretise runs series and double for a step h.
func (f *Filter) discretise(h float64) {
	// A root of a power's norm overstates the poles far less than the norm does, when units are mixed.
	const power = 4
	size, next := f.work[:f.states], f.work[f.states:]
	for i := range size {
		size[i] = 1
	}
	for range power {
		clear(next)
		f.a.each(func(i, j int, d *Dual) { next[i] += math.Abs(d.Value()) * size[j] })
		size, next = next, size
	}
	_, halvings := math.Frexp(math.Sqrt(math.Sqrt(slices.Max(size))) * h / seriesReach)
	halvings = max(halvings, 0)
	f.step.set(math.Ldexp(h, -halvings))
	f.run.series()
	for range halvings {
		f.run.double()
	}
	f.step.set(h)
}

// advanceContinuous is the recursion's exponential Rosenbrock step.
func (f *Filter) advanceContinuous(s *stage) {
	h, start, rate := s.read(f.step), s.load(f.x), s.load(f.rate)
	rateAt := func(x matrix) matrix { return matrix{f.evaluate(s, f.plant.Dynamics, x, f.after)[:f.states]} }
	move := rate.timesT(s.load(f.phi[1]))
	if !f.plant.HoldInputs && len(f.after[0]) > 0 {
		ramped := rateAt(start)
		move, rate = move.plus(ramped.minus(rate).timesT(s.load(f.phi[2]))), ramped
	}
	move = move.by(h)
	if f.varying {
		defect := rateAt(start.plus(move)).minus(rate).minus(move.timesT(s.load(f.a)))
		move = move.plus(defect.timesT(s.load(f.phi[3])).by(h.Scale(2)))
	}
	f.propagate(s, start.plus(move), s.load(f.phi[0]), s.load(f.noise), s.load(f.phi[1]).by(s.read(f.overlap)))
}

func (f *Filter) advanceDiscrete(s *stage) {
	f.propagate(s, s.load(f.rate), s.load(f.a), s.load(f.w), s.diagonal(f.states, 1))
}

// propagate ends a step over which Gw moves the state by effect·Gw. The last readings tell something
// of that noise, if the two are correlated.
func (f *Filter) propagate(s *stage, x, transition, noise, effect matrix) {
	told := f.told
	transition = transition.minus(effect.times(s.load(told.slopes)))
	s.store(f.x, x.plus(s.load(told.mean).timesT(effect)))
	s.store(f.p, transition.around(s.load(f.p)).plus(noise).minus(effect.around(s.load(told.explained))))
	for _, g := range []grid{told.mean, told.slopes, told.explained} {
		g.each(func(_, _ int, d *Dual) { s.write(d, nil) })
	}
}
