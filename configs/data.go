package configs

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hinf/hinf/internal/files/text"
)

// Data is the [data] table: the logs to train on, and how to read them.
type Data struct {
	Logs     []string           `key:"logs"`              // paths or patterns, beside the config and then in the working folder
	With     []string           `key:"with"`              // files with more columns, each on its own clock
	Truth    map[string]string  `key:"truth"`             // each state's reference column; without any, the goal is the readings' likelihood
	TruthStd map[string]float64 `key:"truth_std"`         // the deviation of each reference's own error
	Folds    int                `key:"folds" in:"[2,64]"` // zero means the default

	Map       map[string]string `key:"map"`                // each signal's column
	Units     map[string]string `key:"unit"`               // each signal's unit in the logs
	Rate      float64           `key:"rate" in:"(0,1e30]"` // in hertz, for logs with no time column
	DateOrder string            `key:"date_order" in:"dmy mdy ymd"`
}

func (c *Config) checkData() {
	s, d, m := c.source, &c.Data, c.model
	signals := slices.Concat([]string{"t"}, m.Inputs, m.Outputs)
	for _, output := range m.Outputs {
		signals = append(signals, output+"_std")
	}
	s.checkColumns("data.truth", d.Truth, "state", m.States)
	s.checkColumns("data.map", d.Map, "signal", signals)
	s.checkColumns("data.unit", d.Units, "signal or reference", slices.Concat(signals, slices.Sorted(maps.Values(d.Truth))))
	for _, name := range slices.Sorted(maps.Keys(d.TruthStd)) {
		switch key, std := "data.truth_std."+name, d.TruthStd[name]; {
		case s.faulty[key]:
		case !slices.Contains(m.States, name):
			s.report(key, "the plant has no such state; %s", text.Suggest(name, m.States))
		case !(std >= 0):
			s.report(key, "%g is not a standard deviation; give 0 for a reference that is exact", std)
		}
	}
	if slices.Contains(d.Logs, "") {
		s.report("data.logs", `a path is empty; give a file or a pattern, as in "logs/*.csv"`)
	}
	if slices.Contains(d.With, "") {
		s.report("data.with", `a path is empty; give a file or a pattern, as in "gps/*.csv"`)
	}
}

func (s *source) checkColumns(table string, values map[string]string, kind string, known []string) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		switch key := table + "." + name; {
		case s.faulty[key]:
		case !slices.Contains(known, name):
			s.report(key, "there is no such %s; %s", kind, text.Suggest(name, known))
		case strings.TrimSpace(values[name]) == "":
			s.report(key, "it is empty; give it a value, or remove it")
		}
	}
}

// LogFiles returns the files that data.logs and data.with name. A pattern's matches are sorted.
func (c *Config) LogFiles() (logs, with []string, err error) {
	if logs, err = c.findFiles("data.logs", c.Data.Logs); err != nil {
		return nil, nil, err
	}
	with, err = c.findFiles("data.with", c.Data.With)
	return logs, with, err
}

func (c *Config) findFiles(key string, patterns []string) (all []string, err error) {
	for _, pattern := range patterns {
		var files []string
		if !filepath.IsAbs(pattern) && !slices.Contains(c.source.overridden, key) { // one from the command line means the working folder
			files = matchFiles(filepath.Dir(c.source.name), pattern)
		}
		if files == nil {
			files = matchFiles("", pattern)
		}
		if files == nil {
			return nil, c.Problem(key, "no file matches %q, beside the config or in the working folder; correct the path", pattern)
		}
		all = append(all, files...)
	}
	return all, nil
}

// matchFiles takes the folder as it is written, and the pattern too if a file has that very name.
func matchFiles(folder, pattern string) (files []string) {
	isFile := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && !info.IsDir()
	}
	if path := filepath.Join(folder, pattern); isFile(path) {
		return []string{path}
	}
	literal := strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]").Replace(folder)
	matches, _ := filepath.Glob(filepath.Join(literal, pattern)) // a malformed pattern matches nothing
	for _, path := range matches {
		if isFile(path) {
			files = append(files, path)
		}
	}
	return files
}
