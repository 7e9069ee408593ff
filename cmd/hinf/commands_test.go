package main

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/testkit/near"
)

type answer struct {
	Kind, Status string
	Gain         [][]float64
	Poles        [][2]float64
	RiccatiGain  [][]float64 `json:"riccati_gain"`
	GammaMin     float64     `json:"gamma_min"`
	Mentions     []string
}

// off is the relative distance of a gain, and infinite for one that is not finite.
func off(got, want [][]float64) float64 {
	return near.Gap(matrix.Distance(matrix.FromRows(got), matrix.FromRows(want)), 0)
}

// The answers in expected.json were computed with SciPy.
func TestCasesWithKnownAnswers(t *testing.T) {
	for name, want := range decode[map[string]answer](t, read("testdata/cases/expected.json")) {
		t.Run(name, func(t *testing.T) {
			config, dir := "testdata/cases/"+name+".toml", filepath.Join(t.TempDir(), "run")
			if want.Kind == "refuse" {
				for _, command := range [][]string{{"check"}, {"solve"}, {"train", "--out", dir}} {
					_, stderr := hinf(t, 2, append(command, config)...)
					if contains(t, stderr, append(want.Mentions, name+".toml:")...); exists(dir) {
						t.Error("a refused config left a run behind")
					}
				}
				return
			}
			hinf(t, 0, "check", config)
			stdout, _ := hinf(t, 0, "solve", config, "--json")
			solved, tolerance := decode[answer](t, stdout), 1e-12
			if want.Kind == "bounded" {
				tolerance, want.GammaMin = 1.5e-3, solved.GammaMin
			} else {
				want.RiccatiGain = want.Gain
			}
			if off(solved.Gain, want.RiccatiGain) > 1e-12 || near.Gap(solved.GammaMin/want.GammaMin, 1) > 2e-5 {
				t.Errorf("solve gives %+v", solved)
			}
			stdout, _ = hinf(t, 0, "train", config, "--out", dir, "--json")
			if trained := decode[answer](t, stdout); off(trained.Gain, want.Gain) > tolerance || stdout != read(dir, "result.json") {
				t.Errorf("train gives %s", stdout)
			}
		})
	}
}

func TestDiagnoses(t *testing.T) {
	_, stderr := hinf(t, 2, "check", write(t, "c.toml", "[plant]\nstates = ['bias', 'x']\nA = [[0, 0], [1, -1]]\nC = [0, 1]\nG = [0, 1]"))
	contains(t, stderr, "c.toml:5: plant.G: no noise reaches the mode at 0 in bias")
	_, stderr = hinf(t, 2, "solve", presetPath("bicycle-linear"), "--set", "game.gamma=0.5")
	contains(t, stderr, "the least feasible gamma is 0.711353")
	stdout, stderr := hinf(t, 0, "check", presetPath("bicycle-linear"), "--set", "game.gamma=auto")
	contains(t, stdout+stderr, "gamma 1.06703", "50% above the least feasible")
	_, stderr = hinf(t, 2, "check", presetPath("bicycle-scheduled"), "--set", "plant.range.vx=[0, 40]")
	contains(t, stderr, "plant.range", "not finite at", "vx = 0")
}

func TestEveryPresetIsListedAndValid(t *testing.T) {
	list, _ := hinf(t, 0, "init")
	for _, name := range configs.Presets() {
		text, _ := hinf(t, 0, "init", name)
		contains(t, list, name)
		hinf(t, 0, "check", write(t, name+".toml", text))
	}
}

func TestTrainPicksANewFolderAndPrintsItsResult(t *testing.T) {
	config := must(filepath.Abs(presetPath("bicycle-linear")))
	t.Chdir(t.TempDir())
	if hinf(t, 2, "train", config, "--set", "game.gamma=0.1"); exists("runs") {
		t.Error("a refused config left a folder behind")
	}
	for _, want := range []string{"bicycle-linear-001", "bicycle-linear-002"} {
		stdout, stderr := hinf(t, 0, "train", config)
		contains(t, stdout, "-1.3646", "Poles", "-171.69", "Residual", filepath.Join("runs", want))
		if contains(t, stderr, "25000/25000"); strings.ContainsAny(stderr, "\r\x1b") {
			t.Errorf("terminal codes in a log: %q", stderr)
		}
	}
	contains(t, read("runs/bicycle-linear-001/metrics.csv"), "iteration,value_loss,gain_loss,noise_loss,residual,coverage,e_omega,e_theta\n100,")
	stdout, _ := hinf(t, 0, "inspect", "runs/bicycle-linear-001", "--json")
	contains(t, stdout, `"iteration": 25000`, `"best": true`)
}

func TestAFailedRunNeverExitsZero(t *testing.T) {
	dir := t.TempDir()
	stdout, stderr := hinf(t, 1, "train", presetPath("bicycle-linear"), "--out", dir, "--json", "--set", "value.rate=1e9")
	if contains(t, stderr, "lower value.rate"); decode[answer](t, stdout).Status != "failed" {
		t.Error(stdout)
	}
	for _, command := range [][]string{{"resume"}, {"eval"}, {"report"}, {"export", "--out", dir + "/f.json"}, {"filter", dir}} {
		hinf(t, 1, append(command, dir)...)
	}
}

func TestUsageErrorsExitTwo(t *testing.T) {
	dir, log := trainedRun(t, presetPath("dc-motor")), write(t, "log.csv", "t,voltage,angle,current\n0,0,0,0\n")
	for _, args := range [][]string{
		{"trian"}, {"train"}, {"train", "absent.toml"}, {"train", t.TempDir()}, {"solve", "--nonsense"}, {"init", "bike"}, {"paper"},
		{"resume", t.TempDir()}, {"inspect", "absent"}, {"eval", dir, "--set", "game.Q=3"}, {"check", presetPath("dc-motor"), "--set", "seed"},
		{"export", dir, "--out", dir + "/f.h"}, {"export", dir, "--out", dir + "/f.xyz"}, {"export", dir, "--out", dir + "/result.json"},
		{"filter", dir, log, "--out", log}, {"filter", dir, log, "--rate", "0"}, {"filter", dir, log, "--map", "volts=v"},
		{"filter", dir, log, "--initial", "1"}, {"filter", dir, log, "--plot", "a.bmp"}, {"filter", log, log},
	} {
		if _, stderr := hinf(t, 2, args...); !strings.HasPrefix(stderr, "hinf: ") {
			t.Errorf("%v: %q", args, stderr)
		}
	}
	for _, cmd := range new(app).commands() {
		if stdout, _ := hinf(t, 0, cmd.Name(), "--help"); !cmd.Hidden {
			contains(t, stdout, "Examples:\n  hinf "+cmd.Name())
		}
	}
	stdout, _ := hinf(t, 0, "--version")
	contains(t, stdout, "hinf version")
}

func TestARunAndItsExportFilterAlike(t *testing.T) {
	dir, log := trainedRun(t, presetPath("tracking")), "t,east,north\n"
	for k := range 300 {
		log += fmt.Sprintf("%g,%d,%d\n", float64(k)/10, k, 50-2*k)
	}
	path, exported := write(t, "log.csv", log), filepath.Join(t.TempDir(), "f.json")
	hinf(t, 0, "export", dir, "--format", "json", "--out", exported)
	fromRun, _ := hinf(t, 0, "filter", dir, path)
	if fromFile, _ := hinf(t, 0, "filter", exported, path); fromFile != fromRun {
		t.Error("the exported filter gives other estimates")
	}
	lines := strings.Fields(fromRun)
	for i, cell := range strings.Split(lines[len(lines)-1], ",") {
		if want := []float64{29.9, 299, -548, 10, -20}[i]; near.Gap(must(strconv.ParseFloat(cell, 64)), want) > 1e-8 || lines[0] != "t,east,north,v_east,v_north" {
			t.Errorf("%s: the last row is %s", lines[0], lines[len(lines)-1])
		}
	}
}
