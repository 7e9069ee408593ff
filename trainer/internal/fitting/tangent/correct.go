package tangent

import "github.com/hinf/hinf/graph"

// observe linearises the sensors at the point, and sets the covariance of their noise, and that with Gw.
func (f *Filter) observe(s *stage) {
	predicted, slopes := f.split(f.evaluate(s, f.plant.Sensors, s.load(f.point), f.after))
	s.store(f.residuals, s.load(f.outputs).minus(predicted))
	s.store(f.c, slopes)
	deviations, correlation, cross := s.load(f.deviations)[0], s.load(f.correlation), s.load(f.unitCross)
	s.store(f.r, correlation.each(func(i, j int) *graph.Node { return mul(correlation[i][j], deviations[i].Mul(deviations[j])) }))
	s.store(f.cross, cross.each(func(i, j int) *graph.Node { return mul(cross[i][j], deviations[i]) }))
}

// correct takes in one sensor's reading.
func (f *Filter) correct(s *stage, sensor int) {
	x, p, row, noise := s.load(f.x), s.load(f.p), s.load(f.c[sensor:sensor+1]), s.read(f.r[sensor][sensor])
	innovation := add(s.read(f.residuals[0][sensor]), s.load(f.point).minus(x).timesT(row)[0][0])
	spread := row.times(p)
	variance := add(noise, spread.timesT(row)[0][0])
	gain := spread.by(s.constant(1).Div(variance))
	change := gain.by(innovation)
	s.store(f.x, x.plus(change))

	// Joseph's form, (I − KC)·P·(I − KC)ᵀ + K·R·Kᵀ, keeps its digits when the start is unknown.
	half := p.minus(gain.t().times(spread))
	s.store(f.p, half.plus(gain.by(noise).minus(row.timesT(half)).t().times(gain)))

	reading, standardised := f.Readings[sensor], innovation.Div(variance.Sqrt())
	s.write(reading.Innovation, innovation)
	s.write(reading.Variance, variance)
	s.write(reading.Standardised, standardised)
	s.write(reading.Loss, variance.Log().Add(standardised.Pow(2)).Scale(0.5))

	precision := s.constant(1).Div(noise)
	f.tell(s, s.load(f.cross[sensor:sensor+1]), row, change, innovation, precision)
	f.decorrelate(s, sensor, precision)
}

// tell adds what a reading says of the process noise that follows it.
func (f *Filter) tell(s *stage, cross, row, change matrix, innovation, precision *graph.Node) {
	share := cross.by(precision)
	slopes := s.load(f.told.slopes).plus(share.t().times(row))
	s.store(f.told.slopes, slopes)
	s.store(f.told.mean, s.load(f.told.mean).plus(share.by(innovation)).minus(change.timesT(slopes)))
	s.store(f.told.explained, s.load(f.told.explained).plus(share.t().times(cross)))
}

// decorrelate takes a sensor's noise out of those after it, by a step of Gaussian elimination.
func (f *Filter) decorrelate(s *stage, sensor int, precision *graph.Node) {
	for later := sensor + 1; later < len(f.r); later++ {
		if f.r[later][sensor] == nil {
			continue
		}
		share := s.read(f.r[later][sensor]).Mul(precision)
		for _, pair := range [][2][]*Dual{
			{f.residuals[0][later : later+1], f.residuals[0][sensor : sensor+1]},
			{f.c[later], f.c[sensor]}, {f.cross[later], f.cross[sensor]}, {f.r[later][later:], f.r[sensor][later:]},
		} {
			s.store(grid{pair[0]}, s.load(grid{pair[0]}).minus(s.load(grid{pair[1]}).by(share)))
		}
	}
}
