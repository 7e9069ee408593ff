package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/experiments/fit"
	"github.com/hinf/hinf/internal/testkit/testneeds"
)

// plain trains the filter that was fitted, and nothing more.
const plain = "train.method=newton"

// fitted returns the result of hinf fit, whose File is the new config.
func fitted(t *testing.T, config, log string, flags ...string) fit.Result {
	t.Helper()
	stdout, _ := hinf(t, 0, append([]string{"fit", config, log, "--json", "--out", filepath.Join(t.TempDir(), "fitted.toml")}, flags...)...)
	return decode[fit.Result](t, stdout)
}

// parameters makes overrides of "name=value" pairs.
func parameters(pairs string) (overrides []string) {
	for pair := range strings.FieldsSeq(pairs) {
		overrides = append(overrides, "plant.parameters."+pair)
	}
	return overrides
}

func TestAFitGoesOnToAFilter(t *testing.T) {
	config := write(t, "tank.toml", `[plant]
kind = "equations"
dt = 1
states = ["level"]
inputs = ["inflow"]
outputs = ["gauge"]
parameters = {kept = 0.45} # a guess
dynamics = {level = "kept*level + inflow"}
measurements = {gauge = "level"}
range = {level = [-10, 10], inflow = [-1, 1]}
[train]
iterations = 40
[fit]
parameters = ["kept"]
`)
	rows, random, level := []string{"t,inflow,gauge"}, rand.New(rand.NewPCG(1, 2)), 0.0
	for k := range 1000 {
		inflow := math.Sin(float64(k) / 7)
		rows = append(rows, fmt.Sprintf("%d,%g,%g", k, inflow, level+random.Float64()-0.5))
		level = 0.9*level + inflow + 0.1*(random.Float64()-0.5)
	}
	log := write(t, "tank.csv", strings.Join(rows, "\n"))
	result := fitted(t, config, log)
	within(t, "kept", result.Parameters["kept"].Value, 0.9, 0.005)
	within(t, "v_max", result.VMax[0], 0.55, 0.07)
	written := read(result.File)
	contains(t, written, "# a guess")
	within(t, "the innovations over their predicted size", float64(scored(t, trainedRun(t, result.File), log).Sensors[0].Ratio), 1, 0.1)

	_, stderr := hinf(t, 2, "fit", config, log, "--out", result.File)
	if contains(t, stderr, "never overwrites"); read(result.File) != written {
		t.Error("the fitted config was overwritten")
	}
}

func fittedSample(t *testing.T, name string, flags ...string) (result fit.Result, stderr string) {
	t.Helper()
	stdout, stderr := hinf(t, 0, append([]string{"fit", sample(name + ".toml"), sample(name + ".csv"), "--json", "--out", filepath.Join(t.TempDir(), "fitted.toml")}, flags...)...)
	return decode[fit.Result](t, stdout), stderr
}

func TestOneSlopeThatIsNotFiniteDoesNotStallTheOthers(t *testing.T) {
	// The first formula's slope by n is zero times the logarithm of zero, and the second's is infinite.
	for _, formula := range []string{"heater - (loss + 0.2*fan^n)*warmth", "heater - (loss + sqrt(n - 0.8))*warmth"} {
		result, stderr := fittedSample(t, "fit-slope", "--set", "plant.dynamics.warmth="+formula)
		within(t, "loss", result.Parameters["loss"].Value, 0.4, 0.001)
		if !regexp.MustCompile(`warning: (n has no effect|the slope by n is not finite)`).MatchString(stderr) || strings.Count(stderr, "warning") != 1 {
			t.Errorf("%s:\n%s", formula, stderr)
		}
	}
}

func TestATankThatStartsEmptyIsFitted(t *testing.T) {
	result, _ := fittedSample(t, "tank-guess")
	within(t, "k", result.Parameters["k"].Value, 0.3, 0.001)
}

func TestRowsAMonthApartAreNotFittedAsSeconds(t *testing.T) {
	_, stderr := hinf(t, 2, "fit", sample("monthly.toml"), sample("monthly.csv"), "--out", filepath.Join(t.TempDir(), "fitted.toml"))
	contains(t, stderr, "plant.dt: it is 1 s", "--rate 1")
	result, _ := fittedSample(t, "monthly", "--rate", "1")
	within(t, "Q", result.Q[0][0], 3.4, 0.1)
	within(t, "v_std", result.VStd[0], 3.4, 0.05)
}

func TestAConstantKeepsItsQOfZero(t *testing.T) {
	result, _ := fittedSample(t, "constant", "--set", "game.v_std=3")
	within(t, "Q", result.Q[0][0], 0, 0)
	within(t, "v_std", result.VStd[0], 0.5, 0.01)
}

func TestAFitByLikelihoodGivesKalmansForecast(t *testing.T) {
	result, _ := fittedSample(t, "forecast")
	estimates, _ := filtered(t, trainedRun(t, result.File), sample("forecast.csv"), "--std")
	latest := slices.IndexFunc(logColumn(sample("forecast.csv"), "flow"), math.IsNaN) - 1
	within(t, "the deviation at the last reading", estimates["level_std"][latest], 68.8, 0.3)
	for _, level := range estimates["level"][latest:] {
		within(t, "the forecast", level, 334.4, 0.3)
	}

	result, _ = fittedSample(t, "forecast", "--set", "game.gamma=500")
	within(t, "a gamma that was chosen", float64(must(configs.Load(result.File)).Game.Gamma), 500, 0)
}

func TestALateSensorsDelayIsFound(t *testing.T) {
	result, _ := fittedSample(t, "late-readings", set("sampling.delays.gps=0", `fit.parameters=["delays.gps"]`)...)
	delay := result.Parameters["delays.gps"]
	within(t, "the delay", delay.Value, 0.3, 2*float64(delay.Std))
	within(t, "its standard error", float64(delay.Std), 0, 0.02)
	within(t, "v_std", result.VStd[0], 0.5, 0.05)
}

func TestBoundsWithoutAReferenceAreNoGuarantee(t *testing.T) {
	for flag, want := range map[string]string{"--rate=1": "cannot reveal a sensor's slow error", "--truth=level_true": "coverage of level on those rows was 100.0%"} {
		stdout, _ := hinf(t, 0, "fit", sample("forecast.toml"), sample("forecast.csv"), flag, "--out", filepath.Join(t.TempDir(), "fitted.toml"))
		contains(t, stdout, want)
	}
}

// The commands are those of docs/public-logs.md.
func TestTheRaceCarsPresetIsWhatItsFitGives(t *testing.T) {
	lines := strings.SplitAfter(read(testneeds.Data(t, "racecar.csv")), "\n")
	guesses := append(parameters("front_stiffness=1e5 rear_stiffness=1e5 front_grip=4000 rear_grip=4000 front_slope=5000 rear_slope=20000 steering_offset=0.01 rear_offset=0 traction=0"),
		"game.Q=[1e-4, 1e-2, 1e-3]", "game.v_std=[1.5, 0.05]")
	laps := write(t, "laps.csv", lines[0]+strings.Join(lines[1001:], ""))
	result := fitted(t, presetPath("racecar-fitted"), laps, append(set(guesses...), "--truth", "beta=beta_true")...)
	preset := must(configs.Load(presetPath("racecar-fitted")))
	for name, p := range result.Parameters {
		within(t, name, preset.Parameters()[name], p.Value, float64(p.Std)/4) // processors round differently
	}
	if degrees := float64(result.Scores[0].HeldOut) * 180 / math.Pi; len(result.Parameters) != 9 || !(degrees <= 0.2) {
		t.Errorf("with %d parameters the held-out error is %g°", len(result.Parameters), degrees)
	}
}

func TestABatteryFittedOnHalfItsLogServesTheOtherHalf(t *testing.T) {
	lines := strings.SplitAfter(read(testneeds.Data(t, "battery.csv")), "\n")
	first, second := write(t, "first.csv", strings.Join(lines[:18441], "")), write(t, "second.csv", lines[0]+strings.Join(lines[18441:], ""))
	guesses := append(parameters("R0=0.02 R1=0.01 tau=60 offset=0"), "plant.tables.ocv.file="+testneeds.Data(t, "battery-ocv.csv"))
	before := scored(t, trainedRun(t, presetPath("battery"), guesses...), second, "--truth", "soc_true").Errors[0].RMS
	after := scored(t, trainedRun(t, fitted(t, presetPath("battery"), first, set(guesses...)...).File, plain), second, "--truth", "soc_true").Errors[0].RMS
	within(t, "the error of the charge with the guesses", float64(before), 0.076, 0.001)
	within(t, "that after the fit", float64(after), 0.029, 0.001)

	// The log starts full, so a fit to its reference could learn to count charge.
	referenced := fitted(t, presetPath("battery"), first, append(set(guesses...), "--truth", "soc_true")...)
	within(t, "that after a fit to the reference", float64(scored(t, trainedRun(t, referenced.File, plain), second, "--truth", "soc_true").Errors[0].RMS), 0.029, 0.001)
}

func TestAFitLeavesAStartThatLosesTrack(t *testing.T) {
	lines := strings.SplitAfter(read(testneeds.Data(t, "racecar.csv")), "\n")
	result := fitted(t, model("drifting-grip.toml"), write(t, "early.csv", strings.Join(lines[:19251], "")), "--truth", "beta_true")
	if degrees := float64(result.Scores[0].Fitted) * 180 / math.Pi; !(degrees <= 0.3) { // fixed grip gives 0.2°, and a lost filter over 1°
		t.Errorf("the fitted error is %g°", degrees)
	}
}
