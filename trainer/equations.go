package trainer

import (
	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/expr"
	"github.com/hinf/hinf/internal/matrix"
)

// buildEquations builds the error dynamics of a nonlinear plant with the operating point (x̂, u) frozen:
// f(x̂ + x, u) − f(x̂, u) takes the place of Ax, and h(x̂ + x, u) − h(x̂, u) that of Cx.
func (b *batch) buildEquations(count int) {
	equations, s, n := b.config.Model().Equations, b.scaling, b.states
	b.point, b.emphasis = b.graph.Input("point", len(equations.Low), count), b.graph.Input("emphasis", 1, count)
	truth := b.point.Add(b.constant(s.basis).Times(b.x).AddInto(len(equations.Low), matrix.Range(0, n)...))
	change := programGraph(equations.Model(), truth).Sub(programGraph(equations.Model(), b.point))
	b.unforced = b.constant(matrix.Scale(1/s.rate, lowerInverse(s.basis))).Times(change.Rows(matrix.Range(0, n)...))
	b.sensed = b.constant(matrix.Scale(1/s.noiseUnit(), b.white.UnrootR)).Times(change.Rows(matrix.Range(n, n+b.sensors)...))

	low, high := b.column(s.schedule.RawRowView(0)), b.column(s.schedule.RawRowView(1))
	b.input.Schedule = programGraph(equations.Features(), b.point).Sub(low).Div(high.Sub(low)).Affine(2, -1)
}

var unaryNodes = map[expr.Op]func(*graph.Node) *graph.Node{
	expr.Sqrt: (*graph.Node).Sqrt, expr.Exp: (*graph.Node).Exp, expr.Log: (*graph.Node).Log,
	expr.Sin: (*graph.Node).Sin, expr.Cos: (*graph.Node).Cos, expr.Asin: (*graph.Node).Asin,
	expr.Atan: (*graph.Node).Atan, expr.Tanh: (*graph.Node).Tanh, expr.Abs: (*graph.Node).Abs, expr.Sign: (*graph.Node).Sign,
}

var binaryNodes = map[expr.Op]func(a, b *graph.Node) *graph.Node{
	expr.Add: (*graph.Node).Add, expr.Sub: (*graph.Node).Sub, expr.Mul: (*graph.Node).Mul, expr.Div: (*graph.Node).Div,
	expr.Atan2: (*graph.Node).Atan2, expr.Gate: (*graph.Node).WhereNonPositive,
}

// programGraph returns a row for each of the program's results, given one for each of its variables.
func programGraph(p *expr.Program, variables *graph.Node) *graph.Node {
	_, count := variables.Dims()
	nodes := make([]*graph.Node, len(p.Code))
	for i, in := range p.Code {
		switch {
		case in.Op == expr.Const:
			nodes[i] = variables.Graph().Fill(1, count, in.Value)
		case in.Op == expr.Var:
			nodes[i] = variables.Rows(in.A)
		case in.Op == expr.Neg:
			nodes[i] = nodes[in.A].Scale(-1)
		case in.Op == expr.Pow:
			nodes[i] = nodes[in.A].Pow(in.Value)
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
	return graph.Stack(results[0], results[1:]...)
}
