package interval

import "math"

const (
	// leeway widens each sensor's bound, for noise at the bound that was written with fewer digits.
	leeway = 1e-6
	// outlier is how far out a reading must be, in units of the farthest that is possible, to be at fault by itself.
	// A nearer one may as well conflict with an earlier reading that was a little beyond its bound.
	outlier = 1.5
	// Where the prediction is more than sharper times as wide as the sensor's bound, a burst of w is as likely a cause,
	// and ignoring a true reading would cost far more. An outlier must then lie a further burst times that excess out.
	sharper, burst = 2, 10
)

// half is how far a reading may be from its true value.
func (t *tracker) half(sensor int, y float64) float64 {
	return t.VMax[sensor]*(1+leeway) + rounding*math.Abs(y)
}

// read takes a sensor's reading, unless the box already rules it out. Then a lone outlier is set aside, and
// anything else starts the interval again, since the box may be what is wrong.
func (t *tracker) read(sensor int, y float64, inputs []float64) (consistent, setAside bool) {
	half := t.half(sensor, y)
	switch {
	case t.Inexact == nil:
		for k, i := range t.Inputs {
			direct := t.D[sensor*len(t.Inputs)+k] * inputs[i]
			y, half = y-direct, half+precision*math.Abs(direct)
		}
	case t.result(len(t.States) + sensor).lost:
		return true, false
	default:
		offset, rest := t.linearise(sensor)
		y, half = y-offset, half+rest
	}
	if t.Wraps[sensor] {
		y = t.unwrap(sensor, y, half)
		half += rounding * math.Abs(y)
	}
	centre, radius := t.predicted(sensor)
	if limit := farthest * largest(t.sensor(sensor)); math.Abs(y) > limit && radius > limit {
		return true, false
	}
	distance, lone := math.Abs(y-centre), t.distances[sensor] <= 1 && t.doubt <= loneDoubt*t.Window
	if t.distances[sensor] = distance / (radius + half); !(t.distances[sensor] <= 1) {
		if setAside = lone && distance >= outlier*(radius+half)+burst*max(0, radius-sharper*half); !setAside {
			t.restart()
		}
		return false, setAside
	}
	if t.stage(t.newest).half[sensor] > 0 {
		t.repeatTime()
	}
	s := t.stage(t.newest)
	s.read, s.reading[sensor], s.half[sensor], t.ages[sensor], t.angles[sensor] = true, y, half, 0, y
	if copy(s.sensor(sensor), t.sensor(sensor)); distance+radius > half {
		for len(t.rows) == cap(t.rows) {
			t.slide()
		}
		t.addRow(t.newest, sensor)
		t.narrowBy(sensor)
	}
	return true, false
}

// predicted returns the range of a sensor's true value over the newest box.
func (t *tracker) predicted(sensor int) (centre, radius float64) { return t.others(sensor, -1) }

// others is predicted without one state's part.
func (t *tracker) others(sensor, state int) (centre, radius float64) {
	s := t.stage(t.newest)
	for l, c := range t.sensor(sensor) {
		if l != state {
			centre += c * (s.low[l] + s.high[l]) / 2
			radius += math.Abs(c) * ((s.high[l]-s.low[l])/2 + rounding*s.size(l))
		}
	}
	return centre, radius
}

// narrowBy fits the newest box to one reading.
func (t *tracker) narrowBy(sensor int) {
	s := t.stage(t.newest)
	for l, c := range t.sensor(sensor) {
		if c != 0 {
			centre, radius := t.others(sensor, l)
			centre, radius = (s.reading[sensor]-centre)/c, (radius+s.half[sensor]+rounding*math.Abs(s.reading[sensor]))/math.Abs(c)
			s.narrow(l, centre-radius, centre+radius)
		}
	}
}

// unwrap adds the whole turns that bring an angle into its predicted range. While that is a turn wide, an angle is taken
// to have moved less than half a turn since the sensor's last reading; and if that is overdue, the interval starts again.
func (t *tracker) unwrap(sensor int, y, half float64) float64 {
	near, radius := t.predicted(sensor)
	if !(radius+half < math.Pi) {
		if near = t.angles[sensor]; t.ages[sensor] > stretch*t.Every[sensor] {
			if near = 0; !math.IsInf(t.ages[sensor], 1) {
				t.restart()
			}
		}
	}
	return y + 2*math.Pi*math.Round((near-y)/(2*math.Pi))
}

// repeatTime adds a stage of no length, for a second reading at one time.
func (t *tracker) repeatTime() {
	n, s := len(t.States), t.push()
	s.length, s.nodes = 0, 0
	clear(s.mid)
	clear(s.rad)
	for l := range n {
		s.mid[l*n+l] = 1
	}
	t.settle()
}
