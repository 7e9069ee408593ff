package export

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/testkit/near"
	"github.com/hinf/hinf/internal/testkit/testneeds"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/plant"
)

const intervalDriver = `#include <stdio.h>
#include "filter.h"
int main(void) {
    static car_filter f;
    car_real s[1 + CAR_INPUTS + CAR_OUTPUTS];
    car_init(&f);
    for (double x;;) {
        for (unsigned j = 0; j < sizeof s / sizeof *s; j++) {
            if (scanf("%lf", &x) != 1) return 0;
            s[j] = (car_real)x;
        }
        if (car_step(&f, s[0], s + 1, s + 1 + CAR_INPUTS) != 0) return 1;
        printf("%d ", f.consistent);
        for (int i = 0; i < CAR_STATES; i++) printf("%.17g %.17g %.17g ", (double)f.low[i], (double)f.x[i], (double)f.high[i]);
    }
}
`

// boundedLog returns rows of dt, inputs and outputs with uneven times and gaps, and the true states.
// Noise gives shares of the bounds. The truth is a filter without readings, which takes w for further inputs.
func boundedLog(spec *filter.Spec, start []float64, noise func() float64) (rows, states [][]float64) {
	random, m, bounds := rand.New(rand.NewPCG(3, 4)), len(spec.Inputs), spec.Bounds
	truth, _ := filter.NewKalman(withNoiseAsInputs(spec))
	_ = truth.Reset(start) // the size is the caller's
	sensors, none := truth.Recursion().Sensors.Evaluator(len(start), false), slices.Repeat([]float64{math.NaN()}, len(spec.Outputs))
	for k := range 240 {
		dt, inputs := spec.Sampling.Period*[]float64{1, 1, 1, 1, 1, 1, 1, 0, 0.7, 3.2}[random.IntN(10)], make([]float64, m)
		if k == 100 {
			dt = 60 * spec.Sampling.Period
		}
		for i := range inputs {
			inputs[i] = math.Sin(float64(k) / 10)
		}
		for _, bound := range bounds.WMax {
			inputs = append(inputs, bound*noise())
		}
		state, _ := truth.Step(dt, inputs, none)
		outputs := slices.Clone(sensors(slices.Concat(state, inputs)))
		for j, bound := range bounds.VMax {
			outputs[j] += bound * noise()
		}
		rows, states = append(rows, slices.Concat([]float64{dt}, inputs[:m], outputs)), append(states, slices.Clone(state))
	}
	return rows, states
}

// withNoiseAsInputs also takes each parameter of equations to the top of its tolerance.
func withNoiseAsInputs(spec *filter.Spec) *filter.Spec {
	truth, noises := *spec, plant.Numbered("noise", len(spec.Bounds.WMax))
	truth.Inputs, truth.Bounds = slices.Concat(spec.Inputs, noises), nil
	if spec.Equations == nil {
		b, d := matrix.FromRows(spec.Bounds.G), mat.NewDense(len(spec.C), len(noises), nil)
		if len(spec.Inputs) > 0 {
			b, d = matrix.Beside(matrix.FromRows(spec.B), b), matrix.Beside(matrix.FromRows(spec.D), d)
		}
		truth.B, truth.D = matrix.Rows(b), matrix.Rows(d)
		return &truth
	}
	e := *spec.Equations
	e.Parameters, e.Dynamics, e.Range = maps.Clone(e.Parameters), maps.Clone(e.Dynamics), maps.Clone(e.Range)
	for name, tolerance := range spec.Bounds.Tolerances {
		e.Parameters[name] += tolerance
	}
	for j, noise := range noises {
		e.Range[noise] = []float64{-1, 1}
		for i, state := range spec.States {
			e.Dynamics[state] += fmt.Sprintf(" + (%g)*%s", spec.Bounds.G[i][j], noise)
		}
	}
	truth.Equations, truth.MaxStep = &e, spec.MaxStep/100
	return &truth
}

// dropReadings removes one in eight, from the given column on.
func dropReadings(rows [][]float64, first int) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, row := range rows {
		for j := first; j < len(row); j++ {
			if random.IntN(8) == 0 {
				row[j] = math.NaN()
			}
		}
	}
}

const boundedPlant = `[plant]
A = [[0.1, 0.9], [-0.4, -0.2]]
B = [0, 1]
C = [[1, 0], [1, 1]]
D = [0, 0.5]
[game]
gamma = inf
w_max = [0.1, 0.5]
v_max = [0.3, 1]
`

const spinning = `[plant]
states = ["heading", "rate"]
outputs = ["heading"]
angles = ["heading"]
A = [[0, 1], [0, 0]]
C = [1, 0]
G = [0, 1]
[game]
cost = "bounded"
w_max = 0.02
v_max = 0.05
[sampling]
rate = 10
`

// inexact has two blocks, and uses each operation of the enclosure.
const inexact = `[plant]
kind = "equations"
states = ["x", "v", "heat"]
inputs = ["u"]
outputs = ["x", "both", "heat"]
G = [[0, 0], [1, 0], [0, 1]]
parameters = {k = 4, c = 1, gain = 1}
tolerances = {k = 0.25, c = 0.1, gain = 0.02}
tables = {drag = {x = [-1, 0, 0.5, 1], y = [2, 1, 1.2, 3]}}
dynamics = {x = "v/c", v = "tanh(3*u) + 0.01*sign(u) + sin(2*t) + 0.01*if(mod(t, 3) < 1, 1, 0) - k*x - c*drag(u)*v", heat = "max(u, 0.2)^2 + asin(u/2) - sqrt(2 + u)*heat"}
measurements = {x = "gain*x", both = "x*cos(u) + v*exp(u)", heat = "heat + log(2 + u) + atan2(u, 0.5)"}
range = {x = [-2, 2], v = [-4, 4], heat = [-5, 5], u = [-1, 1]}
[game]
gamma = inf
w_max = 0.05
v_max = 0.02
[sampling]
rate = 20
`

const inexactLag = `[plant]
kind = "equations"
dt = 0.1
states = ["x"]
inputs = ["u"]
outputs = ["x"]
parameters = {keep = 0.9}
tolerances = {keep = 0.05}
dynamics = {x = "keep*x + u^3"}
measurements = {x = "x"}
range = {x = [-5, 5], u = [-1, 1]}
[game]
gamma = inf
w_max = 0.05
v_max = 0.5
[sampling]
hold = "zero"
`

// lags is a chain of them, every other of which has a sensor.
func lags(n int) string {
	var a, c [][]float64
	for i, unit := range matrix.Rows(matrix.Identity(n)) {
		row := make([]float64, n)
		row[max(0, i-1)], row[i] = 2, -3
		if a = append(a, row); i%2 == 0 {
			c = append(c, unit)
		}
	}
	toml := strings.NewReplacer(" ", ", ")
	return fmt.Sprintf("[plant]\nA = %s\nC = %s\n[game]\ngamma = inf\nw_max = 1\nv_max = 0.1\n[sampling]\nrate = 10\n", toml.Replace(fmt.Sprint(a)), toml.Replace(fmt.Sprint(c)))
}

type boundedCase struct {
	spec  *filter.Spec
	start []float64
}

func boundedCases(t *testing.T) map[string]boundedCase {
	return map[string]boundedCase{
		"far tracker": {untrained(t, "tracking-sampled"), []float64{1e5, -3e4, 200, 0}},
		"motor":       {untrained(t, "dc-motor", "sampling.rate=2000", "game.gamma=inf"), []float64{1, 50, 0, 0.01}},
		"discrete":    {untrained(t, boundedPlant, "plant.dt=0.2", "sampling.hold=zero"), []float64{30, -20}},
		"nine states": {untrained(t, lags(9)), slices.Repeat([]float64{5}, 9)},
		"inexact":     {untrained(t, inexact), []float64{1, -1, 3}},
		"inexact lag": {untrained(t, inexactLag), []float64{4}},
		"angle":       {untrained(t, spinning), []float64{3, 2}},
	}
}

func TestTheIntervalInCAgreesWithGo(t *testing.T) {
	const outlier = 170
	for name, c := range boundedCases(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			random, n, m := rand.New(rand.NewPCG(1, 2)), len(c.start), len(c.spec.Inputs)
			rows, states := boundedLog(c.spec, c.start, func() float64 { return 2*random.Float64() - 1 })
			dropReadings(rows, 1+m)
			rows[outlier][1+m] = states[outlier][0] + 1e3
			withTrust := strings.Replace(intervalDriver, "f.consistent", "f.consistent + 2 * f.trusted", 1)
			printed, faults := runC(t, headerOf(t, c.spec, 0, "double"), withTrust, ifThorough("-O1"), rows), 0
			f, _ := filter.New(c.spec)
			for k, row := range rows {
				got := printed[k*(1+3*n):]
				x, _ := f.Step(row[0], row[1:][:m], row[1+m:])
				flags := int(got[0])
				if faults += 1 - flags%2; f.Consistent() != (flags%2 == 1) || f.Trusted() != (flags >= 2) || f.Trusted() != (k < outlier) && k < outlier+99 {
					t.Fatalf("row %d: trusted and consistent are %02b in C, and %t and %t in Go", k, flags, f.Trusted(), f.Consistent())
				}
				low, high := f.Bounds()
				for i := range n {
					if math.IsInf(high[i], 1) && got[3+3*i] == math.MaxFloat64 {
						continue
					}
					// Sums in another order can send a simplex method that is cut short to another vertex.
					if want := []float64{low[i], x[i], high[i]}; near.MaxGap(got[1+3*i:][:3], want) > 1e-4*(high[i]-low[i]) {
						t.Fatalf("row %d, state %d: C gives %v, and Go %v", k, i, got[1+3*i:][:3], want)
					}
				}
			}
			if faults != 1 {
				t.Errorf("%d faults, for one outlier", faults)
			}
		})
	}
}

func TestTheIntervalInFloatHoldsNoiseAtItsBounds(t *testing.T) {
	for name, c := range boundedCases(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			random, n := rand.New(rand.NewPCG(1, 2)), len(c.start)
			rows, states := boundedLog(c.spec, c.start, func() float64 { return float64(2*random.IntN(2) - 1) })
			dropReadings(rows, 1+len(c.spec.Inputs))
			printed, finite := runC(t, headerOf(t, c.spec, 0, "float"), intervalDriver, ifThorough("-O1")+" -ffast-math", rows), 0
			for k, state := range states {
				got := printed[k*(1+3*n):]
				for i, x := range state {
					low, estimate, high := got[1+3*i], got[2+3*i], got[3+3*i]
					if i == 0 && c.spec.Sampling.Angles != nil {
						x = estimate + math.Remainder(x-estimate, 2*math.Pi)
					}
					if got[0] != 1 || !(low <= min(x, estimate) && max(x, estimate) <= high) {
						t.Fatalf("row %d, state %d is %v; C gives %v, and consistent %v", k, i, x, got[1+3*i:][:3], got[0])
					}
					if high < math.MaxFloat32 {
						finite++
					}
				}
			}
			if finite < n*(len(rows)-10) {
				t.Errorf("only %d of %d bounds are finite", finite, n*len(rows))
			}
		})
	}
}

func TestTheIntervalIsPortable(t *testing.T) {
	const use = "static car_filter f; int step(const car_real *s) { car_init(&f); return car_step(&f, s[0], s, s); }\n"
	headers := map[string]string{}
	for name, c := range boundedCases(t) {
		if name == "far tracker" || strings.HasPrefix(name, "inexact") {
			headers[name] = string(headerOf(t, c.spec, 0, "float"))
		}
	}
	for compiler, flags := range map[string]string{
		testneeds.CPP: "-x c++ -std=c++17", testneeds.CortexM: "-x c -std=c99 -mcpu=cortex-m4", testneeds.AVR: "-x c -std=c99 -mmcu=atmega2560",
	} {
		t.Run(compiler, func(t *testing.T) {
			for name, header := range headers {
				compile := exec.Command(testneeds.Program(t, compiler), strings.Fields(flags+" -Wall -Wextra -pedantic -fsyntax-only -")...)
				compile.Stdin = strings.NewReader(header + use)
				out, err := compile.CombinedOutput()
				if compiler != testneeds.AVR && (err != nil || len(out) > 0) {
					t.Errorf("%s: %v\n%s", name, err, out)
				} else if compiler == testneeds.AVR && (err == nil || !strings.Contains(string(out), "needs a double of 64 bits")) {
					t.Errorf("%s must be refused where double has 32 bits: %v\n%.500s", name, err, out)
				}
			}
		})
	}
}
