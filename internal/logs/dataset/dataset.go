// Package dataset tells package signals what a filter and a config say about their logs.
package dataset

import (
	"maps"
	"slices"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/logs/signals"
	"github.com/hinf/hinf/models/filter"
)

// settleTimes is how many of its slowest time constants a continuous filter's gain is given to settle.
const settleTimes = 3

// Layout returns what a filter expects of its logs.
func Layout(spec *filter.Spec) signals.Layout {
	layout := signals.Layout{States: spec.States, Inputs: spec.Inputs, Outputs: spec.Outputs, Units: spec.Units}
	if s := spec.Sampling; s == nil {
		layout.Continuous, layout.TimeConstant = true, spec.Kalman.Settle/settleTimes
	} else {
		layout.Discrete, layout.Period, layout.Periods, layout.Hold = s.Discrete, s.Period, s.Periods, s.Hold
		layout.Angles, layout.Pseudo = s.Angles, s.Pseudo
	}
	return layout
}

// ConfigLayout is Layout for the sampled filter of a config, which may have yet to be given its rate.
func ConfigLayout(c *configs.Config) signals.Layout {
	m := c.Model()
	layout := signals.Layout{
		States: m.States, Inputs: m.Inputs, Outputs: m.Outputs, Units: m.Units,
		Discrete: m.Dt > 0, Hold: c.Sampling.Hold, Angles: c.Plant.Angles, Pseudo: c.Plant.Pseudo,
	}
	if c.Sampled() {
		layout.Period, layout.Periods = 1/c.Sampling.Rate, c.Periods()
	}
	return layout
}

// Options returns what [data] says about reading a log. The references are in the order of the states.
func Options(c *configs.Config) signals.Options {
	pairs := func(values map[string]string, names []string) (list []string) {
		for _, name := range names {
			if value, given := values[name]; given {
				list = append(list, name+"="+value)
			}
		}
		return list
	}
	d := c.Data
	return signals.Options{
		Map: pairs(d.Map, slices.Sorted(maps.Keys(d.Map))), Units: pairs(d.Units, slices.Sorted(maps.Keys(d.Units))),
		Truth: pairs(d.Truth, c.Model().States), Rate: d.Rate, DateOrder: d.DateOrder,
	}
}

// Files finds the logs of [data], each with its files of data.with.
func Files(c *configs.Config) ([]signals.Files, error) {
	logs, with, err := c.LogFiles()
	if err != nil {
		return nil, err
	}
	return signals.Pair(logs, with)
}

// Load reads the logs of [data] into memory. Delayed readings are still on their own rows.
func Load(c *configs.Config, warn func(string)) ([]*signals.Table, error) {
	files, err := Files(c)
	if err != nil {
		return nil, err
	}
	layout, options := ConfigLayout(c), Options(c)
	options.Warn = warn
	tables := make([]*signals.Table, len(files))
	for i, f := range files {
		if tables[i], err = signals.Load(layout, f, options); err != nil {
			return nil, err
		}
	}
	return tables, nil
}
