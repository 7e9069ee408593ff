package graph

import (
	"encoding/binary"
	"fmt"
	"hash"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// gorgoniaOp presents a node's operation to Gorgonia, as a symbolically differentiable op.
type gorgoniaOp struct {
	node *Node
	// serial stands in for a hash of the attributes. Graph merges equal operations itself, so a
	// number that is unique in the graph stops Gorgonia from merging unequal ones.
	serial uint32
}

var _ gorgonia.SDOp = (*gorgoniaOp)(nil)

var matrixType = gorgonia.TensorType{Dims: 2, Of: tensor.Float64}

func (o *gorgoniaOp) Arity() int           { return len(o.node.args) }
func (o *gorgoniaOp) ReturnsPtr() bool     { return false }
func (o *gorgoniaOp) CallsExtern() bool    { return false }
func (o *gorgoniaOp) OverwritesInput() int { return -1 }
func (o *gorgoniaOp) Hashcode() uint32     { return o.serial }
func (o *gorgoniaOp) String() string       { return fmt.Sprint("op", o.serial) }

func (o *gorgoniaOp) WriteHash(h hash.Hash) {
	h.Write(binary.LittleEndian.AppendUint32(nil, o.serial))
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
	o.node.op.bind(result, args)()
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
	g := o.node.graph
	incoming := g.adopt(grad)
	terms := make(gorgonia.Nodes, len(inputs))
	for i, wanted := range o.DiffWRT(len(inputs)) {
		if wanted {
			term := pullback(o.node, incoming, i)
			g.unread[term], terms[i] = true, term.ref
		}
	}
	return terms, g.err
}

// scalarOp turns a 1×1 loss into the true scalar that gorgonia.Grad asks for.
type scalarOp struct{ gorgoniaOp }

func (o *scalarOp) Arity() int         { return 1 }
func (o *scalarOp) Type() hm.Type      { return hm.NewFnType(matrixType, tensor.Float64) }
func (o *scalarOp) DiffWRT(int) []bool { return []bool{true} }

func (o *scalarOp) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return tensor.ScalarShape(), nil
}

func (o *scalarOp) Do(values ...gorgonia.Value) (gorgonia.Value, error) {
	return gorgonia.NewF64(values[0].(*tensor.Dense).Float64s()[0]), nil
}

func (o *scalarOp) SymDiff(gorgonia.Nodes, *gorgonia.Node, *gorgonia.Node) (gorgonia.Nodes, error) {
	return gorgonia.Nodes{o.node.graph.Fill(1, 1, 1).ref}, nil
}
