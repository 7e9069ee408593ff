package interval

import (
	"math"
	"slices"
)

// Clipping tells whether Clip acts on every state: no fault has been found lately.
func (v *Interval) Clipping() bool {
	return !slices.ContainsFunc(v.trackers, func(t *tracker) bool { return t.doubt > 0 })
}

// Agreed tells whether the readings have kept to the bounds for long enough since the last fault.
func (v *Interval) Agreed() bool {
	return !slices.ContainsFunc(v.trackers, func(t *tracker) bool { return t.doubt > 0 || t.distrust > 0 })
}

// Holds tells whether an estimate lies within bounds that are aligned with it. Wrapping an angle may round it.
func Holds(low, high, estimate []float64) bool {
	for i, x := range estimate {
		if slack := rounding * (high[i] - low[i] + math.Abs(x)); !(low[i]-slack <= x && x <= high[i]+slack) {
			return false
		}
	}
	return true
}

// nearPeak is how much wider than the peak an interval may be, as by rounding far from zero, and still hold the
// estimate at its middle.
const nearPeak = 1.05

// Clip brings an estimate within the bounds, which never adds to its error. Where they are narrow enough, it also
// brings it within Peak of both, and so of the truth. It leaves alone the blocks in which a fault was found lately.
// A forecast stays the model's own, and the bounds widen to hold it if they must.
func (v *Interval) Clip(estimate []float64) {
	v.Align(estimate)
	for _, t := range v.trackers {
		if t.doubt > 0 {
			continue
		}
		for _, i := range t.States {
			low, high := v.Low[i], v.High[i]
			if v.forecast {
				v.Low[i], v.High[i] = min(low, estimate[i]), max(high, estimate[i])
				continue
			}
			if width := high - low; width <= 2*nearPeak*v.Peak[i] && !math.IsInf(v.Peak[i], 1) {
				inset := max(0, min(width/2, width-v.Peak[i]))
				low, high = low+inset, high-inset
			}
			estimate[i] = max(low, min(high, estimate[i]))
		}
	}
}

// Align moves the bounds of each angle by whole turns, to where they are nearest to an estimate.
func (v *Interval) Align(estimate []float64) {
	for i, turn := range v.Turn {
		shift := Turns(turn, estimate[i], v.Low[i], v.High[i])
		v.Low[i], v.High[i] = v.Low[i]+shift, v.High[i]+shift
	}
}

// Turns returns the multiple of a turn, which may be zero, that brings bounds nearest to an estimate.
func Turns(turn, estimate, low, high float64) float64 {
	if turn == 0 || math.IsInf(low, -1) {
		return 0
	}
	return turn * math.Round((estimate-(low+high)/2)/turn)
}
