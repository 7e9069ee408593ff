package evaluate

import (
	"fmt"
	"math"
	"slices"

	"github.com/hinf/hinf/internal/gainnet"
	"github.com/hinf/hinf/internal/interval"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/internal/recursion"
	"github.com/hinf/hinf/models/filter"
)

// sampled is the part of a Bench that only a sampled filter has.
type sampled struct {
	contenders []contender      // the run's filter first, and the baseline last
	model      *recursion.Model // of the run's filter
	interval   *interval.Design // nil if it has none
	schedule   *interval.Plant  // tells which sensors a row has

	settling int  // the rows before those that are scored
	settled  bool // they are enough for the start to have passed

	inputs [][]float64 // as in a course
	truth  *heldPlant  // nil for equations
	pieces int         // of a period, in which equations are integrated
}

func (s *sampled) baseline() contender { return s.contenders[len(s.contenders)-1] }

// noiseShare is a row's share of the time over which a sensor's noise is averaged.
func (s *sampled) noiseShare(sensor int) float64 {
	if s.model.Discrete {
		return 1
	}
	return s.model.Period / s.model.Periods[sensor]
}

// slowestSensor is the number of rows between its readings.
func (s *sampled) slowestSensor() float64 {
	return max(1, math.Round(slices.Max(s.model.Periods)/s.model.Period))
}

func (b *Bench) prepareSampled() error {
	c, spec := b.run.Config, b.run.Filter
	if c.Eval.Stepping == "euler" {
		return c.Problem("eval.stepping", `a sampled filter's plant is stepped exactly; use "exact"`)
	}
	f, err := filter.New(spec)
	if err != nil {
		return err
	}
	m := f.Recursion().Model
	s := &sampled{model: m, schedule: &interval.Plant{C: make([][]float64, m.Outputs), Period: m.Period, Periods: m.Periods}}
	if b.sampled, b.dt, b.rate = s, m.Period, c.Sampling.Rate; f.Interval() != nil {
		s.interval = f.Interval().Design
	}
	for i := 0; c.Eval.InitialState == nil && i < len(m.Low); i++ {
		if (b.initial[i] <= m.Low[i] || b.initial[i] >= m.High[i]) && matrix.Finite(2*m.Low[i], 2*m.High[i]) {
			b.initial[i] = (m.Low[i] + m.High[i]) / 2
		}
	}
	m.Confine(b.initial)

	equations := c.Model().Equations
	if equations != nil {
		b.game = b.run.GameAt(append(slices.Clone(b.initial), equations.Centre()[m.States:]...))
	} else {
		b.game = b.run.GameAt(nil)
	}
	s.contenders = b.chooseContenders()
	for i := 0; i < len(s.contenders) && (equations == nil || len(equations.Schedule) == 0); i++ {
		if s.contenders[i].steady, err = b.settle(s.contenders[i].spec); err != nil {
			return err
		}
	}
	if err := b.chooseRows(); err != nil {
		return err
	}
	b.noteSchedule()
	if err := b.tabulateInputs(); err != nil {
		return err
	}
	if equations != nil {
		s.pieces = rungeKuttaPieces(c.TruePlant().Equations, b.dt)
		return nil
	}
	if s.truth = holdOver(c.TruePlant(), spec.Sampling); m.Low != nil {
		return nil
	}
	return s.truth.separateGrowth(len(s.inputs))
}

// The default length of a trial.
const (
	wantedReadings      = 2000 // of the slowest sensor
	wantedTimeConstants = 100
	leastReadings       = 200
	equationsRows       = 1500 // a longer course may leave the range far behind
	trialBudget         = 3e4  // in the units of rowCost, which cuts a trial short of what is wanted

	forgetting        = 10 // time constants, after which the start has passed
	mostSampledValues = 3e7
)

// rowCost is about the microseconds that a row takes. It is a formula, and no measurement, so that results repeat.
func (s *sampled) rowCost() float64 {
	cost := 1 + math.Pow(float64(s.model.States), 3)/100
	for i := 0; s.interval != nil && i < len(s.interval.Blocks); i++ {
		block := s.interval.Blocks[i]
		cost += float64(len(block.States)*block.Rows*block.Columns()) / 200 / block.Stride
	}
	return cost
}

// startRows is how long the start takes to pass: for the gains, the error, the networks' slow means and the interval.
func (s *sampled) startRows() (rows float64) {
	for _, c := range s.contenders {
		if c.steady != nil {
			rows = max(rows, float64(c.steady.settling), forgetting*c.steady.memory())
		}
	}
	if s.contenders[0].spec.Sampling.Networks != nil {
		rows = max(rows, gainnet.SlowSpan/2*s.slowestSensor())
	}
	for i := 0; s.interval != nil && i < len(s.interval.Blocks); i++ {
		rows = max(rows, 2*float64(s.interval.Blocks[i].Stages())*s.interval.Blocks[i].Stride)
	}
	return rows
}

// chooseRows sets the rows that are scored, and those before them. A linear plant's start comes on top of
// eval.duration. Equations keep to the course that the user chose, and its first fifth is the start.
func (b *Bench) chooseRows() error {
	c, s, timeConstant := b.run.Config, b.sampled, b.timeConstant()
	budget, given := trialBudget/s.rowCost(), math.Round(c.Eval.Duration*b.rate)
	if c.Eval.Duration > 0 && given < 1 {
		return c.Problem("eval.duration", "%g s at %g Hz is less than one row; raise it", c.Eval.Duration, b.rate)
	}
	rows, settling := given, 0.0
	if c.Model().Equations != nil {
		if rows == 0 {
			rows = max(equationsRows, leastReadings*s.slowestSensor())
		}
		settling = math.Floor(rows / 5)
		rows -= settling
	} else {
		wanted := wantedReadings * s.slowestSensor()
		if !math.IsInf(timeConstant, 1) {
			wanted = max(wanted, wantedTimeConstants*timeConstant)
		}
		least, needed := min(leastReadings*s.slowestSensor(), defaultSteps), s.startRows()
		if rows == 0 {
			rows = math.Ceil(max(least, min(wanted, budget)))
		}
		settling = math.Ceil(min(max(needed, least/4), max(rows, budget, defaultSteps/10)))
		if s.settled = settling >= needed; !s.settled {
			b.notes = append(b.notes, fmt.Sprintf("the filter takes %.3g s to forget its start, and the trials allow it %.3g s; raise eval.duration to see its steady errors",
				needed*b.dt, settling*b.dt))
		}
	}
	total := rows + settling
	if most := math.Floor(mostSampledValues / float64(8+2*(s.model.States+s.model.Inputs+s.model.Outputs))); total > most || total*float64(c.Eval.Trials) > maxWork {
		return c.Problem("eval.duration", "%g rows in a trial is above the limit of %g, or %g over all trials; lower it, or eval.trials", total, most, maxWork)
	}
	b.steps, s.settling = int(rows), int(settling)
	// Slow noise and inputs take their pace from this, and must turn a few times in a trial.
	b.slowest, b.fastest = b.rate/max(1, min(timeConstant, rows/30)), b.rate
	return nil
}

func (b *Bench) noteSchedule() {
	const slack = 0.01
	c := b.run.Config
	if c.Eval.Rate > 0 && math.Abs(c.Eval.Rate/b.rate-1) > slack {
		b.notes = append(b.notes, fmt.Sprintf("a sampled filter is simulated at its own %g Hz, and not at eval.rate", b.rate))
	}
	for j, period := range c.Periods() {
		if rows := max(1, math.Round(period/b.dt)); math.Abs(rows*b.dt/period-1) > slack {
			b.notes = append(b.notes, fmt.Sprintf("%s is simulated at %.4g Hz, so that its readings fall on rows", c.Model().Outputs[j], b.rate/rows))
		}
	}
}

func (b *Bench) tabulateInputs() error {
	s, m := b.sampled, b.sampled.model.Inputs
	s.inputs = newRows(s.settling+b.steps, 2*m)
	if err := b.compileInputs(len(s.inputs)); err != nil {
		return err
	}
	inputs := b.inputs.Evaluator()
	for k, row := range s.inputs {
		copy(row, inputs([]float64{float64(k) * b.dt}))
		copy(row[m:], inputs([]float64{float64(k+1) * b.dt}))
	}
	return nil
}

// simulateSampled gives one course of the true plant to each contender, exactly as it would be deployed.
func (b *Bench) simulateSampled(noise *source, observe func(*moment)) error {
	s := b.sampled
	c, err := b.drive(noise)
	if err != nil {
		return err
	}
	now, followers := &moment{truth: make([]float64, matrix.Height(b.game.L))}, make([]*follower, len(s.contenders))
	for i, contender := range s.contenders {
		if followers[i], err = b.newFollower(contender.spec, c); err != nil {
			return err
		}
		now.errors = append(now.errors, followers[i].outputError)
	}
	now.own = followers[0]
	// Limits and angles move the true state as the model does not.
	promise := promise{binding: noise.kind.Bounded() && b.run.Config.Eval.Plant == nil && s.model.Low == nil && s.model.Angles == nil}
	for row, x := range c.states {
		for _, f := range followers {
			f.step(row)
		}
		if promise.check(now.own, row, row >= s.settling); row >= s.settling {
			clear(now.truth)
			addProduct(now.truth, b.game.L, x)
			now.t = float64(row) * b.dt
			observe(now)
		}
	}
	return promise.breach(b.run.Config.Model().States)
}
