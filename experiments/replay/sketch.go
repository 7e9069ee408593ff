package replay

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/chart"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/plant"
)

// sketch keeps an even selection of the rows, of bounded size, for the plot.
type sketch struct {
	stride int
	rows   [][]float64 // the time, the references, and each filter's estimate
}

const sketchRows, maxPanels = 3000, 8

func (s *sketch) observe(index int, t float64, contenders []*contender, truth []float64) {
	if s == nil || index%s.stride != 0 {
		return
	}
	row := append([]float64{t}, truth...)
	for _, c := range contenders {
		row = append(row, c.estimate...)
	}
	if s.rows = append(s.rows, row); len(s.rows) == 2*sketchRows {
		for i := range sketchRows {
			s.rows[i] = s.rows[2*i]
		}
		s.rows, s.stride = s.rows[:sketchRows], 2*s.stride
	}
}

func (s *sketch) column(j int) []float64 {
	values := make([]float64, len(s.rows))
	for i, row := range s.rows {
		values[i] = row[j]
	}
	return values
}

// figure shows the scored states with their errors, or else the first few states.
func (s *sketch) figure(spec *filter.Spec, contenders []*contender, scored []int) chart.Figure {
	figure, t, labels := chart.Figure{Columns: 1, Width: 760, Height: 200}, s.column(0), plant.Plant{Units: spec.Units}
	estimate := func(contender, state int) []float64 {
		return s.column(1 + len(scored) + contender*len(spec.States) + state)
	}
	for state, name := range spec.States {
		k := slices.Index(scored, state)
		if k < 0 && len(scored) > 0 || len(figure.Charts) >= maxPanels {
			continue
		}
		values := chart.New("", "time (s)", labels.Label(name))
		if figure.Charts = append(figure.Charts, values); k >= 0 {
			truth, errors := s.column(1+k), chart.New("", "time (s)", "error of "+labels.Label(name))
			values.Line("reference", t, truth, chart.Black, false)
			for i, c := range slices.Backward(contenders) {
				miss := estimate(i, state)
				floats.Sub(miss, truth)
				errors.Line(c.name, t, miss, chart.Palette[i%len(chart.Palette)], false)
			}
			figure.Charts = append(figure.Charts, errors)
		}
		values.Line("learned", t, estimate(0, state), chart.Blue, false)
	}
	return figure
}
