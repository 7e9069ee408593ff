package trainer

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// sampleLife is how many iterations a scheduled plant's samples serve. An operating point has one
// error at a time, and networks that keep it for long fit that direction at the cost of the others.
const sampleLife = 5

// fittedNewton is full policy iteration for any value network, on a set of samples.
// The region, and the range of operating points, grow in stages from where the start is right,
// so that every stage begins near its solution and stays on the same branch.
type fittedNewton struct {
	*model
	sampler    *sampler
	measure    *measure
	value      *valueFit
	gain       *gainFit
	stages     int
	stage, age []float64 // single numbers, as slices so that checkpoints can fill them
	change     []float64 // in the last iteration and the one before
	last       status
}

func newFittedNewton(m *model, measure *measure, random *rand.Rand) (*fittedNewton, error) {
	count := (m.config.Train.Samples + chunk - 1) / chunk * chunk
	f := &fittedNewton{
		model: m, measure: measure, sampler: m.newSampler(samples{count: count}, random),
		stages: 1, stage: []float64{1}, age: []float64{0}, change: []float64{1, 1},
	}
	if m.scheduled() {
		f.stages = 30
	} else if m.config.Bounded() {
		f.stages = int(min(math.Ceil(5*m.config.Train.Region*m.config.Train.Region), 25))
	}
	var err error
	if f.value, err = newValueFit(m, measure); err != nil {
		return nil, err
	}
	f.gain, err = newGainFit(m)
	return f, err
}

func (f *fittedNewton) iterate(int, bool) error {
	if f.age[0] == 0 || f.scheduled() && int(f.age[0])%sampleLife == 0 {
		f.resample()
		// The value is evaluated for the gain, so the gain first catches up with the new samples.
		f.gain.improve(f.sampler.samples, f.measure.on(f.sampler.samples).slope)
	}
	// The worst-case noise is known for any V, so improving it is part of each evaluation.
	fit := f.value.step(f.sampler.samples)
	gainLoss, moved := f.gain.improve(f.sampler.samples, fit.slope)
	if math.IsNaN(fit.residual+gainLoss) || math.IsInf(fit.residual+gainLoss, 0) {
		return f.failure("a loss is NaN or infinite")
	}
	if !(floats.Min(fit.value) > 0) && f.age[0] >= 3 {
		return f.failure("the value function collapsed")
	}

	f.change[0], f.change[1] = max(moved, fit.moved), f.change[0]
	f.last = status{valueLoss: fit.loss, gainLoss: gainLoss, residual: fit.residual, reach: f.share()}
	if f.age[0]++; int(f.stage[0]) == f.stages {
		f.last.converged = f.age[0] > 1 && settled(f.change[0], f.change[1], f.config.Train.Tolerance)
	} else if f.change[0] < 3e-3 || f.age[0] >= 5 || f.scheduled() && fit.residual < 0.02 {
		f.stage[0], f.age[0] = f.stage[0]+1, 0
	}
	return nil
}

// share is how much of the problem the present stage covers. Saturation grows as the square of
// the region, so that grows as the root.
func (f *fittedNewton) share() float64 {
	if f.scheduled() {
		return f.stage[0] / float64(f.stages)
	}
	return math.Sqrt(f.stage[0] / float64(f.stages))
}

// resample draws the samples. A linear plant keeps them for a whole stage, so that its iterations converge.
func (f *fittedNewton) resample() {
	f.sampler.cover(f.share(), f.config.Bounded())
	f.sampler.scatter()
	if f.config.Train.Sampler == "agents" {
		for range 12 {
			f.sampler.follow(f.measure.on(f.sampler.samples).drift)
		}
	}
}

// skipStages is for a start that is near the answer already.
func (f *fittedNewton) skipStages() { f.stage[0] = float64(f.stages) }

func (f *fittedNewton) status() status { return f.last }

func (f *fittedNewton) expose(state state) {
	state.add("newton.stage", 1, f.stage)
	state.add("newton.stage_age", 1, f.age)
	state.add("newton.change", 2, f.change)
	state.add("newton.value_damping", 1, f.value.solver.damping)
	state.add("newton.gain_damping", 1, f.gain.solver.damping)
	f.sampler.expose(state)
}

func (f *fittedNewton) restored() error {
	f.stage[0] = max(1, min(f.stage[0], float64(f.stages)))
	f.sampler.cover(f.share(), f.config.Bounded())
	return f.sampler.restored()
}
