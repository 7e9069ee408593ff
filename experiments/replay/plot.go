package replay

import (
	"fmt"
	"slices"

	"github.com/hinf/hinf/internal/files/chart"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/plant"
)

const (
	maxPanels = 8
	// bandStds is the half-width of the band of --std, which holds 95% of Gaussian errors.
	bandStds = 2
)

// plot gathers the figure: the scored states with their errors, or else the first few states.
type plot struct{ states []stateTraces }

type stateTraces struct {
	state, truth        int // truth is -1 without a reference
	estimate, reference chart.Trace
	band, errorBand     chart.Trace
	bounds, errorBounds chart.Trace
}

func newPlot(spec *filter.Spec, scored []int) *plot {
	p, panels := &plot{}, 0
	for state := range spec.States {
		truth := slices.Index(scored, state)
		if truth < 0 && len(scored) > 0 || panels >= maxPanels {
			continue
		}
		p.states = append(p.states, stateTraces{state: state, truth: truth})
		if panels++; truth >= 0 {
			panels++
		}
	}
	return p
}

func (p *plot) add(row *Row, estimate, std []float64, bounds band) {
	if p == nil {
		return
	}
	for k := range p.states {
		traces := &p.states[k]
		x := estimate[traces.state]
		if traces.estimate.Add(row.T, x); traces.truth >= 0 {
			traces.reference.Add(row.T, row.Truth[traces.truth])
		}
		if bounds.low != nil {
			low, high := bounds.low[traces.state], bounds.high[traces.state]
			traces.bounds.AddRange(row.T, low, high)
			traces.errorBounds.AddRange(row.T, x-high, x-low)
		}
		if std != nil {
			reach := bandStds * std[traces.state]
			traces.band.AddRange(row.T, x-reach, x+reach)
			traces.errorBand.AddRange(row.T, -reach, reach)
		}
	}
}

func (p *plot) figure(spec *filter.Spec, scores []*score) chart.Figure {
	figure, labels := chart.Figure{Columns: 1, Width: 760, Height: 200}, plant.Plant{Units: spec.Units}
	band := fmt.Sprintf("±%d std", bandStds)
	for _, traces := range p.states {
		label := labels.Label(spec.States[traces.state])
		values := chart.New("", "time (s)", label)
		values.Shade("bounds", &traces.bounds, chart.Green)
		values.Shade(band, &traces.band, chart.Blue)
		if figure.Charts = append(figure.Charts, values); traces.truth >= 0 {
			errors := chart.New("", "time (s)", "error of "+label)
			errors.Shade("bounds", &traces.errorBounds, chart.Green)
			errors.Shade(band, &traces.errorBand, chart.Blue)
			values.Curve("reference", &traces.reference, chart.Black)
			for i, s := range slices.Backward(scores) {
				errors.Curve(s.name, &s.traces[traces.truth], chart.Palette[i%len(chart.Palette)])
			}
			figure.Charts = append(figure.Charts, errors)
		}
		values.Curve(scores[0].name, &traces.estimate, chart.Blue)
	}
	return figure
}
