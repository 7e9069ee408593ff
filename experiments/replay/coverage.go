package replay

import (
	"math"

	"github.com/hinf/hinf/internal/files/jsonfile"
)

// Calibration tells whether a sampled filter's standard deviation σ described its errors.
type Calibration struct {
	Coverage jsonfile.Number `json:"coverage"`  // the share of the errors within ±1.96σ, which should be 0.95
	StdRatio jsonfile.Number `json:"std_ratio"` // the mean σ over the RMS error, which should be 1
}

const (
	// normal95 is the number of deviations within which 95% of Gaussian errors lie.
	normal95 = 1.96
	// unknownRatio is how many times its usual size σ is where it only says that the state is not known yet.
	unknownRatio = 100
)

// coverage gathers that for one state.
type coverage struct {
	within, rows int
	bySize       [128]struct { // by σ's binary exponent, from −64
		sum  float64
		rows int
	}
}

func (c *coverage) add(e, std float64) {
	if c.rows++; math.Abs(e) <= normal95*std {
		c.within++
	}
	bin := &c.bySize[max(0, min(len(c.bySize)-1, math.Ilogb(max(std, math.SmallestNonzeroFloat64))+len(c.bySize)/2))]
	bin.sum, bin.rows = bin.sum+std, bin.rows+1
}

// summary leaves out of the mean any σ far above both the median and the errors, since one such row would outweigh all others.
func (c *coverage) summary(rms float64) *Calibration {
	if c.rows == 0 {
		return nil
	}
	sum, rows, usual := 0.0, 0, rms
	for _, bin := range c.bySize {
		if mean := bin.sum / float64(max(1, bin.rows)); 2*rows <= c.rows {
			usual = max(usual, mean)
		} else if mean > unknownRatio*usual {
			break
		}
		sum, rows = sum+bin.sum, rows+bin.rows
	}
	return &Calibration{jsonfile.Number(float64(c.within) / float64(c.rows)), jsonfile.Number(sum / float64(rows) / rms)}
}
