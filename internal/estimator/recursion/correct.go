package recursion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Correction is one reading on its way into the estimate, which is about to move by Gain·Innovation.
// It is in units of the reading's standard deviation, and already allows for the readings before it on the row.
type Correction struct {
	Sensor     int
	Innovation float64
	Predicted  float64 // the variance of the prediction
	Noise      float64 // that of the reading: 1, or less if it is correlated with an earlier one
	Row, Gain  []float64
}

// corrector is the working storage of a correction. It holds a row for each sensor, in the units of Correction.
type corrector struct {
	linearised                     func(point []float64) []float64
	deviations, innovations, rows  []float64
	correlation, remaining         []float64 // nil for independent sensors; remaining is given the readings so far
	unitCross, cross               []float64
	projected, moved, gain, change []float64
	correction                     Correction
	unattenuated                   factor
}

func newCorrector(m *Model) corrector {
	n, r := m.States, m.Outputs
	vector := func(size int) []float64 { return make([]float64, size) }
	c := corrector{
		linearised: m.Sensors.Evaluator(n, true), deviations: vector(r), innovations: vector(r), rows: vector(r * n),
		correlation: m.Correlation(), unitCross: m.UnitCross(),
		projected: vector(n), moved: vector(n), gain: vector(n), change: vector(n), unattenuated: newFactor(n),
	}
	c.remaining, c.cross = vector(len(c.correlation)), vector(len(c.unitCross))
	return c
}

// correct reports whether any reading was used.
func (r *Recursion) correct(outputs, deviations []float64) (used bool) {
	c, present, first := &r.corrector, false, false
	for j, y := range outputs {
		if r.Readings[j] = (Reading{Innovation: math.NaN()}); math.IsNaN(y) {
			continue
		}
		if c.deviations[j] = r.Deviation(j, r.sensorPeriod(j)); deviations != nil && deviations[j] > 0 {
			c.deviations[j] = deviations[j]
		}
		present, first = true, first || !r.sensors[j].seen
	}
	if !present {
		return false
	}
	if finite := r.linearise(r.point, outputs); r.search != nil && (!finite || first && r.guessed || r.blind(outputs)) {
		r.linearise(r.search.bestFit(r, outputs), outputs)
	}
	copy(c.remaining, c.correlation)
	copy(c.cross, c.unitCross)
	clear(c.moved)
	for j, y := range outputs {
		if !math.IsNaN(y) && r.correctWith(j) {
			used = true
		}
	}
	floats.Add(r.Estimate(), c.moved)
	return used
}

// sensorPeriod is called once for each reading. A measured period is the lesser of the last two
// intervals, since a reading after a dropout is no better than any other.
func (r *Recursion) sensorPeriod(sensor int) float64 {
	s := &r.sensors[sensor]
	elapsed, before := s.elapsed, s.period
	if s.elapsed = 0; elapsed > 0 {
		s.period = elapsed
	}
	switch {
	case !r.MeasurePeriods || s.period == 0:
		return r.Periods[sensor]
	case before == 0:
		return s.period
	}
	return min(s.period, before)
}

// linearise sets the innovation and the row of each reading, from the sensors' slopes at a point that
// need not be the estimate. It reports whether they are finite.
func (r *Recursion) linearise(point, outputs []float64) (finite bool) {
	c, n := &r.corrector, r.States
	local := c.linearised(point)
	finite = true
	for j, y := range outputs {
		if math.IsNaN(y) {
			continue
		}
		row, unit := c.rows[j*n:][:n], 1/c.deviations[j]
		innovation := unit * r.Difference(n+r.Inputs+j, y, local[j])
		for i, slope := range local[len(outputs)+j*n:][:n] {
			row[i] = unit * slope
			innovation += row[i] * (point[i] - r.point[i]) // which also passes on a slope that is not finite
		}
		c.innovations[j], finite = innovation, finite && matrix.Finite(innovation)
	}
	return finite
}

func (r *Recursion) correctWith(sensor int) (used bool) {
	c, n := &r.corrector, r.States
	row, noise := c.rows[sensor*n:][:n], 1.0
	if c.correlation != nil {
		noise = c.remaining[sensor*(r.Outputs+1)]
	}
	innovation, predicted := c.innovations[sensor]-dot(row, c.moved), r.covariance.project(c.projected, row)
	unit := c.deviations[sensor]
	skipped := r.skips(sensor, innovation, predicted, noise)
	r.Readings[sensor] = Reading{Innovation: innovation * unit, Variance: (predicted + noise) * unit * unit, Noise: noise * unit * unit, Skipped: skipped}
	if skipped {
		r.misfit += r.Gate * r.Gate
		return false
	}
	r.misfit += innovation * innovation / (predicted + noise)
	r.covariance.condition(c.gain, c.projected, noise)
	if r.Rescale != nil {
		c.correction = Correction{Sensor: sensor, Innovation: innovation, Predicted: predicted, Noise: noise, Row: row, Gain: c.gain}
		r.Rescale(&c.correction)
	}
	for i, gain := range c.gain {
		c.change[i] = gain * innovation
		c.moved[i] += c.change[i]
	}
	if r.Cross != nil {
		r.correlated.add(c.cross[sensor*n:][:n], row, innovation, noise)
		addProduct(r.correlated.mean, -1, r.correlated.slopes, c.change)
	}
	if c.correlation != nil {
		r.decorrelate(sensor)
	}
	return true
}

// decorrelate takes a sensor's noise out of those after it, by a step of Gaussian elimination.
func (r *Recursion) decorrelate(sensor int) {
	c, n, count := &r.corrector, r.States, r.Outputs
	for later := sensor + 1; later < count; later++ {
		share := -c.remaining[later*count+sensor] / c.remaining[sensor*count+sensor]
		c.innovations[later] += share * c.innovations[sensor]
		floats.AddScaled(c.rows[later*n:][:n], share, c.rows[sensor*n:][:n])
		floats.AddScaled(c.remaining[later*count:][:count], share, c.remaining[sensor*count:][:count])
		if r.Cross != nil {
			floats.AddScaled(c.cross[later*n:][:n], share, c.cross[sensor*n:][:n])
		}
	}
}
