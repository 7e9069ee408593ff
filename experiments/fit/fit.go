// Package fit is hinf fit: it fits a config to sensor logs, and writes the values into a copy of it.
package fit

import (
	"context"

	"github.com/hinf/hinf/trainer"
)

// The arguments and results of Run.
type (
	Options   = trainer.FitOptions
	Result    = trainer.FitResult
	Parameter = trainer.FitParameter
	Score     = trainer.FitScore
)

// Run fits a config to logs, and writes the fitted config.
func Run(ctx context.Context, o Options) (*Result, error) { return trainer.Fit(ctx, o) }
