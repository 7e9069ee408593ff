package trainer

import (
	"cmp"
	"math/rand/v2"
	"runtime"
	"slices"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/matrix"
)

// ternary is the paper's ternary policy iteration: one gradient step for each network in turn.
type ternary struct {
	*model
	sampler            *sampler
	value, gain, noise *optimiser
	guard              *guard
	covered            float64

	evaluate, improve       *graph.Plan // the gradients
	valueLosses, gainLosses *graph.Plan // what is only reported
	drift                   []float64
}

// iterate is Algorithm 1.
func (t *ternary) iterate(k int, report bool) error {
	decay := decayAt(t.config, k)

	// 1. Given the gain and the noise, update the value.
	if t.evaluate.Run(); report {
		t.valueLosses.Run()
	}
	t.value.step(k, decay)

	// 2. With the new value, update the gain and the noise together.
	if t.improve.Run(); report {
		t.gainLosses.Run()
	}
	t.gain.step(k, decay)
	t.noise.step(k, decay)

	if !matrix.Finite(t.drift[0]) {
		return t.failure("the networks give NaN or infinity")
	}
	if err := t.guard.check(k); err != nil {
		return err
	}

	// 0. Generate the next iteration's dataset.
	t.covered = t.coverage(k + 1)
	t.sampler.cover(t.covered, false)
	if t.config.Train.Sampler == "agents" {
		t.sampler.follow(t.drift)
	} else {
		t.sampler.shuffle()
	}
	return nil
}

// coverage spreads a scheduled plant's operating points outward from the anchor over the first
// quarter of the schedule, so that the networks are never far wrong at a new one.
func (t *ternary) coverage(k int) float64 {
	if !t.scheduled() {
		return 1
	}
	return min(1, 4*float64(k)/float64(scheduleLength(t.config)))
}

// compiler is graph.CompileStages, or graph.Interpret to check it against.
type compiler func(...graph.Stage) ([]*graph.Plan, error)

func newTernary(m *model, random *rand.Rand, compile compiler) (*ternary, error) {
	c, b := m.config, m.newBatch(m.config.Train.Batch)
	_, p := b.value()
	gain, noise := b.gain(), b.noise()
	omega, theta, eta := m.weights.value.Nodes(b.graph), m.weights.gain.Nodes(b.graph), m.weights.noise.Nodes(b.graph)

	fixed, free := b.hamiltonian(p, gain, noise, noiseHeld), b.hamiltonian(p, gain, noise, noiseFree)
	valueLoss := b.valueLoss(fixed, c.Train.ValueLoss == "weighted")
	gainLoss := b.gainLoss(free)
	noiseLoss := gainLoss.Scale(-1)

	threads := min(cmp.Or(c.Train.Threads, 4), runtime.GOMAXPROCS(0))
	plans, err := compile(
		graph.Stage{Threads: threads, Outputs: graph.Grad(valueLoss, omega...)},
		graph.Stage{Optional: true, Outputs: []*graph.Node{valueLoss, b.mean(fixed.h.Abs()), b.mean(fixed.costs)}},
		graph.Stage{Threads: threads, Changed: omega, Outputs: slices.Concat(graph.Grad(gainLoss, theta...), graph.Grad(noiseLoss, eta...), []*graph.Node{free.drift})},
		graph.Stage{Optional: true, Outputs: []*graph.Node{gainLoss}},
	)
	if err != nil {
		return nil, err
	}
	t := &ternary{model: m, evaluate: plans[0], valueLosses: plans[1], improve: plans[2], gainLosses: plans[3]}
	t.value = newOptimiser(c.Train.Method, c.Value.Rate, m.weights.value, t.evaluate, 0)
	t.gain = newOptimiser(c.Train.Method, c.Gain.Rate, m.weights.gain, t.improve, 0)
	t.noise = newOptimiser(c.Train.Method, c.Noise.Rate, m.weights.noise, t.improve, len(theta))
	t.drift, t.sampler = t.improve.Output(len(theta)+len(eta)), m.newSampler(b.samples(), random)
	t.sampler.cover(t.coverage(0), false)
	t.sampler.scatter()
	t.guard, err = newGuard(m)
	return t, err
}

func (t *ternary) status() status {
	costs, tolerance := t.valueLosses.Output(2)[0], t.config.Train.Tolerance
	residual := t.valueLosses.Output(1)[0] / costs
	return status{
		valueLoss: t.valueLosses.Output(0)[0], gainLoss: t.gainLosses.Output(0)[0], residual: residual, reach: t.covered,
		converged: t.covered == 1 && residual < tolerance && t.gain.steepest() < tolerance*costs,
	}
}

func (t *ternary) expose(state state) {
	for _, o := range []*optimiser{t.value, t.gain, t.noise} {
		o.expose(state)
	}
	t.sampler.expose(state)
}

func (t *ternary) restored() error { return t.sampler.restored() }
