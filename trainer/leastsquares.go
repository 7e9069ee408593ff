package trainer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/kernel"
	"github.com/hinf/hinf/models/network"
)

// leastSquares takes Levenberg-Marquardt steps on one network's weights. It gathers JᵀJ a block
// of rows at a time, so the Jacobian J is never held whole.
type leastSquares struct {
	tensors  []network.Tensor
	size     int
	damping  []float64 // one number
	floor    float64   // of the curvature that damping is scaled by, relative to the mean
	slack    float64   // by how much a step may raise the loss, through rounding alone
	promised float64   // twice the fall in loss that the last step predicted

	row     []float64
	block   []float64 // size × blockRows: the pending rows of J, transposed
	pending int
	bands   [][]float64 // the lower triangle of JᵀJ, bandRows rows in each
	flush   []func()
}

const (
	blockRows = 128
	bandRows  = 48

	leastDamping = 1e-13
)

// newLeastSquares damps each weight by its own curvature, as Marquardt does. With alike, all are
// damped at least as the average one is, which suits an MLP: its weights share a scale, and it
// generalises better when those with little effect stay put.
func newLeastSquares(weights *network.Weights, alike bool) *leastSquares {
	s := &leastSquares{tensors: weights.Tensors(), damping: []float64{1e-6}, floor: 1e-18}
	if alike {
		s.floor = 1
	}
	for _, t := range s.tensors {
		s.size += len(t.Data)
	}
	s.row, s.block = make([]float64, s.size), make([]float64, s.size*blockRows)
	for from := 0; from < s.size; from += bandRows {
		to := min(from+bandRows, s.size)
		band := make([]float64, (to-from)*to)
		product := kernel.Product{M: to - from, N: to, K: blockRows, TransB: true, Accumulate: true}
		s.bands, s.flush = append(s.bands, band), append(s.flush, product.Bind(band, s.block[from*blockRows:], s.block))
	}
	return s
}

func (s *leastSquares) reset() {
	for _, band := range s.bands {
		clear(band)
	}
}

// gather joins the plan's outputs for each tensor, from first on, in a slice that the next call overwrites.
func (s *leastSquares) gather(plan *graph.Plan, first int) []float64 {
	at := 0
	for i := range s.tensors {
		at += copy(s.row[at:], plan.Output(first+i))
	}
	return s.row
}

// addRow appends a weighted gradient to J, and returns it. Rows must come in multiples of blockRows.
func (s *leastSquares) addRow(plan *graph.Plan, first int, weight float64) []float64 {
	row := s.gather(plan, first)
	floats.Scale(weight, row)
	for k, x := range row {
		s.block[k*blockRows+s.pending] = x
	}
	if s.pending++; s.pending == blockRows {
		s.pending = 0
		for _, flush := range s.flush {
			flush()
		}
	}
	return row
}

func (s *leastSquares) normal(i, j int) float64 {
	width := min((i/bandRows+1)*bandRows, s.size)
	return s.bands[i/bandRows][i%bandRows*width+j]
}

// descend raises the damping until a step lowers the loss, and reports whether one did.
// If none does, the weights are left as they were.
func (s *leastSquares) descend(gradient []float64, loss float64, evaluate func() float64) bool {
	scale := make([]float64, s.size)
	for i := range scale {
		scale[i] = s.normal(i, i)
	}
	floor := s.floor*floats.Sum(scale)/float64(s.size) + 1e-300
	var start []float64
	for _, t := range s.tensors {
		start = append(start, t.Data...)
	}
	system, step := mat.NewSymDense(s.size, nil), mat.NewVecDense(s.size, nil)
	for ; s.damping[0] < 1e6; s.damping[0] *= 5 {
		for i := range s.size {
			for j := range i {
				system.SetSym(j, i, s.normal(i, j))
			}
			system.SetSym(i, i, scale[i]+s.damping[0]*(scale[i]+floor))
		}
		var factor mat.Cholesky
		if !factor.Factorize(system) {
			continue
		}
		_ = factor.SolveVecTo(step, mat.NewVecDense(s.size, gradient)) // warns only of the condition number
		s.promised = math.Abs(floats.Dot(step.RawVector().Data, gradient))
		s.set(floats.SubTo(slices.Clone(start), start, step.RawVector().Data))
		if evaluate() <= loss+s.slack+1e-12*math.Abs(loss) {
			s.damping[0] = max(s.damping[0]/5, leastDamping)
			return true
		}
	}
	s.damping[0] = 1e-3
	s.set(start)
	return false
}

func (s *leastSquares) set(weights []float64) {
	for _, t := range s.tensors {
		weights = weights[copy(t.Data, weights):]
	}
}
