package evaluate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/trainer"
)

// Logs is what a run found on its logs, without the networks' weights.
type Logs struct {
	trainer.Logs
	Uncalibrated []string `json:"uncalibrated"` // the states that have only the model's own deviation

	run *trainer.Run
}

// OnLogs returns nil if the run's config names no logs. It simulates nothing.
func OnLogs(run *trainer.Run) *Logs {
	if run.Result == nil || run.Result.Logs == nil {
		return nil
	}
	l := &Logs{Logs: *run.Result.Logs, Uncalibrated: []string{}, run: run}
	l.Functions, l.Usual, l.Adapter = nil, nil, nil
	for _, state := range run.Config.Model().States {
		if _, calibrated := l.Calibration[state]; !calibrated {
			l.Uncalibrated = append(l.Uncalibrated, state)
		}
	}
	return l
}

// plainName is that of the recursion under the run's filter.
func (l *Logs) plainName() string {
	spec := l.run.Config.SampledFilter()
	spec.Bounds = nil
	return spec.Name()
}

// keptTheFit is false if nothing was fitted, or the fit was no better than the first guesses and the run went back to those.
func (l *Logs) keptTheFit() bool {
	for _, s := range l.Overall {
		if cmp.Compare(s.Fitted, s.Guesses) != 0 {
			return true
		}
	}
	return false
}

// Verdict says which filter ships, how it did, and why.
func (l *Logs) Verdict() []string {
	lines := []string{l.errorLine()}
	if l.Networks != nil {
		lines = append(lines, l.networksLine())
	}
	switch trial := l.Clipping; {
	case trial == nil:
	case trial.Won:
		lines = append(lines, "The estimate is held inside the interval: held there, its error is "+effect(trial.Ratio, trial.Won)+".")
	case l.Goal != "reference":
		lines = append(lines, "The estimate is not held inside the interval, since only a reference can show that this helps.")
	default:
		lines = append(lines, "The estimate is not held inside the interval: held there, its error is "+effect(trial.Ratio, trial.Won)+".")
	}
	return append(lines, l.deviationLines()...)
}

func (l *Logs) errorLine() string {
	var each []string
	for _, s := range l.Overall {
		own := s.Fitted
		if l.Networks != nil && l.Networks.Won {
			own = s.Learned
		}
		figure := strings.TrimSpace(scoreText(own) + " " + s.Unit)
		if l.Goal == "reference" {
			figure += " in " + printable(s.Target)
		}
		if l.Folds > 0 && matrix.Finite(float64(own/s.Guesses)) {
			figure += fmt.Sprintf(" (%s of the first guesses')", ratioText(float64(own/s.Guesses)))
		}
		each = append(each, figure)
	}
	where, measure := "On the logs", "RMS error"
	if l.Folds > 0 {
		where = "Out of fold"
	}
	if l.Goal != "reference" {
		measure = "error in predicting the readings"
	}
	if l.Clipping != nil && l.Clipping.Won {
		measure += ", before the interval,"
	}
	name := title(l.run.Filter.Name())
	if l.keptTheFit() && l.run.Filter.Name() != learned {
		name += ", with fitted values"
	}
	return fmt.Sprintf("This run ships %s. %s its %s is %s.", name, where, measure, listed(each, "; "))
}

func (l *Logs) networksLine() string {
	const fitIterations = 2
	switch {
	case l.Folds > 0 && l.run.Result.Iterations <= fitIterations:
		return "No network ships, since none was trained; raise train.iterations."
	case l.Networks.Won:
		return "The networks ship: against the plain filter's, their error is " + effect(l.Networks.Ratio, true) + "."
	}
	return "The networks do not ship: against the plain filter's, their error is " + effect(l.Networks.Ratio, false) + "."
}

// effect puts into words the error with some part of the filter, over that without it.
func effect(with jsonfile.Number, won bool) string {
	switch ratio := float64(with); {
	case !matrix.Finite(ratio):
		return "not finite"
	case won:
		return change(ratio) + ", which is more than chance"
	case ratio < 1 && change(ratio) != change(1):
		return change(ratio) + ", which is too little or too uneven to rule out chance"
	default:
		return change(ratio)
	}
}

func (l *Logs) deviationLines() (lines []string) {
	var calibrated, others []string
	for _, state := range l.run.Config.Model().States {
		if slices.Contains(l.Uncalibrated, state) {
			others = append(others, printable(state))
		} else {
			calibrated = append(calibrated, fmt.Sprintf("%s %.0f%%", printable(state), 100*l.Coverage[state]))
		}
	}
	if calibrated == nil {
		return []string{"No deviation is calibrated, which takes training on a reference. Each is the model's own, and may be far too small."}
	}
	lines = append(lines, "Calibrated deviations, with the share of the out-of-fold errors within ±1.96 of them: "+listed(calibrated, ", ")+".")
	if others != nil {
		lines = append(lines, "Only the model's own deviation, which may be far too small: "+listed(others, ", ")+".")
	}
	return lines
}

func listed(items []string, separator string) string {
	const most = 2 * mostListed
	if len(items) > most {
		items = append(items[:most:most], fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(items, separator)
}

func scoreText(x jsonfile.Number) string {
	if !matrix.Finite(float64(x)) {
		return "none"
	}
	return fmt.Sprintf("%.3g", x)
}

// verdictAfterLogs is the simulation's, and begins with what that is worth.
func (e *Evaluation) verdictAfterLogs(bench *Bench) []string {
	assurance := bench.judge.assurance(e)
	if e.lacksPhysics {
		return append([]string{"The simulated plant lacks what the networks learned, so it cannot judge them; [eval.plant] can give the true one."}, assurance...)
	}
	plant := "the model"
	if bench.run.Config.Eval.Plant != nil {
		plant = "[eval.plant]"
	}
	lines := []string{"The rest is not from the logs, and holds only if " + plant + " and its noise are right."}
	if e.Filter != e.Baseline {
		lines = append(lines, e.comparisonLines()...)
	}
	return append(lines, assurance...)
}
