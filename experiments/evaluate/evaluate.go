// Package evaluate judges a filter: by guarantees computed from its gain, and by simulation beside
// the H∞ and Kalman filters on the same noise.
//
//	run, err := trainer.Open("runs/car")
//	evaluation, err := evaluate.Run(ctx, run)
package evaluate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hinf/hinf/internal/jsonfile"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/internal/noise"
	"github.com/hinf/hinf/trainer"
)

// Evaluation is what hinf eval prints. Lists of errors have an element for each of Outputs, and a
// figure that is infinite is null in JSON.
type Evaluation struct {
	Gamma   jsonfile.Number `json:"gamma"`
	Outputs []string        `json:"outputs"` // the elements of z
	WMax    []float64       `json:"w_max"`
	VMax    []float64       `json:"v_max"`

	Duration float64 `json:"duration"`
	Rate     float64 `json:"rate"`
	Trials   int     `json:"trials"`
	Stepping string  `json:"stepping"`

	Filters   map[string]*Guarantee `json:"filters"`
	Scenarios []Scenario            `json:"scenarios"`
	Grid      *Grid                 `json:"grid,omitempty"` // for a plant of equations

	Notes    []string `json:"notes,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Scenario is the outcome of one kind of noise.
type Scenario struct {
	Noise   string             `json:"noise"`
	Filters map[string]*Errors `json:"filters"`
}

// Errors are one filter's means over the trials. A CI is half the width of the 95% confidence interval.
type Errors struct {
	RMS     []jsonfile.Number `json:"rms"`
	RMSCI   []jsonfile.Number `json:"rms_ci"`
	Peak    []jsonfile.Number `json:"peak"`
	PeakCI  []jsonfile.Number `json:"peak_ci"`
	PeakMax []jsonfile.Number `json:"peak_max"` // over all trials
	Score   []jsonfile.Number `json:"score"`    // the paper's "RMS": 1e4·√∫e²dt
}

// constantGains are the filters that every evaluation has, in the order that they are shown.
var constantGains = []string{"learned", "hinf", "kalman"}

// Simulated lists the filters of the scenarios, in order.
func (e *Evaluation) Simulated() []string {
	if e.Grid != nil {
		return append(slices.Clone(constantGains), "ekf")
	}
	return slices.Clone(constantGains)
}

// ErrUnstable is wrapped by the error for a learned filter that is unstable. The evaluation comes with it.
var ErrUnstable = errors.New("the learned filter is unstable")

// Run evaluates a finished run under its [eval] table. The result does not depend on the number of threads.
func Run(ctx context.Context, run *trainer.Run) (*Evaluation, error) {
	bench, err := NewBench(run)
	if err != nil {
		return nil, err
	}
	c := run.Config
	e := &Evaluation{
		Gamma: jsonfile.Number(c.Game.Gamma), Outputs: c.Model().Targets(), WMax: bench.wMax, VMax: bench.vMax,
		Duration: float64(bench.steps) * bench.dt, Rate: bench.rate, Trials: c.Eval.Trials, Stepping: c.Eval.Stepping,
		Filters: map[string]*Guarantee{}, Scenarios: []Scenario{},
	}
	if c.Game.WMax == nil {
		e.Notes = append(e.Notes, "the config has no w_max and v_max, so the noise bounds are taken as the square roots of Q and R")
	}
	if c.Eval.Plant != nil {
		e.Notes = append(e.Notes, "the simulated plant differs from the design model; the guarantees and the worst case hold for the design model only")
	}
	for i, name := range constantGains {
		if e.Filters[name], err = bench.guarantee(bench.gains[i]); err != nil {
			return nil, err
		}
	}
	if pole := e.Filters["learned"].Poles[0][0]; !(pole < 0) {
		return e, fmt.Errorf("%w, with a pole at %+.4g; train it again", ErrUnstable, pole)
	}
	if c.Model().Equations != nil {
		if e.Grid, err = bench.checkGrid(ctx); err != nil {
			return nil, err
		}
	}
	for _, written := range c.Eval.Noise {
		if err := e.addScenario(ctx, bench, written); err != nil {
			return nil, err
		}
	}
	e.addWarnings(bench)
	if e.Grid != nil && e.Grid.Unstable > 0 {
		return e, fmt.Errorf("%w at %d of %d grid points, such as %s; train for longer, widen gain.width, or narrow plant.range",
			ErrUnstable, e.Grid.Unstable, e.Grid.Points, bench.describe(e.Grid.WorstPoint))
	}
	return e, nil
}

func (e *Evaluation) addScenario(ctx context.Context, bench *Bench, written string) error {
	kind, err := noise.Parse(written)
	if err != nil {
		return err
	}
	var outcomes []*Errors
	if kind.Name == "worst" {
		outcomes, err = bench.worstCase(ctx)
		for i := range outcomes {
			e.Filters[constantGains[i]].WorstCasePeak = outcomes[i].Peak
		}
		if e.Grid != nil {
			return err // it is of the linearised plant, so it is no scenario of the real one
		}
	} else {
		outcomes, err = bench.Simulate(ctx, written, nil)
	}
	if err != nil {
		return err
	}
	scenario := Scenario{Noise: written, Filters: map[string]*Errors{}}
	for i, name := range e.Simulated() {
		scenario.Filters[name] = outcomes[i]
	}
	e.Scenarios = append(e.Scenarios, scenario)
	return nil
}

func (e *Evaluation) addWarnings(bench *Bench) {
	achieved, where := float64(e.Filters["learned"].Attenuation), ""
	if e.Grid != nil {
		achieved, where = float64(e.Grid.Attenuation), " at "+bench.describe(e.Grid.WorstPoint)
	}
	if !meets(achieved, float64(e.Gamma)) {
		e.Warnings = append(e.Warnings, fmt.Sprintf("the learned filter misses gamma = %.6g: its attenuation is %.6g%s", e.Gamma, achieved, where))
	}
	for _, s := range e.Scenarios {
		if slices.ContainsFunc(s.Filters["learned"].RMS, func(x jsonfile.Number) bool { return !matrix.Finite(float64(x)) }) {
			e.Warnings = append(e.Warnings, fmt.Sprintf("under %s noise the learned filter's error grew without bound; "+
				"if the true plant is unstable, shorten eval.duration", s.Noise))
		}
	}
	if bench.strayed.Load() {
		e.Warnings = append(e.Warnings, "the simulated plant left plant.range; set eval.inputs and eval.initial_state to keep it inside")
	}
}

func meets(attenuation, gamma float64) bool {
	return attenuation <= gamma*(1+1e-6) && !math.IsInf(attenuation, 1)
}
