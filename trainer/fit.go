package trainer

import (
	"context"

	"github.com/hinf/hinf/trainer/internal/fitting"
)

// The arguments and results of Fit.
type (
	FitOptions   = fitting.Options
	FitResult    = fitting.Result
	FitParameter = fitting.Parameter
	FitScore     = fitting.Score
)

// Fit finds a plant's parameters, the sizes of its noise, and bounds on that noise, from sensor logs.
func Fit(ctx context.Context, options FitOptions) (*FitResult, error) {
	return fitting.Run(ctx, options)
}
