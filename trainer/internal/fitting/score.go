package fitting

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/files/jsonfile"
)

// Score is how the Kalman recursion did on one signal, before and after a fit that left out the last part of each log.
type Score struct {
	// Kind is "error" for a state's RMS error against its reference, "innovation" for a sensor's RMS
	// innovation, and "likelihood" for the negative log-likelihood of a reading, in nats.
	Kind string `json:"kind"`
	Name string `json:"name,omitempty"`
	Unit string `json:"unit,omitempty"`

	Before  jsonfile.Number `json:"before"`   // with the first guesses, on the held-out part
	HeldOut jsonfile.Number `json:"held_out"` // with that fit, on the held-out part
	Fitted  jsonfile.Number `json:"fitted"`   // with that fit, on the part that it saw
}

// measure returns each score's figure on the fitted and on the held-out part, in the order of scores.
// A filter that fails has none.
func (p *problem) measure(ctx context.Context, values []float64) (figures [2][]float64) {
	var signals [2][]squares
	var surprises, readings [2]float64
	for side := range signals {
		signals[side] = make([]squares, len(p.scored)+p.base.Outputs)
	}
	err := p.run(ctx, pass{model: p.model(values), part: whole, visit: func(r *recursion.Recursion, l *log, k int) {
		side := 0
		if k >= l.heldOut {
			side = 1
		}
		p.eachError(r, l, k, func(i int, miss float64) { signals[side][i].add(miss) })
		for j, reading := range r.Readings {
			if l.counts(k, j) {
				signals[side][len(p.scored)+j].add(reading.Innovation)
				surprises[side], readings[side] = surprises[side]+surprise(reading), readings[side]+1
			}
		}
	}})
	for side := range figures {
		for _, s := range signals[side] {
			figures[side] = append(figures[side], math.Sqrt(s.mean()))
		}
		if figures[side] = append(figures[side], (surprises[side]/readings[side] + math.Log(2*math.Pi)/2)); err != nil {
			figures[side] = slices.Repeat([]float64{math.NaN()}, len(figures[side]))
		}
	}
	return figures
}

// score compares a fit to the first parts with the first guesses. It leaves the model settled on that fit.
func (p *problem) score(ctx context.Context, values []float64) ([]Score, error) {
	m := p.config.Model()
	var scores []Score
	for _, state := range p.scored {
		scores = append(scores, Score{Kind: "error", Name: m.States[state], Unit: m.Units[m.States[state]]})
	}
	for _, name := range m.Outputs {
		scores = append(scores, Score{Kind: "innovation", Name: name, Unit: m.Units[name]})
	}
	scores = append(scores, Score{Kind: "likelihood"})
	var figures [2][2][]float64
	for i, v := range [][]float64{p.guesses(), values} {
		if err := p.settle(v); err != nil {
			return nil, err
		}
		figures[i] = p.measure(ctx, v)
	}
	for i := range scores {
		s := &scores[i]
		s.Before, s.Fitted, s.HeldOut = jsonfile.Number(figures[0][1][i]), jsonfile.Number(figures[1][0][i]), jsonfile.Number(figures[1][1][i])
	}
	return scores, ctx.Err()
}

// Ratios of RMS figures that chance does not explain, on any but the shortest logs.
const worseThanFitted, worseThanBefore = 1.5, 1.1

// overfitting words a warning for each score, of those that the fit went by, which the held-out part belies.
func overfitting(scores []Score) (warnings []string) {
	const mend = "the fit may follow the first part too closely, or the plant may change; fit fewer parameters, or use longer and more varied logs"
	for _, s := range scores {
		switch signal := fmt.Sprintf("overfitting: on the held-out part, the RMS %s of %s", s.Kind, s.Name); {
		case s.Kind != scores[0].Kind:
		case s.HeldOut > worseThanBefore*s.Before:
			warnings = append(warnings, fmt.Sprintf("%s is %.2g times what the first guesses gave; %s", signal, s.HeldOut/s.Before, mend))
		case s.HeldOut > worseThanFitted*s.Fitted:
			warnings = append(warnings, fmt.Sprintf("%s is %.2g times that on the rest; %s", signal, s.HeldOut/s.Fitted, mend))
		}
	}
	return warnings
}

// misfitting words a warning for each sensor that a fit to a reference predicts far worse than the first guesses did.
// Such a fit may owe its low error to how the log happens to start.
func misfitting(scores []Score) (warnings []string) {
	for _, s := range scores {
		if scores[0].Kind == "error" && s.Kind == "innovation" && s.HeldOut > worseThanFitted*s.Before {
			warnings = append(warnings, fmt.Sprintf("the fitted model predicts %s %.2g times worse than the first guesses, so its values suit the reference and not the plant, "+
				"and may fail from another start; add logs that start elsewhere, or fit without --truth", s.Name, s.HeldOut/s.Before))
		}
	}
	return warnings
}
