// Package exprgraph turns compiled formulas into graphs, so that Gorgonia can differentiate them.
// It is apart from expr, which a deployed filter uses without Gorgonia.
package exprgraph

import (
	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/estimator/expr"
)

var unaryNodes = map[expr.Op]func(*graph.Node) *graph.Node{
	expr.Sqrt: (*graph.Node).Sqrt, expr.Exp: (*graph.Node).Exp, expr.Log: (*graph.Node).Log,
	expr.Sin: (*graph.Node).Sin, expr.Cos: (*graph.Node).Cos, expr.Asin: (*graph.Node).Asin,
	expr.Atan: (*graph.Node).Atan, expr.Tanh: (*graph.Node).Tanh, expr.Abs: (*graph.Node).Abs, expr.Sign: (*graph.Node).Sign,
}

var binaryNodes = map[expr.Op]func(a, b *graph.Node) *graph.Node{
	expr.Add: (*graph.Node).Add, expr.Sub: (*graph.Node).Sub, expr.Mul: (*graph.Node).Mul, expr.Div: (*graph.Node).Div,
	expr.Atan2: (*graph.Node).Atan2, expr.Gate: (*graph.Node).WhereNonPositive,
}

// Build returns a row for each of the program's results, given one for each of its variables.
func Build(p *expr.Program, variables *graph.Node) *graph.Node {
	results := Rows(p, variables)
	return graph.Stack(results[0], results[1:]...)
}

// Rows is Build with each result as a node of its own.
func Rows(p *expr.Program, variables *graph.Node) []*graph.Node {
	height, _ := variables.Dims()
	rows := make([]*graph.Node, height)
	for i := range rows {
		rows[i] = variables.Rows(i)
	}
	return Apply(p, rows)
}

// Apply is Rows with each variable as a node of its own.
func Apply(p *expr.Program, variables []*graph.Node) []*graph.Node {
	_, count := variables[0].Dims()
	nodes := make([]*graph.Node, len(p.Code))
	for i, in := range p.Code {
		switch {
		case in.Op == expr.Const:
			nodes[i] = variables[0].Graph().Fill(1, count, in.Value)
		case in.Op == expr.Var:
			nodes[i] = variables[in.A]
		case in.Op == expr.Neg:
			nodes[i] = nodes[in.A].Scale(-1)
		case in.Op == expr.Pow:
			nodes[i] = nodes[in.A].Pow(in.Value)
		case in.Op == expr.Lookup:
			x := nodes[in.A]
			nodes[i] = onSegment(in.Table, x, in.Table.Slope).Mul(x).Add(onSegment(in.Table, x, func(k int) float64 {
				return in.Table.Y[k] - in.Table.Slope(k)*in.Table.X[k]
			}))
		case in.Op == expr.Slope:
			nodes[i] = onSegment(in.Table, nodes[in.A], in.Table.Slope)
		case unaryNodes[in.Op] != nil:
			nodes[i] = unaryNodes[in.Op](nodes[in.A])
		default:
			nodes[i] = binaryNodes[in.Op](nodes[in.A], nodes[in.B])
		}
	}
	results := make([]*graph.Node, len(p.Results))
	for i, slot := range p.Results {
		results[i] = nodes[slot]
	}
	return results
}

// onSegment returns a quantity of the table's segment on which each x lies: the first segment's,
// plus its change at each point that x has reached.
func onSegment(table *expr.Table, x *graph.Node, quantity func(segment int) float64) *graph.Node {
	g, inner := x.Graph(), len(table.X)-2
	_, count := x.Dims()
	if inner == 0 {
		return g.Fill(1, count, quantity(0))
	}
	changes := make([]float64, inner)
	for k := range changes {
		changes[k] = quantity(k+1) - quantity(k)
	}
	ahead := g.Constant(inner, 1, table.X[1:inner+1]).Broadcast(inner, count).Sub(x.Broadcast(inner, count))
	return g.Constant(1, inner, changes).Times(g.Fill(inner, count, 1).WhereNonPositive(ahead)).Affine(1, quantity(0))
}
