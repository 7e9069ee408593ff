package main

import (
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// The gains in expected.json are SciPy's, refined by Newton steps in extended precision.
func TestHardPlants(t *testing.T) {
	for name, want := range decode[map[string]answer](t, read("testdata/hard/expected.json")) {
		t.Run(name, func(t *testing.T) {
			config := "testdata/hard/" + name + ".toml"
			for _, command := range [][]string{{"solve"}, {"train", "--out", filepath.Join(t.TempDir(), "run")}} {
				if want.Kind == "refuse" {
					_, stderr := hinf(t, 2, append(command, config)...)
					contains(t, stderr, want.Mentions...)
					continue
				}
				stdout, _ := hinf(t, 0, append(command, config, "--json")...)
				got := decode[answer](t, stdout)
				if want.Kind == "exact" && !(off(got.Gain, want.Gain) < 1e-7) || want.Kind == "zero" && !(mat.Norm(matrix.FromRows(got.Gain), 2) < 1e-7) {
					t.Errorf("%s gives %v", command[0], got.Gain)
				}
				if len(got.Poles) == 0 || !(got.Poles[0][0] < 0) {
					t.Errorf("%s gives the poles %v", command[0], got.Poles)
				}
			}
		})
	}
}

func TestADiscretePlantInEveryCommand(t *testing.T) {
	// A random walk's gain is the inverse of the golden ratio, and its least γ is 1.
	config := write(t, "walk.toml", "[plant]\ndt = 0.5\nA = 1\nC = 1\n[game]\ngamma = inf")
	stdout, _ := hinf(t, 0, "check", config)
	contains(t, stdout, "the least feasible is 1)", "sampled, at 2 Hz")
	dir := filepath.Join(t.TempDir(), "run")
	for _, command := range [][]string{{"solve", config}, {"train", config, "--out", dir}, {"resume", dir}} {
		stdout, _ = hinf(t, 0, command...)
		contains(t, stdout, "0.618034", "Predictor gain", "0.38197")
		if command[0] != "train" {
			stdout, _ = hinf(t, 0, append(command, "--json")...)
			contains(t, stdout, `"predictor_gain"`)
		}
	}
	stdout, _ = hinf(t, 0, "inspect", dir)
	contains(t, stdout, "converged")

	unseen := write(t, "unseen.toml", "[plant]\ndt = 1\nA = [[1, 1], [0, 1]]\nC = [0, 1]")
	stdout, stderr := hinf(t, 0, "solve", unseen, "--json")
	contains(t, stdout+stderr, `"gain": null`, `"gamma_min": null`, "its deviation grows")
	_, stderr = hinf(t, 0, "check", write(t, "forgot.toml", "[plant]\nA = [[1, 0.1], [0, 1]]\nC = [1, 0]"))
	contains(t, stderr, "transition matrix", "plant.dt")
}
