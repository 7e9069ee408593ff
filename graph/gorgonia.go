package graph

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"strconv"
	"sync"

	"github.com/chewxy/hm"
	"gonum.org/v1/gonum/graph"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/hinf/hinf/internal/numerics/kernel"
)

// gorgoniaLock guards Gorgonia's package-level nodes and pools, which all graphs share.
var gorgoniaLock sync.Mutex

// gorgoniaGraph is some of a Graph's nodes, as Gorgonia's. Whoever uses it holds gorgoniaLock.
type gorgoniaGraph struct {
	expr  *gorgonia.ExprGraph
	refs  map[*Node]*gorgonia.Node
	terms map[*Node][]*Node // of each node's gradient, in the order that Gorgonia was given them
	err   error             // from SymDiff, which Gorgonia wraps beyond the reach of errors.Is
}

func newGorgoniaGraph() *gorgoniaGraph {
	return &gorgoniaGraph{expr: gorgonia.NewGraph(), refs: map[*Node]*gorgonia.Node{}, terms: map[*Node][]*Node{}}
}

// include returns Gorgonia's node for n. What it lacks enters as operations from the given id on, and
// as inputs below it. Constants are inputs too, since Gorgonia merges constants that print alike.
func (g *gorgoniaGraph) include(n *Node, from int) (ref *gorgonia.Node, err error) {
	if ref = g.refs[n]; ref != nil {
		return ref, nil
	}
	if n.op == nil || n.id < from {
		ref = gorgonia.NewMatrix(g.expr, gorgonia.Float64, gorgonia.WithShape(n.rows, n.cols), gorgonia.WithName(strconv.Itoa(n.id)))
	} else {
		args := make([]*gorgonia.Node, len(n.args))
		for i, arg := range n.args {
			if args[i], err = g.include(arg, from); err != nil {
				return nil, err
			}
		}
		ref, err = gorgonia.ApplyOp(&gorgoniaOp{node: n, in: g}, args...)
	}
	g.refs[n] = ref
	return ref, err
}

// gorgoniaOp presents a node's operation to Gorgonia, as a symbolically differentiable op.
type gorgoniaOp struct {
	node *Node
	in   *gorgoniaGraph
}

var _ gorgonia.SDOp = (*gorgoniaOp)(nil)

var matrixType = gorgonia.TensorType{Dims: 2, Of: tensor.Float64}

func (o *gorgoniaOp) Arity() int           { return len(o.node.args) }
func (o *gorgoniaOp) ReturnsPtr() bool     { return false }
func (o *gorgoniaOp) CallsExtern() bool    { return false }
func (o *gorgoniaOp) OverwritesInput() int { return -1 }
func (o *gorgoniaOp) String() string       { return fmt.Sprint("op", o.node.id) }

// Hashcode is the node's id. Graph merges equal operations itself, and a unique number stops
// Gorgonia from merging unequal ones.
func (o *gorgoniaOp) Hashcode() uint32 { return uint32(o.node.id) }

func (o *gorgoniaOp) WriteHash(h hash.Hash) {
	h.Write(binary.LittleEndian.AppendUint32(nil, o.Hashcode()))
}

func (o *gorgoniaOp) Type() hm.Type {
	types := make([]hm.Type, o.Arity()+1)
	for i := range types {
		types[i] = matrixType
	}
	return hm.NewFnType(types...)
}

func (o *gorgoniaOp) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return tensor.Shape{o.node.rows, o.node.cols}, nil
}

func (o *gorgoniaOp) Do(values ...gorgonia.Value) (gorgonia.Value, error) {
	args := make([][]float64, len(values))
	for i, v := range values {
		args[i] = v.(*tensor.Dense).Float64s()
	}
	result := make([]float64, o.node.rows*o.node.cols)
	o.node.op.compute(result, args)
	return tensor.New(tensor.WithShape(o.node.rows, o.node.cols), tensor.WithBacking(result)), nil
}

func (o *gorgoniaOp) DiffWRT(inputs int) []bool {
	wrt := make([]bool, inputs)
	for i := range wrt {
		wrt[i] = o.node.op.passesGradient(i) && o.node.args[i].varying
	}
	return wrt
}

func (o *gorgoniaOp) SymDiff(inputs gorgonia.Nodes, _, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	incoming, err := o.in.adopt(grad, o.in.terms[o.node])
	if err != nil {
		o.in.err = err
		return nil, err
	}
	refs, from := make(gorgonia.Nodes, len(inputs)), o.node.graph.size
	for i, wanted := range o.DiffWRT(len(inputs)) {
		if !wanted {
			continue
		}
		arg, term := o.node.args[i], pullback(o.node, incoming, i)
		o.in.terms[arg] = append(o.in.terms[arg], term)
		if refs[i], err = o.in.include(term, from); err != nil {
			return nil, err
		}
	}
	return refs, o.node.graph.err
}

var errHashCollision = errors.New("two different sums have the same hash in Gorgonia")

// adopt returns the node for a gradient. The only nodes that Gorgonia makes itself are the additions
// that gather its terms, and it merges two of those if their 32-bit hashes collide.
func (g *gorgoniaGraph) adopt(gradient *gorgonia.Node, terms []*Node) (*Node, error) {
	last := terms[len(terms)-1]
	if len(terms) == 1 && gradient == g.refs[last] {
		return last, nil
	}
	operands := graph.NodesOf(g.expr.From(gradient.ID()))
	if len(terms) == 1 || len(operands) != 2 || operands[1] != g.refs[last] {
		return nil, errHashCollision
	}
	earlier, err := g.adopt(operands[0].(*gorgonia.Node), terms[:len(terms)-1])
	if err != nil {
		return nil, err
	}
	add := &op{kind: elementwise, function: kernel.Add, rows: last.rows, cols: last.cols}
	sum := last.graph.add(&Node{rows: last.rows, cols: last.cols, op: add, args: []*Node{earlier, last}})
	g.refs[sum] = gradient
	return sum, nil
}
