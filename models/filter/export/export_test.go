package export

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/internal/testneeds"
	"github.com/hinf/hinf/models/filter"
)

func load(t *testing.T, name string) *filter.Spec {
	spec, err := filter.Load("../testdata/format1/" + name + ".json")
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

// reference returns random samples, a row of inputs and outputs for each, and the Go filter's estimates.
func reference(t *testing.T, spec *filter.Spec, rate float64) (samples, estimates [][]float64) {
	f, err := filter.New(spec)
	random, m := rand.New(rand.NewPCG(1, 2)), len(spec.Inputs)
	for k := 0; k < 500 && err == nil; k++ {
		sample := append([]float64{0.03 * math.Sin(float64(k)/20), 20 + float64(k)/20}[:m], 8*math.Sin(float64(k)/20)+random.NormFloat64(), 0.3*random.Float64())
		var estimate []float64
		estimate, err = f.Step(1/rate, sample[:m], sample[m:])
		samples, estimates = append(samples, sample), append(estimates, slices.Clone(estimate))
	}
	if err != nil {
		t.Fatal(err)
	}
	return samples, estimates
}

const driver = `#include <stdio.h>
#include "filter.h"
#include "filter.h"
int main(void) {
    car_filter f;
    car_real s[CAR_SIGNALS];
    car_init(&f);
    for (double x;;) {
        for (int j = 0; j < CAR_SIGNALS; j++) {
            if (scanf("%lf", &x) != 1) return 0;
            s[j] = (car_real)x;
        }
        if (car_step(&f, s, s + CAR_INPUTS) != 0) return 1;
        for (int i = 0; i < CAR_STATES; i++) printf("%.17g ", (double)f.x[i]);
    }
}
`

func TestCAgreesWithGo(t *testing.T) {
	gcc := testneeds.Program(t, "gcc")
	noInputs, everyFunction := load(t, "bicycle"), load(t, "racecar")
	noInputs.Inputs, noInputs.B, noInputs.D = nil, nil, nil
	noInputs.States = []string{"*/ #error injected /*", "??/\\"}
	everyFunction.Network.Activation = "selu"
	for _, row := range everyFunction.Network.Layers[2].Weights {
		floats.Scale(1e-3, row) // they were trained for tanh, and at full size would make the filter unstable
	}
	everyFunction.Network.Layers[2].Bias = slices.Concat(everyFunction.Gain...)
	everyFunction.Equations.Dynamics["beta"] += "+ 1e-3*(clamp(beta, -0.01, 0.01) + atan2(beta, vx)*sign(delta) + abs(beta)*vx^0.3" +
		"+ sqrt(vx)*sin(beta)/cos(beta) + log(vx)*exp(beta) - asin(beta)*atan(yaw_rate))"
	constant := load(t, "racecar")
	for name, c := range map[string]struct {
		spec *filter.Spec
		rate float64
	}{
		"bicycle": {load(t, "bicycle"), 200}, "slow": {load(t, "bicycle"), 5}, "no inputs": {noInputs, 100},
		"racecar": {load(t, "racecar"), 100}, "every function": {everyFunction, 20}, "constant gain": {constant.WithGain(constant.Gain), 100},
	} {
		for kind, tolerance := range map[string]float64{"double": 1e-12, "float": 2e-5} {
			dir := t.TempDir()
			header, err := C(c.spec, COptions{Rate: c.rate, Type: kind, Prefix: "car"})
			if err != nil || os.WriteFile(dir+"/filter.h", header, 0o666) != nil || os.WriteFile(dir+"/main.c", []byte(driver), 0o666) != nil {
				t.Fatal(name, err)
			}
			flags := strings.Fields("-std=c99 -Wall -Wextra -Werror -pedantic -Wconversion -Wdouble-promotion -Wshadow -O2 -o")
			if out, err := exec.Command(gcc, append(flags, dir+"/main", dir+"/main.c", "-lm")...).CombinedOutput(); err != nil {
				t.Fatalf("%s, %s: %v\n%s", name, kind, err, out)
			}
			samples, want := reference(t, c.spec, c.rate)
			run := exec.Command(dir + "/main")
			run.Stdin = strings.NewReader(strings.Trim(fmt.Sprint(slices.Concat(samples...)), "[]"))
			out, err := run.Output()
			var got []float64
			for field := range strings.FieldsSeq(string(out)) {
				x, _ := strconv.ParseFloat(field, 64)
				got = append(got, x)
			}
			if err != nil || len(got) != 1000 {
				t.Fatalf("%s, %s: %d numbers, %v", name, kind, len(got), err)
			}
			if off := floats.Distance(got, slices.Concat(want...), math.Inf(1)); !(off < tolerance) {
				t.Errorf("%s, %s: C and Go differ by %v", name, kind, off)
			}
		}
	}
}

const loadMAT = `
import json, sys, numpy, scipy.io, scipy.signal
m, samples = scipy.io.loadmat(sys.argv[1]), numpy.array(json.load(sys.stdin))
_, x, _ = scipy.signal.dlsim((m["Ad"], m["Bd"], m["Cd"], m["Dd"], m["Ts"].item()), samples, x0=-m["Dd"] @ samples[0])
_, y, _ = scipy.signal.lsim((m["Af"], m["Bf"], m["Cf"], m["Df"]), samples, numpy.arange(len(samples)) * m["Ts"].item())
print(json.dumps({"K": m["K"].tolist(), "Discrete": x.tolist(), "Continuous": y.tolist(), "States": [s.item() for s in m["states"][0]]}))
`

func TestMATLoadsInSciPyAndFiltersAlike(t *testing.T) {
	python := testneeds.Python(t, "scipy")
	spec, path := load(t, "bicycle"), filepath.Join(t.TempDir(), "filter.mat")
	spec.States[0] = "β"
	file, err := MAT(spec, 200)
	if err != nil || os.WriteFile(path, file, 0o666) != nil {
		t.Fatal(err)
	}
	samples, want := reference(t, spec, 200)
	input, _ := json.Marshal(samples)
	cmd := exec.Command(python, "-c", loadMAT, path)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), os.Stderr
	out, err := cmd.Output()
	var got struct {
		K, Discrete, Continuous [][]float64
		States                  []string
	}
	if err != nil || json.Unmarshal(out, &got) != nil {
		t.Fatal(err, string(out))
	}
	off := func(a, b [][]float64) float64 { return matrix.Distance(matrix.FromRows(a), matrix.FromRows(b)) }
	if off(got.K, spec.Gain) != 0 || off(got.Discrete, want) > 1e-12 || off(got.Continuous, want) > 1e-12 || !slices.Equal(got.States, spec.States) {
		t.Errorf("K %v, states %v; the estimates differ by %v and %v", got.K, got.States, off(got.Discrete, want), off(got.Continuous, want))
	}
}
