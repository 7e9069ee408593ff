package graph

import "slices"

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
		v.op.compute(v.data, v.argData())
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

// reorder moves each value up to just after the last of its operands, so that it reads them from the
// cache. A weight's gradient would otherwise wait until the whole backward pass had gone by.
func reorder(values []*value) []*value {
	readers, waiting := map[*value][]*value{}, map[*value]int{}
	for _, v := range values {
		for _, arg := range v.args {
			if !arg.leaf && arg.stage == v.stage {
				readers[arg] = append(readers[arg], v)
				waiting[v]++
			}
		}
	}
	var order []*value
	for _, first := range slices.DeleteFunc(values, func(v *value) bool { return waiting[v] > 0 }) {
		next := len(order)
		for order = append(order, first); next < len(order); next++ {
			for _, reader := range readers[order[next]] {
				if waiting[reader]--; waiting[reader] == 0 {
					order = append(order, reader)
				}
			}
		}
	}
	return order
}
