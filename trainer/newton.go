package trainer

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/graph"
)

// fittedNewton is full policy iteration for any value network, on a fixed set of samples.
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
		f.stages = 12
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

func (f *fittedNewton) iterate(int) error {
	if f.age[0] == 0 {
		f.resample()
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
	} else if f.change[0] < 3e-3 || f.age[0] >= 6 {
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

func (f *fittedNewton) openStage() {
	s := f.sampler
	if f.config.Bounded() {
		s.reach = f.share()
	}
	if beyond := slices.IndexFunc(s.sites, func(site site) bool { return site.distance > f.share() }); beyond >= 0 {
		s.open = max(beyond, min(len(s.sites), 16))
	} else {
		s.open = len(s.sites)
	}
}

// resample keeps the samples for a whole stage, so that its iterations converge.
func (f *fittedNewton) resample() {
	f.openStage()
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
	f.openStage()
	return f.sampler.restored()
}

// valueFit is policy evaluation by Gauss-Newton on the weighted squares of H.
type valueFit struct {
	measure  *measure
	one      *batch // a single sample, whose gradient is a row of the Jacobian
	jacobian *graph.Plan
	solver   *leastSquares
	weighted bool
}

func newValueFit(m *model, measure *measure) (*valueFit, error) {
	b := m.newBatch(1)
	_, p := b.value()
	h := b.hamiltonian(p, b.gain(), b.worstDrive(p), noiseHeld)
	plan, err := graph.Compile(graph.Grad(h.h, m.weights.value.Nodes(b.graph)...)...)
	return &valueFit{measure: measure, one: b, jacobian: plan, solver: newLeastSquares(m.weights.value), weighted: m.config.Train.ValueLoss == "weighted"}, err
}

// fitted is the state of the samples after a step.
type fitted struct {
	*measured
	loss  float64
	moved float64 // the relative change of dV/dx
}

func (v *valueFit) step(all samples) fitted {
	before := v.measure.on(all)
	// The weights are as in the value loss. Squares make rare large ones harmful, hence the floor.
	weights := make([]float64, all.count)
	for i := range weights {
		typical := before.typicalCost
		if all.emphasis != nil {
			typical /= all.emphasis[i]
		}
		if weights[i] = 1 / typical; v.weighted {
			weights[i] = 1 / (before.costs[i] + 0.1*typical)
		}
	}
	weigh := func(m *measured) []float64 { return floats.MulTo(make([]float64, all.count), m.h, weights) }
	misfit := weigh(before)
	gradient := make([]float64, v.solver.size)
	v.solver.reset()
	v.one.each(all, func(i int) {
		v.jacobian.Run()
		floats.AddScaled(gradient, misfit[i], v.solver.addRow(v.jacobian, 0, weights[i]))
	})

	after := before
	if !v.solver.descend(gradient, floats.Dot(misfit, misfit)/2, func() float64 {
		after = v.measure.on(all)
		misfit := weigh(after)
		return floats.Dot(misfit, misfit) / 2
	}) {
		after = before
	}
	return fitted{
		measured: after, loss: floats.Norm(weigh(after), 1) / float64(all.count),
		moved: floats.Distance(after.slope, before.slope, 2) / floats.Norm(before.slope, 2),
	}
}

// gainFit is policy improvement: it minimises the gain loss for a fixed value.
type gainFit struct {
	many, one           *batch
	slopes, slope       *graph.Node
	loss, sensitivities *graph.Plan
	solver              *leastSquares
}

func newGainFit(m *model) (*gainFit, error) {
	g := &gainFit{many: m.newBatch(chunk), one: m.newBatch(1)}
	build := func(b *batch) (*graph.Node, hamiltonian) {
		p := b.graph.Input("p", m.states, b.count())
		return p, b.hamiltonian(p, b.gain(), b.worstDrive(p), noiseFree)
	}
	var h hamiltonian
	g.slopes, h = build(g.many)
	loss := g.many.gainLoss(h)
	var err error
	if g.loss, err = graph.Compile(append(graph.Grad(loss, m.weights.gain.Nodes(g.many.graph)...), loss, g.many.mean(h.costs))...); err != nil {
		return nil, err
	}
	g.slope, h = build(g.one)
	var rows []*graph.Node
	for sensor := range m.sensors {
		rows = append(rows, graph.Grad(h.sensorDrive.Rows(sensor), m.weights.gain.Nodes(g.one.graph)...)...)
	}
	g.solver = newLeastSquares(m.weights.gain)
	g.sensitivities, err = graph.Compile(rows...)
	return g, err
}

// improve returns the gain loss, and how far the gain moved as a share of the costs' root.
//
// H depends on K only through v's drive, in which its curvature is at most 2. The Gauss-Newton
// matrix for that curvature therefore bounds the Hessian of a constant gain, and every step descends.
func (g *gainFit) improve(all samples, slopes []float64) (loss, moved float64) {
	tensors := len(g.solver.tensors)
	g.solver.reset()
	g.one.each(all, func(i int) {
		readColumns(g.slope.Data(), 1, slopes, all.count, i)
		g.sensitivities.Run()
		weight := 2 / float64(all.count)
		if all.emphasis != nil {
			weight *= all.emphasis[i]
		}
		for sensor := range g.one.sensors {
			g.solver.addRow(g.sensitivities, sensor*tensors, math.Sqrt(weight))
		}
	})

	gradient, costs := make([]float64, g.solver.size), 0.0
	evaluate := func() float64 {
		share, total := chunk/float64(all.count), 0.0
		clear(gradient)
		costs = 0
		g.many.each(all, func(first int) {
			readColumns(g.slopes.Data(), chunk, slopes, all.count, first)
			g.loss.Run()
			floats.AddScaled(gradient, share, g.solver.gather(g.loss, 0))
			total, costs = total+share*g.loss.Output(tensors)[0], costs+share*g.loss.Output(tensors + 1)[0]
		})
		return total
	}
	loss = evaluate()
	for step := range 20 {
		g.solver.slack = 1e-13 * costs // the loss is a difference of terms of that size
		next := loss
		if !g.solver.descend(slices.Clone(gradient), loss, func() float64 { next = evaluate(); return next }) {
			break
		}
		size := math.Sqrt(g.solver.promised / costs)
		if loss = next; step == 0 {
			moved = size
		}
		if size < 0.01*moved || g.one.config.Gain.Network == "mlp" && step == 1 {
			break
		}
	}
	return loss, moved
}
