package linear

import (
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Game is the filtering problem for x' = Ax + Gw, y = Cx + v, z = Lx: to keep the energy of z's
// error, weighted by S, below γ² times that of the noise, weighted by Q⁻¹ and R⁻¹.
// S and [Q N; Nᵀ R] must be positive semidefinite, and in continuous time R definite.
//
// In discrete time the filter with gain K is x̂ = x̄ + K(y − Cx̄), where x̄ is the prediction from the
// sample before, and γ bounds the error of that x̂. N then joins the w and v of one sample.
type Game struct {
	A, C, G, L *mat.Dense
	Q, R, S    *mat.Dense
	N          *mat.Dense // the cross-weight of w and v, as in MATLAB's kalman; nil is none
	Gamma      float64    // +Inf gives the Kalman filter
	Discrete   bool       // Ax + Gw is the next state, and the weights are per sample
}

// WithGamma returns the same game at another attenuation level.
func (g Game) WithGamma(gamma float64) Game {
	g.Gamma = gamma
	return g
}

// PredictorGain returns the gain from the innovation to the next prediction, for the filter with
// gain K: AK + GNR⁻¹(I − CK). In continuous time it is K itself.
func (g Game) PredictorGain(gain mat.Matrix) *mat.Dense {
	if !g.Discrete {
		return mat.DenseCopyOf(gain)
	}
	a, direct := g.decorrelate()
	return matrix.Add(matrix.Mul(a, gain), direct)
}

// Closed returns A − KC, the dynamics of the filter with gain K. In discrete time they are those of
// its prediction, with the predictor gain for K.
func (g Game) Closed(gain mat.Matrix) *mat.Dense {
	return matrix.Sub(g.A, matrix.Mul(g.PredictorGain(gain), g.C))
}

// ErrorSystem returns the map from the noise (w, v) to the error of z, for the filter with gain K.
// In discrete time its state is the error of the prediction.
func (g Game) ErrorSystem(gain mat.Matrix) System {
	s := System{A: g.Closed(gain), B: matrix.Beside(g.G, matrix.Scale(-1, g.PredictorGain(gain))), C: g.L, Discrete: g.Discrete}
	if g.Discrete {
		s.C = matrix.Sub(g.L, matrix.Mul(g.L, gain, g.C))
		s.D = matrix.Beside(mat.NewDense(matrix.Height(g.L), matrix.Width(g.G), nil), matrix.Scale(-1, matrix.Mul(g.L, gain)))
	}
	return s
}

// WeightedErrorSystem is ErrorSystem with the game's weights on its inputs and outputs.
func (g Game) WeightedErrorSystem(gain mat.Matrix) (System, error) {
	white, err := g.Whiten()
	if err != nil {
		return System{}, err
	}
	if g.N != nil && !g.Discrete {
		gain = matrix.Sub(gain, white.Direct)
	}
	plain := Game{A: white.A, C: g.C, G: white.G, L: white.L, Discrete: g.Discrete}
	s := plain.ErrorSystem(gain)
	for _, m := range []*mat.Dense{s.B, s.D} {
		if m != nil {
			fromSensors := m.Slice(0, matrix.Height(m), matrix.Width(white.G), matrix.Width(m)).(*mat.Dense)
			fromSensors.Copy(matrix.Mul(fromSensors, white.RootR))
		}
	}
	return s, nil
}

// Attenuation returns the γ that the filter with gain K achieves: infinite if it is unstable.
func (g Game) Attenuation(gain mat.Matrix) (float64, error) {
	system, err := g.WeightedErrorSystem(gain)
	if err != nil {
		return 0, err
	}
	return system.HInfNorm(), nil
}
