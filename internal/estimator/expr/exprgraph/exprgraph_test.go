package exprgraph

import (
	"math"
	"testing"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/estimator/expr"
)

func TestATableHasTheSameValuesAndSlopesInAProgramAndAGraph(t *testing.T) {
	c := expr.NewCompiler([]string{"x"}, nil, nil)
	if err := c.AddTable("curve", &expr.Table{X: []float64{0, 1, 2, 4}, Y: []float64{3, 5, 4, 5}}); err != nil {
		t.Fatal(err)
	}
	slot, err := c.Compile("curve(2*x)")
	if err != nil {
		t.Fatal(err)
	}
	program := c.Program(slot, c.Derivative(slot, 0))
	x := graph.New().Input("x", 1, 1)
	rows := Rows(program, x)
	plan, err := graph.Compile(rows[0], rows[1], graph.Grad(rows[0], x)[0])
	if err != nil {
		t.Fatal(err)
	}
	for at, want := range map[float64][2]float64{-1: {-1, 4}, 0.25: {4, 4}, 0.5: {5, -2}, 1.5: {4.5, 1}, 2: {5, 1}, 3: {6, 1}} {
		x.Data()[0] = at
		plan.Run()
		run := program.Evaluator()(x.Data())
		for i, got := range []float64{run[0], plan.Output(0)[0], run[1], plan.Output(1)[0], plan.Output(2)[0]} {
			if wanted := want[min(i/2, 1)]; !(math.Abs(got-wanted) < 1e-14) {
				t.Errorf("at %g, result %d is %g, want %g", at, i, got, wanted)
			}
		}
	}
}

func TestTheBranchThatIsNotTakenSpoilsNoGradient(t *testing.T) {
	for _, other := range []string{"sqrt(-x)", "log(x - 2)", "1/(x - 2)", "(-x)^1.5", "(x - 2)^-3", "asin(x)", "exp(1000*x)", "atan2(x - 2, x - 2)"} {
		c := expr.NewCompiler([]string{"x"}, nil, nil)
		slot, err := c.Compile("if(x > 0, x^3, " + other + ")")
		if err != nil {
			t.Fatal(err)
		}
		x := graph.New().Input("x", 1, 1)
		y := Rows(c.Program(slot), x)[0]
		plan, err := graph.Compile(y, graph.Grad(y, x)[0])
		if err != nil {
			t.Fatal(err)
		}
		x.Data()[0] = 2
		if plan.Run(); !(math.Abs(plan.Output(0)[0]-8)+math.Abs(plan.Output(1)[0]-12) < 1e-12) {
			t.Errorf("beside %s, got %v with slope %v", other, plan.Output(0), plan.Output(1))
		}
	}
}
