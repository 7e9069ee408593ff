package signals

import "math"

// repeats finds a slow sensor's last value, which a logger has written again on the rows that follow.
type repeats struct {
	file   string
	output int
	period float64 // of a sensor that the config says is slower than the rows; otherwise zero

	last                float64
	sinceCell, untilDue float64 // the time since its last value, and until an equal one is a new reading

	// Runs of equal values, among the readings that are kept.
	length, lengthBefore  int
	jump                  float64 // by which this run began
	runs, regular, copies int
	duration              float64
}

// These are in periods of the sensor.
const (
	// repeatWithin is how closely a repeat follows the value before. At about a period, an equal value is a reading.
	repeatWithin = 0.75
	// overdue is when a value that has not changed counts again. It is over one, since a sensor may be late.
	overdue = 1.5
)

func newRepeats(layout *Layout, output int, file string) repeats {
	r := repeats{file: file, output: output, last: math.NaN()}
	if layout.Periods != nil && repeatWithin*layout.Periods[output] > layout.Period {
		r.period = layout.Periods[output]
	}
	return r
}

// sift empties a row's reading if it is a repeat.
func (r *repeats) sift(row *Row) {
	r.sinceCell, r.untilDue, r.duration = r.sinceCell+row.Dt, r.untilDue-row.Dt, r.duration+row.Dt
	y := row.Outputs[r.output]
	if math.IsNaN(y) {
		return
	}
	follows := r.sinceCell < repeatWithin*r.period
	switch r.sinceCell = 0; {
	case y != r.last:
		r.endRun(math.Abs(y - r.last))
		r.last, r.untilDue = y, overdue*r.period
	case !follows:
		r.length, r.untilDue = r.length+1, overdue*r.period
	case r.untilDue > 0:
		row.Outputs[r.output] = math.NaN()
	default:
		r.length, r.untilDue = r.length+1, r.untilDue+r.period
	}
}

// endRun counts a run as regular if it is about as long as the one before. A coarse sensor on a ramp
// gives such runs too, but moves by the same step each time.
func (r *repeats) endRun(jump float64) {
	const sameJump = 0.05 // allows for the digits that a step is printed with
	if min(r.length, r.lengthBefore) > 1 && math.Abs(float64(r.length-r.lengthBefore)) <= max(1, float64(r.length)/5) && math.Abs(jump-r.jump) > sameJump*jump {
		r.regular++
	}
	r.runs, r.copies = r.runs+1, r.copies+max(0, r.length-1)
	r.length, r.lengthBefore, r.jump = 1, r.length, jump
}

func (r *repeats) report(layout *Layout, options Options) {
	const fewestRuns = 5
	if r.regular < fewestRuns || r.regular < r.runs/2 {
		return
	}
	name, also := layout.Outputs[r.output], ""
	if layout.Continuous {
		also = ", with a table [sampling]"
	}
	options.warn(r.file, "%d values of %s are repeated from the row before, and each was taken as a new reading; if it is a slow sensor, say so with sampling.rates = {%[2]s = %.3[3]g}%s, or leave those cells empty",
		r.copies, name, float64(r.runs)/r.duration, also)
}
