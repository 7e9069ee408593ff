package fitting

import (
	"math"
	"slices"
)

// roughness returns the deviation of white noise that has the same second differences as a sensor's
// readings, and that of rounding them to the least difference that they show.
func (p *problem) roughness(sensor int) (white, rounding float64) {
	const (
		differenceVariance = 6        // of a second difference: 1 + 2² + 1
		roundingVariance   = 1.0 / 12 // of an error spread evenly over one step
		arithmetic         = 1e-12    // the share of a reading below which a difference is the computer's
	)
	signal, least := p.base.States+p.base.Inputs+sensor, math.Inf(1)
	var differences squares
	var changes []float64
	for _, l := range p.logs {
		last, step := math.NaN(), math.NaN()
		for _, r := range l.rows {
			y := r.outputs[sensor]
			if !present(y) {
				continue
			}
			next := p.base.Difference(signal, y, last)
			if present(next) {
				changes = append(changes, math.Abs(next))
			}
			if present(next - step) {
				differences.add(next - step)
			}
			for _, size := range []float64{math.Abs(next), math.Abs(next - step)} {
				if size > arithmetic*math.Abs(y) {
					least = min(least, size)
				}
			}
			last, step = y, next
		}
	}
	white = math.Sqrt(differences.sum / differences.count / differenceVariance)
	return white, max(min(white, least*math.Sqrt(roundingVariance)), quantum(changes)*math.Sqrt(roundingVariance))
}

// quantum returns the step of a sensor that dwells on its levels, given the sizes of its changes; or else zero.
// Such readings look smooth, though they are off by up to half a step.
func quantum(changes []float64) float64 {
	const (
		leastSteps = 5   // a few equal changes may be chance
		sameStep   = 1.1 // allows for a step that was written with few digits
	)
	slices.Sort(changes)
	repeats, _ := slices.BinarySearch(changes, math.SmallestNonzeroFloat64)
	if moves := changes[repeats:]; repeats >= leastSteps && len(moves) >= leastSteps && moves[leastSteps-1] <= sameStep*moves[0] {
		return moves[0]
	}
	return 0
}
