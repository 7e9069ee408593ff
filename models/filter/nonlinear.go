package filter

import (
	"math"

	"github.com/hinf/hinf/models/plant"
)

// maxPieces bounds the time that one step can take, however long its interval.
const maxPieces = 10000

func pieces(dt, maxStep float64) int { return int(max(1, min(math.Ceil(dt/maxStep), maxPieces))) }

// Pieces returns the number of steps in which a filter of equations crosses dt.
func (s *Spec) Pieces(dt float64) int { return pieces(dt, s.MaxStep) }

// interpolate fills dst with the first signals of a window's sample, a share of the way to the new one.
func interpolate(dst, window []float64, states int, share float64) {
	last, now := window[states:], window[(len(window)+states)/2:]
	for i := range dst {
		dst[i] = (1-share)*last[i] + share*now[i]
	}
}

// nonlinear steps x̂' = f(x̂, u) + K(x̂, u)·(y − h(x̂, u)) by the exponential Rosenbrock-Euler method
// (Hochbruck, Ostermann and Schweitzer, 2009), with K held over each piece. The method is of second
// order for a constant gain, stable for stiff poles, and exact for a linear plant.
type nonlinear struct {
	values     func(point []float64) []float64 // f and h
	linearised func(point []float64) []float64 // f, h, ∂f/∂x and ∂h/∂x
	gain       func(point []float64) []float64
	flow       *flow
	maxStep    float64

	inputs       int
	at           []float64 // the estimate, the inputs and the outputs
	slope, climb []float64
}

func newNonlinear(spec *Spec, equations *plant.Compiled) *nonlinear {
	n := len(spec.States)
	return &nonlinear{
		values: equations.Model().Evaluator(), linearised: equations.Linearised().Evaluator(),
		gain: spec.gainFunction(equations), flow: newFlow(n), maxStep: spec.MaxStep, inputs: len(spec.Inputs),
		at: make([]float64, n+len(spec.Inputs)+len(spec.Outputs)), slope: make([]float64, n), climb: make([]float64, n),
	}
}

func (l *nonlinear) advance(next, window []float64, dt float64) {
	n, count := len(next), pieces(dt, l.maxStep)
	x, point, y := l.at[:n], l.at[:n+l.inputs], l.at[n+l.inputs:]
	r := len(y)
	corrected := func(dst, values, gain []float64) {
		for i := range dst {
			dst[i] = values[i]
			for j := range y {
				dst[i] += gain[i*r+j] * (y[j] - values[n+j])
			}
		}
	}
	copy(x, window)
	interpolate(l.at[n:], window, n, 0)
	for piece := range count {
		local, gain := l.linearised(point), l.gain(point)
		corrected(l.slope, local, gain)
		multiply(l.flow.jacobian, gain, local[n+r+n*n:], r, n)
		for i, a := range local[n+r:][:n*n] {
			l.flow.jacobian[i] = a - l.flow.jacobian[i]
		}
		interpolate(l.at[n:], window, n, float64(piece+1)/float64(count))
		corrected(l.climb, l.values(point), gain)
		for i := range x {
			l.climb[i] -= l.slope[i]
		}
		l.flow.add(x, l.slope, l.climb, dt/float64(count))
	}
	copy(next, x)
}
