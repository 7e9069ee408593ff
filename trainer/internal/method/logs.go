package method

import (
	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/plant"
)

// Logs is trainer.Logs: what a run found on the logs that its config names.
type Logs struct {
	Goal string `json:"goal"` // "reference" or "likelihood"
	// Folds is the number of parts, each of which was scored by filters trained on the others. It is zero if nothing was trained on the logs.
	Folds int `json:"folds"`
	// Scores has one for each log, or block of a log, and each target. Overall has each target's mean over those.
	Scores  []Score `json:"scores"`
	Overall []Score `json:"overall"`
	// Error is the geometric mean of the overall scores of the filter that ships. Sweeps are ranked by it.
	Error jsonfile.Number `json:"error"`

	// Networks compares the filter with its networks to the plain one. Clipping does that for the interval, if there is one.
	Networks *Trial `json:"networks,omitempty"`
	Clipping *Trial `json:"clipping,omitempty"`

	// Fitted has the fitted parameters and noise, as overrides of the config.
	Fitted []string `json:"fitted,omitempty"`
	// BestIteration is the one whose weights had the least error out of fold.
	BestIteration int `json:"best_iteration,omitempty"`
	// Functions and Adapter are the networks that ship. Usual has the median of each function's arguments.
	Functions map[string]plant.Network `json:"functions,omitempty"`
	Usual     map[string][]float64     `json:"usual,omitempty"`
	Adapter   *filter.Adapter          `json:"adapter,omitempty"`

	// Calibration has each state with a reference, and Coverage the share of its errors within ±1.96 of those deviations.
	Calibration map[string]filter.Calibration `json:"calibration,omitempty"`
	Coverage    map[string]float64            `json:"coverage,omitempty"`
}

// Score is the error of three filters on rows that they were not trained on. A target is a state, or a group of unit norm, and the
// error is its RMS. With no reference the target is "readings", and the error is the typical size of their innovations.
type Score struct {
	Log     string          `json:"log,omitempty"`
	Target  string          `json:"target"`
	Unit    string          `json:"unit,omitempty"`
	Guesses jsonfile.Number `json:"guesses"` // the config as it was written
	Fitted  jsonfile.Number `json:"fitted"`  // the plain recursion with fitted parameters and noise
	Learned jsonfile.Number `json:"learned"` // with the networks too, whether or not they ship
}

// Trial is the error with some part of the filter, over that without it. The part ships only if that is below 1 by more than chance.
type Trial struct {
	Ratio jsonfile.Number `json:"ratio"`
	Std   jsonfile.Number `json:"std"` // its standard error, as a share of it
	Won   bool            `json:"won"`
}

// Apply adds what was learned to the filter of the fitted config.
func (l *Logs) Apply(spec *filter.Spec) {
	spec.Sampling.Adapter, spec.Sampling.Calibration = l.Adapter, l.Calibration
	if l.Functions != nil && spec.Equations != nil {
		spec.Equations = new(*spec.Equations)
		spec.Equations.Networks = l.Functions
	}
	if spec.Bounds != nil && spec.CheckInterval() != nil {
		spec.Bounds = nil
	} else if spec.Bounds != nil && l.Clipping != nil {
		spec.Bounds.Unclipped = !l.Clipping.Won
	}
}
