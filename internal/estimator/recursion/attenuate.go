package recursion

import "math"

// NearSteady is the factor above its steady value below which the penalty's variance lets γ return.
const NearSteady = 1.01

// attenuate is what sets the H∞ recursion apart: P⁻¹ loses LᵀSL/γ² for the time since the last reading,
// so that rows with no reading change nothing. Where that would leave P indefinite the recursion does not
// exist. It is then Kalman's until P is near its steady value, since from much above that it would cease again.
func (r *Recursion) attenuate() {
	c, n, weight := &r.corrector, r.States, r.unread
	if r.unread = 0; r.Discrete {
		weight = math.Round(weight / r.Period)
	}
	if weight == 0 {
		return
	}
	variance := 0.0
	for k := 0; (r.relaxed || !r.established) && k < len(r.Penalty); k += n {
		variance += r.covariance.project(c.projected, r.Penalty[k:][:n])
	}
	near := r.SteadyPenalty == 0 || variance <= NearSteady*r.SteadyPenalty
	if r.relaxed && !near {
		r.Relaxed++
		return
	}
	c.unattenuated.copyFrom(r.covariance)
	for k := 0; k < len(r.Penalty); k += n {
		if !(weight*r.covariance.project(c.projected, r.Penalty[k:][:n]) < 1) {
			if r.covariance.copyFrom(c.unattenuated); r.established && !r.relaxed {
				r.Ceased++
			}
			r.relaxed = true
			r.Relaxed++
			return
		}
		r.covariance.condition(c.gain, c.projected, -1/weight)
	}
	r.relaxed, r.established = false, r.established || near
}
