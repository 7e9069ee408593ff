package recursion

const (
	// LostAfter is how many of a sensor's readings in a row the gate skips before it doubts the estimate instead.
	LostAfter = 20
	// Contradicts is the squared correlation of two sensors' predictions above which they read much the same thing.
	// It is below a half, so that a position in two axes contradicts a range in any direction.
	Contradicts = 0.4
)

// skips is the gate, for a reading whose row was just projected. It lets a sensor's first reading
// through, however far that is from the start.
func (r *Recursion) skips(sensor int, innovation, predicted, noise float64) bool {
	s := &r.sensors[sensor]
	if !s.seen || r.Gate == 0 || !(innovation*innovation > r.Gate*r.Gate*(predicted+noise)) {
		s.seen, s.skipped = true, 0
		return false
	}
	if s.skipped++; s.skipped >= LostAfter && !r.lost && !r.contradicted(predicted) {
		r.lost = true
		r.Lost++
	}
	return true
}

// contradicted tells whether a sensor that reads much the same has lately agreed with the estimate.
func (r *Recursion) contradicted(predicted float64) bool {
	c, n := &r.corrector, r.States
	for other, s := range r.sensors {
		if !s.seen || s.skipped > 0 || s.elapsed > LostAfter*r.Periods[other] {
			continue
		}
		variance, shared := r.covariance.project(c.change, c.rows[other*n:][:n]), 0.0
		for i, d := range r.covariance.d {
			shared += d * c.change[i] * c.projected[i]
		}
		if shared*shared > Contradicts*variance*predicted {
			return true
		}
	}
	return false
}
