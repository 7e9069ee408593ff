package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/hinf/hinf/experiments/evaluate"
)

const sampledTracker = "[plant]\nA = [[0, 1], [0, 0]]\nG = [0, 1]\nC = [1, 0]\n[game]\ncost = 'bounded'\nw_max = 3\nv_max = 5\n[sampling]\nrate = 10\n" +
	"[train]\niterations = 150\nbatch = 64\nmix = ['uniform']\n[eval]\ntrials = 4\nduration = 50\n"

func TestASampledRunIsSweptEvaluatedAndReported(t *testing.T) {
	dir, base := t.TempDir(), write(t, "base.toml", sampledTracker)
	hinf(t, 0, "sweep", write(t, "sweep.toml", "base = '"+base+"'\n[values]\ntrain.seed = [0]"), "--out", dir)
	point := table(t, dir, "summary.csv")[0]
	run := filepath.Join(dir, point["run"])

	stdout, _ := hinf(t, 0, "eval", run, "--json")
	e := decode[evaluate.Evaluation](t, stdout)
	if float64(e.MeanRatio) != number(point["ratio.mean"]) || float64(e.Filters["learned"].PeakError[0]) != number(point["peak_error.x1"]) || len(e.Floor) != 2 {
		t.Errorf("the sweep has %v, and eval %+v", point, e)
	}
	brief, _ := hinf(t, 0, "eval", run)
	contains(t, brief, "quantisation", "outliers(0.01) *", "floor")
	if !strings.HasPrefix(brief, "The learned filter is ") || strings.Count(brief, "\n") > 32 {
		t.Errorf("it is not a short verdict:\n%s", brief)
	}
	full, _ := hinf(t, 0, "eval", run, "--full", "--set", "eval.noise=uniform")
	contains(t, full, "poles", "paper's score")

	hinf(t, 0, "report", run, "--set", "eval.noise=uniform")
	page := read(run, "report.html")
	if contains(t, page, "The learned filter is better", "left of 1 is better", "guaranteed interval"); strings.Contains(page, "Not drawn") {
		t.Error("a figure is missing")
	}
}
