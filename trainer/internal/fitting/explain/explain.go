// Package explain finds small bounds on the process and sensor noise within which some path of
// the state gives a log's readings exactly.
package explain

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Log is a log, linearised about a filter's estimates. Its state δ is the error of those estimates.
// Channels of noise are numbered with those of w first, and then the sensors.
type Log struct {
	States, Channels int // Channels counts w alone
	Events           []Event
}

// Event is a start, a transition or a reading, by which of its fields are set. Matrices are row-major.
type Event struct {
	Variances []float64 // a start: of each element of δ

	Phi, Gamma []float64 // a transition: δ ← Φδ + Γw

	Sensor     int
	Slopes     []float64 // a reading: Innovation = Slopes·δ + v
	Innovation float64

	Shift []float64 // by which the filter then moved its estimate: δ ← δ − Shift; it may stand alone
}

const (
	// The largest noise is approached through sums of ever higher powers (Pólya's algorithm). At this
	// power the largest is within a few percent of the least possible.
	highestPower  = 32
	stepsPerPower = 4
	// ridge is the weight of the squares beside the high powers, which are flat at zero.
	ridge    = 1e-2
	halvings = 12 // of a Newton step, at most
)

// Bounds returns the largest noise on each channel along a path that makes those sizes small
// together, and at least its floor. A channel whose floor is zero has no noise. Each step of the search is an
// explanation, so that one which is cut short still gives sound bounds.
func Bounds(ctx context.Context, log *Log, floors []float64) []float64 {
	s := newSmoother(log)
	scales := slices.Clone(floors)
	noise, trial := make([]float64, len(s.channel)), make([]float64, len(s.channel))
	copy(noise, s.newton(noise, scales, 2))
	for power := 4; power <= highestPower; power *= 2 {
		for step := 0; step < stepsPerPower && ctx.Err() == nil; step++ {
			s.rescale(scales, floors, noise, power)
			before := s.cost(noise, scales, power)
			// The constraints are linear, so whatever lies between two explanations is one too.
			copy(trial, s.newton(noise, scales, power))
			for range halvings {
				if s.cost(trial, scales, power) < before {
					copy(noise, trial)
					break
				}
				floats.Add(trial, noise)
				floats.Scale(0.5, trial)
			}
		}
	}
	bounds := slices.Clone(floors)
	for k, channel := range s.channel {
		bounds[channel] = max(bounds[channel], math.Abs(noise[k]))
	}
	return bounds
}

// rescale gives each channel the most likely scale of a density exp(−|e/scale|^power). For uniform
// noise that tends to its bound.
func (s *smoother) rescale(scales, floors, noise []float64, power int) {
	sums, counts := make([]float64, len(scales)), make([]float64, len(scales))
	for k, channel := range s.channel {
		sums[channel] += raise(relative(noise[k], scales[channel]), power)
		counts[channel]++
	}
	for i, count := range counts {
		if count > 0 {
			scales[i] = max(floors[i], scales[i]*math.Pow(float64(power)*sums[i]/count, 1/float64(power)))
		}
	}
}

func (s *smoother) cost(noise, scales []float64, power int) (sum float64) {
	for k, channel := range s.channel {
		z := relative(noise[k], scales[channel])
		sum += raise(z, power)/float64(power) + ridge*z*z/2
	}
	return sum
}

// newton minimises the cost's quadratic model at the given noise, over all explanations. That model
// is a Gaussian density for each sample, so the minimum is a Kalman smoother's.
func (s *smoother) newton(noise, scales []float64, power int) []float64 {
	for k, channel := range s.channel {
		scale := scales[channel]
		z := relative(noise[k], scale)
		steep := raise(z, power-2)
		curvature := float64(power-1)*steep + ridge
		s.mean[k], s.variance[k] = noise[k]-scale*z*(steep+ridge)/curvature, scale*scale/curvature
	}
	s.forward()
	s.backward()
	return s.mean
}

func relative(noise, scale float64) float64 {
	if scale == 0 {
		return 0
	}
	return noise / scale
}

// raise is several times quicker than math.Pow.
func raise(z float64, power int) float64 {
	result := 1.0
	for ; power > 0; power, z = power/2, z*z {
		if power%2 == 1 {
			result *= z
		}
	}
	return result
}
