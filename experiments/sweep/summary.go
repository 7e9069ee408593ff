package sweep

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/chart"
	"github.com/hinf/hinf/internal/files/csvtext"
	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/files/text"
)

// Summary is how a sweep ended.
type Summary struct {
	Points     int       `json:"points"`
	Failed     int       `json:"failed"`     // for good: refused, diverged or unstable
	Unfinished int       `json:"unfinished"` // running the sweep again goes on with these
	RankBy     string    `json:"rank_by"`
	Ranking    []Setting `json:"ranking"` // best first
}

// Setting is the points that differ only in their seed.
type Setting struct {
	Label  string          `json:"setting"`
	Runs   int             `json:"runs"`
	Failed int             `json:"failed"` // or unfinished
	Mean   jsonfile.Number `json:"mean"`   // of the figure ranked by, over the good runs
	Spread jsonfile.Number `json:"spread"` // their sample standard deviation

	values   []string
	points   []point
	outcomes []outcome
}

func (s *Setting) figure(name string) (values []float64) {
	for _, o := range s.outcomes {
		if x, ok := o.Figures[name]; ok {
			values = append(values, x)
		}
	}
	return values
}

// meanAndSpread are NaN where there are too few runs for them.
func (s *Setting) meanAndSpread(name string) (mean, spread float64) {
	values := s.figure(name)
	if len(values) < 2 {
		return append(values, math.NaN())[0], math.NaN()
	}
	return stat.MeanStdDev(values, nil)
}

func (p *Plan) settingKeys() []string {
	return slices.DeleteFunc(slices.Clone(p.keys), func(key string) bool { return key == seedKey })
}

// shown drops the quotes around a string.
func shown(values []string) []string {
	cells := slices.Clone(values)
	for i, cell := range cells {
		if plain, err := strconv.Unquote(cell); err == nil {
			cells[i] = plain
		}
	}
	return cells
}

func (p *Plan) summarise(dir string) (*Summary, error) {
	summary, keys, names := &Summary{Points: len(p.points), RankBy: p.rankBy}, p.settingKeys(), map[string]bool{}
	for _, at := range p.points {
		o, err := readOutcome(dir, at.name)
		if err != nil {
			return nil, err
		}
		if last := len(summary.Ranking) - 1; last < 0 || !slices.Equal(summary.Ranking[last].values, at.values[:len(keys)]) {
			var pairs []string
			for i, value := range shown(at.values[:len(keys)]) {
				if p.points[0].values[i] != p.points[len(p.points)-1].values[i] { // it varies
					pairs = append(pairs, keys[i]+"="+value)
				}
			}
			summary.Ranking = append(summary.Ranking, Setting{Label: cmp.Or(strings.Join(pairs, " "), "base"), values: at.values[:len(keys)]})
		}
		s := &summary.Ranking[len(summary.Ranking)-1]
		s.Runs, s.points, s.outcomes = s.Runs+1, append(s.points, at), append(s.outcomes, o)
		if o.Status == unfinished {
			s.Failed, summary.Unfinished = s.Failed+1, summary.Unfinished+1
		} else if !o.good() {
			s.Failed, summary.Failed = s.Failed+1, summary.Failed+1
		}
		for name := range o.Figures {
			names[name] = true
		}
	}
	for i := range summary.Ranking {
		s := &summary.Ranking[i]
		mean, spread := s.meanAndSpread(p.rankBy)
		s.Mean, s.Spread = jsonfile.Number(mean), jsonfile.Number(spread)
	}
	// A setting that fails on some seeds ranks below those that never do, however good its other runs.
	// Negating puts NaN, which Compare counts as least, last.
	slices.SortStableFunc(summary.Ranking, func(a, b Setting) int {
		return cmp.Or(cmp.Compare(a.Failed, b.Failed), cmp.Compare(-b.Mean, -a.Mean))
	})

	delete(names, p.rankBy)
	byPoint, bySetting := p.tables(summary, append([]string{p.rankBy}, slices.Sorted(maps.Keys(names))...))
	for name, rows := range map[string][][]string{"summary.csv": byPoint, "ranking.csv": bySetting} {
		if err := atomicfile.Write(filepath.Join(dir, name), csvtext.Encode(rows...)); err != nil {
			return nil, err
		}
	}
	return summary, summary.figure().Save(filepath.Join(dir, "summary.png"))
}

func cell(x float64) string {
	if math.IsNaN(x) {
		return ""
	}
	return csvtext.Number(x)
}

func (p *Plan) tables(summary *Summary, figures []string) (byPoint, bySetting [][]string) {
	byPoint = [][]string{slices.Concat([]string{"rank"}, p.keys, []string{"status", p.rankBy + ".mean", p.rankBy + ".std"}, figures, []string{"run", "message"})}
	bySetting = [][]string{slices.Concat([]string{"rank"}, p.settingKeys(), []string{"runs", "failed"})}
	for _, name := range figures {
		bySetting[0] = append(bySetting[0], name+".mean", name+".std")
	}
	for i, s := range summary.Ranking {
		rank := []string{strconv.Itoa(i + 1)}
		row := slices.Concat(rank, shown(s.values), []string{strconv.Itoa(s.Runs), strconv.Itoa(s.Failed)})
		for _, name := range figures {
			mean, spread := s.meanAndSpread(name)
			row = append(row, cell(mean), cell(spread))
		}
		bySetting = append(bySetting, row)
		for k, o := range s.outcomes {
			row := slices.Concat(rank, shown(s.points[k].values), []string{o.Status, cell(float64(s.Mean)), cell(float64(s.Spread))})
			for _, name := range figures {
				if x, ok := o.Figures[name]; ok {
					row = append(row, cell(x))
				} else {
					row = append(row, "")
				}
			}
			byPoint = append(byPoint, append(row, filepath.ToSlash(runPath(s.points[k].name)), strings.ReplaceAll(o.Message, "\n", " ")))
		}
	}
	return byPoint, bySetting
}

// figure lists the best settings from the top down, with each seed beside their mean and spread.
func (s *Summary) figure() chart.Figure {
	best := s.Ranking[:min(len(s.Ranking), 30)]
	c := chart.New(fmt.Sprintf("The best %d of %d settings", len(best), len(s.Ranking)), s.RankBy+" (lower is better)", "")
	var ticks []plot.Tick
	var runs, runLevels, means, meanLevels []float64
	for i, setting := range best {
		level, mean, spread, label := float64(-i), float64(setting.Mean), float64(setting.Spread), text.Clip(setting.Label)
		if setting.Failed > 0 {
			label += fmt.Sprintf(" (%d failed)", setting.Failed)
		}
		ticks, means, meanLevels = append(ticks, plot.Tick{Value: level, Label: label}), append(means, mean), append(meanLevels, level)
		for _, x := range setting.figure(s.RankBy) {
			runs, runLevels = append(runs, x), append(runLevels, level-0.2)
		}
		c.Line("", []float64{mean - spread, mean + spread}, []float64{level, level}, chart.Blue, false)
	}
	c.Dots("one seed", runs, runLevels, chart.Orange)
	c.Dots("mean ± standard deviation", means, meanLevels, chart.Blue)
	c.Y.Tick.Marker, c.Y.Min, c.Y.Max = plot.ConstantTicks(ticks), 0.4-float64(len(best)), 0.5
	return chart.Figure{Charts: []*chart.Chart{c}, Columns: 1, Width: 680, Height: vg.Length(110 + 20*len(best))}
}
