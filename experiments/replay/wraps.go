package replay

import (
	"math"
	"slices"

	"github.com/hinf/hinf/models/filter"
)

// wraps looks for the jumps of 2π that give away an angle which the config does not declare.
type wraps struct {
	name, description string
	possible          bool // it is not declared, and may be in radians
	last              float64
	turns, others     int // jumps of about a turn, and other large ones
	firstLine         int
}

func newWraps(spec *filter.Spec, angles []string, name, description string) wraps {
	declared := slices.Contains(angles, name)
	return wraps{name: name, description: description, last: math.NaN(), possible: !declared && (spec.Units[name] == "" || spec.Units[name] == "rad")}
}

func (w *wraps) observe(x float64, line int) {
	// A wrapped angle stays within ±π or from 0 to 2π, and moves by less than an eighth of a turn in a row.
	const turn, motion = 2 * math.Pi, math.Pi / 4
	if !w.possible || math.IsNaN(x) {
		return
	}
	switch jump := math.Abs(x - w.last); {
	case x < -turn/2-motion || x > turn+motion:
		w.possible = false
	case math.Abs(jump-turn) < motion:
		if w.turns++; w.turns == 1 {
			w.firstLine = line
		}
	case jump > turn/2:
		w.others++
	}
	w.last = x
}

func (w *wraps) report(spec *filter.Spec, options Options) {
	if !w.possible || w.turns <= w.others {
		return
	}
	also := ""
	if spec.Sampling == nil {
		also = ", and add a table [sampling]"
	}
	options.warn("line %d: %s jumps by 2π; if it is an angle, name %q in plant.angles%s", w.firstLine, w.description, w.name, also)
}
