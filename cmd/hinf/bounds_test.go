package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const cart = `[plant]
states = ["position", "velocity"]
outputs = ["fix"]
A = [[0, 1], [0, 0]]
C = [1, 0]
G = [0, 1]
[game]
gamma = inf
Q = 0.3
v_std = 2.9
w_max = 3
v_max = 5
[sampling]
rate = 10
`

// cartLog has noise that is always at a multiple of its bounds, and a fix that is off by the outlier on line 102.
func cartLog(t *testing.T, multiple, outlier float64) (path string, truth map[string][]float64) {
	random, log, position, velocity := rand.New(rand.NewPCG(1, 2)), "t,fix\n", 1e4, -40.0
	sign := func() float64 { return multiple * float64(2*random.IntN(2)-1) }
	truth = map[string][]float64{}
	for row := range 300 {
		fix, push := position+5*sign(), 3*sign()
		if row == 100 {
			fix += outlier
		}
		log += fmt.Sprintln(float64(row)/10, ",", fix)
		truth["position"], truth["velocity"] = append(truth["position"], position), append(truth["velocity"], velocity)
		position, velocity = position+0.1*velocity+0.005*push, velocity+0.1*push
	}
	return write(t, "cart.csv", log), truth
}

func TestBoundsHoldTheTruthAndTheEstimate(t *testing.T) {
	run, plot := trainedRun(t, write(t, "cart.toml", cart)), filepath.Join(t.TempDir(), "cart.svg")
	log, truth := cartLog(t, 1, 0)
	for _, flags := range [][]string{{"--plot", plot}, {"--smooth"}} {
		columns, stderr := filtered(t, run, log, append(flags, "--bounds")...)
		contains(t, stderr, "every row is consistent")
		for state, values := range truth {
			for row, x := range values {
				low, estimate, high := columns[state+"_low"][row], columns[state][row], columns[state+"_high"][row]
				if !(low <= min(x, estimate) && max(x, estimate) <= high) || math.IsInf(high, 1) != (row == 0 && state == "velocity") || columns["consistent"][row]+columns["trusted"][row] != 2 {
					t.Fatalf("%v, row %d: %s is %g, and estimated as %g within [%g, %g]", flags, row, state, x, estimate, low, high)
				}
			}
		}
	}
	contains(t, read(plot), "bounds")
	flagged, _ := filtered(t, run, log, "--bounds")
	if plain, _ := filtered(t, run, log); !slices.Equal(plain["position"], flagged["position"]) || plain["consistent"] != nil {
		t.Error("--bounds must only add columns")
	}
}

func TestFaultsAreNamedAndCounted(t *testing.T) {
	run := trainedRun(t, write(t, "cart.toml", cart))
	log, truth := cartLog(t, 1, 1e6)
	columns, stderr := filtered(t, run, log, "--bounds")
	contains(t, stderr, "line 102: no noise within w_max and v_max explains the reading of fix", "1 of 300 rows are inconsistent", "kalman+interval")
	within(t, "the row at fault", float64(slices.Index(columns["consistent"], 0)), 100, 0)
	within(t, "the first row without trust", float64(slices.Index(columns["trusted"], 0)), 100, 0)
	within(t, "the rows until it is back", float64(slices.Index(columns["trusted"][100:], 1)), 99, 0)
	within(t, "their count in the summary", float64(scored(t, run, log).Bounds.UntrustedRows), 99, 0)
	within(t, "the estimate after the outlier", columns["position"][101], truth["position"][101], 5)

	log, _ = cartLog(t, 3, 0)
	_, stderr = filtered(t, run, log)
	contains(t, stderr, "the bounds are too small")
	within(t, "the advice", float64(scored(t, run, log).Bounds.TooSmallBy), 3, 0.15)
}

func TestBoundsAreRefusedWhereNothingIsProven(t *testing.T) {
	log, _ := cartLog(t, 1, 0)
	off := trainedRun(t, write(t, "cart.toml", cart), "sampling.interval=false")
	for run, mend := range map[string]string{
		off: "sampling.interval", trainedRun(t, presetPath("radar")): "not linear in the states; use --std", trainedRun(t, presetPath("tracking")): "[sampling]",
	} {
		_, stderr := hinf(t, 2, "filter", run, log, "--bounds")
		contains(t, stderr, mend)
	}
	if summary := scored(t, off, log); summary.Filter != "kalman" || summary.Bounds != nil {
		t.Errorf("with the interval off, the summary is %+v", summary)
	}
}

func TestBoundsTurnTheIntervalOnForEquationsThatAreLinear(t *testing.T) {
	equations := strings.Replace(cart, "A = [[0, 1], [0, 0]]\nC = [1, 0]\n", `kind = "equations"
dynamics = {position = "velocity", velocity = "0"}
measurements = {fix = "position"}
range = {position = [-2e4, 2e4], velocity = [-50, 50]}
`, 1)
	run := trainedRun(t, write(t, "cart.toml", equations), "train.method=newton")
	log, truth := cartLog(t, 1, 0)
	columns, stderr := filtered(t, run, log, "--bounds")
	contains(t, stderr, "ekf+interval", "every row is consistent")
	for row, x := range truth["velocity"] {
		if low, high := columns["velocity_low"][row], columns["velocity_high"][row]; !(low <= x && x <= high && high-low < 102) || columns["trusted"][row] != 1 {
			t.Fatalf("row %d: the velocity is %g, and its interval [%g, %g]", row, x, low, high)
		}
	}
	if summary := scored(t, run, log); summary.Filter != "ekf" || summary.Bounds != nil {
		t.Errorf("without the flag, the summary is %+v", summary)
	}
}
