package evaluate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/files/tomlfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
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

	mixing           *mat.Dense // takes independent channels within ±1 to (w, v)
	wMax, vMax       []float64
	slowest, fastest float64 // of the filters' poles
	rate, dt         float64
	steps            int           // that are scored
	inputs           *expr.Program // of t
	initial          []float64
	strayed          atomic.Bool // the true state left the range of the equations
	restarted        atomic.Bool // it ran away, and was put back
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
	b := &Bench{run: run, initial: make([]float64, len(c.Model().States))}
	var note string
	if b.mixing, note = noiseMixing(c); note != "" {
		b.notes = append(b.notes, note)
	}
	var bounds []float64
	for _, row := range matrix.Rows(b.mixing) {
		bounds = append(bounds, floats.Norm(row, 1))
	}
	channels := matrix.Height(c.Game.Q)
	b.wMax, b.vMax = bounds[:channels], bounds[channels:]

	if equations := c.Model().Equations; equations != nil {
		copy(b.initial, equations.Rest())
	}
	copy(b.initial, c.Eval.InitialState)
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

	duration := cmp.Or(c.Eval.Duration, roundUp(30/b.slowest))
	b.rate = cmp.Or(c.Eval.Rate, roundUp(min(max(b.fastest, 1000/duration), defaultSteps/duration)))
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
	if err := b.compileInputs(b.steps); err != nil || c.Eval.Stepping != "euler" {
		return err
	}
	return b.checkEuler()
}

// roundUp returns the next of 1, 2 or 5 times a power of ten.
func roundUp(x float64) float64 {
	decade := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, digit := range []float64{1, 2, 5} {
		if digit*decade >= x {
			return digit * decade
		}
	}
	return 10 * decade
}

// compileInputs gives each input with no formula a slow sine: of size 1, or about the middle of its range.
func (b *Bench) compileInputs(steps int) error {
	c, compiler := b.run.Config, expr.NewCompiler([]string{"t"}, nil, nil)
	var slots []int
	for i, name := range c.Model().Inputs {
		centre, size := 0.0, 1.0
		if equations := c.Model().Equations; equations != nil {
			limits := equations.Range[name]
			centre, size = (limits[0]+limits[1])/2, 0.15*(limits[1]-limits[0])
		}
		sine := fmt.Sprintf("%s + %s*sin(%s*t)", tomlfile.Number(centre), tomlfile.Number(size), tomlfile.Number(b.slowest/math.Sqrt(float64(2+i))))
		slot, err := compiler.Compile(cmp.Or(c.Eval.Inputs[name], sine))
		if err != nil {
			return c.Problem("eval.inputs."+name, "%v", err)
		}
		slots = append(slots, slot)
	}
	b.inputs = compiler.Program(slots...)
	inputs, t := b.inputs.Evaluator(), []float64{0}
	for k := range steps + 1 {
		t[0] = float64(k) * b.dt
		if i := slices.IndexFunc(inputs(t), func(u float64) bool { return !matrix.Finite(u) }); i >= 0 {
			return c.Problem("eval.inputs."+c.Model().Inputs[i], "it is not finite at t = %g; change the formula", t[0])
		}
	}
	return nil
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
