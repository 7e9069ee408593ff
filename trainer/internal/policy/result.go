package policy

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/linear"
	"github.com/hinf/hinf/trainer/checkpoint"
	"github.com/hinf/hinf/trainer/internal/deploy"
	"github.com/hinf/hinf/trainer/internal/hji"
	"github.com/hinf/hinf/trainer/internal/method"
	"github.com/hinf/hinf/trainer/internal/problem"
	"github.com/hinf/hinf/trainer/internal/scaled"
)

// Finish implements method.Method.
func (l *Learner) Finish(progress checkpoint.Progress) (*method.Outcome, error) {
	m, measured := l.model, l.validate()
	o := &method.Outcome{
		Gain: l.measure.Gain(), P: l.measure.Covariance(), Residual: measured.Residual,
		OperatingPoint: m.Nominal, GainNetwork: gainNetwork(m, l.settings.Gain), Unobservable: l.unobservable,
	}
	if !matrix.Finite(o.Residual) || !matrix.Finite(matrix.Flat(o.Gain)...) {
		return nil, method.ErrNotFinite
	}
	if o.P == nil || !matrix.Finite(matrix.Flat(o.P)...) || slices.Min(measured.Value) < 0 {
		return nil, method.ErrCollapsed
	}
	if o.Poles = m.Local.FilterPoles(o.Gain); !(o.Poles[0][0] < 0) {
		return nil, fmt.Errorf("the filter is unstable, with a pole at %+.4g", o.Poles[0][0])
	}
	if l.exact != nil {
		value, gain := l.riccatiErrors()
		o.ValueError, o.GainError = method.FiniteOrNil(value), method.FiniteOrNil(gain)
	}
	if err := o.Judge(progress, l.settings.newton()); err != nil {
		return nil, err
	}
	switch l.problem.Kind {
	case problem.Scheduled:
		return o, l.checkPoints(o)
	case problem.Bounded:
		// Saturation moves the gain by some tenths at region 1. A residual that is small only because
		// a thin direction costs little can hide a gain that is much farther off.
		size := l.settings.Train.Region
		if off := matrix.Distance(o.Gain, m.UserGain(m.Game.C.T())); off > 0.5*max(1, size*size) {
			o.Warn("the gain is %.0f%% from the small-signal gain, more than saturation explains; "+
				`check it with hinf eval, and try train.value_loss = "weighted" or lower rates`, 100*off)
		}
	}
	return o, nil
}

// checkPoints requires the filter to be stable at every operating point that it was trained on.
func (l *Learner) checkPoints(o *method.Outcome) error {
	spec, err := deploy.Continuous(l.problem, o.OperatingPoint, matrix.Rows(o.Gain), o.GainNetwork)
	if err != nil {
		return err
	}
	gainAt, err := spec.Schedule()
	if err != nil {
		return err
	}
	var unstable [][]float64
	var distances []float64
	points := l.model.Region.Points
	for _, point := range points {
		game, gain := l.problem.GameAt(point.Values), gainAt(point.Values)
		if !linear.Stable(game.Closed(gain)) {
			unstable = append(unstable, point.Values)
		}
		if local, err := game.Solve(); err == nil && o.GainNetwork != nil {
			distances = append(distances, matrix.Distance(gain, local.Gain))
		}
	}
	// A value that shrinks while the gain grows keeps H small, so the residual does not show it.
	if slices.Sort(distances); distances != nil && distances[len(distances)/2] > 2 {
		return fmt.Errorf("%w, and the gain is typically %.0f times the local Riccati gain", method.ErrCollapsed, distances[len(distances)/2])
	}
	if unstable != nil {
		return fmt.Errorf("the filter is unstable at %d of %d operating points, such as %s", len(unstable), len(points), l.problem.Describe(unstable[0]))
	}
	return nil
}

// reference is the Riccati answer, for metrics. Omega is nil if P has no inverse.
type reference struct{ omega, gain *mat.Dense }

func newReference(kind problem.Kind, m *hji.Model) *reference {
	if kind != problem.Quadratic {
		return nil
	}
	solution, err := m.Local.Solve()
	if err != nil {
		return nil
	}
	exact := &reference{gain: solution.Gain}
	if _, undo, ok := matrix.Cholesky(solution.P); ok && m.Coordinates.Floor == nil {
		exact.omega = paperWeights(matrix.Gram(undo.T()))
	}
	return exact
}

// riccatiErrors returns the paper's e_ω and e_θ. The first is NaN if P has no inverse.
func (l *Learner) riccatiErrors() (value, gain float64) {
	value, gain = math.NaN(), matrix.Distance(l.measure.Gain(), l.exact.gain)
	if l.exact.omega != nil {
		dual := scaled.LowerInverse(l.model.Coordinates.Basis)
		value = matrix.Distance(paperWeights(matrix.Mul(dual.T(), l.measure.ValueMatrix(), dual)), l.exact.omega)
	}
	return value, gain
}

// paperWeights lists a quadratic form's coefficients of x₁², x₁x₂, …, which the paper calls ω.
func paperWeights(x mat.Matrix) *mat.Dense {
	return matrix.Map(x, func(i, j int, value float64) float64 {
		switch {
		case j < i:
			return 0
		case j > i:
			return 2 * value
		}
		return value
	})
}

// Surface evaluates the value on a grid over two states.
func (l *Learner) Surface(stateX, stateY, points int) *hji.Surface {
	return l.measure.Surface(stateX, stateY, points)
}
