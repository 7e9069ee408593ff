package trainer

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/matrix"
)

// guard keeps gradient steps on a quadratic value well scaled and on the right branch.
//
// H = 0 has several solutions, and |H| is as small at one as at another. The wanted one is the only
// one under whose worst-case noise every error grows. Noisy steps can carry the value over the low
// ridge to another, so when that property is lost the value goes back to the last base that had it.
type guard struct {
	*model
	outward                 *graph.Plan // A + GGᵀX
	square, re, im, scratch []float64
}

// guardInterval is the number of iterations between tests of the branch.
const guardInterval = 50

// newGuard returns nil, which checks nothing, for other networks: they start next to their solution.
func newGuard(m *model) (*guard, error) {
	if !allLinear(m.config) {
		return nil, nil
	}
	n, b := m.states, m.newBatch(m.states)
	copy(b.x.Data(), matrix.Flat(matrix.Identity(n)))
	_, p := b.value()
	plan, err := graph.Compile(b.unforced.Add(b.g.Times(b.worstDrive(p))))
	return &guard{model: m, outward: plan, square: make([]float64, n*n), re: make([]float64, n), im: make([]float64, n), scratch: make([]float64, 64*n)}, err
}

// check allocates only when it changes something, which happens a few times early in a run.
func (g *guard) check(k int) error {
	if g == nil {
		return nil
	}
	moved := 0.0
	for i, x := range g.weights.value.Tensors()[0].Data {
		if i%(g.states+1) == 0 {
			x--
		}
		moved += x * x
	}
	far := !(moved < 0.25)
	switch {
	case !far && k%guardInterval != 0:
	case !(moved < 100):
		return g.failure("the value function blew up")
	case !g.admissible():
		g.returnToBase()
	case far && (!g.rebase() || floats.Norm(g.scaled.c.RawMatrix().Data, 2) > 1e8):
		return g.failure("the value function collapsed")
	}
	return nil
}

func (g *guard) admissible() bool {
	g.outward.Run()
	copy(g.square, g.outward.Output(0))
	n := g.states
	unconverged := gonum.Implementation{}.Dgeev(lapack.LeftEVNone, lapack.RightEVNone, n, g.square, n, g.re, g.im, nil, 1, nil, 1, g.scratch, len(g.scratch))
	return unconverged == 0 && slices.Min(g.re) > 0
}
