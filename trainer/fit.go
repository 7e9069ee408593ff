package trainer

import (
	"context"

	"github.com/hinf/hinf/trainer/internal/fitting"
)

// The argument and the results of Fit.
type (
	FitJob       = fitting.Job
	FitResult    = fitting.Result
	FitParameter = fitting.Parameter
	FitScore     = fitting.Score
)

// Fit is the work of hinf fit, on logs in memory. It is for hinf's own commands: a job holds internal
// types, which may change in any release. Programs call package experiments/fit.
func Fit(ctx context.Context, job FitJob) (*FitResult, error) { return fitting.Study(ctx, job) }
