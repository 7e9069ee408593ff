package trainer

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/linear"
)

// quadraticNewton is full policy iteration for a quadratic value and linear policies. It converges
// quadratically from any admissible start (Kleinman, 1968).
//
// H is then a quadratic form xᵀEx, so the n unit errors are as good as every sample there is.
type quadraticNewton struct {
	*model
	evaluate, improve *graph.Plan
	change            []float64 // of X, in the last iteration and the one before
	last              status
}

func newQuadraticNewton(m *model) (*quadraticNewton, error) {
	b := m.newBatch(m.states)
	copy(b.x.Data(), matrix.Flat(matrix.Identity(m.states)))
	_, p := b.value()
	h := b.hamiltonian(p, b.gain(), b.noise(), noiseFree)
	gainLoss := b.gainLoss(h)
	evaluate, err := graph.Compile(graph.Grad(h.h.Sum(), b.x)[0].Scale(0.5), h.drift, b.valueLoss(h, true), h.costs.Mean())
	if err != nil {
		return nil, err
	}
	improve, err := graph.Compile(
		graph.Grad(gainLoss, m.weights.gain.Nodes(b.graph)...)[0],
		graph.Grad(gainLoss.Scale(-1), m.weights.noise.Nodes(b.graph)...)[0], gainLoss)
	return &quadraticNewton{model: m, evaluate: evaluate, improve: improve, change: []float64{1, 1}}, err
}

func (q *quadraticNewton) iterate(int, bool) error {
	// Policy evaluation. H is linear in X, so one Gauss-Newton step zeroes it, and with the drift
	// matrix F the step's equations are FᵀΔ + ΔF + E = 0.
	n := q.states
	q.evaluate.Run()
	form, drift := mat.NewDense(n, n, q.evaluate.Output(0)), mat.NewDense(n, n, q.evaluate.Output(1))
	step, err := linear.Lyapunov(drift.T(), matrix.Symmetric(form))
	if err != nil {
		return q.failure("policy evaluation has no solution")
	}
	q.last = status{valueLoss: q.evaluate.Output(2)[0], residual: mat.Norm(form, 2) / math.Sqrt(float64(n)) / q.evaluate.Output(3)[0], reach: 1}
	// A value that falls by many orders at once would be lost to rounding.
	if shrink, _ := matrix.EigenSym(step); shrink[0] < 1e-6-1 {
		step.Scale((1e-6-1)/shrink[0], step)
	}
	value := soleTensor(q.weights.value)
	if value.Add(value, step); !q.rebase() {
		return q.failure("the value function collapsed")
	}

	// Policy improvement. Now that X = I, both losses have the Hessian 2I/n, so this gradient step
	// is Newton's and lands on their optima. The second removes the first one's rounding.
	for range 2 {
		q.improve.Run()
		floats.AddScaled(q.weights.gain.Tensors()[0].Data, -float64(n)/2, q.improve.Output(0))
		floats.AddScaled(q.weights.noise.Tensors()[0].Data, -float64(n)/2, q.improve.Output(1))
	}
	q.change[0], q.change[1] = mat.Norm(step, 2), q.change[0]
	q.last.gainLoss, q.last.converged = q.improve.Output(2)[0], settled(q.change[0], q.change[1], q.config.Train.Tolerance)
	return nil
}

// settled tells whether the steps have become small, or are near that and held up by rounding.
func settled(change, before, tolerance float64) bool {
	return change < tolerance || change < math.Sqrt(tolerance) && change >= before
}

func (q *quadraticNewton) status() status     { return q.last }
func (q *quadraticNewton) expose(state state) { state.add("newton.change", 2, q.change) }
func (q *quadraticNewton) restored() error    { return nil }
