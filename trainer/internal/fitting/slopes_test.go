package fitting

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/hinf/hinf/experiments/replay"
	"github.com/hinf/hinf/internal/estimator/recursion"
)

const car = `[plant]
kind = "bicycle"
[game]
Q = [1e-6, 1e-4]
v_std = [0.1, 0.005]
w_max = [0.01, 0.1]
v_max = [0.2, 0.01]
[sampling]
rate = 50
[fit]
parameters = ["front_stiffness", "rear_stiffness", "inertia"]
`

// dial is discrete, with an angle that wraps, a table, and a state that reaches its limit.
const dial = `[plant]
kind = "equations"
dt = 0.1
states = ["turn", "level"]
inputs = ["u"]
outputs = ["turn", "gauge"]
angles = ["turn"]
limits = {level = [-0.5, 9]}
parameters = {spin = 0.3, gain = 0.1, offset = 0.2}
tables = {curve = {x = [-2, 0, 1, 2], y = [-1, 0, 2, 3]}}
dynamics = {turn = "turn + spin + 0.1*level", level = "0.9*level + gain*u"}
measurements = {turn = "turn", gauge = "curve(level) + offset"}
range = {turn = [-3, 3], level = [-2, 2], u = [-2, 2]}
[game]
Q = [1e-4, 1e-4]
v_std = 0.05
w_max = 0.02
v_max = 0.1
[fit]
parameters = ["spin", "gain", "offset"]
`

// beacon's sensors are singular in the middle of its range.
const beacon = `[plant]
kind = "equations"
states = ["x", "y"]
outputs = ["range", "bearing"]
angles = ["bearing"]
parameters = {rate = 0.5, scale = 1.1}
dynamics = {x = "-rate*y", y = "rate*x"}
measurements = {range = "scale*hypot(x, y)", bearing = "atan2(y, x)"}
range = {x = [-20, 20], y = [-20, 20]}
[game]
Q = 1e-3
v_std = [0.1, 0.02]
w_max = 0.2
v_max = [0.2, 0.04]
[sampling]
rate = 10
[eval]
initial_state = [8, 3]
[fit]
parameters = ["rate"]
`

const coupled = `[plant]
A = [[0, 1], [-2, -40]]
B = [0, 30]
C = [[1, 0], [1, 0.5]]
[game]
Q = [[0.02, 0.01], [0.01, 0.03]]
R = [[1e-3, 4e-4], [4e-4, 2e-3]]
N = [[1e-3, 0], [2e-3, -1e-3]]
w_max = 1
v_max = 0.2
[sampling]
rate = 20
`

func everyThird(k, j int, y float64) float64 {
	if j == 1 && k%3 != 0 {
		return math.NaN()
	}
	return y
}

func TestTheGraphsAgreeWithTheRecursionAndItsDifferences(t *testing.T) {
	for name, c := range map[string]struct {
		config    string
		overrides []string
		truth     []string
	}{
		"equations":                 {spring, []string{"game.Q=0.01", "game.v_std=0.02"}, nil},
		"held inputs, a reference":  {spring, []string{"game.Q=0.01", "game.v_std=0.02", "sampling.hold=zero"}, []string{"v=v_true", "x=x_true"}},
		"the bicycle":               {car, nil, nil},
		"a table, angles, limits":   {dial, nil, []string{"turn=turn_true"}},
		"an unknown start":          {beacon, nil, nil},
		"correlated noise":          {coupled, nil, nil},
		"correlated noise, sampled": {coupled, []string{"plant.dt=0.05", "plant.A=[[0.9, 0.1], [0, 0.5]]", "plant.B=[0, 1]", "game.w_max=0.2"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			path := simulation{rows: 300, uneven: true, reading: everyThird}.log(t, c.config, c.overrides...)
			o := Options{Config: write(t, "my.toml", c.config), Overrides: c.overrides, Logs: []string{path, path}, Reading: replay.Options{Truth: c.truth}}
			p := must(load(o.withDefaults()))
			values := p.guesses()
			for i := range p.parameters {
				values[i] *= 1.05
			}
			compareValues(t, p, values)
			compareSlopes(t, p, goal{whole, c.truth != nil}, values)
		})
	}
}

// compareValues takes its recursion from the config that has these values, and not from the fit's own programs.
func compareValues(t *testing.T, p *problem, values []float64) {
	if err := p.settle(values); err != nil {
		t.Fatal(err)
	}
	q, _, n := p.weights(values)
	worst := 0.0
	err := p.run(context.Background(), pass{
		model: p.base, step: p.tangent.Step,
		start: func(r *recursion.Recursion) { p.tangent.Start(r, values[:p.parameters], q, n) },
		visit: func(r *recursion.Recursion, l *log, k int) {
			for j, reading := range r.Readings {
				if own := p.tangent.Readings[j]; l.counts(k, j) {
					worst = max(worst, math.Abs(own.Standardised.Value()-standardised(reading)), math.Abs(own.Loss.Value()-surprise(reading)))
				}
			}
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	within(t, "the largest gap in a reading's loss or standardised innovation", worst, 0, 1e-3)
}

// compareSlopes measures each gap in standard errors: how far it would move that unknown.
func compareSlopes(t *testing.T, p *problem, g goal, values []float64) {
	s := p.differentiate(context.Background(), g, values)
	for i, slope := range columnSums(s.gradients)[:len(values)] {
		resolution := 1 / math.Sqrt(s.curvature.At(i, i))
		step := 1e-4 * min(resolution, 1+math.Abs(values[i]))
		at := func(change float64) float64 {
			moved := slices.Clone(values)
			moved[i] += change
			return p.loss(context.Background(), g, moved)
		}
		difference := (at(step) - at(-step)) / (2 * step)
		within(t, "the gap in the slope by "+p.list[i].name, math.Abs(slope-difference)*resolution, 0, 1e-3*(1+math.Abs(difference)*resolution))
	}
}
