package evaluate

import (
	"cmp"
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/noise"
	"github.com/hinf/hinf/internal/simulation"
	"github.com/hinf/hinf/internal/simulation/scenario"
	"github.com/hinf/hinf/models/linear"
	"github.com/hinf/hinf/trainer"
)

// Bench is a run's plant and filters, ready to be simulated.
type Bench struct {
	run   *trainer.Run
	game  linear.Game  // at the run's operating point, for equations
	gains []*mat.Dense // of a continuous filter, in the order of constantGains

	sampled *sampled // nil for a continuous filter
	notes   []string

	plant            *simulation.Plant
	noise            *scenario.Noise
	wMax, vMax       []float64
	slowest, fastest float64 // of the filters' poles
	rate, dt         float64
	steps            int // that are scored
	inputs           *scenario.Inputs
	initial          []float64
	strayed          atomic.Bool // the true state left the range of the equations
	restarted        atomic.Bool // it ran away, and was put back
	pseudoWarning    atomic.Pointer[string]
}

// Limits on a simulation.
const (
	defaultSteps = 10_000
	maxSteps     = 10_000_000
	maxWork      = 1e9 // steps × trials
)

// NewBench works out what the run's [eval] table leaves open.
func NewBench(run *trainer.Run) (*Bench, error) {
	c := run.Config
	b := &Bench{run: run, initial: scenario.Start(c), noise: scenario.NewNoise(c)}
	if b.wMax, b.vMax = b.noise.WMax, b.noise.VMax; b.noise.Note != "" {
		b.notes = append(b.notes, b.noise.Note)
	}
	prepare := b.prepareContinuous
	if c.Sampled() {
		prepare = b.prepareSampled
	}
	if err := prepare(); err != nil {
		return nil, err
	}
	return b, nil
}

func (b *Bench) prepareContinuous() error {
	run, c := b.run, b.run.Config
	b.game, b.slowest = run.GameAt(run.Result.OperatingPoint), math.Inf(1)
	for _, gain := range [][][]float64{run.Filter.Gain, run.Filter.Baselines["hinf"], run.Filter.Baselines["kalman"]} {
		b.gains = append(b.gains, matrix.FromRows(gain))
		closed := b.game.Closed(matrix.FromRows(gain))
		if decay := -real(linear.Poles(closed)[0]); decay > 0 {
			b.slowest, b.fastest = min(b.slowest, decay), max(b.fastest, linear.SpectralRadius(closed))
		}
	}

	duration := cmp.Or(c.Eval.Duration, scenario.RoundUp(30/b.slowest))
	b.rate = cmp.Or(c.Eval.Rate, scenario.RoundUp(min(max(b.fastest, 1000/duration), defaultSteps/duration)))
	switch steps := math.Round(duration * b.rate); {
	case steps < 1:
		return c.Problem("eval.duration", "%g s at %g Hz is less than one step; raise it, or eval.rate", duration, b.rate)
	case steps > maxSteps || steps*float64(c.Eval.Trials) > maxWork:
		return c.Problem("eval.duration", "%g s at %g Hz is above the limit of %d steps, or %g over all trials; lower it, eval.rate or eval.trials", duration, b.rate, maxSteps, maxWork)
	default:
		b.steps, b.dt = int(steps), 1/b.rate
	}
	if c.Game.N != nil && c.Model().Equations != nil {
		b.notes = append(b.notes, "a continuous filter's ekf does not use game.N; with [sampling] it does")
	}
	if err := b.prepareCourse(b.steps); err != nil || c.Eval.Stepping != "euler" {
		return err
	}
	return b.checkEuler()
}

// prepareCourse readies the true plant and its inputs, for so many steps.
func (b *Bench) prepareCourse(steps int) (err error) {
	b.plant = simulation.New(scenario.Setup(b.run.Config, b.dt))
	b.plant.Confine(b.initial)
	b.inputs, err = scenario.NewInputs(b.run.Config, b.slowest, b.dt, steps)
	return err
}

func (b *Bench) bounds() []float64 { return b.noise.Bounds() }

// source is the noise of one trial.
type source struct {
	*scenario.Source
	first bool // of the trials
}

func (b *Bench) newSource(kind noise.Kind, trial int, signs []float64) *source {
	return &source{b.noise.Source(kind, trial, b.slowest, signs), trial == 0}
}

// checkEuler refuses a rate at which forward Euler makes a stable pole λ grow: |1 + λ/rate| ≥ 1.
func (b *Bench) checkEuler() error {
	c := b.run.Config
	if c.Model().Equations != nil {
		return c.Problem("eval.stepping", `forward Euler is offered for linear plants only; use "exact"`)
	}
	poles, least := linear.Poles(c.TruePlant().A), 0.0
	for _, gain := range b.gains {
		poles = append(poles, linear.Poles(b.game.Closed(gain))...)
	}
	for _, p := range poles {
		if real(p) < -1e-9*b.fastest {
			least = max(least, (real(p)*real(p)+imag(p)*imag(p))/(-2*real(p)))
		}
	}
	if b.rate <= least {
		return c.Problem("eval.stepping", `forward Euler is unstable at %g Hz; raise eval.rate above %.4g, or use "exact"`, b.rate, least)
	}
	return nil
}

func (b *Bench) describe(point []float64) string {
	return text.Point(b.run.Config.Model().Variables(), point)
}
