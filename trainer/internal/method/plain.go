package method

import (
	"math"

	"github.com/hinf/hinf/trainer/checkpoint"
	"github.com/hinf/hinf/trainer/internal/problem"
)

// Plain is the Method of a sampled filter that has nothing to learn. Its run ends at once, and ships the recursion.
type Plain struct{ Nominal []float64 }

// Step implements Method.
func (Plain) Step(int, bool) (bool, error) { return true, nil }

// Metrics implements Method.
func (Plain) Metrics() []Metric { return nil }

// Residual implements Method.
func (Plain) Residual() float64 { return math.NaN() }

// State implements Method.
func (Plain) State() State { return nil }

// Adopt implements Method.
func (Plain) Adopt(*problem.Problem, Tensors) (string, error) {
	return "this run has nothing to learn", nil
}

// Finish implements Method.
func (p Plain) Finish(checkpoint.Progress) (*Outcome, error) {
	return &Outcome{Residual: math.NaN(), OperatingPoint: p.Nominal}, nil
}

// Advice implements Method.
func (Plain) Advice() string { return "check the config" }
