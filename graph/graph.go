// Package graph builds matrix expressions as Gorgonia graphs, has Gorgonia differentiate them to
// any order, and runs them without allocating.
//
//	g := graph.New()
//	x := g.Input("x", 1, 1)
//	slope := graph.Grad(x.Mul(x).Mul(x), x)[0]
//	plan, err := graph.Compile(graph.Grad(slope, x)[0])
//	x.Data()[0] = 2
//	plan.Run() // plan.Output(0)[0] is 12
//
// Every value is a row-major matrix of float64. A batch has one sample per column, so that
// expressions read as they do on paper. The first mistake made in building is kept, and Compile
// returns it. A graph belongs to one goroutine at a time.
package graph

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"gorgonia.org/gorgonia"
)

// gorgoniaLock guards Gorgonia's package-level nodes and pools, which all graphs share.
var gorgoniaLock sync.Mutex

// Graph is a set of expressions.
type Graph struct {
	expr   *gorgonia.ExprGraph
	nodes  map[*gorgonia.Node]*Node
	known  map[string]*Node // by full description, which unlike Gorgonia's hash cannot collide
	err    error
	locked bool           // its owner already holds gorgoniaLock
	unread map[*Node]bool // gradient terms that Gorgonia has not yet handed back
}

// Node is one matrix-valued expression.
type Node struct {
	graph      *Graph
	ref        *gorgonia.Node // nil after an error
	id         int
	rows, cols int

	op   *op // nil for inputs and constants
	args []*Node

	name    string // of an input
	data    []float64
	uniform bool // a constant whose elements all equal data[0]
	varying bool // in a graph made for differentiation: depends on a variable
}

// New returns an empty graph.
func New() *Graph {
	return &Graph{expr: gorgonia.NewGraph(), nodes: map[*gorgonia.Node]*Node{}, known: map[string]*Node{}}
}

// Dims returns the node's size.
func (n *Node) Dims() (rows, cols int) { return n.rows, n.cols }

// Graph returns the graph that the node belongs to.
func (n *Node) Graph() *Graph { return n.graph }

// Data returns the storage of an input, which plans read each time they run.
func (n *Node) Data() []float64 { return n.data }

// Input adds a matrix of zeros whose values may change between runs. Its name must be new.
func (g *Graph) Input(name string, rows, cols int) *Node {
	return g.InputOver(name, rows, cols, aligned(max(rows*cols, 0), 0))
}

// InputOver is Input on storage that the caller owns, so that graphs can share weights.
func (g *Graph) InputOver(name string, rows, cols int, data []float64) *Node {
	key := "input " + name
	if name == "" || g.known[key] != nil {
		return g.fail(fmt.Errorf("input name %q is empty or taken; Gorgonia would merge the inputs, so name each one", name))
	}
	return g.leaf(key, &Node{name: name, rows: rows, cols: cols, data: data})
}

// Constant adds a matrix that never changes. It copies data.
func (g *Graph) Constant(rows, cols int, data []float64) *Node {
	if len(data) > 0 && len(data) == rows*cols && slices.Min(data) == slices.Max(data) {
		return g.Fill(rows, cols, data[0])
	}
	return g.leaf(fmt.Sprint("constant ", len(g.nodes)), &Node{rows: rows, cols: cols, data: slices.Clone(data)})
}

// Fill adds a constant matrix with one value throughout.
func (g *Graph) Fill(rows, cols int, value float64) *Node {
	key := fmt.Sprint("fill ", rows, cols, value)
	if n := g.known[key]; n != nil {
		return n
	}
	data := aligned(max(rows*cols, 0), 0)
	for i := range data {
		data[i] = value
	}
	return g.leaf(key, &Node{rows: rows, cols: cols, data: data, uniform: true})
}

// leaf makes constants Gorgonia inputs too, since it merges constants that print alike.
func (g *Graph) leaf(key string, n *Node) *Node {
	if n.rows < 1 || n.cols < 1 || len(n.data) != n.rows*n.cols {
		return g.fail(fmt.Errorf("%s: %d values cannot make a %d×%d matrix", key, len(n.data), n.rows, n.cols))
	}
	defer g.lock()()
	ref := gorgonia.NewMatrix(g.expr, gorgonia.Float64, gorgonia.WithShape(n.rows, n.cols), gorgonia.WithName(key))
	return g.register(key, ref, n)
}

// apply adds the operation, unless the graph has it already. Shapes are checked by then.
func (g *Graph) apply(o op, args ...*Node) *Node {
	key := o.String()
	refs := make([]*gorgonia.Node, len(args))
	for i, arg := range args {
		if arg.graph != g {
			return g.fail(errors.New("operands belong to different graphs"))
		}
		key += fmt.Sprint(" ", arg.id)
		refs[i] = arg.ref
	}
	if g.err != nil {
		return g.fail(g.err)
	}
	if n := simplify(o, args); n != nil {
		return n
	}
	if n := g.known[key]; n != nil {
		return n
	}
	n := &Node{rows: o.rows, cols: o.cols, op: &o, args: args}
	defer g.lock()()
	ref, err := gorgonia.ApplyOp(&gorgoniaOp{node: n, serial: uint32(len(g.nodes))}, refs...)
	if err != nil {
		return g.fail(err)
	}
	return g.register(key, ref, n)
}

func (g *Graph) register(key string, ref *gorgonia.Node, n *Node) *Node {
	if g.nodes[ref] != nil {
		return g.fail(errHashCollision)
	}
	n.graph, n.ref, n.id = g, ref, len(g.nodes)
	g.nodes[ref], g.known[key] = n, n
	return n
}

var errHashCollision = errors.New("two different nodes have the same hash in Gorgonia; build the expression in another order")

// fail keeps the first error, and returns a node on which building can go on harmlessly.
func (g *Graph) fail(err error) *Node {
	if g.err == nil {
		g.err = fmt.Errorf("graph: %w", err)
	}
	return &Node{graph: g, rows: 1, cols: 1, data: []float64{0}}
}

func (g *Graph) lock() (unlock func()) {
	if g.locked {
		return func() {}
	}
	gorgoniaLock.Lock()
	return gorgoniaLock.Unlock
}

// replay rebuilds n in this graph. Copies holds what is rebuilt already, and leaf supplies
// the copy of any node at which the walk is to stop, or nil to go on into its operands.
func (g *Graph) replay(n *Node, copies map[*Node]*Node, leaf func(*Node) *Node) *Node {
	if c := copies[n]; c != nil {
		return c
	}
	var c *Node
	if n.uniform {
		c = g.Fill(n.rows, n.cols, n.data[0])
	} else if c = leaf(n); c == nil {
		args := make([]*Node, len(n.args))
		for i, arg := range n.args {
			args[i] = g.replay(arg, copies, leaf)
		}
		c = g.apply(*n.op, args...)
	}
	copies[n] = c
	return c
}

// commonGraph returns the one graph that all nodes are in, or the first error made in it.
func commonGraph(nodes []*Node) (*Graph, error) {
	if len(nodes) == 0 {
		return nil, errors.New("graph: there is nothing to compute")
	}
	g := nodes[0].graph
	if slices.ContainsFunc(nodes, func(n *Node) bool { return n.graph != g }) {
		return nil, errors.New("graph: the nodes belong to different graphs")
	}
	return g, g.err
}
