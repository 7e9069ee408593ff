// Package evaluate judges a filter: by what can be proven of it, and by simulation beside
// the Kalman filter on the same noise.
//
//	run, err := trainer.Open("runs/car")
//	evaluation, err := evaluate.Run(ctx, run)
package evaluate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/noise"
	"github.com/hinf/hinf/trainer"
)

// Evaluation is what hinf eval prints. Lists of errors have an element for each of Outputs, and a
// figure that is infinite is null in JSON.
type Evaluation struct {
	Verdict []string `json:"verdict"` // a few sentences
	// Filter and Baseline are the keys of the run's filter and of the one that it is compared with. They are
	// equal if the run's filter is that one.
	Filter   string `json:"filter"`
	Baseline string `json:"baseline"`
	Sampled  bool   `json:"sampled"`
	// These sum up the scenarios' ratios, over the noises within the bounds. The mean is geometric.
	MedianRatio jsonfile.Number `json:"median_ratio"`
	WorstRatio  jsonfile.Number `json:"worst_ratio"`
	MeanRatio   jsonfile.Number `json:"mean_ratio"`

	Gamma   jsonfile.Number `json:"gamma"`
	Outputs []string        `json:"outputs"` // the elements of z
	WMax    []float64       `json:"w_max"`
	VMax    []float64       `json:"v_max"`

	Duration float64 `json:"duration"`
	Settling float64 `json:"settling,omitempty"` // the seconds before those, which are not scored
	Rate     float64 `json:"rate"`
	Trials   int     `json:"trials"`
	Stepping string  `json:"stepping"`

	Filters map[string]*Guarantee `json:"filters"`
	// Floor is the least peak error that any filter can promise, for a filter with the interval.
	Floor     []jsonfile.Number `json:"floor,omitempty"`
	Corners   *Corners          `json:"corners,omitempty"` // for the interval of equations, or with tolerances
	Scenarios []Scenario        `json:"scenarios"`
	Grid      *Grid             `json:"grid,omitempty"` // for a continuous filter of equations

	Notes    []string `json:"notes,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Scenario is the outcome of one kind of noise.
type Scenario struct {
	Noise        string `json:"noise"`
	WithinBounds bool   `json:"within_bounds"`
	// Ratio is the RMS error of the run's filter over the baseline's. The worst case has none, since its noise differs for each.
	Ratio   []jsonfile.Number  `json:"ratio,omitempty"`
	RatioCI []jsonfile.Number  `json:"ratio_ci,omitempty"`
	Filters map[string]*Errors `json:"filters"`
}

const worst = "worst"

func (s Scenario) isWorst() bool {
	kind, _ := noise.Parse(s.Noise) // the config has checked it
	return kind.Name == worst
}

// Errors are one filter's means over the trials. A CI is half the width of the 95% confidence interval.
type Errors struct {
	RMS     []jsonfile.Number `json:"rms"`
	RMSCI   []jsonfile.Number `json:"rms_ci"`
	Peak    []jsonfile.Number `json:"peak"`
	PeakCI  []jsonfile.Number `json:"peak_ci"`
	PeakMax []jsonfile.Number `json:"peak_max"` // over all trials
	Score   []jsonfile.Number `json:"score"`    // the paper's "RMS": 1e4·√∫e²dt

	trials   [][]float64 // each output's RMS in each trial
	clipping []float64   // the relative confidence of the factor by which simulateInTwo has scaled those
}

// learned names only what training gave: a gain, or a filter with networks.
const learned = "learned"

// constantGains are the filters that every continuous evaluation has, in the order that they are shown.
var constantGains = []string{learned, "hinf", "kalman"}

// Simulated lists the filters of the scenarios, in order.
func (e *Evaluation) Simulated() []string {
	if e.Sampled {
		return slices.Compact([]string{e.Filter, e.Baseline})
	} else if e.Grid != nil {
		return append(slices.Clone(constantGains), "ekf")
	}
	return slices.Clone(constantGains)
}

// ErrUnstable is wrapped by the error for a run's filter that is unstable. The evaluation comes with it.
var ErrUnstable = errors.New("the learned filter is unstable")

// unstableError is ErrUnstable in other words, for a filter that may not be a learned one.
type unstableError struct{ error }

func (unstableError) Unwrap() error { return ErrUnstable }

// Run evaluates a finished run under its [eval] table. The result does not depend on the number of threads.
func Run(ctx context.Context, run *trainer.Run) (*Evaluation, error) {
	bench, err := NewBench(run)
	if err != nil {
		return nil, err
	}
	e := newEvaluation(bench)
	if e.Filters, err = bench.guarantees(); err != nil {
		return nil, err
	}
	if err := e.checkPoles(); err != nil {
		e.Verdict = []string{sentence(err.Error())}
		return e, err
	}
	if run.Config.Model().Equations != nil && bench.sampled == nil {
		if e.Grid, err = bench.checkGrid(ctx); err != nil {
			return nil, err
		}
	}
	failure, err := e.addScenarios(ctx, bench)
	if err != nil {
		return nil, err
	}
	if e.Corners, err = bench.tryCorners(ctx); errors.Is(err, ErrBroken) {
		failure = cmp.Or(failure, err)
	} else if err != nil {
		return nil, err
	}
	if e.Grid != nil && e.Grid.Unstable > 0 {
		failure = fmt.Errorf("%w at %d of %d grid points, such as %s; train for longer, widen gain.width, or narrow plant.range",
			ErrUnstable, e.Grid.Unstable, e.Grid.Points, bench.describe(e.Grid.WorstPoint))
	}
	e.addRatios()
	e.addWarnings(bench)
	e.Verdict = e.verdict(bench, failure)
	return e, failure
}

func newEvaluation(bench *Bench) *Evaluation {
	c := bench.run.Config
	e := &Evaluation{
		Filter: learned, Baseline: "kalman",
		Gamma: jsonfile.Number(c.Game.Gamma), Outputs: c.Model().Targets(), WMax: bench.wMax, VMax: bench.vMax,
		Duration: float64(bench.steps) * bench.dt, Rate: bench.rate, Trials: c.Eval.Trials, Stepping: c.Eval.Stepping,
		Floor: jsonfile.Numbers(bench.floors()), Scenarios: []Scenario{}, Notes: slices.Clone(bench.notes),
	}
	if s := bench.sampled; s != nil {
		e.Sampled, e.Filter, e.Baseline, e.Settling = true, s.contenders[0].name, s.baseline().name, float64(s.settling)*bench.dt
	} else if c.Model().Equations != nil {
		e.Baseline = "ekf"
	}
	if c.Eval.Plant != nil {
		e.Notes = append(e.Notes, "the simulated plant differs from the design model; the guarantees and the worst case hold for the design model only")
	}
	return e
}

// checkPoles lets a sampled filter have poles on the unit circle, as those of a state that no sensor sees.
func (e *Evaluation) checkPoles() error {
	if !e.Sampled {
		if pole := e.Filters[learned].Poles[0][0]; !(pole < 0) {
			return fmt.Errorf("%w, with a pole at %+.4g; train it again", ErrUnstable, pole)
		}
		return nil
	}
	const rounding = 2e-5 // by which that can move a triple pole
	for _, name := range []string{e.Filter, learned} {
		if g := e.Filters[name]; g != nil && g.Poles != nil {
			if radius := math.Hypot(g.Poles[0][0], g.Poles[0][1]); !(radius <= 1+rounding) {
				return unstableError{fmt.Errorf("%s is unstable, with a pole of size %.4g; see hinf check for what the sensors miss, and train it again", title(name), radius)}
			}
		}
	}
	return nil
}

// addScenarios returns the first failure of the filter that they show, apart from any error that stops them.
func (e *Evaluation) addScenarios(ctx context.Context, bench *Bench) (failure, err error) {
	c := bench.run.Config
	var runaway error
	for _, written := range c.Eval.Noise {
		switch err := e.addScenario(ctx, bench, written); {
		case errors.Is(err, ErrBroken), errors.Is(err, ErrUnstable):
			failure = cmp.Or(failure, fmt.Errorf("under %s noise %w", written, err))
		case errors.Is(err, errRunaway):
			runaway = cmp.Or(runaway, err)
			e.Warnings = append(e.Warnings, fmt.Sprintf("%s noise is left out, since under it %v", written, err))
		case err != nil:
			return nil, err
		}
	}
	if runaway != nil && len(e.Scenarios) == 0 {
		return nil, c.Problem("eval", "%v; set eval.inputs and eval.initial_state to steady it, or shorten eval.duration", runaway)
	}
	return failure, nil
}

func (e *Evaluation) addScenario(ctx context.Context, bench *Bench, written string) error {
	kind, err := noise.Parse(written)
	if err != nil {
		return err
	}
	var outcomes []*Errors
	if kind.Name == worst {
		outcomes, err = e.addWorstCase(ctx, bench)
	} else {
		outcomes, err = bench.Simulate(ctx, written, nil)
	}
	if outcomes == nil {
		return err
	}
	scenario := Scenario{Noise: written, WithinBounds: kind.Bounded(), Filters: map[string]*Errors{}}
	for i, name := range e.Simulated() {
		scenario.Filters[name] = outcomes[i]
	}
	if e.Scenarios = append(e.Scenarios, scenario); e.Sampled && !finite(outcomes[0].Peak) {
		return unstableError{fmt.Errorf("the error of %s grew without bound", title(e.Filter))}
	}
	return err
}

// addWorstCase returns no errors for equations. Their worst case is of the linearised plant, so it is no scenario of the real one.
func (e *Evaluation) addWorstCase(ctx context.Context, bench *Bench) ([]*Errors, error) {
	if s := bench.sampled; s != nil && (s.truth == nil || s.contenders[0].latest == nil && s.interval == nil) {
		return nil, nil
	}
	outcomes, err := bench.worstCase(ctx)
	for i, outcome := range outcomes {
		e.Filters[e.Simulated()[i]].WorstCasePeak = outcome.Peak
	}
	if e.Grid != nil {
		return nil, err
	} else if e.Sampled && err == nil {
		err = bench.checkWorstCase(e.Filters[e.Filter])
	}
	return outcomes, err
}

func (e *Evaluation) addRatios() {
	const rounding = 1e-6 // of an output's largest error, below which another is as good as none
	for i := range e.Outputs {
		negligible := math.SmallestNonzeroFloat64
		for _, s := range e.Scenarios {
			if rms := float64(s.Filters[e.Baseline].RMS[i]); !s.isWorst() && matrix.Finite(rms) {
				negligible = max(negligible, rounding*rms)
			}
		}
		for k := range e.Scenarios {
			if s := &e.Scenarios[k]; !s.isWorst() {
				mean, interval := ratio(s.Filters[e.Filter], s.Filters[e.Baseline], i, negligible)
				s.Ratio, s.RatioCI = append(s.Ratio, jsonfile.Number(mean)), append(s.RatioCI, jsonfile.Number(interval))
			}
		}
	}
	e.setRatios()
}

func (e *Evaluation) addWarnings(bench *Bench) {
	achieved, where := float64(e.Filters[e.Filter].Attenuation), ""
	if e.Grid != nil {
		achieved, where = float64(e.Grid.Attenuation), " at "+bench.describe(e.Grid.WorstPoint)
	}
	if !meets(achieved, float64(e.Gamma)) && (!e.Sampled || matrix.Finite(achieved)) {
		e.Warnings = append(e.Warnings, fmt.Sprintf("%s misses gamma = %.6g: its attenuation is %.6g%s", title(e.Filter), e.Gamma, achieved, where))
	}
	for _, s := range e.Scenarios {
		if !e.Sampled && !finite(s.Filters[learned].RMS) {
			e.Warnings = append(e.Warnings, fmt.Sprintf("under %s noise the learned filter's error grew without bound; "+
				"if the true plant is unstable, shorten eval.duration", s.Noise))
		}
	}
	e.warnOfLostTrack(bench)
	if bench.restarted.Load() {
		e.Notes = append(e.Notes, "some noise made the simulated plant run away; it was put back to its first state as it left plant.range, and the estimates with it")
	}
	if bench.strayed.Load() {
		e.Warnings = append(e.Warnings, "the simulated plant left plant.range; set eval.inputs and eval.initial_state to keep it inside")
	}
}

// warnOfLostTrack finds a sampled filter of equations that knows an output no better than its range tells it.
func (e *Evaluation) warnOfLostTrack(bench *Bench) {
	equations := bench.run.Config.Model().Equations
	if !e.Sampled || equations == nil || len(e.Scenarios) == 0 {
		return
	}
	for i, combination := range matrix.Rows(bench.game.L) {
		spread := floats.Norm(floats.MulTo(combination, combination, equations.RangeStd()[:len(combination)]), 2)
		if first := e.Scenarios[0]; float64(first.Filters[e.Filter].RMS[i]) > spread {
			e.Warnings = append(e.Warnings, fmt.Sprintf("under %s noise the error of %s is above its spread over plant.range; the filter loses track of it, or no sensor sees it",
				first.Noise, e.Outputs[i]))
		}
	}
}

func finite(numbers []jsonfile.Number) bool {
	return !slices.ContainsFunc(numbers, func(x jsonfile.Number) bool { return !matrix.Finite(float64(x)) })
}

func meets(attenuation, gamma float64) bool {
	return attenuation <= gamma*(1+1e-6) && !math.IsInf(attenuation, 1)
}
