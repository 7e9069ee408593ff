// Package ode integrates ordinary differential equations, stiff ones included.
package ode

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Solver extrapolates Euler's method, with control of the step and the order (Deuflhard, 1985). Once that needs too many
// steps, it takes the equations for stiff, and extrapolates the linearly implicit method instead.
type Solver struct {
	// Rough counts the calls that could not keep to the tolerance, as where a derivative jumps to and fro.
	Rough int

	derivative func(dst []float64, t float64, x []float64)
	floor      []float64
	stiff      bool
	step       float64 // to try next
	pause      int     // the calls until the step is controlled again

	start, first, slope, point []float64
	table                      [mostOrder][]float64 // the last row of Neville's scheme
	implicit                   *implicit            // nil until it is needed
}

const (
	// tolerance is the error of a step, as a share of each state's size.
	tolerance = 1e-8
	mostOrder = 6
	// The steps that one call may try. Past the first number, the implicit method is likely the cheaper.
	mostExplicit, mostImplicit = 150, 1500
	// Where neither is enough, so many calls each take so many equal steps of second order.
	roughCalls, roughSteps = 64, 32
)

// New takes a function that writes the states' derivative to dst, and for each state a size above zero
// below which its error no longer shrinks with it.
func New(derivative func(dst []float64, t float64, x []float64), floor []float64) *Solver {
	vector := func() []float64 { return make([]float64, len(floor)) }
	s := &Solver{derivative: derivative, floor: floor, step: math.Inf(1), start: vector(), first: vector(), slope: vector(), point: vector()}
	for i := range s.table {
		s.table[i] = vector()
	}
	return s
}

// Advance moves x from time t across dt. If the solution does not stay finite, nor does x.
func (s *Solver) Advance(x []float64, t, dt float64) {
	if s.pause == 0 {
		if !s.stiff && s.controlled(x, t, dt, false, mostExplicit) {
			return
		}
		if s.controlled(x, t, dt, true, mostImplicit) {
			s.stiff = true
			return
		}
		s.pause = roughCalls
	}
	s.pause, s.Rough = s.pause-1, s.Rough+1
	for k, h := 0.0, dt/roughSteps; k < roughSteps; k++ {
		copy(x, s.extrapolate(x, t+k*h, h, s.stiff, 2).x)
	}
	if !finite(x) {
		s.pause = 0 // the caller may start again elsewhere
	}
}

// controlled leaves x as it was if it fails.
func (s *Solver) controlled(x []float64, t, dt float64, implicit bool, tries int) bool {
	const safety, mostGrowth, mostShrinking = 0.8, 4, 0.1
	copy(s.start, x)
	for left, step := dt, s.step; tries > 0; tries-- {
		h := min(step, left)
		result := s.extrapolate(x, t+dt-left, h, implicit, mostOrder)
		if !implicit && result.miss <= 1 && s.jumped(x, result.x, t+dt-left+h, h) {
			step = h / 2
			continue
		}
		step = h * max(mostShrinking, min(mostGrowth, safety*math.Pow(result.miss, -1.0/mostOrder)))
		if result.miss > 1 {
			continue
		}
		if copy(x, result.x); result.order < mostOrder {
			step = 2 * h
		}
		if left -= h; left == 0 {
			s.step = step
			return true
		}
	}
	copy(x, s.start)
	return false
}

// jumped finds a jump of the derivative near either end of a step, which extrapolation does not see. The trapezoid rule
// then misses by half of the derivative's change, and otherwise by far less.
func (s *Solver) jumped(from, to []float64, end, h float64) bool {
	s.derivative(s.slope, end, to)
	for i, last := range s.slope {
		defect, change := math.Abs(to[i]-from[i]-h*(s.first[i]+last)/2), h*math.Abs(last-s.first[i])
		if defect > change/3 && defect < 2*change/3 && defect > tolerance*max(math.Abs(to[i]), s.floor[i]) {
			return true
		}
	}
	return false
}

type estimate struct {
	x     []float64
	miss  float64 // its error over the tolerance; infinite if it is not finite
	order int
}

// extrapolate crosses h in 1, 2, 3, ... Euler steps, until two orders agree.
func (s *Solver) extrapolate(x []float64, t, h float64, implicit bool, most int) (e estimate) {
	if s.derivative(s.first, t, x); implicit {
		s.linearise(x, t)
	}
	for e.miss = math.Inf(1); e.order < most; {
		e.order++
		s.euler(x, t, h/float64(e.order), e.order, implicit)
		for k := range e.order - 1 {
			weight := float64(e.order-k-1) / float64(k+1)
			for i, lower := range s.point {
				s.point[i], s.table[k][i] = lower+weight*(lower-s.table[k][i]), lower
			}
		}
		if e.x = s.table[e.order-1]; !finite(s.point) {
			return estimate{s.point, math.Inf(1), e.order}
		}
		// The two lowest orders can agree by chance, as at a turning point.
		if copy(e.x, s.point); e.order > 2 {
			if e.miss = s.miss(e.x, s.table[e.order-2]); e.miss <= 1 {
				break
			}
		}
	}
	return e
}

// euler leaves its result in point.
func (s *Solver) euler(x []float64, t, h float64, steps int, implicit bool) {
	copy(s.point, x)
	if copy(s.slope, s.first); implicit && !s.implicit.factor(h) {
		s.point[0] = math.NaN()
		return
	}
	for k := range steps {
		if k > 0 {
			s.derivative(s.slope, t+float64(k)*h, s.point)
		}
		if implicit {
			s.implicit.solve(s.slope)
		}
		floats.AddScaled(s.point, h, s.slope)
	}
}

func (s *Solver) miss(x, other []float64) (miss float64) {
	for i := range x {
		miss = max(miss, math.Abs(x[i]-other[i])/(tolerance*max(math.Abs(x[i]), s.floor[i])))
	}
	return miss
}

func finite(x []float64) bool {
	sum := floats.Sum(x)
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}
