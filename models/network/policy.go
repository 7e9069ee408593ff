package network

import (
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Operator is a matrix, which may differ from sample to sample.
type Operator interface {
	Times(*graph.Node) *graph.Node
	TransposeTimes(*graph.Node) *graph.Node
}

// Gain is a gain network.
type Gain func(w *Weights, in Input) Operator

// ConstantGain is K = θ.
func ConstantGain(start mat.Matrix) Gain {
	return func(w *Weights, in Input) Operator {
		return w.Node(in.Error.Graph(), "K", matrix.Height(start), matrix.Width(start), startingAt(start))
	}
}

// CorrectedGain is the constant K = start + left·θ·right, in which the factors give each element
// of θ the same effect on the loss.
func CorrectedGain(start, left, right mat.Matrix) Gain {
	return func(w *Weights, in Input) Operator {
		g := in.Error.Graph()
		theta := w.Node(g, "correction", matrix.Height(start), matrix.Width(start), Zero)
		return constant(g, start).Add(constant(g, left).Times(theta).Times(constant(g, right)))
	}
}

// ScheduledGain is K(s) = start + net(s), with the network's outputs read row by row.
func (m MLP) ScheduledGain(start mat.Matrix) Gain {
	return func(w *Weights, in Input) Operator { return m.varying(w, in.Schedule, nil, start) }
}

// LinearNoise is w = ηx. Like every noise network, it gives the noise before saturation.
func LinearNoise(start mat.Matrix) Function {
	return func(w *Weights, in Input) *graph.Node {
		return w.Node(in.Error.Graph(), "eta", matrix.Height(start), matrix.Width(start), startingAt(start)).Times(in.Error)
	}
}

// Noise is w = start·x + ‖u‖·spread ⊙ net(u)/10, which vanishes with the error.
// Spread is the size of each channel over the region.
func (m MLP) Noise(start mat.Matrix, spread []float64) Function {
	return func(w *Weights, in Input) *graph.Node {
		g, u := in.Error.Graph(), in.Whitened
		size := g.Constant(len(spread), 1, spread).Scale(0.1).Times(u.Dot(u).Sqrt())
		return constant(g, start).Times(in.Error).Add(size.Mul(m.build(w, u, nil, len(spread))))
	}
}

// ScheduledNoise is w = (start + net(s, u))·x.
func (m MLP) ScheduledNoise(start mat.Matrix) Function {
	return func(w *Weights, in Input) *graph.Node {
		return m.varying(w, in.Schedule, in.Whitened, start).Times(in.Error)
	}
}

// perSample is a matrix for each sample: element k stands in row rows[k] and column cols[k].
type perSample struct {
	elements      *graph.Node
	rows, cols    []int
	height, width int
}

func (m MLP) varying(w *Weights, x, extra *graph.Node, start mat.Matrix) perSample {
	p := perSample{height: matrix.Height(start), width: matrix.Width(start)}
	count := p.height * p.width
	for k := range count {
		p.rows, p.cols = append(p.rows, k/p.width), append(p.cols, k%p.width)
	}
	net := m.build(w, x, extra, count)
	p.elements = net.Add(x.Graph().Constant(count, 1, matrix.Flat(start)).Broadcast(net.Dims()))
	return p
}

func (p perSample) Times(x *graph.Node) *graph.Node {
	return p.elements.Mul(x.Rows(p.cols...)).AddInto(p.height, p.rows...)
}

func (p perSample) TransposeTimes(x *graph.Node) *graph.Node {
	return p.elements.Mul(x.Rows(p.rows...)).AddInto(p.width, p.cols...)
}
