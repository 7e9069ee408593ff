package graph

import (
	"fmt"
	"math"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Interpret is CompileStages on Gorgonia's own TapeMachine. It is slow, and is the reference
// that plans are tested against.
func Interpret(stages ...Stage) ([]*Plan, error) {
	plans := make([]*Plan, len(stages))
	for i, stage := range stages {
		var err error
		if plans[i], err = interpret(stage.Outputs); err != nil {
			return nil, err
		}
	}
	return plans, nil
}

func interpret(outputs []*Node) (*Plan, error) {
	if _, err := commonGraph(outputs); err != nil {
		return nil, err
	}
	// The machine runs a whole graph, so it gets one with only what is needed.
	g, copies := New(), map[*Node]*Node{}
	values := make([]gorgonia.Value, len(outputs))
	plan := &Plan{}
	for i, n := range outputs {
		output := g.replay(n, copies, func(n *Node) *Node {
			if n.op != nil {
				return nil
			}
			return g.InputOver(fmt.Sprint(n.id), n.rows, n.cols, n.data)
		})
		// Read copies the value before its register is reused.
		gorgonia.Read(output.ref, &values[i])
		plan.outputs = append(plan.outputs, make([]float64, n.rows*n.cols))
	}
	if g.err != nil {
		return nil, g.err
	}
	defer g.lock()()
	for _, n := range g.nodes {
		if n.op == nil {
			if err := gorgonia.Let(n.ref, tensor.New(tensor.WithShape(n.rows, n.cols), tensor.WithBacking(n.data))); err != nil {
				return nil, err
			}
		}
	}
	machine := gorgonia.NewTapeMachine(g.expr)
	if err := machine.RunAll(); err != nil {
		return nil, err
	}
	plan.steps = []func(){func() {
		machine.Reset()
		err := machine.RunAll()
		for i, output := range plan.outputs {
			copy(output, values[i].(*tensor.Dense).Float64s())
			if err != nil {
				output[0] = math.NaN() // it ran once already, so this is not expected
			}
		}
	}}
	return plan, nil
}
