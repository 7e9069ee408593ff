package optimise

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/numerics/kernel"
	"github.com/hinf/hinf/models/network"
)

// LeastSquares takes Levenberg-Marquardt steps on one network's weights. It gathers JᵀJ a block
// of rows at a time, so the Jacobian J is never held whole.
type LeastSquares struct {
	Marquardt
	tensors []network.Tensor
	Size    int
	floor   float64 // of the curvature that damping is scaled by, relative to the mean
	Slack   float64 // by how much a step may raise the loss, through rounding alone

	row     []float64
	block   []float64 // Size × BlockRows: the pending rows of J, transposed
	pending int
	bands   [][]float64 // the lower triangle of JᵀJ, bandRows rows in each
	flush   []func()
}

// BlockRows is the number of rows of J that are multiplied at once.
const BlockRows = 128

const (
	bandRows = 48 // of JᵀJ in one product, so that little of the upper triangle is computed

	firstDamping = 1e-6 // nearly Gauss-Newton, since each fit starts near its answer

	leastFloor   = 1e-18 // keeps a weight with no effect from making the system singular
	lossRounding = 1e-12 // relative
)

// NewLeastSquares damps each weight by its own curvature, as Marquardt does. With alike, all are
// damped at least as the average one is, which suits an MLP: its weights share a scale, and it
// generalises better when those with little effect stay put.
func NewLeastSquares(weights *network.Weights, alike bool) *LeastSquares {
	s := &LeastSquares{tensors: weights.Tensors(), Marquardt: Marquardt{Damping: firstDamping}, floor: leastFloor}
	if alike {
		s.floor = 1
	}
	for _, t := range s.tensors {
		s.Size += len(t.Data)
	}
	s.row, s.block = make([]float64, s.Size), make([]float64, s.Size*BlockRows)
	for from := 0; from < s.Size; from += bandRows {
		to := min(from+bandRows, s.Size)
		band := make([]float64, (to-from)*to)
		product := kernel.Product{M: to - from, N: to, K: BlockRows, TransB: true, Accumulate: true}
		s.bands, s.flush = append(s.bands, band), append(s.flush, product.Bind(band, s.block[from*BlockRows:], s.block))
	}
	return s
}

// Reset empties J.
func (s *LeastSquares) Reset() {
	for _, band := range s.bands {
		clear(band)
	}
}

// Gather joins the plan's outputs for each tensor, from first on, in a slice that the next call overwrites.
func (s *LeastSquares) Gather(plan *graph.Plan, first int) []float64 {
	at := 0
	for i := range s.tensors {
		at += copy(s.row[at:], plan.Output(first+i))
	}
	return s.row
}

// AddRow appends a weighted gradient to J, and returns it. Rows must come in multiples of BlockRows.
func (s *LeastSquares) AddRow(plan *graph.Plan, first int, weight float64) []float64 {
	row := s.Gather(plan, first)
	floats.Scale(weight, row)
	for k, x := range row {
		s.block[k*BlockRows+s.pending] = x
	}
	if s.pending++; s.pending == BlockRows {
		s.pending = 0
		for _, flush := range s.flush {
			flush()
		}
	}
	return row
}

func (s *LeastSquares) normal(i, j int) float64 {
	width := min((i/bandRows+1)*bandRows, s.Size)
	return s.bands[i/bandRows][i%bandRows*width+j]
}

// Descend raises the damping until a step lowers the loss, and reports whether one did.
// If none does, the weights are left as they were.
func (s *LeastSquares) Descend(gradient []float64, loss float64, evaluate func() float64) bool {
	diagonal := make([]float64, s.Size)
	for i := range diagonal {
		diagonal[i] = s.normal(i, i)
	}
	floor := s.floor*floats.Sum(diagonal)/float64(s.Size) + 1e-300
	return s.Search(s.normal, floor, gradient, func(step []float64) bool { return s.try(step, loss, evaluate) })
}

// DescendAgain tries one step with the J and the damping of a Descend that succeeded: the chord method.
// If it does not lower the loss, the weights are left as they were.
func (s *LeastSquares) DescendAgain(gradient []float64, loss float64, evaluate func() float64) bool {
	return s.try(s.step(gradient), loss, evaluate)
}

func (s *LeastSquares) try(step []float64, loss float64, evaluate func() float64) bool {
	var start []float64
	for _, t := range s.tensors {
		start = append(start, t.Data...)
	}
	s.set(floats.SubTo(step, start, step))
	if evaluate() <= loss+s.Slack+lossRounding*math.Abs(loss) {
		return true
	}
	s.set(start)
	return false
}

func (s *LeastSquares) set(weights []float64) {
	for _, t := range s.tensors {
		weights = weights[copy(t.Data, weights):]
	}
}
