package filter

import (
	"github.com/hinf/hinf/internal/estimator/gainnet"
	"github.com/hinf/hinf/internal/estimator/recursion"
)

// sampled joins the layers of the sampled filter.
type sampled struct {
	recursion *recursion.Recursion
	networks  *gainnet.Rescaler
}

func newSampled(spec *Spec, r *recursion.Recursion) *sampled {
	s := &sampled{recursion: r, networks: gainnet.New(spec.Sampling.Networks)}
	if spec.Sampling.Networks != nil {
		r.Rescale = s.networks.Rescale
	}
	return s
}

func (s *sampled) reset(state []float64) {
	s.recursion.Reset(state, nil)
	s.networks.Reset()
}

func (s *sampled) step(dt float64, inputs, outputs, deviations []float64) bool {
	if s.networks.Save(); !s.recursion.Step(dt, inputs, outputs, deviations) {
		s.networks.Restore()
		return false
	}
	return true
}

func (s *sampled) estimate() []float64 { return s.recursion.Estimate() }
func (s *sampled) degraded() bool      { return false }
