package configs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const loggedPlant = "[plant]\nstates = ['x']\noutputs = ['y']\nA = -1\nC = 1\n[sampling]\nrate = 10\n[data]\n"

func TestDataNamesAreChecked(t *testing.T) {
	for line, want := range map[string]string{
		"truth = {y = 'a'}":    "data.truth.y: there is no such state",
		"truth = {x = ''}":     "data.truth.x: it is empty",
		"map = {x = 'a'}":      "data.map.x: there is no such signal",
		"unit = {a = 'deg'}":   "data.unit.a: there is no such signal",
		"truth_std = {x = -1}": "data.truth_std.x: -1 is not a standard deviation",
		"logs = ['']":          "data.logs: a path is empty",
	} {
		if _, err := Parse("my.toml", []byte(loggedPlant+line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", line, err)
		}
	}
}

func TestLogsAreFoundBesideTheConfigAndThenHere(t *testing.T) {
	beside, here := filepath.Join(t.TempDir(), "[odd]"), t.TempDir()
	t.Chdir(here)
	want := []string{filepath.Join(beside, "a1.csv"), filepath.Join(beside, "a2.csv"), "b.csv"}
	for _, path := range append(want, "a3.csv") {
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil || os.WriteFile(path, nil, 0o666) != nil {
			t.Fatal("cannot write", path)
		}
	}
	find := func(keys string) ([]string, error) {
		c, err := Parse(filepath.Join(beside, "my.toml"), []byte(loggedPlant+keys))
		if err != nil {
			t.Fatal(err)
		}
		logs, _, err := c.LogFiles()
		return logs, err
	}
	if logs, err := find("logs = ['a*.csv', 'b.csv']"); err != nil || !slices.Equal(logs, want) {
		t.Error(logs, err)
	}
	if _, err := find("logs = ['c*.csv']"); err == nil || !strings.Contains(err.Error(), `data.logs: no file matches "c*.csv"`) {
		t.Error(err)
	}
}
