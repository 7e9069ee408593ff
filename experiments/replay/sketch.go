package replay

import (
	"slices"

	"github.com/hinf/hinf/internal/chart"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/plant"
)

const maxPanels = 8

// sketch gathers the plot: the scored states with their errors, or else the first few states.
type sketch struct{ states []stateTraces }

type stateTraces struct {
	state, truth        int // truth is -1 without a reference
	estimate, reference chart.Trace
	errors              []chart.Trace // for each contender
}

func newSketch(spec *filter.Spec, contenders int, scored []int) *sketch {
	s, panels := &sketch{}, 0
	for state := range spec.States {
		truth := slices.Index(scored, state)
		if truth < 0 && len(scored) > 0 || panels >= maxPanels {
			continue
		}
		s.states = append(s.states, stateTraces{state: state, truth: truth, errors: make([]chart.Trace, contenders)})
		if panels++; truth >= 0 {
			panels++
		}
	}
	return s
}

func (s *sketch) observe(t float64, contenders []*contender, truth []float64) {
	if s == nil {
		return
	}
	for k := range s.states {
		traces := &s.states[k]
		if traces.estimate.Add(t, contenders[0].estimate[traces.state]); traces.truth < 0 {
			continue
		}
		traces.reference.Add(t, truth[traces.truth])
		for i, c := range contenders {
			traces.errors[i].Add(t, c.estimate[traces.state]-truth[traces.truth])
		}
	}
}

func (s *sketch) figure(spec *filter.Spec, contenders []*contender) chart.Figure {
	figure, labels := chart.Figure{Columns: 1, Width: 760, Height: 200}, plant.Plant{Units: spec.Units}
	for _, traces := range s.states {
		label := labels.Label(spec.States[traces.state])
		values := chart.New("", "time (s)", label)
		if figure.Charts = append(figure.Charts, values); traces.truth >= 0 {
			errors := chart.New("", "time (s)", "error of "+label)
			values.Curve("reference", &traces.reference, chart.Black)
			for i, c := range slices.Backward(contenders) {
				errors.Curve(c.name, &traces.errors[i], chart.Palette[i%len(chart.Palette)])
			}
			figure.Charts = append(figure.Charts, errors)
		}
		values.Curve(contenders[0].name, &traces.estimate, chart.Blue)
	}
	return figure
}
