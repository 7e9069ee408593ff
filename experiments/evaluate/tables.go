package evaluate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hinf/hinf/internal/text"
	"github.com/hinf/hinf/models/plant"
)

// Table is part of an evaluation as people read it. Its first row is the headings.
type Table struct {
	Title   string
	Rows    [][]string
	Remarks []string
}

// Tables lays the evaluation out, for the terminal and for the report alike.
func (e *Evaluation) Tables(model *plant.Plant) []Table {
	guarantees := Table{Title: fmt.Sprintf("Guarantees (gamma = %.6g)", e.Gamma), Rows: [][]string{{"filter", "attenuation", "meets gamma", "poles"}}}
	peaks := Table{Title: "Peak error for any noise within the bounds", Rows: [][]string{slices.Concat([]string{"output"}, constantGains)}, Remarks: promises}
	for _, name := range constantGains {
		g, verdict := e.Filters[name], "no"
		if g.MeetsGamma {
			verdict = "yes"
		}
		poles := text.Poles(g.Poles)
		if len(g.Poles) > 6 {
			poles = fmt.Sprintf("%d, from %s leftward", len(g.Poles), text.Poles(g.Poles[:1]))
		}
		guarantees.Rows = append(guarantees.Rows, []string{name, fmt.Sprintf("%.6g", g.Attenuation), verdict, poles})
	}
	for i, output := range e.Outputs {
		row := []string{model.Label(output)}
		for _, name := range constantGains {
			row = append(row, fmt.Sprintf("%.4g", e.Filters[name].PeakError[i]))
		}
		peaks.Rows = append(peaks.Rows, row)
	}
	tables := []Table{guarantees, peaks}
	if e.Grid != nil {
		tables[0].Title += ", linearised at the run's operating point"
		tables = append(tables, e.Grid.table(model))
	}
	if len(e.Scenarios) > 0 {
		tables = append(tables, e.comparison(model))
	}
	return tables
}

func (g *Grid) table(model *plant.Plant) Table {
	return Table{
		Title: "The learned filter on a grid of operating points",
		Rows: [][]string{
			{"points", "unobservable", "unstable", "worst attenuation", "at"},
			{fmt.Sprint(g.Points), fmt.Sprint(g.Unobservable), fmt.Sprint(g.Unstable), fmt.Sprintf("%.6g", g.Attenuation), text.Point(model.Variables(), g.WorstPoint)},
		},
		Remarks: []string{
			fmt.Sprintf("The gain is within %.2g%% of the local Riccati gain.", 100*g.GainError),
			"This is a local check, not a proof: it says nothing of large errors, or of an operating point that moves quickly.",
		},
	}
}

func (e *Evaluation) comparison(model *plant.Plant) Table {
	t := Table{
		Title:   fmt.Sprintf("Simulation: %d trials of %g s at %g Hz, %s stepping", e.Trials, e.Duration, e.Rate, e.Stepping),
		Rows:    [][]string{{"output", "noise", "filter", "RMS error", "peak error", "paper's score"}},
		Remarks: []string{"Figures are means over the trials, ± the 95% confidence interval. The paper's score is 1e4·√∫e²dt."},
	}
	withInterval := func(x, interval any) string {
		if written := fmt.Sprintf("%.2g", interval); written != "0" {
			return fmt.Sprintf("%.4g ± %s", x, written)
		}
		return fmt.Sprintf("%.4g", x)
	}
	for i, output := range e.Outputs {
		for _, s := range e.Scenarios {
			for _, name := range e.Simulated() {
				f := s.Filters[name]
				t.Rows = append(t.Rows, []string{
					model.Label(output), s.Noise, name,
					withInterval(f.RMS[i], f.RMSCI[i]), withInterval(f.Peak[i], f.PeakCI[i]), strings.TrimSuffix(fmt.Sprintf("%.4g", f.Score[i]), "NaN"),
				})
			}
		}
	}
	if e.Grid != nil {
		t.Remarks = append(t.Remarks, "hinf and kalman keep the gain of the run's operating point; ekf is the extended Kalman filter.")
	} else if e.Filters["learned"].WorstCasePeak != nil {
		t.Remarks = append(t.Remarks, "The worst noise differs for each filter and output, and runs on its own clock.")
	}
	return t
}
