package main

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hinf/hinf/internal/testkit/testneeds"
)

func TestThePythonModuleFiltersALogAsTheCommandDoes(t *testing.T) {
	const compare = `import sys, numpy as np, tracker
log, want = (np.genfromtxt(path, delimiter=",", skip_header=1) for path in sys.argv[1:])
np.testing.assert_allclose(tracker.filter_arrays(log[:, 0], None, log[:, 1:])[0], want[:, 1:], rtol=1e-8, atol=1e-8, equal_nan=False)
`
	python, dir, log := testneeds.Python(t, "numpy"), trainedRun(t, presetPath("tracking")), "t,east,north\n"
	for k := range 200 {
		north := fmt.Sprint(50 - 2*k)
		if k == 20 {
			north = ""
		}
		log += fmt.Sprintf("%g,%g,%s\n", float64(k)/2, 100+float64(k)+math.Sin(float64(k)), north)
	}
	path, folder := write(t, "log.csv", log), t.TempDir()
	estimates, _ := hinf(t, 0, "filter", dir, path)
	if _, said := hinf(t, 0, "export", dir, "--out", filepath.Join(folder, "tracker.py")); strings.Contains(said, "interval") {
		t.Errorf("this filter has no interval: %s", said)
	}
	run := exec.Command(python, "-c", compare, path, write(t, "estimates.csv", estimates))
	run.Dir = folder
	if out, err := run.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestPythonSaysThatItLeavesOutTheInterval(t *testing.T) {
	module, said := hinf(t, 0, "export", trainedRun(t, presetPath("tracking-sampled"), "train.method=newton"), "--format", "python", "--out", "-")
	contains(t, module, "leaves out the interval")
	contains(t, said, "leaves out the interval")
}
