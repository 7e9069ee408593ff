package trainer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/graph"
)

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
	g.solver = newLeastSquares(m.weights.gain, m.config.Gain.Network == "mlp")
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
