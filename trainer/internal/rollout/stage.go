package rollout

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/models/network"
)

// variable is a matrix that one stage hands to the next, with a column for each rollout.
type variable struct {
	rows      int
	value     []float64
	cotangent []float64 // the loss's gradient by the value; nil if differentiation holds it constant
}

func newVariable(rows int, differentiated bool) *variable {
	v := &variable{rows: rows, value: make([]float64, rows*columns)}
	if differentiated {
		v.cotangent = make([]float64, rows*columns)
	}
	return v
}

// stage is one step of a rollout, such as a prediction. It has a plan for the step, and one for the
// pullback that Gorgonia derives from it. A window runs these many times, which is far cheaper to
// build than a graph of the whole window, stays in the cache, and lets the order of the sensors vary.
type stage struct {
	graph  *graph.Graph
	inputs [][]float64 // all that the plans read, apart from the weights and cotangents
	nodes  map[*float64]*graph.Node

	written           []*variable
	next              []*graph.Node // the new value of each
	pulled            []*variable   // those that are read, and have a cotangent
	forward, backward *graph.Plan
	gradients         [][]float64 // by each tensor of weights, summed over the window
}

func newStage() *stage { return &stage{graph: graph.New(), nodes: map[*float64]*graph.Node{}} }

// given is a matrix that the caller fills before each step.
func (s *stage) given(rows, cols int, data []float64) *graph.Node {
	if s.nodes[&data[0]] == nil {
		s.inputs = append(s.inputs, data)
		s.nodes[&data[0]] = s.graph.InputOver(fmt.Sprint("input ", len(s.inputs)), rows, cols, data)
	}
	return s.nodes[&data[0]]
}

// get is a variable's value before the step.
func (s *stage) get(v *variable) *graph.Node {
	if v.cotangent != nil && !slices.Contains(s.pulled, v) {
		s.pulled = append(s.pulled, v)
	}
	return s.given(v.rows, columns, v.value)
}

// set gives its value after the step, and returns that. It may be another variable's old value only if that is set later.
func (s *stage) set(v *variable, next *graph.Node) *graph.Node {
	s.written, s.next = append(s.written, v), append(s.next, next)
	return next
}

// compile makes the plans. The weights may be nil.
func (s *stage) compile(weights *network.Weights) (err error) {
	// The gradient of Σ cotangent·(value after the step) is the pullback of the cotangents.
	pairing, pairs := s.graph.Fill(1, 1, 0), 0
	pair := func(v *variable, after *graph.Node) {
		if pairs++; v.cotangent != nil {
			pairing = pairing.Add(s.graph.InputOver(fmt.Sprint("cotangent ", pairs), v.rows, columns, v.cotangent).Mul(after).Sum())
		}
	}
	for i, v := range s.written {
		pair(v, s.next[i])
	}
	var by []*graph.Node
	for _, v := range s.pulled {
		if by = append(by, s.get(v)); !slices.Contains(s.written, v) {
			pair(v, s.get(v))
		}
	}
	if weights != nil {
		by = append(by, weights.Nodes(s.graph)...)
		for _, t := range weights.Tensors() {
			s.gradients = append(s.gradients, make([]float64, len(t.Data)))
		}
	}
	if s.forward, err = graph.Compile(s.next...); err != nil {
		return err
	}
	s.backward, err = graph.Compile(graph.Grad(pairing, by...)...)
	return err
}

// tape remembers the stages that have run, and what they read.
type tape struct {
	stages []*stage
	inputs []float64
}

func (t *tape) run(s *stage) {
	t.stages = append(t.stages, s)
	for _, input := range s.inputs {
		t.inputs = append(t.inputs, input...)
	}
	s.forward.Run()
	for i, v := range s.written {
		copy(v.value, s.forward.Output(i))
	}
}

// pullBack takes the cotangents from the end of the tape to its start, and adds up the weights' gradients
// on the way. It leaves all that the stages read as it was at the start.
func (t *tape) pullBack() {
	end := len(t.inputs)
	for _, s := range slices.Backward(t.stages) {
		for _, input := range slices.Backward(s.inputs) {
			end -= len(input)
			copy(input, t.inputs[end:])
		}
		s.backward.Run()
		for i, sum := range s.gradients {
			floats.Add(sum, s.backward.Output(len(s.pulled)+i))
		}
		for _, v := range s.written {
			if !slices.Contains(s.pulled, v) {
				clear(v.cotangent)
			}
		}
		for i, v := range s.pulled {
			copy(v.cotangent, s.backward.Output(i))
		}
	}
}

func (t *tape) clear() { t.stages, t.inputs = t.stages[:0], t.inputs[:0] }
