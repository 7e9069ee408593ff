package graph

import (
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
	gorgoniaLock.Lock()
	defer gorgoniaLock.Unlock()
	g, plan := newGorgoniaGraph(), &Plan{}
	values := make([]gorgonia.Value, len(outputs))
	for i, n := range outputs {
		ref, err := g.include(n, 0)
		if err != nil {
			return nil, err
		}
		// Read copies the value before its register is reused.
		gorgonia.Read(ref, &values[i])
		plan.outputs = append(plan.outputs, make([]float64, n.rows*n.cols))
	}
	for n, ref := range g.refs {
		if n.op == nil {
			if err := gorgonia.Let(ref, tensor.New(tensor.WithShape(n.rows, n.cols), tensor.WithBacking(n.data))); err != nil {
				return nil, err
			}
		}
	}
	machine := gorgonia.NewTapeMachine(g.expr)
	if err := machine.RunAll(); err != nil {
		return nil, err
	}
	plan.program.Call(func() {
		machine.Reset()
		err := machine.RunAll()
		for i, output := range plan.outputs {
			copy(output, values[i].(*tensor.Dense).Float64s())
			if err != nil {
				output[0] = math.NaN() // it ran once already, so this is not expected
			}
		}
	})
	return plan, nil
}
