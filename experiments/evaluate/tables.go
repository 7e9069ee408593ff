package evaluate

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/plant"
)

// Table is part of an evaluation as people read it. Its first row is the headings.
type Table struct {
	Title   string
	Rows    [][]string
	Remarks []string
}

// Summary lays out what follows the verdict: the ratios, and the peak errors if the filter has the interval.
// It is empty if the simulation cannot judge the filter.
func (e *Evaluation) Summary(model *plant.Plant) (tables []Table) {
	if e.lacksPhysics {
		return nil
	}
	if slices.ContainsFunc(e.Scenarios, func(s Scenario) bool { return s.Ratio != nil }) {
		tables = append(tables, e.ratios(model))
	}
	if len(e.Floor) > 0 && e.Corners == nil && len(e.Outputs) <= mostListed {
		tables = append(tables, e.peaks(model, e.Simulated()))
	}
	return tables
}

// ratios has the errors themselves if the run's filter is the baseline.
func (e *Evaluation) ratios(model *plant.Plant) Table {
	t := Table{Title: fmt.Sprintf("RMS error of %s over %s's", title(e.Filter), title(e.Baseline)), Rows: [][]string{{"noise"}}}
	absolute := e.same(e.Filter, e.Baseline)
	if absolute {
		t.Title = "RMS error"
	}
	if e.Logs != nil {
		t.Title = "In simulation: " + t.Title
	}
	if len(e.Outputs) > mostListed {
		t.Rows[0] = append(t.Rows[0], "least", "median", "greatest")
		t.Title += fmt.Sprintf(", over %d outputs", len(e.Outputs))
	}
	for i := 0; len(e.Outputs) <= mostListed && i < len(e.Outputs); i++ {
		if t.Rows[0] = append(t.Rows[0], e.Outputs[i]); absolute {
			t.Rows[0][1+i] = model.Label(e.Outputs[i])
		}
	}
	for _, s := range e.Scenarios {
		if s.Ratio == nil {
			continue
		}
		row, figures, shown := []string{s.Noise}, s.Ratio, matrix.Range(0, len(e.Outputs))
		if !s.WithinBounds {
			row[0], t.Remarks = row[0]+" *", []string{"* Beyond the bounds."}
		}
		if absolute {
			figures = s.Filters[e.Filter].RMS
		}
		if len(shown) > mostListed {
			slices.SortStableFunc(shown, func(i, j int) int { return cmp.Compare(figures[i], figures[j]) })
			shown = []int{shown[0], shown[len(shown)/2], shown[len(shown)-1]}
		}
		for _, i := range shown {
			if interval := ratioText(float64(s.RatioCI[i])); absolute {
				row = append(row, fmt.Sprintf("%.3g", figures[i]))
			} else if row = append(row, ratioText(float64(figures[i]))); interval != ratioText(0) && finite(s.RatioCI[i:i+1]) {
				row[len(row)-1] += " ± " + interval
			}
		}
		t.Rows = append(t.Rows, row)
	}
	remark := sentence(e.method())
	if !absolute {
		remark = "Below 1 is better; ± is the 95% confidence interval. " + remark
	}
	t.Remarks = []string{strings.Join(append(t.Remarks, remark), " ")}
	return t
}

func (e *Evaluation) method() string {
	method := fmt.Sprintf("%d trials of %.6g s at %.6g Hz", e.Trials, e.Duration, e.Rate)
	if e.Sampled {
		return fmt.Sprintf("%s, after %.4g s to settle", method, e.Settling)
	}
	return fmt.Sprintf("%s, %s stepping", method, e.Stepping)
}

// same tells whether two filters agree in all their figures, to about the digits that are printed.
func (e *Evaluation) same(a, b string) bool {
	const digits = 1e-4
	agree := func(x, y []jsonfile.Number) bool {
		return slices.EqualFunc(x, y, func(x, y jsonfile.Number) bool {
			return cmp.Compare(x, y) == 0 || math.Abs(float64(x-y)) <= digits*float64(min(x, y))
		})
	}
	for _, s := range e.Scenarios {
		if x, y := s.Filters[a], s.Filters[b]; x != nil && y != nil && !s.isWorst() && !agree(x.RMS, y.RMS) {
			return false
		}
	}
	x, y := e.Filters[a], e.Filters[b]
	if x == nil || y == nil || x.Gain == nil || y.Gain == nil {
		return len(e.Scenarios) > 0 && e.Scenarios[0].Filters[a] != nil && e.Scenarios[0].Filters[b] != nil
	}
	return agree(x.PeakError, y.PeakError) && matrix.Distance(matrix.FromRows(x.Gain), matrix.FromRows(y.Gain)) <= digits
}

// Distinct returns the first of each group of these filters that are the same, and a label that names the whole group.
func (e *Evaluation) Distinct(filters []string) (names, labels []string) {
	for _, name := range filters {
		label := name
		if name == learned && e.Filter != learned {
			label = "trained gain" // it is what the recursion settles on, and does not run by itself
		}
		if i := slices.IndexFunc(names, func(other string) bool { return e.same(name, other) }); i >= 0 {
			labels[i] += " = " + label
		} else {
			names, labels = append(names, name), append(labels, label)
		}
	}
	return names, labels
}

// Tables lays the whole evaluation out, for the terminal and for the report alike.
func (e *Evaluation) Tables(model *plant.Plant) (tables []Table) {
	if len(e.Filters) == 0 {
		return nil
	}
	filters := constantGains
	if e.Sampled {
		filters = slices.DeleteFunc(slices.Sorted(maps.Keys(e.Filters)), func(name string) bool { return name == e.Filter })
		filters = append([]string{e.Filter}, filters...)
	}
	if guarantees := e.guarantees(filters); len(guarantees.Rows) > 1 {
		tables = append(tables, guarantees)
	}
	if tables != nil || len(e.Floor) > 0 {
		tables = append(tables, e.peaks(model, filters))
		tables[len(tables)-1].Remarks = e.meanings()
	}
	if e.Grid != nil {
		tables[0].Title += ", linearised at the run's operating point"
		tables = append(tables, e.Grid.table(model))
	}
	if len(e.Scenarios) > 0 {
		tables = append(tables, e.comparison(model))
	}
	return tables
}

// meanings says what the guarantees do and do not mean.
func (e *Evaluation) meanings() []string {
	assumed := "Both assume that the model is exact, that the estimate starts right, and that the filter runs in continuous time."
	if e.Sampled {
		assumed = "Both assume that the model is exact, that the start has passed, and that the sensors keep their rates. Poles are the recursion's, and stable within the unit circle."
	}
	return []string{
		"Attenuation bounds the weighted error's energy by that figure squared times the weighted noise's energy. It does not bound the error at any instant.",
		"Peak error bounds each output's error at every instant, for any noise within the bounds. Typical errors are far smaller.", assumed,
	}
}

// figure writes a number to so many digits. A sampled filter's that is not finite is one that was not proven.
func (e *Evaluation) figure(x jsonfile.Number, digits int) string {
	if e.Sampled && !matrix.Finite(float64(x)) {
		return "none"
	}
	return fmt.Sprintf("%.*g", digits, x)
}

func (e *Evaluation) guarantees(filters []string) Table {
	t := Table{Title: fmt.Sprintf("Guarantees (gamma = %.6g)", e.Gamma), Rows: [][]string{{"filter", "attenuation", "meets gamma", "poles"}}}
	names, labels := e.Distinct(filters)
	for i, name := range names {
		g, verdict := e.Filters[name], "no"
		if g.MeetsGamma {
			verdict = "yes"
		} else if e.Sampled && !matrix.Finite(float64(g.Attenuation)) {
			verdict = ""
		}
		poles := text.Poles(g.Poles)
		if len(g.Poles) > 6 {
			poles = fmt.Sprintf("%d, the slowest at %s", len(g.Poles), text.Poles(g.Poles[:1]))
		}
		if g.Poles != nil {
			t.Rows = append(t.Rows, []string{labels[i], e.figure(g.Attenuation, 6), verdict, poles})
		}
	}
	return t
}

func (e *Evaluation) peaks(model *plant.Plant, filters []string) Table {
	t := Table{Title: "Peak error for any noise within the bounds", Rows: [][]string{{"output"}}}
	for _, output := range e.Outputs {
		t.Rows = append(t.Rows, []string{model.Label(output)})
	}
	addColumn := func(heading string, figures []jsonfile.Number) {
		for i, x := range figures {
			if t.Rows[1+i] = append(t.Rows[1+i], e.figure(x, 4)); i == 0 {
				t.Rows[0] = append(t.Rows[0], heading)
			}
		}
	}
	names, labels := e.Distinct(filters)
	for i, name := range names {
		if addColumn(labels[i], e.Filters[name].PeakError); e.Sampled && name == e.Filter {
			addColumn("its worst found", e.Filters[name].WorstCasePeak)
		}
	}
	addColumn("floor", e.Floor)
	return t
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
		Title:   "Simulation: " + e.method(),
		Rows:    [][]string{{"output", "noise", "filter", "RMS error", "peak error", "paper's score"}},
		Remarks: []string{"Figures are means over the trials, ± the 95% confidence interval. The paper's score is 1e4·√∫e²dt."},
	}
	withInterval := func(x, interval jsonfile.Number) string {
		if math.IsNaN(float64(x)) {
			return ""
		}
		if written := fmt.Sprintf("%.2g", interval); written != "0" {
			return fmt.Sprintf("%.4g ± %s", x, written)
		}
		return fmt.Sprintf("%.4g", x)
	}
	names, labels := e.Distinct(e.Simulated())
	for i, output := range e.Outputs {
		for _, s := range e.Scenarios {
			for k, name := range names {
				f := s.Filters[name]
				t.Rows = append(t.Rows, []string{
					model.Label(output), s.Noise, labels[k],
					withInterval(f.RMS[i], f.RMSCI[i]), withInterval(f.Peak[i], f.PeakCI[i]), strings.TrimSuffix(fmt.Sprintf("%.4g", f.Score[i]), "NaN"),
				})
			}
		}
	}
	if e.lacksPhysics {
		t.Remarks = append(t.Remarks, "This plant lacks what the networks learned from the logs, so here they correct errors that do not exist.")
	}
	if e.Grid != nil {
		t.Remarks = append(t.Remarks, "hinf and kalman keep the gain of the run's operating point; ekf is the extended Kalman filter.")
	} else if e.Filters[e.Filter].WorstCasePeak != nil {
		t.Remarks = append(t.Remarks, "The worst noise differs for each filter and output, and runs on its own clock.")
	}
	return t
}
