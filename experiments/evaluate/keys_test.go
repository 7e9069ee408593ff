package evaluate

import (
	"math"
	"strings"
	"testing"

	"github.com/hinf/hinf/internal/files/jsonfile"
)

const (
	// walk is x' = u + w, read directly, with an input that is fast and far larger than the noise.
	walk      = "[game]\ngamma = inf\nQ = 0.1\nv_std = 0.1\n[sampling]\nrate = 10\n[eval]\nnoise = ['uniform', 'worst']\nduration = 200\ninputs = {u = '50*cos(5*t)'}\n"
	walkNames = "states = ['x']\ninputs = ['u']\noutputs = ['y']\n"

	walkMatrices  = "[plant]\n" + walkNames + "A = 0\nB = 1\nC = 1\n" + walk
	walkEquations = "[plant]\nkind = 'equations'\n" + walkNames + "dynamics = {x = 'u'}\nmeasurements = {y = 'x'}\nrange = {x = [-99, 99], u = [-50, 50]}\n" + walk
)

// A step and a reading each have a variance of 0.01, so the corrected variance is that over the golden ratio.
func TestTheKeysOfALogKeepTheKalmanError(t *testing.T) {
	corrected := 0.01 / math.Phi
	for name, source := range map[string]string{"matrices": walkMatrices, "equations": walkEquations} {
		for override, variance := range map[string]float64{
			"sampling.hold=mean": corrected, "sampling.initial.x='y'": corrected, "sampling.delays.y=0.3": corrected + 0.03,
		} {
			e := evaluated(t, source, override, "train.method=newton")
			near(t, name+", "+override, e.Scenarios[0].Filters[e.Filter].RMS[0], math.Sqrt(variance), 0.03)
			if delayed := strings.Contains(override, "delays"); delayed != strings.HasPrefix(e.Verdict[1], "Nothing is guaranteed") {
				t.Error(name, override, e.Verdict)
			}
		}
	}
}

func TestOnlyLinearEquationsHaveAGuarantee(t *testing.T) {
	for dynamics, proven := range map[string]bool{"u - x + 50*sin(t)": true, "u - x*(2 + sin(t))": false, "u - x + if(x < 0, 1, 0)": false} {
		e := evaluated(t, walkEquations, "plant.dynamics.x='"+dynamics+"'", "train.method=newton", "eval.duration=20")
		if rms := e.Scenarios[0].Filters[e.Filter].RMS[0]; finite(e.Filters[e.Filter].PeakError) != proven || !(rms < jsonfile.Number(0.1)) {
			t.Error(dynamics, rms, e.Verdict)
		}
	}
}

func TestConstraintsAreEvaluated(t *testing.T) {
	const circle = "[plant]\nstates = ['a', 'b']\noutputs = ['y', 'still']\nA = [[0, 1], [-1, 0]]\nC = [[1, 0], [0, 1]]\n" +
		"[game]\ngamma = inf\nQ = 1e-4\nv_std = 0.01\n[sampling]\nrate = 10\n[eval]\nnoise = ['uniform', 'worst']\nduration = 20\ninitial_state = [1, 0]\n"
	e := evaluated(t, circle, "plant.unit_norm=[['a', 'b']]", "train.method=newton")
	if rms := e.Scenarios[0].Filters[e.Filter].RMS[0]; !(rms < 0.01) || !strings.Contains(e.Verdict[1], "plant.unit_norm") || e.Warnings != nil {
		t.Error(rms, e.Verdict, e.Warnings)
	}
	e = evaluated(t, circle, "plant.pseudo=['still']", "train.method=newton")
	if !strings.Contains(e.Verdict[1], "plant.pseudo") || !strings.Contains(strings.Join(e.Warnings, ""), "does not keep still near zero") {
		t.Error(e.Verdict, e.Warnings)
	}
}

func TestExactSensorsAreEvaluated(t *testing.T) {
	e := evaluated(t, walkMatrices, "game.v_std=0", "train.method=newton")
	if rms := e.Scenarios[0].Filters[e.Filter].RMS[0]; !(rms < 1e-6) {
		t.Error(rms, e.Verdict)
	}
}
