package fitting

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/hinf/hinf/internal/estimator/recursion"
)

const (
	// An outlier is a reading beyond a fence, as Tukey's are. The fence stands above the upper quantile
	// of a sensor's innovations by a multiple of its distance from the lower one. That is at five
	// deviations for Gaussian noise; for uniform noise nearestFence decides.
	lowerQuantile, upperQuantile = 0.7, 0.9
	fenceDistance                = 5.5
	nearestFence                 = 4 // deviations; beyond a quantised sensor's step, which is √12 of them
	// longestBurst is the most outliers in a row. More than that is the model's fault, and they all count.
	longestBurst = 10
	// leastReadings is how many a sensor needs for those quantiles to mean something.
	leastReadings = 30
)

// setOutliersAside chooses afresh which readings to leave out, and reports whether that changed much.
// A fit to a reference leaves them out only if the deployed filter has a gate that will.
func (p *problem) setOutliersAside(ctx context.Context, g goal, values []float64) (changed bool) {
	fences, old := p.fences(ctx, values), p.outliers()
	for _, l := range p.logs {
		l.keepAll()
	}
	if g.reference && p.config.Sampling.Gate == 0 {
		return slices.Max(old) > 0
	}
	bursts := make([][]int, len(fences)) // the rows of each sensor's latest readings beyond its fence
	beyond := make([]bool, len(fences))
	// A failure leaves the later readings in, and the loss then reports it.
	_ = p.run(ctx, pass{
		model: p.model(values), part: whole,
		start: func(r *recursion.Recursion) {
			clear(bursts)
			r.Rescale = func(c *recursion.Correction) {
				j := c.Sensor
				if beyond[j] = math.Abs(c.Innovation) > fences[j]*math.Sqrt(c.Predicted+c.Noise); beyond[j] && len(bursts[j]) < longestBurst {
					clear(c.Gain)
				}
			}
		},
		visit: func(_ *recursion.Recursion, l *log, k int) {
			for j := range bursts {
				counts := l.counts(k, j)
				if counts && beyond[j] {
					bursts[j] = append(bursts[j], k)
				}
				if counts && !beyond[j] || k == len(l.rows)-1 {
					if len(bursts[j]) <= longestBurst {
						l.setAside(j, bursts[j])
					}
					bursts[j] = nil
				}
			}
		},
	})
	const slack = 0.1 // near a fence, readings come and go
	for j, count := range p.outliers() {
		changed = changed || math.Abs(float64(count-old[j])) > slack*float64(count)
	}
	return changed
}

// fences returns each sensor's, in deviations.
func (p *problem) fences(ctx context.Context, values []float64) []float64 {
	sizes := make([][]float64, p.base.Outputs)
	// As above.
	_ = p.run(ctx, pass{model: p.model(values), part: whole, visit: func(r *recursion.Recursion, l *log, k int) {
		for j, reading := range r.Readings {
			if l.counts(k, j) {
				sizes[j] = append(sizes[j], math.Abs(standardised(reading)))
			}
		}
	}})
	fences := slices.Repeat([]float64{math.Inf(1)}, len(sizes))
	for j, z := range sizes {
		if slices.Sort(z); len(z) >= leastReadings {
			lower, upper := stat.Quantile(lowerQuantile, stat.Empirical, z, nil), stat.Quantile(upperQuantile, stat.Empirical, z, nil)
			// The quantiles of a few readings are uncertain, which would often put the fence too near.
			fences[j] = max(nearestFence, upper+fenceDistance*(upper-lower)) * (1 + 2/math.Sqrt(float64(len(z))))
		}
	}
	return fences
}

// outliers counts each sensor's readings that are set aside.
func (p *problem) outliers() []int {
	counts := make([]int, p.base.Outputs)
	for _, l := range p.logs {
		for _, row := range l.rows {
			for j, y := range row.outputs {
				if present(y) && !present(row.kept[j]) {
					counts[j]++
				}
			}
		}
	}
	return counts
}
