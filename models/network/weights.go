// Package network builds the value, gain and noise networks as graphs.
//
// A program can supply its own value network to the trainer:
//
//	var value network.Function = func(w *network.Weights, in network.Input) *graph.Node {
//		n, _ := in.Error.Dims()
//		y := w.Node(in.Error.Graph(), "U", n, n, network.Identity).Times(in.Error)
//		return y.Dot(y)
//	}
//
// Networks see scaled coordinates, in which training starts from V = ‖x‖².
package network

import (
	"math/rand/v2"

	"github.com/hinf/hinf/graph"
)

// Input is a batch, with a column for each sample.
type Input struct {
	Error    *graph.Node // the estimation error x
	Whitened *graph.Node // x with unit covariance over the training region
	Schedule *graph.Node // the operating point, within ±1; nil for a linear plant
}

// Function is a value network, which returns one row, or a noise network, which returns a row for
// each channel. It is called once for each graph that needs it.
type Function func(w *Weights, in Input) *graph.Node

// Tensor is one named matrix of weights.
type Tensor struct {
	Name       string
	Rows, Cols int
	Data       []float64
}

// Weights holds one network's tensors, which all its graphs share.
type Weights struct {
	name    string
	random  *rand.Rand
	tensors []Tensor
	nodes   map[*graph.Graph]map[string]*graph.Node
}

// NewWeights returns an empty set. The name begins those of its tensors.
func NewWeights(name string, random *rand.Rand) *Weights {
	return &Weights{name: name, random: random, nodes: map[*graph.Graph]map[string]*graph.Node{}}
}

// Initialiser gives the first value of the weight in row i and column j.
type Initialiser func(random *rand.Rand, i, j int) float64

// Zero starts a tensor at zero.
func Zero(*rand.Rand, int, int) float64 { return 0 }

// Identity starts a tensor as the identity matrix.
func Identity(_ *rand.Rand, i, j int) float64 {
	if i == j {
		return 1
	}
	return 0
}

// Node returns the named tensor in a graph, and creates the tensor when it is first asked for.
func (w *Weights) Node(g *graph.Graph, name string, rows, cols int, initial Initialiser) *graph.Node {
	name = w.name + "." + name
	if w.nodes[g] == nil {
		w.nodes[g] = map[string]*graph.Node{}
	}
	if n := w.nodes[g][name]; n != nil {
		return n
	}
	var n *graph.Node
	for _, t := range w.tensors {
		if t.Name == name {
			n = g.InputOver(name, rows, cols, t.Data)
		}
	}
	if n == nil {
		n = g.Input(name, rows, cols)
		for k := range n.Data() {
			n.Data()[k] = initial(w.random, k/max(cols, 1), k%max(cols, 1))
		}
		w.tensors = append(w.tensors, Tensor{Name: name, Rows: rows, Cols: cols, Data: n.Data()})
	}
	w.nodes[g][name] = n
	return n
}

// Tensors lists the tensors in the order of their creation.
func (w *Weights) Tensors() []Tensor { return w.tensors }

// Nodes lists the same tensors as nodes of a graph in which the network has been built.
func (w *Weights) Nodes(g *graph.Graph) []*graph.Node {
	nodes := make([]*graph.Node, len(w.tensors))
	for i, t := range w.tensors {
		nodes[i] = w.nodes[g][t.Name]
	}
	return nodes
}
