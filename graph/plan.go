package graph

import (
	"maps"
	"slices"

	"github.com/hinf/hinf/internal/kernel"
)

// Plan computes some nodes with a flat list of kernel calls, over buffers that are allocated once.
type Plan struct {
	steps   []func()
	outputs [][]float64
	flops   int
}

// Run computes the outputs from the inputs' present values. It does not allocate.
func (p *Plan) Run() {
	for _, step := range p.steps {
		step()
	}
}

// Output returns the buffer in which each Run leaves the i-th output. Later stages may read it.
func (p *Plan) Output(i int) []float64 { return p.outputs[i] }

// ProductFlops counts the floating-point operations in the matrix products of one Run, leaving out
// those with a constant vector, which stand for sums and broadcasts.
func (p *Plan) ProductFlops() int { return p.flops }

// Compile makes a plan for the outputs, or returns the first mistake made in their graph.
func Compile(outputs ...*Node) (*Plan, error) {
	plans, err := CompileStages(Stage{Outputs: outputs})
	if err != nil {
		return nil, err
	}
	return plans[0], nil
}

// Stage is one of several plans that always run in order.
type Stage struct {
	// Changed lists the inputs written since the stage before. What depends on none of them
	// is not computed again. It is ignored for the first stage.
	Changed []*Node
	Outputs []*Node
	// Optional lets the stage be skipped: later stages then take nothing from it. It must have no Changed.
	Optional bool
}

// CompileStages makes a plan for each stage, sharing work between them.
func CompileStages(stages ...Stage) ([]*Plan, error) {
	var all []*Node
	for _, stage := range stages {
		all = append(append(all, stage.Outputs...), stage.Changed...)
	}
	if _, err := commonGraph(all); err != nil {
		return nil, err
	}
	var program lowering
	outputs := make([][]*value, len(stages))
	for i, stage := range stages {
		program.begin(i, stage.Changed)
		before := maps.Clone(program.current)
		for _, n := range stage.Outputs {
			v := program.lower(n)
			v.uses++ // never given back, so its buffer is never reused
			outputs[i] = append(outputs[i], v)
		}
		if stage.Optional {
			program.current = before
		}
	}
	plans := make([]*Plan, len(stages))
	for i := range plans {
		plans[i] = &Plan{}
	}
	var buffers pool
	for _, v := range fuse(program.values) {
		plans[v.stage].schedule(v, &buffers)
	}
	for i, plan := range plans {
		for _, v := range outputs[i] {
			plan.outputs = append(plan.outputs, v.data)
		}
	}
	return plans, nil
}

// value is a node as computed in one stage.
type value struct {
	op       op
	args     []*value
	stage    int
	uses     int // readers that are not yet scheduled
	data     []float64
	leaf     bool // owns its data
	constant bool
}

type lowering struct {
	stage   int
	current map[*Node]*value
	values  []*value // in an order that can be run
}

// begin forgets the values that the changed inputs have made stale.
func (l *lowering) begin(stage int, changed []*Node) {
	previous := l.current
	l.stage, l.current = stage, map[*Node]*value{}
	stale := map[*Node]bool{}
	var isStale func(*Node) bool
	isStale = func(n *Node) bool {
		result, seen := stale[n]
		if !seen {
			result = slices.Contains(changed, n) || slices.ContainsFunc(n.args, isStale)
			stale[n] = result
		}
		return result
	}
	for n, v := range previous {
		if !isStale(n) {
			l.current[n] = v
		}
	}
}

func (l *lowering) lower(n *Node) *value {
	if v := l.current[n]; v != nil {
		return v
	}
	if n.op == nil {
		l.current[n] = &value{data: n.data, leaf: true, constant: n.name == ""}
		return l.current[n]
	}
	if n.op.kind == stopGradient {
		return l.lower(n.args[0])
	}
	v := &value{op: *n.op, stage: l.stage, constant: true}
	for _, arg := range n.args {
		lowered := l.lower(arg)
		lowered.uses++
		v.args, v.constant = append(v.args, lowered), v.constant && lowered.constant
	}
	if v.constant {
		v.data, v.leaf = aligned(n.rows*n.cols, 0), true
		v.op.bind(v.data, v.argData())()
	} else {
		l.values = append(l.values, v)
	}
	l.current[n] = v
	return v
}

func (v *value) argData() [][]float64 {
	data := make([][]float64, len(v.args))
	for i, arg := range v.args {
		data[i] = arg.data
	}
	return data
}

// fuse folds a product, multiplication or scaling into the addition that is its only reader,
// which saves a pass over memory.
func fuse(values []*value) []*value {
	absorbed := map[*value]bool{}
	for _, v := range values {
		if !v.op.is(kernel.Add) {
			continue
		}
		for _, i := range []int{1, 0} {
			term, other := v.args[i], v.args[1-i]
			if term.leaf || term.uses != 1 || term.stage != v.stage {
				continue
			}
			fused := term.op
			switch {
			case fused.kind == product && !fused.product.Accumulate:
				fused.product.Accumulate = true
			case fused.is(kernel.Mul):
				fused.function = kernel.MulAdd
			case fused.is(kernel.Affine) && fused.beta == 0:
				fused.function = kernel.AddScaled
			default:
				continue
			}
			v.op, v.args, absorbed[term] = fused, append(slices.Clone(term.args), other), true
			break
		}
	}
	return slices.DeleteFunc(values, func(v *value) bool { return absorbed[v] })
}

// schedule gives v a buffer, in place of an operand where it can, and appends its kernel calls.
func (p *Plan) schedule(v *value, buffers *pool) {
	var freed []*value
	for _, arg := range v.args {
		if arg.uses--; arg.uses == 0 && !arg.leaf {
			freed = append(freed, arg)
		}
	}
	args := v.argData()
	inPlace := -1
	if v.op.kind == elementwise && len(freed) > 0 {
		inPlace = 0
	} else if v.op.product.Accumulate && !slices.Contains(v.args[:2], v.args[2]) {
		inPlace = slices.Index(freed, v.args[2])
	}
	if inPlace >= 0 {
		v.data = freed[inPlace].data
		freed = slices.Delete(freed, inPlace, inPlace+1)
	} else {
		v.data = buffers.take(v.op.rows * v.op.cols)
		if v.op.product.Accumulate {
			p.steps = append(p.steps, func() { copy(v.data, args[2]) })
		}
	}
	for _, arg := range freed {
		buffers.give(arg.data)
	}
	if shape := v.op.product; v.op.kind == product && !v.args[0].isConstantVector(shape.M, shape.K) && !v.args[1].isConstantVector(shape.K, shape.N) {
		p.flops += 2 * shape.M * shape.N * shape.K
	}
	p.steps = append(p.steps, v.op.bind(v.data, args))
}

func (v *value) isConstantVector(rows, cols int) bool { return v.constant && min(rows, cols) == 1 }
