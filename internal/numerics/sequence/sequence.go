// Package sequence spreads points evenly over the unit cube.
package sequence

import (
	"math"
	"math/rand/v2"
)

// Sequence is Roberts's additive recurrence. Unlike gonum's Halton sampler it has no set length,
// which rejection sampling needs.
type Sequence struct{ point, step []float64 }

// New starts a sequence at a random point.
func New(dimensions int, random *rand.Rand) *Sequence {
	root := 2.0 // of x^(d+1) = x + 1
	for range 60 {
		root = math.Pow(1+root, 1/float64(dimensions+1))
	}
	s := &Sequence{}
	for i := range dimensions {
		s.point, s.step = append(s.point, random.Float64()), append(s.step, math.Pow(root, -float64(i+1)))
	}
	return s
}

// Terms returns the present point, and what is added to it each time, modulo 1.
func (s *Sequence) Terms() (point, step []float64) { return s.point, s.step }

// Next returns the next point, in a slice that the call after it overwrites.
func (s *Sequence) Next() []float64 {
	for i, step := range s.step {
		if s.point[i] += step; s.point[i] >= 1 {
			s.point[i]--
		}
	}
	return s.point
}
