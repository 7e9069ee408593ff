package filter

import "github.com/hinf/hinf/internal/recursion"

// sampled joins the layers of the sampled filter.
type sampled struct {
	recursion *recursion.Recursion
}

func newSampled(_ *Spec, r *recursion.Recursion) *sampled { return &sampled{recursion: r} }

func (s *sampled) reset(state []float64) { s.recursion.Reset(state, nil) }

func (s *sampled) step(dt float64, inputs, outputs, deviations []float64) bool {
	return s.recursion.Step(dt, inputs, outputs, deviations)
}

func (s *sampled) estimate() []float64 { return s.recursion.Estimate() }
func (s *sampled) degraded() bool      { return false }
