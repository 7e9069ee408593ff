// Package tangent differentiates the Kalman recursion by a plant's parameters and the sizes of its noise.
//
// The recursion itself runs first on each row, and gives every value and every decision. Graphs of
// the same steps then carry the slopes across the row, with a column for each direction. Memory does
// not grow with the log, and each row yields its line of the Jacobian.
package tangent

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/estimator/recursion"
)

// Plant is what stays the same while values are fitted.
type Plant struct {
	// Each program gives values and then their slopes by the states. Its variables are the states,
	// the inputs and the parameters.
	Dynamics, Sensors *expr.Program
	Parameters        int
	G, Q              *mat.Dense // of Q, only where it is zero matters

	Discrete, HoldInputs bool
	Correlated, Crossed  bool // R is not diagonal; there is an N
}

// Reading is a sensor's part in a row. Standardised is the innovation over its deviation, and Loss
// is the negative logarithm of its likelihood, less a constant.
type Reading struct{ Innovation, Variance, Standardised, Loss *Dual }

// Filter is a recursion with slopes. Its directions are each parameter, and then the logarithm of the
// standard deviation of each channel of w and of each sensor. Correlations stay as they are.
type Filter struct {
	// Readings holds the last row's, for the sensors that it had.
	Readings []Reading

	storage
	plant     Plant
	states    int
	varying   bool // the slopes of the dynamics depend on the operating point
	curved    bool // those of the sensors depend on the state
	recursion *recursion.Recursion
	run       struct {
		weigh, linearise, series, double, advance, observe func()
		correct                                            []func()
	}

	pieces, last, work []float64 // the state after each piece of the prediction; the last row's inputs
	seen               []bool
	discretised        float64 // the step that phi is for
}

// New builds the graphs.
func New(p Plant, inputs int) (*Filter, error) {
	n, _ := p.G.Dims()
	sensors := len(p.Sensors.Results) / (1 + n)
	f := &Filter{
		storage: newStorage(p, n, inputs, sensors), plant: p, states: n,
		varying: recursion.Function{Program: p.Dynamics}.SlopesRead(n, 0, n+inputs),
		curved:  recursion.Function{Program: p.Sensors}.SlopesRead(n, 0, n),
		last:    make([]float64, inputs), work: make([]float64, 2*n), seen: make([]bool, sensors),
	}
	var failure error
	compile := func(formulas func(*stage)) func() {
		s := newStage(f.width)
		formulas(s)
		run, err := s.compile()
		failure = errors.Join(failure, err)
		return run
	}
	run := &f.run
	run.weigh, run.linearise, run.observe = compile(f.weigh), compile(f.linearise), compile(f.observe)
	if p.Discrete {
		run.advance = compile(f.advanceDiscrete)
	} else {
		run.series, run.double, run.advance = compile(f.series), compile(f.double), compile(f.advanceContinuous)
	}
	for j := range sensors {
		f.Readings = append(f.Readings, Reading{f.dual(), f.dual(), f.dual(), f.dual()})
		run.correct = append(run.correct, compile(func(s *stage) { f.correct(s, j) }))
	}
	return f, failure
}

// Start follows a recursion that is at the start of a log, and has no gate and no finite γ. Its
// model is the plant with these parameters, Q and N.
func (f *Filter) Start(r *recursion.Recursion, parameters []float64, q, n *mat.Dense) {
	f.recursion, f.discretised = r, 0
	r.OnPredict = func(_, _, after []float64) { f.pieces = append(f.pieces, after...) }
	for _, d := range f.duals {
		d.set(0)
		clear(d.Slopes)
	}
	clear(f.seen)
	f.parameters.each(func(_, i int, d *Dual) { d.set(parameters[i]); d.Slopes[i] = 1 })
	f.scales.each(func(_, i int, d *Dual) { d.set(1); d.Slopes[len(parameters)+i] = 1 })
	f.q.each(func(i, j int, d *Dual) { d.set(q.At(i, j)) })
	f.unitN.each(func(j, i int, d *Dual) {
		if d.set(n.At(i, j) / r.Deviation(j, r.Periods[j])); !r.Discrete {
			d.set(d.Value() / r.Periods[j])
		}
	})
	f.correlation.each(func(i, j int, d *Dual) {
		d.set(r.R[i*r.Outputs+j] / math.Sqrt(r.R[i*r.Outputs+i]) / math.Sqrt(r.R[j*r.Outputs+j]))
	})
	f.run.weigh()
}

// Estimate returns a state after the last row.
func (f *Filter) Estimate(state int) *Dual { return f.x[0][state] }

// Step is the recursion's. Where that starts again, or the slopes are not finite, they start again from zero.
func (f *Filter) Step(dt float64, inputs, outputs, deviations []float64) bool {
	r := f.recursion
	f.x.each(func(_, i int, d *Dual) { d.set(r.Estimate()[i]) })
	for i, row := range f.p {
		for j, d := range row[:i+1] {
			d.set(r.Covariance(i, j))
		}
	}
	copy(f.last, r.LastInputs())
	restarts := r.Restarts
	if f.pieces = f.pieces[:0]; !r.Step(dt, inputs, outputs, deviations) {
		return false
	}
	if r.Restarts == restarts {
		f.predict(dt)
		f.takeReadings(outputs, deviations)
	}
	if r.Restarts > restarts || !f.finite(outputs) {
		f.forget()
	}
	return true
}

func (f *Filter) predict(dt float64) {
	r, count := f.recursion, len(f.pieces)/f.states
	h := dt / float64(count)
	moveInputs := func(g grid, piece int) {
		for i, d := range g[0] {
			if d.set(f.last[i]); piece > 0 && !r.HoldInputs {
				d.set(f.last[i] + float64(piece)/float64(count)*r.Difference(f.states+i, r.LastInputs()[i], f.last[i]))
			}
		}
	}
	for piece := range count {
		moveInputs(f.before, piece)
		moveInputs(f.after, piece+1)
		f.run.linearise()
		const sameStep = 1e-6 // allows for rounded timestamps
		if !r.Discrete && (f.varying || math.Abs(h-f.discretised) > sameStep*h) {
			f.discretise(h)
			f.overlap.set(h * math.Sqrt(min(1, r.Period/h)))
			f.discretised = h
		}
		f.run.advance()
		for i, d := range f.x[0] {
			d.set(f.pieces[piece*f.states+i])
		}
	}
	f.clip()
}

func (f *Filter) takeReadings(outputs, deviations []float64) {
	r, first := f.recursion, false
	f.after.each(func(_, i int, d *Dual) { d.set(r.LastInputs()[i]) })
	for j, y := range outputs {
		d, direction := f.deviations[0][j], f.plant.Parameters+len(f.q)+j
		if deviations != nil && deviations[j] > 0 {
			d.set(deviations[j])
			d.Slopes[direction] = 0
		} else {
			d.set(r.Deviation(j, r.Periods[j]))
			d.Slopes[direction] = d.Value()
		}
		f.outputs[0][j].set(y)
		if !math.IsNaN(y) && !f.seen[j] {
			f.seen[j], first = true, true
		}
	}
	for i, d := range f.point[0] {
		// For a curved sensor's first reading the recursion searches for the best fit, and then lands on it.
		if d.copyFrom(f.x[0][i]); first && f.curved {
			d.set(r.Estimate()[i])
			clear(d.Slopes)
		}
	}
	f.run.observe()
	for j, d := range f.residuals[0] {
		d.set(r.Difference(f.states+r.Inputs+j, d.Value(), 0))
	}
	for j, y := range outputs {
		if !math.IsNaN(y) {
			f.run.correct[j]()
		}
	}
	f.clip()
}

// clip stops a state that is held at a limit from following the directions.
func (f *Filter) clip() {
	for i, low := range f.recursion.Low {
		d := f.x[0][i]
		if inside := max(low, min(f.recursion.High[i], d.Value())); inside != d.Value() {
			d.set(inside)
			clear(d.Slopes)
		}
	}
}

// finite goes by the states and the losses, which anything else that is not finite soon reaches.
func (f *Filter) finite(outputs []float64) bool {
	sum := 0.0
	for _, d := range f.x[0] {
		sum += floats.Sum(d.Slopes)
	}
	for j, y := range outputs {
		if !math.IsNaN(y) {
			sum += floats.Sum(f.Readings[j].Loss.Slopes)
		}
	}
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

func (f *Filter) forget() {
	for _, g := range []grid{f.x, f.p, f.told.mean, f.told.slopes, f.told.explained} {
		g.each(func(_, _ int, d *Dual) { d.set(0); clear(d.Slopes) })
	}
	for _, reading := range f.Readings {
		for _, d := range []*Dual{reading.Innovation, reading.Variance, reading.Standardised, reading.Loss} {
			clear(d.Slopes)
		}
	}
	f.discretised = 0
}
