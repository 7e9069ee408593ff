package evaluate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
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
	return append(e.comparisonLines(), e.guaranteeLines(bench)...)
}

func (e *Evaluation) comparisonLines() (lines []string) {
	if e.Filter == e.Baseline {
		return []string{"This run's filter is " + title(e.Baseline) + " itself, so it is neither better nor worse."}
	} else if e.same(e.Filter, e.Baseline) {
		return []string{sentence(title(e.Filter) + " equals " + title(e.Baseline) + ", so it is neither better nor worse")}
	}
	within, beyond := e.cells(true), e.cells(false)
	if within != nil {
		lines = append(lines, sentence(fmt.Sprintf("%s is %s: within the bounds its RMS error is %s on average",
			title(e.Filter), standing(within, title(e.Baseline)), change(meanRatio(within)))))
		first := slices.DeleteFunc(slices.Clone(within), func(c cell) bool { return c.noise != within[0].noise })
		if len(first) <= mostListed && len(first) < len(within) {
			var each []string
			for _, c := range first {
				each = append(each, c.output+" "+change(c.ratio))
			}
			lines = append(lines, fmt.Sprintf("Under %s noise: %s.", first[0].noise, strings.Join(each, ", ")))
		}
		best, worst := extremes(within)
		lines = append(lines, fmt.Sprintf("At best it is %v, and at worst %v%s.", best, worst, cancellation(worst, first)))
	}
	if beyond != nil {
		_, worst := extremes(beyond)
		lines = append(lines, fmt.Sprintf("Beyond the bounds, against %s, its RMS error is %s on average, and at worst %v.", title(e.Baseline), change(meanRatio(beyond)), worst))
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
	switch mean := meanRatio(cells); {
	case wins && losses && mean < 1-level:
		return "better than " + baseline + " overall, but not on every noise"
	case wins && losses && mean > 1+level:
		return "worse than " + baseline + " overall, but not on every noise"
	case wins && losses:
		return "better than " + baseline + " in some cases, and worse in others"
	case wins && mean > 1-level:
		return "level with " + baseline + ", and better in some cases"
	case losses && mean < 1+level:
		return "level with " + baseline + ", and worse in some cases"
	case wins:
		return "better than " + baseline
	case losses:
		return "worse than " + baseline
	case math.Abs(mean-1) > level:
		return "within chance of " + baseline + " on so few trials"
	}
	return "level with " + baseline
}

func (e *Evaluation) guaranteeLines(bench *Bench) (lines []string) {
	own, c := e.Filters[e.Filter], bench.run.Config
	if e.Grid != nil {
		return []string{fmt.Sprintf("Nothing is guaranteed for equations. Linearised, the filter is stable at %d grid points, with an attenuation of at most %.4g.",
			e.Grid.Points-e.Grid.Unobservable, e.Grid.Attenuation)}
	}
	proviso := ""
	if e.Sampled && bench.sampled.interval == nil && (c.Sampling.Gate > 0 || bench.sampled.model.Low != nil || bench.sampled.model.Angles != nil) {
		proviso = ", while no reading is gated, no limit is met and no error wraps"
	}
	if peaks := e.peakPromise(c.Model().Units); peaks != "" {
		lines = append(lines, "Guaranteed for any noise within the bounds"+proviso+": "+peaks+".")
	}
	if attenuation := float64(own.Attenuation); matrix.Finite(attenuation) && matrix.Finite(float64(e.Gamma)) {
		verb := map[bool]string{true: "meets", false: "misses"}[own.MeetsGamma]
		lines = append(lines, fmt.Sprintf("Guaranteed for any noise%s: an attenuation of %.4g, which %s gamma = %.4g.", proviso, attenuation, verb, e.Gamma))
	}
	switch {
	case lines != nil:
		return lines
	case !e.Sampled:
		return []string{"No peak error could be proven."}
	case c.Model().Equations != nil:
		return []string{"Nothing is guaranteed for equations: these figures come from simulation alone."}
	case e.Filter == learned && bench.sampled.interval == nil:
		return []string{"Nothing is guaranteed, since the gain networks run without the interval; remove sampling.interval to have it."}
	case own.Poles == nil && bench.sampled.schedule.Cycle() <= mostCycle || own.Poles != nil && math.Hypot(own.Poles[0][0], own.Poles[0][1]) >= 1-marginal:
		return []string{"Nothing is guaranteed, since the filter has no steady state in which every error decays; hinf check says why."}
	}
	return []string{"Nothing is guaranteed, since the sensors' rates repeat over too many rows to prove a peak error."}
}

// peakPromise is empty if no output has a finite peak error.
func (e *Evaluation) peakPromise(units map[string]string) string {
	own := e.Filters[e.Filter].PeakError
	var each []string
	for i, peak := range own {
		if matrix.Finite(float64(peak)) {
			each = append(each, strings.TrimSpace(fmt.Sprintf("%s within %.4g %s", e.Outputs[i], peak, units[e.Outputs[i]])))
		}
	}
	if each == nil {
		return ""
	} else if len(each) > mostListed {
		each = []string{fmt.Sprintf("a peak error for %d of the %d outputs", len(each), len(own))}
	}
	var against []string
	if span := ratioSpan(own, e.Filters[e.Baseline].PeakError); span != "" && !e.same(e.Filter, e.Baseline) {
		against = append(against, span+" times the Kalman filter's peak")
	}
	if span := ratioSpan(own, e.Floor); span != "" {
		against = append(against, span+" times the least that any filter can promise")
	}
	if against == nil {
		return strings.Join(each, ", ")
	}
	return strings.Join(each, ", ") + ". That is " + strings.Join(against, ", and ")
}

// ratioSpan gives the least and the greatest of the finite ratios of two lists, or is empty.
func ratioSpan(above, below []jsonfile.Number) string {
	var ratios []float64
	for i := range below {
		if ratio := float64(above[i] / below[i]); ratio > 0 && matrix.Finite(ratio) {
			ratios = append(ratios, ratio)
		}
	}
	if ratios == nil {
		return ""
	}
	return strings.Join(slices.Compact([]string{ratioText(slices.Min(ratios)), ratioText(slices.Max(ratios))}), " to ")
}

func ratioText(ratio float64) string {
	if ratio >= 100 {
		return fmt.Sprintf("%.3g", ratio)
	}
	return fmt.Sprintf("%.2f", ratio)
}
