package evaluate

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/noise"
)

// judge is all in which the evaluation of a sampled filter differs from that of a continuous one. NewBench chooses it.
type judge interface {
	// prepare works out what the [eval] table leaves open.
	prepare() error
	// prove names the filters, and adds what follows without simulation. An error that wraps ErrUnstable comes with that.
	prove(ctx context.Context, e *Evaluation) error
	// simulate runs the trials of one noise, as Bench.Simulate does.
	simulate(ctx context.Context, kind noise.Kind, signs []float64) ([]*Errors, error)
	// attack adds the peaks of the worst case. It returns no errors if that is no scenario of the true plant.
	attack(ctx context.Context, e *Evaluation) ([]*Errors, error)
	// checkGrowth deals with a scenario in which the filter's error was not finite.
	checkGrowth(e *Evaluation, s Scenario) error
	// conclude makes the checks that follow the scenarios. It returns any failure of the filter apart from an error that stops them.
	conclude(ctx context.Context, e *Evaluation) (failure, err error)
	// assurance puts into words what is guaranteed.
	assurance(e *Evaluation) []string

	// tracer simulates the trial that a report draws, which has so many steps.
	tracer() (simulate simulator, steps int)
	// steadyGains are those of the filters that are drawn against frequency, up to the highest, in radians a second.
	// The period takes that to the plant's own unit of time.
	steadyGains() (gains []*mat.Dense, highest, period float64)
}

func (e *Evaluation) setWorstCase(outcomes []*Errors) {
	for i, outcome := range outcomes {
		e.Filters[e.Simulated()[i]].WorstCasePeak = outcome.Peak
	}
}
