package evaluate

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/hinf/hinf/internal/files/jsonfile"
)

const looseSpring = `[plant]
kind = "equations"
states = ["x", "v"]
inputs = ["force"]
outputs = ["x"]
G = [0, 1]
parameters = {k = 4}
tolerances = {k = 0.25}
dynamics = {x = "v", v = "force - k*x - 0.4*v"}
measurements = {x = "x"}
range = {x = [-2, 2], v = [-4, 4], force = [-1, 1]}
[game]
gamma = inf
w_max = 0.02
v_max = 0.01
[sampling]
rate = 50
[train]
method = "newton"
[eval]
noise = "uniform"
trials = 2
duration = 4
inputs = {force = "sin(1.5*t)"}
`

func TestEvalTriesTheCornersOfTheTolerances(t *testing.T) {
	const looseCar = "[plant]\nkind = 'bicycle'\ntolerances = {mass = 100}\n[game]\ngamma = inf\nw_max = 0.05\nv_max = 0.05\n[sampling]\nrate = 50\n" +
		"[eval]\nnoise = 'uniform'\ntrials = 2\nduration = 2\n"
	for source, corners := range map[string][][]string{
		looseSpring: {{"eval.plant.parameters.k=3.75"}, {"eval.plant.parameters.k=4.25"}, {"eval.plant.parameters.k=5.0"}},
		looseCar:    {{"eval.plant.mass=1400.0"}, {"eval.plant.mass=1600.0"}, {"eval.plant.mass=2000.0"}},
	} {
		run := trained(t, source)
		e, err := Run(context.Background(), run)
		if err != nil || e.Corners.Tried != 2 || e.Corners.Rows < 800 || !finite(e.Corners.HalfWidth) || !strings.Contains(e.Verdict[len(e.Verdict)-1], "at 2 corners") {
			t.Fatalf("%v: %+v, %q", err, e.Corners, e.Verdict)
		}
		bench, _ := NewBench(run)
		if got := bench.corners(); !reflect.DeepEqual(got, corners[:2]) {
			t.Errorf("the corners are %q", got)
		}
		if err := bench.tryCorner(corners[2], 0, &Corners{}); !errors.Is(err, ErrBroken) {
			t.Errorf("beyond the tolerances, at %s, the error is %v", corners[2], err)
		}
	}
}

func TestOneLargeWinDoesNotHideTies(t *testing.T) {
	e := &Evaluation{Filter: learned, Baseline: "kalman", Outputs: []string{"x"}}
	for noise, ratio := range map[string]jsonfile.Number{"uniform": 1, "binary": 1, "sinusoid": 1.02, "bias": 0.1} {
		e.Scenarios = append(e.Scenarios, Scenario{
			Noise: noise, WithinBounds: true, Ratio: []jsonfile.Number{ratio}, RatioCI: []jsonfile.Number{0},
			Filters: map[string]*Errors{learned: {RMS: []jsonfile.Number{ratio}}, "kalman": {RMS: []jsonfile.Number{1}}},
		})
	}
	const want = "The learned filter is level with the Kalman filter, and better in some cases: " +
		"within the bounds its RMS error is the same in the median case, and at worst 2% higher (x, sinusoid noise)."
	if e.setRatios(); e.comparisonLines()[0] != want || e.MedianRatio != 1 || e.WorstRatio != 1.02 {
		t.Errorf("the median is %g, the worst %g, and the verdict %q", e.MedianRatio, e.WorstRatio, e.comparisonLines())
	}
}
