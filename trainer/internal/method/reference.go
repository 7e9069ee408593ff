package method

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/linear"
)

// Reference is the Riccati answer of a linear game, for metrics and checks. A nil one gives no errors.
type Reference struct {
	Omega *mat.Dense // the paper's ω; nil if P has no inverse
	gain  *mat.Dense
	zero  bool // the gain is zero but for rounding, so errors of it are absolute
}

// NewReference returns nil if the game cannot be solved.
func NewReference(game linear.Game) *Reference {
	solution, err := game.Solve()
	if err != nil {
		return nil
	}
	r := &Reference{gain: solution.Gain, zero: needsNoGain(game, solution.P)}
	if information := Information(solution.P); information != nil {
		r.Omega = paperWeights(information)
	}
	return r
}

// Information returns P⁻¹, or nil if P is singular.
func Information(p mat.Matrix) *mat.Dense {
	_, undo, ok := matrix.Cholesky(p)
	if !ok {
		return nil
	}
	return matrix.Gram(undo.T())
}

// needsNoGain tells whether the plant is stable and the sensors see none of its error, beyond what
// rounding leaves of the terms of CPCᵀ, or of the sensors' own noise.
func needsNoGain(game linear.Game, p *mat.Dense) bool {
	const rounding = 1e-14
	white, err := game.Whiten()
	if err != nil || game.N != nil && !game.Discrete || !game.Stable(mat.NewDense(matrix.Height(p), matrix.Height(game.C), nil)) {
		return false
	}
	terms := mat.Trace(matrix.Mul(matrix.Abs(white.C), matrix.Abs(p), matrix.Abs(white.C).T()))
	return mat.Trace(matrix.Mul(white.C, p, white.C.T())) <= rounding*terms+rounding*rounding*linear.SpectralRadius(game.A)
}

// GainError returns the paper's e_θ, or NaN.
func (r *Reference) GainError(gain mat.Matrix) float64 {
	switch {
	case r == nil:
		return math.NaN()
	case r.zero:
		return mat.Norm(matrix.Sub(gain, r.gain), 2)
	}
	return matrix.Distance(gain, r.gain)
}

// valueError returns the paper's e_ω for a learned P⁻¹, or NaN.
func (r *Reference) valueError(information *mat.Dense) float64 {
	if r == nil || r.Omega == nil || information == nil {
		return math.NaN()
	}
	return matrix.Distance(paperWeights(information), r.Omega)
}

// Errors returns e_ω and e_θ for an Outcome.
func (r *Reference) Errors(information, gain *mat.Dense) (value, ofGain *float64) {
	return FiniteOrNil(r.valueError(information)), FiniteOrNil(r.GainError(gain))
}

// Metrics returns the columns for those of e_ω and e_θ that the reference has.
func (r *Reference) Metrics(information, gain *mat.Dense) (metrics []Metric) {
	if r != nil && r.Omega != nil {
		metrics = append(metrics, Metric{"e_omega", r.valueError(information)})
	}
	if r != nil {
		metrics = append(metrics, Metric{"e_theta", r.GainError(gain)})
	}
	return metrics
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
