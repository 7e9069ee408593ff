// Package recursion is the Kalman and H∞ Riccati recursion, extended for equations. A step predicts
// to the time of a row, and then each reading that is present corrects by itself, so that rates, gaps
// and gating are no special cases. Steps do not allocate. The exported C header mirrors this package.
package recursion

import (
	"math"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Recursion is a running filter.
type Recursion struct {
	*Model
	memory
	// Rescale, if set, may change each reading's gain before it is applied. The covariance does not follow it.
	Rescale func(*Correction)
	// OnPredict, if set, sees the slopes of each piece of a prediction, and the state at its two ends.
	OnPredict func(transition, before, after []float64)
	// Readings describes each sensor's part in the last step.
	Readings []Reading

	saved     memory // what a failed step goes back to
	prior     factor
	predictor predictor
	corrector corrector
	search    *search // nil if the sensors' slopes do not depend on the state
	rivalry   rivalry
}

// Reading is a sensor's part in one step, in its own units.
type Reading struct {
	Innovation float64 // the reading less its prediction; NaN if there was none
	Variance   float64 // that the innovation was predicted to have
	Noise      float64 // the part of that variance that is the sensor's own
	Skipped    bool    // by the gate
}

// Counts are the steps so far on which the recursion left its usual course.
type Counts struct {
	Relaxed  int // γ was taken as infinite: while the start was unknown, or after a gap
	Ceased   int // the H∞ recursion had settled, and then ceased to exist
	Lost     int // the gate had shut a sensor out for so long that the estimate was given up instead
	Restarts int // a gap was too long to predict across
	OffGrid  int // the row lay between two samples of a discrete plant
}

// memory is all that one step hands to the next.
type memory struct {
	numbers []float64 // the storage of the slices below

	point      []float64 // the estimate, and then the inputs
	covariance factor
	correlated correlated
	sensors    []sensorMemory
	flags
}

type flags struct {
	Counts
	started     bool
	guessed     bool    // the estimate began as the model's Start, and not as the user's
	lost        bool    // the next step starts the covariance again
	relaxed     bool    // γ is infinite until the covariance has come down
	established bool    // the H∞ recursion has once been near its steady state
	unread      float64 // the time since the last row that had a reading
	misfit      float64 // the sum of the squared innovations, each over its variance
	unstepped   float64 // the time that a discrete plant has yet to step over
}

type sensorMemory struct {
	seen            bool
	elapsed, period float64 // since its last reading, and between the two before
	skipped         int     // readings in a row
}

func newMemory(m *Model) memory {
	n, coupled := m.States, 0
	if m.Cross != nil {
		coupled = n
	}
	s := memory{numbers: make([]float64, n+m.Inputs+n*n+n+coupled*(1+2*n)), sensors: make([]sensorMemory, m.Outputs)}
	free := s.numbers
	take := func(size int) (part []float64) {
		part, free = free[:size:size], free[size:]
		return part
	}
	s.point, s.covariance = take(n+m.Inputs), factor{u: take(n * n), d: take(n)}
	s.correlated = correlated{mean: take(coupled), slopes: take(coupled * n), explained: take(coupled * n)}
	return s
}

func (s *memory) copyFrom(other *memory) {
	copy(s.numbers, other.numbers)
	copy(s.sensors, other.sensors)
	s.flags = other.flags
}

// New returns a recursion at the model's start.
func New(m *Model) *Recursion {
	r := newAlone(m)
	r.rivalry = newRivalry(m)
	r.Reset(nil, nil)
	return r
}

func newAlone(m *Model) *Recursion {
	r := &Recursion{
		Model: m, memory: newMemory(m), saved: newMemory(m), prior: newFactor(m.States), Readings: make([]Reading, m.Outputs),
		predictor: newPredictor(m), corrector: newCorrector(m), search: newSearch(m),
	}
	r.prior.set(m.Prior)
	return r
}

// Reset starts again. A nil state or covariance is the model's own. A state may have the inputs after it.
func (r *Recursion) Reset(state, covariance []float64) {
	clear(r.numbers)
	clear(r.sensors)
	r.flags = flags{guessed: state == nil, unread: r.Period}
	copy(r.point, r.Start)
	copy(r.point, state)
	if r.covariance.copyFrom(r.prior); covariance != nil {
		r.covariance.set(covariance)
	}
	r.rivalry.begin(r)
}

// TakeOver is Reset at the time of a row that another filter has used, with every sensor on it.
// Those had come at the given period, or zero if that is not known.
func (r *Recursion) TakeOver(point, covariance []float64, period float64) {
	r.Reset(point, covariance)
	r.started = true
	for j := range r.sensors {
		r.sensors[j] = sensorMemory{seen: true, period: period}
	}
}

// Estimate returns the recursion's own slice, which a caller may change between steps.
func (r *Recursion) Estimate() []float64 { return r.point[:r.States:r.States] }

// LastInputs returns the inputs of the last step, in which a missing one has its last value.
func (r *Recursion) LastInputs() []float64 { return r.point[r.States:] }

// Covariance returns an element of P, the covariance after the last step. With a finite γ it is an upper bound.
func (r *Recursion) Covariance(i, j int) float64 { return r.covariance.at(i, j) }

// Step takes the row that came dt ≥ 0 seconds after the one before; the first row's dt is ignored.
// NaN marks a missing value, and none may be infinite. Deviations, which may be nil, replace the model's for each reading where positive.
// If the estimate would not be finite, Step changes nothing and reports false.
func (r *Recursion) Step(dt float64, inputs, outputs, deviations []float64) bool {
	finite := r.stepAlone(dt, inputs, outputs, deviations)
	if finite && r.rivalry.open {
		r.rivalry.follow(r, dt, inputs, outputs, deviations)
	}
	return finite
}

func (r *Recursion) stepAlone(dt float64, inputs, outputs, deviations []float64) bool {
	r.saved.copyFrom(&r.memory)
	if !r.started {
		dt = 0
	}
	now := r.predictor.now
	for i, u := range inputs {
		if now[i] = u; math.IsNaN(u) {
			now[i] = r.point[r.States+i]
		}
	}
	if r.lost {
		r.startOver()
	}
	if dt > 0 && !r.predict(dt) {
		r.copyFrom(&r.saved)
		r.Restarts++
		r.covariance.copyFrom(r.prior)
		r.forgetSensors()
		r.predictor.broken = true
	}
	copy(r.LastInputs(), now)
	r.clip(r.Estimate())
	r.started, r.unread = true, r.unread+dt
	for j := range r.sensors {
		r.sensors[j].elapsed += dt
	}
	if r.correct(outputs, deviations) && r.Penalty != nil {
		r.attenuate()
	}
	if !matrix.Finite(r.numbers...) {
		r.copyFrom(&r.saved)
		return false
	}
	r.Confine(r.Estimate())
	return true
}

// Undo takes back the last Step, of a recursion without rivals.
func (r *Recursion) Undo() { r.copyFrom(&r.saved) }

// startOver adds the prior to the covariance, so that the next readings set the state as the first ones did.
func (r *Recursion) startOver() {
	r.forgetSensors()
	r.propagate(r.predictor.identity, r.prior, r.Estimate())
}

func (r *Recursion) forgetSensors() {
	r.lost, r.guessed = false, true
	r.correlated.clear()
	for j := range r.sensors {
		r.sensors[j].seen, r.sensors[j].skipped = false, 0
	}
}
