package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestASimulatedLogIsWhatItsFilterExpects(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log.csv.gz")
	stdout, _ := hinf(t, 0, "simulate", sample("imu.toml"), "--out", log, "--json", "--set", "eval.duration=300")
	if written := decode[struct {
		File string
		Rows int
	}](t, stdout); written.File != log || written.Rows != 3000 || !strings.HasPrefix(read(log), "\x1f\x8b") {
		t.Errorf("%+v", written)
	}
	summary := scored(t, sampleRun(t, "imu"), log, "--truth", "position_true")
	within(t, "the readings", float64(summary.Sensors[0].Readings), 300, 0)
	contains(t, summary.Sensors[0].Verdict, "as predicted")

	_, stderr := hinf(t, exitBadInput, "simulate", sample("imu.toml"), "--out", sample("imu.toml"))
	contains(t, stderr, "would be overwritten")
	hinf(t, exitBadInput, "simulate", sample("imu.toml"), "--json")
}

func TestEveryPresetCanBeSimulated(t *testing.T) {
	for _, config := range matches(presetPath("*")) {
		if log, _ := hinf(t, 0, "simulate", config); !strings.HasPrefix(log, "t,") || strings.Count(log, "\n") < 100 || strings.Contains(log, "NaN") {
			t.Errorf("%s gives %.200q", config, log)
		}
	}
}

func TestStiffKineticsAreSimulated(t *testing.T) {
	log, _ := hinf(t, 0, append([]string{"simulate", sample("stiff.toml")}, set("eval.noise=bias(0)", "eval.duration=41", "eval.initial_state=[1, 0, 0]")...)...)
	within(t, "a at 40 s", last(logColumn(write(t, "log.csv", log), "a_true")), 0.7158271, 1e-6)
	hinf(t, 0, "simulate", sample("stiff.toml"))
}
