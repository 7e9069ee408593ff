package evaluate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/plant"
)

func (b continuousJudge) assurance(e *Evaluation) []string {
	if e.Grid != nil {
		return []string{fmt.Sprintf("Nothing is guaranteed for equations. Linearised, the filter is stable at %d grid points, with an attenuation of at most %.4g.",
			e.Grid.Points-e.Grid.Unobservable, e.Grid.Attenuation)}
	}
	if lines := e.guaranteeLines(b.run.Config.Model(), ""); lines != nil {
		return lines
	}
	return []string{"No peak error could be proven."}
}

func (b sampledJudge) assurance(e *Evaluation) []string {
	own, c, s := e.Filters[e.Filter], b.run.Config, b.sampled
	if e.Corners != nil {
		return []string{e.Corners.promise(c.Model(), len(b.run.Filter.Bounds.Tolerances) > 0)}
	}
	proviso, simulated := "", ": these figures come from simulation alone."
	if OnLogs(b.run) != nil {
		simulated = "."
	}
	if !clips(b.run.Filter) && (c.Sampling.Gate > 0 || s.model.Low != nil || s.model.Angles != nil) {
		proviso = ", while no reading is gated, no limit is met and no error wraps"
	}
	switch lines := e.guaranteeLines(c.Model(), proviso); {
	case lines != nil:
		return lines
	case c.Model().Equations != nil:
		return []string{"Nothing is guaranteed for equations" + simulated}
	case b.unproven() != "":
		return []string{"Nothing is guaranteed with " + b.unproven() + simulated}
	case e.Filter == learned && s.interval != nil && !clips(b.run.Filter):
		return []string{"No peak error is guaranteed, since the estimate is not held inside the interval."}
	case e.Filter == learned && s.interval == nil:
		return []string{"Nothing is guaranteed, since the gain networks run without the interval; remove sampling.interval to have it."}
	case own.Poles == nil && s.schedule.Cycle() <= mostCycle || own.Poles != nil && math.Hypot(own.Poles[0][0], own.Poles[0][1]) >= 1-marginal:
		return []string{"Nothing is guaranteed, since the filter has no steady state in which every error decays; hinf check says why."}
	}
	return []string{"Nothing is guaranteed, since the sensors' rates repeat over too many rows to prove a peak error."}
}

func (e *Evaluation) guaranteeLines(model *plant.Plant, proviso string) (lines []string) {
	own := e.Filters[e.Filter]
	if peaks := e.peakPromise(model.Units); peaks != "" {
		lines = append(lines, "Guaranteed for any noise within the bounds"+proviso+": "+peaks+".")
	}
	if attenuation := float64(own.Attenuation); matrix.Finite(attenuation) && matrix.Finite(float64(e.Gamma)) {
		verb := map[bool]string{true: "meets", false: "misses"}[own.MeetsGamma]
		lines = append(lines, fmt.Sprintf("Guaranteed for any noise%s: an attenuation of %.4g, which %s gamma = %.4g.", proviso, attenuation, verb, e.Gamma))
	}
	return lines
}

func (c *Corners) promise(model *plant.Plant, inexact bool) string {
	promise := "Guaranteed for any noise within the bounds: the state lies in its interval."
	tried := fmt.Sprintf(" It did on all %d rows tried", c.Rows)
	if inexact {
		promise = "Guaranteed for any noise within the bounds and any plant within the tolerances: the state lies in its interval."
		tried += fmt.Sprintf(", at %d corners of the tolerances", c.Tried)
	}
	if c.Rows == 0 {
		return promise
	}
	var each []string
	for i, width := range c.HalfWidth {
		if name := model.States[i]; matrix.Finite(float64(width)) {
			each = append(each, strings.TrimSpace(fmt.Sprintf("%s ±%.3g %s", name, width, model.Units[name])))
		} else {
			each = append(each, name+" without bound")
		}
	}
	if len(each) <= mostListed {
		tried += ". Its median width under uniform noise: " + strings.Join(each, ", ")
	}
	return promise + tried + "."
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
