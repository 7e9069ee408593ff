package method

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/trainer/checkpoint"
	"github.com/hinf/hinf/trainer/internal/problem"
)

// Outcome is a method's part of trainer.Result, which describes the fields.
type Outcome struct {
	Gain, PredictorGain, P *mat.Dense
	Poles                  [][2]float64
	Residual               float64
	ValueError, GainError  *float64

	OperatingPoint []float64
	GainNetwork    *filter.Network
	Unobservable   *problem.Corner

	SensorNetworks []filter.SensorNetwork
	Check          []Ratios

	Logs *Logs

	Warnings []string
}

// Ratios is trainer.Ratios.
type Ratios struct {
	Noise string
	RMS   []float64
}

// Warn adds a warning.
func (o *Outcome) Warn(format string, args ...any) {
	o.Warnings = append(o.Warnings, fmt.Sprintf(format, args...))
}

// A residual, or a distance from the Riccati gain, is a warning above Rough and a failure above wrong.
const Rough, wrong = 0.01, 0.1

// accurate is the error of a gain above which the user is told of it.
const accurate = 1e-6

// Judge holds the outcome of policy iteration to its residual and its distance from the Riccati gain.
// Newton tells whether the steps were full ones, or gradient steps.
func (o *Outcome) Judge(p checkpoint.Progress, newton bool) error {
	// A run that was cut short on purpose may be far off without having gone wrong.
	const longDescent, longNewton = 5000, 100
	fullLength := p.Converged || p.Iteration >= longDescent || newton && p.Iteration >= longNewton
	// Adam's first steps are its wildest.
	const wildSteps, wildResidual = 250, 0.5
	tolerable := wrong
	if p.Iteration < wildSteps {
		tolerable = wildResidual
	}
	switch {
	case o.Residual > max(tolerable, 2*p.FirstResidual) && !newton:
		return fmt.Errorf("it diverged: the residual rose from %.2g to %.2g", p.FirstResidual, o.Residual)
	case o.Residual > wrong && fullLength:
		return fmt.Errorf("it did not converge: the residual is %.2g", o.Residual)
	case o.Residual > Rough:
		o.Warn("the residual is %.2g, above %g, so the gain is rough; train for longer, or on a smaller train.region", o.Residual, Rough)
	}
	switch off := o.GainError; {
	case off == nil:
	case *off > wrong && fullLength:
		return fmt.Errorf("it did not converge: the gain's relative error, against the Riccati gain, is %.2g", *off)
	case *off > Rough:
		o.Warn("the gain is %.3g%% from the Riccati gain; train for longer", 100**off)
	case *off > accurate && p.Converged:
		o.Warn("the gain's estimated relative error is %.2g, above %g; lower train.tolerance, or if rounding is the limit, compare hinf solve", *off, accurate)
	case *off > accurate:
		o.Warn(`the gain's estimated relative error is %.2g, above %g; train for longer, or use train.method = "newton"`, *off, accurate)
	}
	return nil
}
