package evaluate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hinf/hinf/internal/files/jsonfile"
)

// title names a filter in a sentence.
func title(name string) string {
	if base, held := strings.CutSuffix(name, "+interval"); held {
		return title(base) + " with the interval"
	} else if base, own := strings.CutPrefix(name, configured); own {
		return title(base) + " with the config's weights"
	}
	return "the " + map[string]string{learned: learned, "kalman": "Kalman", "ekf": "extended Kalman", "hinf": "H∞", "extended-hinf": "extended H∞"}[name] + " filter"
}

// sentence takes text that begins with one of our own words.
func sentence(text string) string { return strings.ToUpper(text[:1]) + text[1:] + "." }

// cell is the ratio of one output under one noise.
type cell struct {
	noise, output   string
	ratio, interval float64
	baseline        float64 // its RMS error
}

func (c cell) String() string {
	if change(c.ratio) == change(1) {
		return change(1)
	} else if c.interval > math.Abs(c.ratio-1) {
		return fmt.Sprintf("%s (%s, %s noise; within chance)", change(c.ratio), c.output, c.noise)
	}
	return fmt.Sprintf("%s (%s, %s noise)", change(c.ratio), c.output, c.noise)
}

func (e *Evaluation) cellsOf(s Scenario) (cells []cell) {
	for i, ratio := range s.Ratio {
		if !math.IsNaN(float64(ratio)) {
			cells = append(cells, cell{s.Noise, e.Outputs[i], float64(ratio), float64(s.RatioCI[i]), float64(s.Filters[e.Baseline].RMS[i])})
		}
	}
	return cells
}

// cells returns those of the noises within the bounds, or of the others.
func (e *Evaluation) cells(withinBounds bool) (cells []cell) {
	for _, s := range e.Scenarios {
		if s.WithinBounds == withinBounds {
			cells = append(cells, e.cellsOf(s)...)
		}
	}
	return cells
}

func meanRatio(cells []cell) float64 {
	sum := 0.0
	for _, c := range cells {
		sum += math.Log(c.ratio)
	}
	return math.Exp(sum / float64(len(cells)))
}

func medianRatio(cells []cell) float64 {
	ratios := make([]float64, len(cells))
	for i, c := range cells {
		ratios[i] = c.ratio
	}
	return median(ratios)
}

// median is NaN if there are no values.
func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// setRatios sums up the scenarios within the bounds.
func (e *Evaluation) setRatios() {
	var within []cell
	if !e.lacksPhysics {
		within = e.cells(true)
	}
	e.MeanRatio, e.MedianRatio, e.WorstRatio = jsonfile.Number(meanRatio(within)), jsonfile.Number(medianRatio(within)), jsonfile.Number(math.NaN())
	if within != nil {
		_, worst := extremes(within)
		e.WorstRatio = jsonfile.Number(worst.ratio)
	}
}

func extremes(cells []cell) (best, worst cell) {
	byRatio := func(a, b cell) int { return cmp.Compare(a.ratio, b.ratio) }
	return slices.MinFunc(cells, byRatio), slices.MaxFunc(cells, byRatio)
}

// change puts a ratio into words.
func change(ratio float64) string {
	switch percent := math.Round(100 * (ratio - 1)); {
	case math.IsInf(ratio, 1):
		return "without bound"
	case ratio >= 2:
		return fmt.Sprintf("%.3g times as high", ratio)
	case percent > 0:
		return fmt.Sprintf("%.0f%% higher", percent)
	case percent < 0:
		return fmt.Sprintf("%.0f%% lower", min(-percent, 99))
	}
	return "the same"
}

// mostListed is the number of outputs that a sentence or a row of ratios names one by one.
const mostListed = 6

func (e *Evaluation) verdict(bench *Bench, failure error) (lines []string) {
	if failure != nil {
		return []string{sentence(failure.Error())}
	}
	if OnLogs(bench.run) != nil {
		return e.verdictAfterLogs(bench)
	}
	return append(e.comparisonLines(), bench.judge.assurance(e)...)
}

func (e *Evaluation) comparisonLines() (lines []string) {
	if e.Filter == e.Baseline {
		return []string{"This run's filter is " + title(e.Baseline) + " itself, so it is neither better nor worse."}
	} else if e.same(e.Filter, e.Baseline) {
		return []string{sentence(title(e.Filter) + " equals " + title(e.Baseline) + ", so it is neither better nor worse")}
	}
	within, beyond := e.cells(true), e.cells(false)
	if within != nil {
		first := slices.DeleteFunc(slices.Clone(within), func(c cell) bool { return c.noise != within[0].noise })
		best, worst := extremes(within)
		lines = append(lines, sentence(fmt.Sprintf("%s is %s: within the bounds its RMS error is %s in the median case, and at worst %v%s",
			title(e.Filter), standing(within, title(e.Baseline)), change(medianRatio(within)), worst, cancellation(worst, first))))
		if len(first) <= mostListed && len(first) < len(within) {
			var each []string
			for _, c := range first {
				each = append(each, c.output+" "+change(c.ratio))
			}
			lines = append(lines, fmt.Sprintf("Under %s noise: %s.", first[0].noise, strings.Join(each, ", ")))
		}
		lines = append(lines, fmt.Sprintf("At best it is %v.", best))
	}
	if beyond != nil {
		_, worst := extremes(beyond)
		lines = append(lines, fmt.Sprintf("Beyond the bounds, against %s, its RMS error is %s in the median case, and at worst %v.",
			title(e.Baseline), change(medianRatio(beyond)), worst))
	}
	return lines
}

// cancellation explains a large ratio that comes of a small divisor, as when the biases of w and v offset each other.
func cancellation(c cell, usual []cell) string {
	const large, small = 2, 0.5
	i := slices.IndexFunc(usual, func(u cell) bool { return u.output == c.output })
	if i < 0 || c.ratio < large || c.baseline > small*usual[i].baseline {
		return ""
	}
	return fmt.Sprintf(", where Kalman's error is only %.2g, against its %.2g under %s noise", c.baseline, usual[i].baseline, usual[i].noise)
}

// standing counts a difference only if it is more than 3%, and more than chance.
func standing(cells []cell, baseline string) string {
	const level = 0.03
	wins := slices.ContainsFunc(cells, func(c cell) bool { return c.ratio+c.interval < 1-level })
	losses := slices.ContainsFunc(cells, func(c cell) bool { return !(c.ratio-c.interval <= 1+level) })
	switch typical := medianRatio(cells); {
	case wins && losses && typical < 1-level:
		return "better than " + baseline + " overall, but not on every noise"
	case wins && losses && typical > 1+level:
		return "worse than " + baseline + " overall, but not on every noise"
	case wins && losses:
		return "better than " + baseline + " in some cases, and worse in others"
	case wins && typical > 1-level:
		return "level with " + baseline + ", and better in some cases"
	case losses && typical < 1+level:
		return "level with " + baseline + ", and worse in some cases"
	case wins:
		return "better than " + baseline
	case losses:
		return "worse than " + baseline
	case math.Abs(typical-1) > level:
		return "within chance of " + baseline + " on so few trials"
	}
	return "level with " + baseline
}
