package trainer

import (
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/network"
)

// samples is a set of errors, with a column for each. For a scheduled plant each has an operating
// point and an emphasis too.
type samples struct {
	count              int
	x, point, emphasis []float64
}

// batch is a graph of the plant and the networks on a fixed number of samples.
type batch struct {
	*model
	graph *graph.Graph
	input network.Input

	x, point, emphasis       *graph.Node // the last two are nil for a linear plant
	unforced, sensed, wanted *graph.Node // Ax, Cx and Lx, or their nonlinear forms
	g                        *graph.Node
	wMax, vMax               *graph.Node // nil for the quadratic cost
}

func (m *model) newBatch(count int) *batch {
	g := graph.New()
	b := &batch{model: m, graph: g, x: g.Input("x", m.states, count)}
	// These are inputs and not constants, since rebase rewrites them.
	shared := func(name string, m *mat.Dense) *graph.Node {
		return g.InputOver(name, matrix.Height(m), matrix.Width(m), m.RawMatrix().Data)
	}
	b.g, b.wanted = shared("G", m.scaled.g), shared("L", m.scaled.l).Times(b.x)
	b.input = network.Input{Error: b.x, Whitened: b.constant(lowerInverse(m.scaling.spread)).Times(b.x)}
	if m.scheduled() {
		b.buildEquations(count)
	} else {
		b.unforced, b.sensed = shared("A", m.scaled.a).Times(b.x), shared("C", m.scaled.c).Times(b.x)
	}
	if m.config.Bounded() {
		b.wMax, b.vMax = b.column(m.scaled.wMax), b.column(m.scaled.vMax)
	}
	return b
}

func (b *batch) count() int { _, count := b.x.Dims(); return count }

func (b *batch) constant(m mat.Matrix) *graph.Node {
	return b.graph.Constant(matrix.Height(m), matrix.Width(m), matrix.Flat(m))
}

// column repeats the values for each sample.
func (b *batch) column(values []float64) *graph.Node {
	return b.graph.Constant(len(values), 1, values).Broadcast(len(values), b.count())
}

// value returns V and its slope p = dV/dx. Samples are independent, so the sum's gradient holds each one's.
func (b *batch) value() (v, p *graph.Node) {
	v = b.networks.value(b.weights.value, b.input)
	return v, graph.Grad(v.Sum(), b.x)[0]
}

func (b *batch) gain() network.Operator { return b.networks.gain(b.weights.gain, b.input) }

func (b *batch) noise() *graph.Node { return b.networks.noise(b.weights.noise, b.input) }

// samples returns the batch's own inputs, to be filled in place.
func (b *batch) samples() samples {
	s := samples{count: b.count(), x: b.x.Data()}
	if b.point != nil {
		s.point, s.emphasis = b.point.Data(), b.emphasis.Data()
	}
	return s
}

// each loads the samples a batch at a time. Their number is a multiple of the batch's.
func (b *batch) each(all samples, visit func(first int)) {
	own := b.samples()
	for first := 0; first < all.count; first += own.count {
		readColumns(own.x, own.count, all.x, all.count, first)
		readColumns(own.point, own.count, all.point, all.count, first)
		readColumns(own.emphasis, own.count, all.emphasis, all.count, first)
		visit(first)
	}
}

// readColumns fills part with the columns of whole that begin at first.
func readColumns(part []float64, partWidth int, whole []float64, wholeWidth, first int) {
	for row := range len(part) / partWidth {
		copy(part[row*partWidth:][:partWidth], whole[row*wholeWidth+first:])
	}
}

// writeColumns is the reverse of readColumns.
func writeColumns(part []float64, partWidth int, whole []float64, wholeWidth, first int) {
	for row := range len(part) / partWidth {
		copy(whole[row*wholeWidth+first:], part[row*partWidth:][:partWidth])
	}
}
