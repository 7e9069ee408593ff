package main

import (
	"math"
	"path/filepath"
	"testing"
)

func TestExactSensorsGetTheirClosedFormGains(t *testing.T) {
	golden := (1 + math.Sqrt(5)) / 2
	for name, c := range map[string]struct {
		plant, game string
		gain        [][]float64
		tolerance   float64
	}{
		// The dual of DAREX's example 1.1, whose P is the identity.
		"DAREX 1.1": {"dt = 1\nA = [[2, 1], [-1, 0]]\nC = [1, 0]", "Q = [0, 1]\nR = 0", [][]float64{{1}, {0}}, 1e-12},
		// Each difference of positions is the speed before, so P = [1 1; 1 2].
		"an encoder": {"dt = 1\nA = [[1, 1], [0, 1]]\nC = [1, 0]", "Q = [0, 1]\nv_std = 0", [][]float64{{1}, {1}}, 1e-12},
		// The slope of an interpolating cubic spline at its last knot moves by (3 − √3)/dt of that point.
		"sampled": {"A = [[0, 1], [0, 0]]\nC = [1, 0]\nG = [0, 1]", "v_std = 0\n[sampling]\nrate = 100", [][]float64{{1}, {100 * (3 - math.Sqrt(3))}}, 1e-12},
		// Two walks of unit steps: one is read exactly, and the other with unit noise.
		"one of two": {"dt = 1\nA = [[1, 0], [0, 1]]\nC = [[1, 0], [0, 1]]", "v_std = [0, 1]", [][]float64{{1, 0}, {0, 1 / golden}}, 1e-12},
		// The same, where the exact reading is the difference of two sensors that share their noise.
		"a shared noise": {"dt = 1\nA = [[1, 0], [0, 1]]\nC = [[1, 1], [0, 1]]", "R = [[1, 1], [1, 1]]", [][]float64{{1, -1}, {0, 1 / golden}}, 1e-11},
		// A held acceleration puts a zero at −1, where the limit's pole then lies.
		"a pole on the circle": {"dt = 1\nA = [[1, 1], [0, 1]]\nC = [1, 0]\nG = [0.5, 1]", "v_std = 0", [][]float64{{1}, {2}}, 1e-7},
	} {
		config := write(t, "c.toml", "[plant]\n"+c.plant+"\n[game]\ngamma = inf\n"+c.game)
		hinf(t, 0, "check", config, "--set", "game.gamma=auto")
		for _, command := range [][]string{{"solve"}, {"train", "--out", filepath.Join(t.TempDir(), "run")}} {
			stdout, _ := hinf(t, 0, append(command, config, "--json")...)
			got := decode[struct {
				Gain     [][]float64
				Residual float64
			}](t, stdout)
			within(t, name+": the error of "+command[0]+"'s gain", off(got.Gain, c.gain), 0, c.tolerance)
			within(t, name+": the residual of "+command[0], got.Residual, 0, 1e-7)
		}
	}
}

func TestExactSensorsThatLeaveNoErrorNeedNoGamma(t *testing.T) {
	config := write(t, "c.toml", "[plant]\ndt = 1\nA = 0.9\nC = [1, 1]\n[game]\nv_std = 0")
	stdout, stderr := hinf(t, 0, "check", config)
	contains(t, stdout, "gamma +Inf (the least feasible is 0)", "the plain recursion")
	contains(t, stderr, "many gains are equally good")
	trainedRun(t, config)
}

func TestAConstantIsItsRunningMean(t *testing.T) {
	const constant = "[plant]\nA = 0\nC = 1\n[game]\nQ = 0\n"
	columns, _ := filtered(t, trainedRun(t, write(t, "c.toml", constant+"v_std = 0.5\n[sampling]\nrate = 1")), write(t, "log.csv", "y1\n70\n74\n72\n76\n"), "--std")
	for k, mean := range []float64{70, 72, 72, 73} {
		within(t, "the estimate", columns["x1"][k], mean, 1e-9)
		within(t, "its deviation", columns["x1_std"][k], 0.5/math.Sqrt(float64(k+1)), 1e-9)
	}
	_, stderr := hinf(t, 2, "check", write(t, "c.toml", constant))
	contains(t, stderr, "game.Q", "[sampling]")
}
