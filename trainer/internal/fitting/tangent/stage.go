package tangent

import (
	"maps"
	"slices"
	"strconv"

	"github.com/hinf/hinf/graph"
)

// Dual is a number with its slope along each of several directions. Graphs have a column for each
// direction, so the value is repeated across them.
type Dual struct {
	values []float64
	Slopes []float64 // nil for data, which has none
}

// Value returns the number.
func (d *Dual) Value() float64 { return d.values[0] }

func (d *Dual) set(value float64) {
	for i := range d.values {
		d.values[i] = value
	}
}

func (d *Dual) copyFrom(other *Dual) {
	copy(d.values, other.values)
	copy(d.Slopes, other.Slopes)
}

// grid is the storage of a matrix. A nil element is always zero; those of a symmetric matrix are shared.
type grid [][]*Dual

// each visits the elements that are stored.
func (g grid) each(visit func(i, j int, d *Dual)) {
	for i, row := range g {
		for j, d := range row {
			if d != nil {
				visit(i, j, d)
			}
		}
	}
}

// stage computes some duals from others. Its formulas give only the values: Gorgonia supplies the slopes.
type stage struct {
	*graph.Graph
	width int

	inputs    map[*Dual]*graph.Node
	variables []*graph.Node // the inputs that have slopes
	slopes    []*graph.Node
	written   []*Dual
	results   []*graph.Node
}

func newStage(width int) *stage {
	return &stage{Graph: graph.New(), width: width, inputs: map[*Dual]*graph.Node{}}
}

func (s *stage) constant(x float64) *graph.Node {
	if x == 0 {
		return nil
	}
	return s.Fill(1, s.width, x)
}

func (s *stage) read(d *Dual) *graph.Node {
	if d != nil && s.inputs[d] == nil {
		name := strconv.Itoa(len(s.inputs))
		s.inputs[d] = s.InputOver("value "+name, 1, s.width, d.values)
		if d.Slopes != nil {
			s.variables, s.slopes = append(s.variables, s.inputs[d]), append(s.slopes, s.InputOver("slope "+name, 1, s.width, d.Slopes))
		}
	}
	return s.inputs[d]
}

func (s *stage) load(g grid) matrix {
	return build(len(g), len(g[0]), func(i, j int) *graph.Node { return s.read(g[i][j]) })
}

// write has no effect on what the stage reads.
func (s *stage) write(d *Dual, result *graph.Node) {
	if slices.Contains(s.written, d) || result != nil && result == s.inputs[d] {
		return
	}
	if result == nil {
		result = s.Fill(1, s.width, 0)
	}
	s.written, s.results = append(s.written, d), append(s.results, result)
}

func (s *stage) store(g grid, m matrix) { g.each(func(i, j int, d *Dual) { s.write(d, m[i][j]) }) }

// compile returns the call that runs the stage.
func (s *stage) compile() (func(), error) {
	if s.results == nil {
		return func() {}, nil // as for a plant that stands still
	}
	plan, err := graph.Compile(slices.Concat(s.results, s.forward())...)
	if err != nil {
		return nil, err
	}
	type move struct{ to, from []float64 }
	var early, late []move
	inputs := slices.Concat(slices.Collect(maps.Values(s.inputs)), s.slopes)
	for i := range 2 * len(s.written) {
		d := s.written[i%len(s.written)]
		m := move{d.values, plan.Output(i)}
		if i >= len(s.written) {
			m.to = d.Slopes
		}
		// A result that is simply an input must be taken before that is overwritten.
		if slices.ContainsFunc(inputs, func(n *graph.Node) bool { return &n.Data()[0] == &m.from[0] }) {
			spare := make([]float64, s.width)
			early, m.from = append(early, move{spare, m.from}), spare
		}
		late = append(late, m)
	}
	moves := slices.Concat(early, late)
	return func() {
		plan.Run()
		for _, m := range moves {
			copy(m.to, m.from)
		}
	}, nil
}

// forward returns the slope J·s of the results, where s is the slope of the variables. Gorgonia
// gives Jᵀ·c for any c. That is linear in c, so the gradient of sᵀ·Jᵀ·c by c is J·s.
func (s *stage) forward() []*graph.Node {
	weights := make([]*graph.Node, len(s.results))
	for i := range weights {
		weights[i] = s.Input("weight "+strconv.Itoa(i), 1, s.width)
	}
	gradient := func(a, b, variables []*graph.Node) []*graph.Node {
		sum := dot(a, b)
		for _, v := range variables {
			sum = add(sum, v.Scale(0)) // Grad refuses a variable that has no effect
		}
		return graph.Grad(sum.Sum(), variables...)
	}
	return gradient(gradient(s.results, weights, s.variables), s.slopes, weights)
}
