package interval

import (
	"math"
	"slices"
)

// Trial is a course of the plant with zero inputs and noise within the bounds, on rows of the nominal schedule.
type Trial struct {
	States   [][]float64
	Readings [][]float64 // NaN where the schedule has none
}

// Silence returns a course on which every reading is zero, and a state ends at about its floor. Its negation gives the
// same readings, so no filter can be nearer than that to both. It is empty if the floor is infinite, or takes too long to reach.
func (d *Design) Silence(state int) (trial Trial) {
	const mostRows = 1 << 17
	f := d.floors[state]
	if f.plant == nil || math.IsInf(f.size, 1) || f.estimator.Horizon > mostRows {
		return trial
	}
	x, rows, piece := slices.Clone(f.first), int(f.estimator.Horizon), 0
	ends := append(slices.Clone(f.changes), 0)[1:]
	overshoot := 1.0 // the program leaves out some readings of a long horizon, and meets the rest only to rounding
	for lag := rows; lag >= 0; lag-- {
		states, readings := make([]float64, len(d.A)), make([]float64, len(d.C))
		for l, i := range f.plant.states {
			states[i] = x[l]
		}
		for j, c := range d.C {
			if (f.phase-lag)%d.every(j) != 0 {
				readings[j] = math.NaN()
			} else {
				overshoot = max(overshoot, math.Abs(dot(c, states))/d.VMax[j])
			}
		}
		trial.States, trial.Readings = append(trial.States, states), append(trial.Readings, readings)
		for now := float64(lag); lag > 0 && now > float64(lag-1); {
			until := max(ends[piece], float64(lag-1))
			point := slices.Concat(x, f.noise[piece])
			for l := range x {
				x[l] = dot(point, f.plant.response(now-until).RawRowView(l))
			}
			if overshoot, now = max(overshoot, largest(f.noise[piece])), until; until == ends[piece] {
				piece++
			}
		}
	}
	for _, states := range trial.States {
		for i := range states {
			states[i] /= overshoot
		}
	}
	return trial
}
