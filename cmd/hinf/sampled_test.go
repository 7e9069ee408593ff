package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/hinf/hinf/experiments/replay"
	"github.com/hinf/hinf/internal/testkit/near"
)

func model(name string) string { return "testdata/models/" + name }

// filtered returns each column of the estimates, and the messages.
func filtered(t *testing.T, run, log string, flags ...string) (columns map[string][]float64, stderr string) {
	t.Helper()
	stdout, stderr := hinf(t, 0, append([]string{"filter", run, log}, flags...)...)
	return columnsOf(stdout), stderr
}

func columnsOf(table string) map[string][]float64 {
	rows := must(csv.NewReader(strings.NewReader(table)).ReadAll())
	columns := map[string][]float64{}
	for _, row := range rows[1:] {
		for i, cell := range row {
			columns[rows[0][i]] = append(columns[rows[0][i]], must(strconv.ParseFloat(cell, 64)))
		}
	}
	return columns
}

func scored(t *testing.T, run, log string, flags ...string) replay.Summary {
	t.Helper()
	stdout, _ := hinf(t, 0, append([]string{"filter", run, log, "--json"}, flags...)...)
	return decode[replay.Summary](t, stdout)
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if near.Gap(got, want) > tolerance {
		t.Errorf("%s is %g, want %g within %g", what, got, want, tolerance)
	}
}

func last(values []float64) float64 { return values[len(values)-1] }

func TestAnglesWrap(t *testing.T) {
	declared := trainedRun(t, model("compass.toml"), "sampling.rate=10", `plant.angles=["heading", "compass"]`)
	for _, log := range []string{"wrapped-sensor.csv", "wrapped-truth.csv"} {
		within(t, log, float64(scored(t, declared, model(log), "--truth", "heading_true").Errors[0].Peak), 0, 1e-5)
	}
	undeclared := trainedRun(t, model("compass.toml"))
	_, stderr := filtered(t, undeclared, model("wrapped-sensor.csv"))
	contains(t, stderr, "line 65: compass jumps by 2π", "plant.angles", "[sampling]")
	_, stderr = filtered(t, undeclared, model("wrapped-truth.csv"), "--truth", "heading_true")
	contains(t, stderr, "the reference of heading jumps by 2π")

	spin := trainedRun(t, model("spin.toml"), "sampling.rate=10", "plant.angles=angle")
	within(t, "a turning angle's error", float64(scored(t, spin, model("spin.csv"), "--truth", "angle_true").Errors[0].RMS), 0.009, 0.001)
}

func TestPlantsThatDefeatAFrozenGainGiveAFilter(t *testing.T) {
	steady := func(header, row string) string {
		return write(t, "log.csv", header+"\n"+strings.Repeat(row+"\n", 50))
	}
	behind := steady("dist,dir", fmt.Sprint(30, ",", math.Pi-1e-9))
	for _, c := range []struct {
		config, log, state string
		want, tolerance    float64
		overrides          []string
	}{
		{"beacon.toml", behind, "a", -30, 1e-3, []string{"plant.angles=dir"}},
		{"beacon-cut.toml", behind, "a", -30, 1e-3, []string{"plant.angles=dir"}},
		{"beacon-origin.toml", behind, "a", -30, 1e-3, []string{"plant.angles=dir"}},
		{"sign-flip-bias.toml", steady("gyro,bank,seen", "0.02,3,0.1"), "bias", 0.02, 5e-3, nil},
		{"sign-flip-curve.toml", steady("amps,volts", "0,3.7368"), "charge", 0.9, 1e-3, nil},
		{"regression.toml", model("regression.csv"), "offset", 1.5, 1e-3, nil},
		{"regression.toml", model("regression.csv"), "slope", 2, 1e-3, nil},
	} {
		run := trainedRun(t, model(c.config), append(c.overrides, "sampling.rate=1", "train.iterations=20")...)
		columns, _ := filtered(t, run, c.log)
		within(t, c.config+": "+c.state, last(columns[c.state]), c.want, c.tolerance)
	}
}

func TestTheFirstReadingsSetTheState(t *testing.T) {
	cell := trainedRun(t, model("slow-start.toml"), "sampling.rate=0.5", "plant.limits.charge=[0, 1]", "train.iterations=20")
	columns, _ := filtered(t, cell, model("slow-start.csv"), "--initial", "0.5")
	within(t, "the charge in the fourth row", columns["charge"][3], 0.9-6.0/9000, 1e-3)
	within(t, "the last charge", last(columns["charge"]), 0.8333, 1e-4)
	columns, _ = filtered(t, cell, model("limits.csv"))
	within(t, "a charge beyond its limit", last(columns["charge"]), 1-1e-4, 1e-4) // just inside, as the mean of a cut Gaussian is

	far := write(t, "far.csv", "t,east,north\n0,1200,-5\n0.1,1200,-5\n0.2,1200,-5\n0.3,1200,-5\n")
	for _, time := range []string{"train.seed=0", "sampling.rate=10"} {
		columns, _ = filtered(t, trainedRun(t, model("level.toml"), time), model("far-from-zero.csv"))
		within(t, "the first level", columns["level"][0], 1200, 1e-6)
		columns, _ = filtered(t, trainedRun(t, presetPath("tracking"), "game.cost=quadratic", time), far)
		within(t, "the speed of a target at rest", near.MaxGap(columns["v_east"], make([]float64, 4)), 0, 1e-4)
	}
}

func TestEmptyRowsLeaveASparseSensorItsWeight(t *testing.T) {
	// A continuous filter's stand-in is the discrete filter, which is near its gain but not the same.
	for time, tolerance := range map[string]float64{"train.seed=0": 0.002, "sampling={rate=100, rates={gauge=1}, initial_std=0.3}": 1e-12} {
		run := trainedRun(t, model("level.toml"), time)
		alone, _ := filtered(t, run, model("sparse-alone.csv"), "--initial", "0")
		padded, _ := filtered(t, run, model("sparse-padded.csv"), "--initial", "0")
		within(t, time, last(padded["level"]), last(alone["level"]), tolerance)
		within(t, time, last(padded["level"]), 1-math.Exp(-0.2*20), 0.005)
	}
}

func TestOutputNamesTheFilterThatRan(t *testing.T) {
	log := "t,gauge,level_true\n0,1,1\n1,,1\n2,1,1\n3,,1\n"
	for want, c := range map[string]struct {
		log       string
		overrides []string
	}{
		"learned":        {strings.ReplaceAll(log, ",,", ",1,"), nil},
		"kalman":         {log, nil},
		"learned+kalman": {strings.Replace(log, ",,", ",1,", 1), nil},
		"hinf":           {log, []string{"sampling.rate=1", "game.gamma=2"}},
	} {
		summary := scored(t, trainedRun(t, model("level.toml"), c.overrides...), write(t, "log.csv", c.log), "--truth", "level_true")
		if summary.Filter != want || summary.Errors[0].Filter != want {
			t.Errorf("got %+v, want %s", summary, want)
		}
	}
}

func TestInspectSaysThatAPlainRunTrainedNothing(t *testing.T) {
	stdout, _ := hinf(t, 0, "inspect", trainedRun(t, model("dead-reckoning.toml"), "sampling.rate=10"))
	contains(t, stdout, "none; the run ships the plain recursion, kalman")
}

func TestAReadingHasItsOwnAccuracy(t *testing.T) {
	run := trainedRun(t, model("level.toml"), "sampling.rate=1")
	columns, _ := filtered(t, run, model("row-accuracy.csv"))
	within(t, "the level at the poor reading", columns["level"][10], 0, 0.002)
	_, stderr := hinf(t, 2, "filter", run, write(t, "log.csv", "t,gauge,gauge_std\n0,1,-1\n"))
	contains(t, stderr, "line 2: gauge_std is -1")
}

func TestDeadReckoningHasAGrowingDeviation(t *testing.T) {
	_, stderr := hinf(t, 2, "check", model("dead-reckoning.toml"))
	contains(t, stderr, "[sampling]")
	_, stderr = hinf(t, 0, "check", model("dead-reckoning.toml"), "--set", "sampling.rate=1")
	contains(t, stderr, "note:", "distance")
	run := trainedRun(t, model("dead-reckoning.toml"), "sampling.rate=1", "game.gamma=inf")
	columns, _ := filtered(t, run, write(t, "log.csv", "wheel\n"+strings.Repeat("2\n", 401)), "--std")
	within(t, "the distance", last(columns["distance"]), 800, 1e-6)
	within(t, "its deviation's growth", last(columns["distance_std"])/columns["distance_std"][100], 2, 0.02)
}

func TestSmoothingUsesLaterRows(t *testing.T) {
	run, plot := trainedRun(t, model("level.toml"), "sampling.rate=1", "game.Q=1"), filepath.Join(t.TempDir(), "plot.svg")
	// A walk and readings of unit variance: the normal equations are [2 −1; −1 2]·x = [0; 3].
	columns, stderr := filtered(t, run, write(t, "log.csv", "t,gauge\n0,0\n1,3\n"), "--smooth", "--std", "--plot", plot)
	within(t, "the estimates", near.MaxGap(columns["level"], []float64{1, 2}), 0, 1e-9)
	within(t, "the first deviation", columns["level_std"][0], math.Sqrt(2.0/3), 1e-9)
	contains(t, stderr, "Filter: smoother")
	contains(t, read(plot), "smoother", "±2 std")
	_, stderr = hinf(t, 2, "filter", trainedRun(t, model("level.toml")), model("sparse-alone.csv"), "--smooth")
	contains(t, stderr, "[sampling]")
}

func TestTheSummaryJudgesEachSensorsInnovations(t *testing.T) {
	run := trainedRun(t, model("level.toml"), "sampling.rate=1", "game.Q=1e-9")
	for size, want := range map[float64]string{0.3: "smaller than predicted", 1: "as predicted", 3: "larger than predicted"} {
		sensor := scored(t, run, write(t, "log.csv", "gauge\n"+strings.Repeat(fmt.Sprint(size, "\n", -size, "\n"), 200))).Sensors[0]
		if within(t, "the ratio", float64(sensor.Ratio)/size, 1, 0.03); sensor.Verdict != want || sensor.Readings != 400 {
			t.Errorf("got %+v, want %q", sensor, want)
		}
	}
}

func TestARunCarriesATablesNumbers(t *testing.T) {
	config := write(t, "cell.toml", strings.Replace(read(model("slow-start.toml")), "3.4 + 0.7*charge", "ocv(charge)", 1)+"[plant.tables]\nocv = {file = 'ocv.csv'}\n")
	table := filepath.Join(filepath.Dir(config), "ocv.csv")
	for _, written := range []string{"soc,ocv\n0,3\n0.5,3.8\n1,4\n", "ocv,soc\n3,0\n\n3.8,0.5\n,\n4,1\n", "\ufeff1;4\r\n0,5;3,8\r\n0;3\r\n"} {
		check(t, os.WriteFile(table, []byte(written), 0o666))
		run, exported := trainedRun(t, config, "sampling.rate=1", "train.iterations=20"), filepath.Join(t.TempDir(), "cell.json")
		check(t, os.Remove(table))
		hinf(t, 0, "export", run, "--out", exported)
		columns, _ := filtered(t, exported, write(t, "log.csv", "t,amps,volts\n0,0,3.4\n"))
		within(t, "the charge", columns["charge"][0], 0.25, 1e-3)
	}
	_, stderr := hinf(t, 2, "check", config)
	contains(t, stderr, "plant.tables.ocv", "ocv.csv")
}
