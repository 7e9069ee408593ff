// Package filter runs a trained filter on sensor data. It does not depend on Gorgonia.
//
//	spec, err := filter.Load("filter.json")
//	f, err := filter.New(spec)
//	for range samples {
//		estimate, err := f.Step(dt, inputs, outputs)
//	}
//
// Signals are taken to run in straight lines between samples, and a linear filter is solved exactly
// over each interval, so it is stable at any sample time.
package filter

import (
	"errors"
	"math"
	"slices"

	"github.com/hinf/hinf/internal/matrix"
)

// Errors from Step. After any of them the filter is as it was before the call.
var (
	ErrSize      = errors.New("filter: wrong number of states, inputs or outputs")
	ErrTime      = errors.New("filter: the time step is negative or not finite")
	ErrNotFinite = errors.New("filter: the estimate would not be finite")
)

// Filter is a running filter. It belongs to one goroutine at a time.
type Filter struct {
	states, inputs int

	// window is the estimate, the last sample and the new one. A sample is the inputs and then the outputs.
	window, estimate, last, now []float64
	next                        []float64

	trained interface {
		// advance writes into next the estimate after dt, given window.
		advance(next, window []float64, dt float64)
	}
	kalman *kalman

	initial, idleInputs []float64
	started             bool
	settle, unsettled   float64 // how long all sensors must be back for, and how much of that is left
}

// New returns the trained filter.
func New(spec *Spec) (*Filter, error) {
	equations, err := spec.check()
	if err != nil {
		return nil, err
	}
	n, m, r := len(spec.States), len(spec.Inputs), len(spec.Outputs)
	f := &Filter{states: n, inputs: m, window: make([]float64, n+2*(m+r)), next: make([]float64, n), settle: spec.Kalman.Settle}
	f.estimate, f.last, f.now = f.window[:n:n], f.window[n:n+m+r], f.window[n+m+r:]
	rest := make([]float64, n+m)
	if equations == nil {
		f.trained, f.kalman = newConstantGain(spec), newKalman(spec, newMatrixModel(spec), math.Inf(1))
	} else {
		f.trained = newNonlinear(spec, newEquationModel(equations), spec.gainFunction(equations))
		f.kalman, rest = newKalman(spec, newEquationModel(equations), spec.MaxStep), equations.Rest()
	}
	f.initial, f.idleInputs = rest[:n], rest[n:]
	return f, f.Reset(nil)
}

// NewKalman returns the Kalman filter of the same plant, which for equations is the extended one.
// It is the baseline that the trained filter is compared with.
func NewKalman(spec *Spec) (*Filter, error) {
	f, err := New(spec)
	if err == nil {
		f.trained = nil
	}
	return f, err
}

// Reset starts again from the given state. Nil means zero, or the middle of a range that excludes zero.
func (f *Filter) Reset(state []float64) error {
	if state == nil {
		state = f.initial
	}
	if len(state) != f.states {
		return ErrSize
	}
	if !matrix.Finite(state...) {
		return ErrNotFinite
	}
	copy(f.estimate, state)
	copy(f.last, f.idleInputs)
	f.started, f.unsettled = false, 0
	f.kalman.reset()
	return nil
}

// Step takes the sample that came dt seconds after the one before, and returns the estimate at its
// time. The first sample only sets the clock. Step does not allocate; the slice that it returns is
// the filter's own, and must not be changed.
//
// NaN marks a missing value. A missing input keeps its last value. While an output is missing the
// trained gain does not apply, and may be unstable without that column, so a Kalman filter uses the
// other sensors until all have been back for Spec.Kalman.Settle seconds.
func (f *Filter) Step(dt float64, inputs, outputs []float64) ([]float64, error) {
	if len(inputs) != f.inputs || len(inputs)+len(outputs) != len(f.now) {
		return f.estimate, ErrSize
	}
	if f.started && !(dt >= 0 && dt <= math.MaxFloat64) {
		return f.estimate, ErrTime
	}
	for i, u := range inputs {
		if math.IsNaN(u) {
			u = f.last[i]
		}
		f.now[i] = u
	}
	missing := false
	for i, y := range outputs {
		f.now[f.inputs+i], missing = y, missing || math.IsNaN(y)
	}
	if !f.started || dt == 0 {
		if slices.ContainsFunc(f.now, func(x float64) bool { return math.IsInf(x, 0) }) {
			return f.estimate, ErrNotFinite
		}
		dt = 0
	} else if err := f.advance(dt, missing); err != nil {
		return f.estimate, err
	}
	if missing {
		f.unsettled = max(f.settle, math.SmallestNonzeroFloat64)
	} else if f.unsettled > 0 {
		if f.unsettled -= dt; f.unsettled <= 0 && f.trained != nil {
			f.kalman.reset()
		}
	}
	f.started = true
	copy(f.last, f.now)
	return f.estimate, nil
}

func (f *Filter) advance(dt float64, missing bool) error {
	fallback := missing || f.Degraded() || f.trained == nil
	if fallback {
		f.kalman.advance(f.next, f.window, dt)
	} else {
		f.trained.advance(f.next, f.window, dt)
	}
	if !matrix.Finite(f.next...) {
		return ErrNotFinite
	}
	if copy(f.estimate, f.next); fallback {
		f.kalman.commit()
	}
	return nil
}

// Degraded tells whether the Kalman filter is standing in because a sensor is, or lately was, missing.
func (f *Filter) Degraded() bool { return f.unsettled > 0 }
