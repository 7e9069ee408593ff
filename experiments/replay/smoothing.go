package replay

import (
	"slices"

	"github.com/hinf/hinf/internal/estimator/recursion"
)

// smoothing holds the rows back until the whole log is known.
type smoothing struct {
	smoother *recursion.Smoother
	rows     []Row
	bands    []band
}

func newSmoothing(model *recursion.Model, initial []float64) *smoothing {
	s := &smoothing{smoother: recursion.NewSmoother(model)}
	s.smoother.Reset(initial, nil)
	return s
}

func (s *smoothing) step(row *Row) (finite bool) {
	s.rows = append(s.rows, Row{T: row.T, stamp: row.stamp, Truth: slices.Clone(row.Truth)})
	return s.smoother.Step(row.Dt, row.Inputs, row.Outputs, row.Std)
}

func (s *smoothing) each(visit func(row *Row, estimate, std []float64, bounds band) error) error {
	estimates, deviations := s.smoother.Smooth()
	for k := range s.rows {
		if err := visit(&s.rows[k], estimates[k], deviations[k], s.bands[k]); err != nil {
			return err
		}
	}
	return nil
}
