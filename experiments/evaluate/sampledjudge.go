package evaluate

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/noise"
)

// sampledJudge compares a sampled filter with the Kalman recursion that knows the noise.
type sampledJudge struct{ *Bench }

func (b sampledJudge) prove(_ context.Context, e *Evaluation) (err error) {
	s := b.sampled
	e.Sampled, e.Filter, e.Baseline, e.Settling = true, s.contenders[0].name, s.baseline().name, float64(s.settling)*b.dt
	e.Floor = jsonfile.Numbers(b.floors())
	if e.Filters, err = b.sampledGuarantees(); err != nil {
		return err
	}
	// A pole may lie on the unit circle, as that of a state which no sensor sees.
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

func (b sampledJudge) simulate(ctx context.Context, kind noise.Kind, signs []float64) ([]*Errors, error) {
	if b.sampled.shortTrials > 0 {
		return b.simulateInTwo(ctx, kind, signs)
	}
	return b.runTrials(ctx, b.simulateSampled(b.sampled.specs(), b.steps), kind, signs, b.run.Config.Eval.Trials, b.steps)
}

func (b sampledJudge) attack(ctx context.Context, e *Evaluation) ([]*Errors, error) {
	if s := b.sampled; b.plant.Linear == nil || b.unproven() != "" || s.contenders[0].latest == nil && s.interval == nil {
		return nil, nil
	}
	outcomes, err := b.sampledWorstCase(ctx)
	if e.setWorstCase(outcomes); err == nil {
		err = b.checkWorstCase(e.Filters[e.Filter])
	}
	return outcomes, err
}

func (sampledJudge) checkGrowth(e *Evaluation, _ Scenario) error {
	return unstableError{fmt.Errorf("the error of %s grew without bound", title(e.Filter))}
}

func (b sampledJudge) conclude(ctx context.Context, e *Evaluation) (failure, err error) {
	if achieved := e.Filters[e.Filter].Attenuation; matrix.Finite(float64(achieved)) {
		e.checkGamma(achieved, "")
	}
	if warning := b.pseudoWarning.Load(); warning != nil {
		e.Warnings = append(e.Warnings, *warning)
	}
	b.warnOfLostTrack(e)
	if e.Corners, err = b.tryCorners(ctx); errors.Is(err, ErrBroken) {
		return err, nil
	}
	return nil, err
}

// warnOfLostTrack finds a filter of equations that knows an output no better than its range tells it.
func (b sampledJudge) warnOfLostTrack(e *Evaluation) {
	equations := b.run.Config.Model().Equations
	if equations == nil || len(e.Scenarios) == 0 {
		return
	}
	for i, combination := range matrix.Rows(b.game.L) {
		spread := floats.Norm(floats.MulTo(combination, combination, equations.RangeStd()[:len(combination)]), 2)
		if first := e.Scenarios[0]; float64(first.Filters[e.Filter].RMS[i]) > spread {
			e.Warnings = append(e.Warnings, fmt.Sprintf("under %s noise the error of %s is above its spread over plant.range; the filter loses track of it, or no sensor sees it",
				first.Noise, e.Outputs[i]))
		}
	}
}

func (b sampledJudge) tracer() (simulator, int) {
	const rows = 400 // few enough to see the band, which changes on every row
	steps := b.steps
	if b.plant.Linear != nil {
		steps = min(steps, max(rows, int(forgetting*b.rate/b.slowest)))
	}
	return b.simulateSampled(b.sampled.specs()[:1], steps), steps
}

func (b sampledJudge) steadyGains() (gains []*mat.Dense, highest, period float64) {
	for _, c := range b.sampled.contenders {
		if c.steady == nil || len(c.steady.gains) > 1 || c.spec.Bounds != nil || c.spec.Sampling.Networks != nil {
			return nil, 0, 0
		}
		gains = append(gains, c.steady.gains[0])
	}
	return gains, math.Pi * b.rate, b.dt
}
