package filter

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/linear"
)

// StateSpace returns the linear filter as x̂' = F·x̂ + E·[u; y]. The spec must have neither equations nor Sampling.
func (s *Spec) StateSpace() (f, e *mat.Dense) {
	gain := matrix.FromRows(s.Gain)
	f = matrix.Sub(matrix.FromRows(s.A), matrix.Mul(gain, matrix.FromRows(s.C)))
	if len(s.Inputs) == 0 {
		return f, gain
	}
	return f, matrix.Beside(matrix.Sub(matrix.FromRows(s.B), matrix.Mul(gain, matrix.FromRows(s.D))), gain)
}

// Stable tells whether a linear filter's errors decay. It is true for equations, which have no one answer,
// and for a sampled filter, whose recursion finds its own gain.
func (s *Spec) Stable() bool {
	if s.Equations != nil || s.Sampling != nil {
		return true
	}
	f, _ := s.StateSpace()
	return linear.Stable(f)
}

// constantGain steps a linear filter exactly. At a steady rate a step is one product with a stored matrix.
type constantGain struct {
	flow    *flow
	drive   []float64 // E
	signals int

	step           []float64 // times the window, gives the next estimate
	stepDt, lastDt float64

	held, ramp   []float64
	slope, climb []float64
}

func newConstantGain(spec *Spec) *constantGain {
	f, e := spec.StateSpace()
	n, signals := e.Dims()
	l := &constantGain{
		flow: newFlow(n), drive: matrix.Flat(e), signals: signals, step: make([]float64, n*(n+2*signals)),
		held: make([]float64, n*signals), ramp: make([]float64, n*signals), slope: make([]float64, n), climb: make([]float64, n),
	}
	copy(l.flow.jacobian, matrix.Flat(f))
	return l
}

// sameStep allows for the rounding in a difference of timestamps.
func sameStep(a, b float64) bool { return math.Abs(a-b) <= 1e-9*a }

func (l *constantGain) advance(next, window []float64, dt float64) {
	steady := sameStep(dt, l.stepDt)
	if !steady && (l.lastDt == 0 || sameStep(dt, l.lastDt)) {
		l.store(dt)
		steady = true
	}
	if l.lastDt = dt; steady {
		multiply(next, l.step, window, len(window), 1)
		return
	}
	n := len(next)
	last, now := window[n:][:l.signals], window[n+l.signals:]
	multiply(l.slope, l.flow.jacobian, window, n, 1)
	for i := range next {
		next[i], l.climb[i] = window[i], 0
		for j, e := range l.drive[i*l.signals:][:l.signals] {
			l.slope[i] += e * last[j]
			l.climb[i] += e * (now[j] - last[j])
		}
	}
	l.flow.add(next, l.slope, l.climb, dt)
}

func (l *constantGain) store(dt float64) {
	n, signals := l.flow.n, l.signals
	l.flow.factor(dt)
	multiply(l.held, l.flow.phi1, l.drive, n, signals)
	multiply(l.ramp, l.flow.phi2, l.drive, n, signals)
	for i := range n {
		row := l.step[i*(n+2*signals):]
		copy(row, l.flow.growth[i*n:][:n])
		row[i]++
		for j := range signals {
			held, ramp := l.held[i*signals+j], l.ramp[i*signals+j]
			row[n+j], row[n+signals+j] = dt*(held-ramp), dt*ramp
		}
	}
	l.stepDt = dt
}
