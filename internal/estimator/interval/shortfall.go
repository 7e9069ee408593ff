package interval

import (
	"math"
	"slices"
)

// Row is the arguments of a Step.
type Row struct {
	Dt, Time        float64
	Inputs, Outputs []float64
}

// Shortfall returns about the least factor on all bounds of the noise at which some rows have no faults; or, if a few
// outliers would make that far larger, no more than the allowed number. It is infinite if no reasonable one does.
func (d *Design) Shortfall(rows []Row, allowed int) float64 {
	const most, accuracy, nearly = 1e9, 1.03, 1.5
	low, high := 1.0, 2.0
	for !d.widened(high).explains(rows, allowed) {
		if low, high = high, high*high; low > most {
			return math.Inf(1)
		}
	}
	for high > accuracy*low {
		if middle := math.Sqrt(low * high); d.widened(middle).explains(rows, allowed) {
			high = middle
		} else {
			low = middle
		}
	}
	for all := high; allowed > 0 && all < nearly*high; all *= accuracy {
		if d.widened(all).explains(rows, 0) {
			return all
		}
	}
	return high
}

// widened returns the blocks for noise that is larger by a factor. That is the same program in larger units.
func (d *Design) widened(factor float64) *Design {
	other := *d
	other.Blocks = nil
	scaled := func(values []float64, by float64) []float64 {
		result := make([]float64, len(values))
		addScaled(result, by, values)
		return result
	}
	for _, block := range d.Blocks {
		b, n := *block, len(block.States)
		inputs := n * (n + len(b.Inputs))
		b.Plant = slices.Concat(b.Plant[:n*n], scaled(b.Plant[n*n:inputs], 1/factor), b.Plant[inputs:])
		b.Scale, b.C, b.VMax, b.Estimators = scaled(b.Scale, factor), scaled(b.C, factor), scaled(b.VMax, factor), slices.Clone(b.Estimators)
		for i := range b.Estimators {
			b.Estimators[i].divide(factor)
		}
		other.Blocks = append(other.Blocks, &b)
	}
	return &other
}

func (d *Design) explains(rows []Row, allowed int) bool {
	v := New(d)
	for _, row := range rows {
		v.Time = row.Time
		if v.Step(row.Dt, row.Inputs, row.Outputs); slices.Contains(v.Faulty, true) {
			if allowed--; allowed < 0 {
				return false
			}
		}
	}
	return true
}
