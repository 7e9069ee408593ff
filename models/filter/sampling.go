package filter

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hinf/hinf/internal/estimator/gainnet"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Sampling is the part of a Spec that makes it a sampled filter. The recursion's noise is in Spec.Kalman.
type Sampling struct {
	// Discrete means that A and B, or the dynamics, give the next state, and that W, R, Cross and Penalty are per sample.
	Discrete bool      `json:"discrete"`
	Period   float64   `json:"period"`  // seconds between rows; logs of a continuous plant may differ
	Periods  []float64 `json:"periods"` // between each sensor's readings
	Hold     string    `json:"hold"`    // of the inputs between rows: "linear" or "zero"
	Gate     float64   `json:"gate,omitempty"`

	InitialState []float64            `json:"initial_state"`
	InitialStd   []float64            `json:"initial_std"`
	Angles       []string             `json:"angles,omitempty"`
	Limits       map[string][]float64 `json:"limits,omitempty"` // the largest float stands for none

	Pseudo []string           `json:"pseudo,omitempty"` // outputs that read zero on every row, whatever is given for them
	Delays map[string]float64 `json:"delays,omitempty"` // seconds by which an output's reading is older than its row

	Cross [][]float64 `json:"cross,omitempty"` // G·N
	// Penalty is √S·L/γ, and absent for the Kalman filter. SteadyPenalty is the trace of Penalty·P·Penaltyᵀ
	// once the corrected P has settled, if that is known.
	Penalty       [][]float64 `json:"penalty,omitempty"`
	SteadyPenalty float64     `json:"steady_penalty,omitempty"`

	// Networks has a gain network for each output, or is absent if none was learned.
	Networks []SensorNetwork `json:"gain_networks,omitempty"`
}

// SensorNetwork rescales the gain of one sensor's readings. docs/learning.md describes its fields.
type SensorNetwork = gainnet.Network

// Name says which filter New gives. It is "learned" only if a trained gain runs; a sampled filter that is
// the recursion alone is "kalman" or "hinf", or for equations "ekf" or "extended-hinf".
// If the interval holds its estimate, that is "kalman+interval" or "hinf+interval".
func (s *Spec) Name() string {
	switch {
	case s.Sampling == nil || s.Sampling.Networks != nil:
		return "learned"
	case s.Bounds != nil:
		plain := *s
		plain.Bounds = nil
		return plain.Name() + "+interval"
	case s.Sampling.Penalty == nil && s.Equations == nil:
		return "kalman"
	case s.Sampling.Penalty == nil:
		return "ekf"
	case s.Equations == nil:
		return "hinf"
	}
	return "extended-hinf"
}

// kalman returns the spec of a sampled filter's baseline: the recursion alone, with an infinite γ.
func (s *Spec) kalman() *Spec {
	other, sampling := *s, *s.Sampling
	other.Sampling, sampling.Penalty = &sampling, nil
	sampling.Networks, other.Bounds = nil, nil
	return &other
}

func (s *Spec) checkSampling() error {
	t, n, r := s.Sampling, len(s.States), len(s.Outputs)
	problems := []error{
		checkShape("periods", [][]float64{t.Periods}, 1, r),
		checkShape("initial_state", [][]float64{t.InitialState}, 1, n), checkShape("initial_std", [][]float64{t.InitialStd}, 1, n),
	}
	if t.Cross != nil {
		problems = append(problems, checkShape("cross", t.Cross, n, r))
	}
	if t.Penalty != nil {
		problems = append(problems, checkShape("penalty", t.Penalty, max(1, len(t.Penalty)), n))
	}
	if t.Networks != nil && len(t.Networks) != r {
		problems = append(problems, fmt.Errorf("gain_networks must have one for each of the %d outputs", r))
	}
	for j, network := range t.Networks {
		if err := network.Check(n); err != nil {
			problems = append(problems, fmt.Errorf("gain network %d: %w", j+1, err))
		}
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	switch {
	case !(min(t.Period, slices.Min(t.Periods)) > 0) || !matrix.Finite(t.Period):
		return errors.New("period and periods must be above zero")
	case t.Hold != "linear" && t.Hold != "zero":
		return errors.New(`hold must be "linear" or "zero"`)
	case !(min(t.Gate, t.SteadyPenalty, slices.Min(t.InitialStd)) >= 0):
		return errors.New("gate, steady_penalty and initial_std must not be negative")
	case s.Network != nil:
		return errors.New("a sampled filter has no scheduled gain_network")
	}
	for _, name := range t.Angles {
		if !slices.Contains(slices.Concat(s.States, s.Inputs, s.Outputs), name) {
			return fmt.Errorf("angles: %q is no state, input or output", text.Clip(name))
		}
	}
	for name, limits := range t.Limits {
		if !slices.Contains(s.States, name) || len(limits) != 2 || !(limits[0] < limits[1]) {
			return fmt.Errorf("limits: %q must be a state, with its least and its greatest", text.Clip(name))
		}
	}
	return nil
}
