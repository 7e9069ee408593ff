package signals

import (
	"math"
	"slices"
)

// between gives the inputs at a time between two rows, as the filter takes them to run.
type between struct {
	hold           string
	angle          []bool
	earlier, later []float64 // a missing input has its last value
}

func newBetween(layout Layout) *between {
	unknown := slices.Repeat([]float64{math.NaN()}, len(layout.Inputs))
	b := &between{hold: layout.Hold, earlier: unknown, later: slices.Clone(unknown)}
	if layout.Discrete && b.hold != "mean" {
		b.hold = "zero"
	}
	for _, name := range layout.Inputs {
		b.angle = append(b.angle, slices.Contains(layout.Angles, name))
	}
	return b
}

// advance moves on to the interval that ends with these inputs.
func (b *between) advance(inputs []float64) {
	copy(b.earlier, b.later)
	for i := range b.later {
		if !math.IsNaN(inputs[i]) {
			b.later[i] = inputs[i]
		}
	}
}

// at writes the inputs at a share of the interval, where they are known.
func (b *between) at(share float64, inputs []float64) {
	for i, earlier := range b.earlier {
		switch change := b.later[i] - earlier; {
		case b.hold == "mean" && !math.IsNaN(b.later[i]):
			inputs[i] = b.later[i]
		case math.IsNaN(earlier):
		case b.hold == "zero":
			inputs[i] = earlier
		case b.angle[i]:
			inputs[i] = earlier + share*math.Remainder(change, 2*math.Pi)
		default:
			inputs[i] = earlier + share*change
		}
	}
}
