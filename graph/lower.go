package graph

import (
	"slices"

	"github.com/hinf/hinf/internal/kernel"
)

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
