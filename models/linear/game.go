// Package linear is the linear theory of filtering: the Riccati solution of the H∞ game, the
// reasons why there may be none, system norms and exact discretisation.
//
//	game := linear.Game{A: a, C: c, G: g, L: l, Q: q, R: r, S: s, Gamma: 2}
//	solution, err := game.Solve()
//
// Training uses the Riccati solution for checks and baselines, and to start a bounded run.
package linear

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
)

// Game is the filtering problem for x' = Ax + Gw, y = Cx + v, z = Lx: to keep the energy of z's
// error, weighted by S, below γ² times that of the noise, weighted by Q⁻¹ and R⁻¹.
// R must be positive definite, and S and [Q N; Nᵀ R] semidefinite.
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

// Solution is the stabilising solution of the Riccati equation. With M = CᵀR⁻¹C − LᵀSL/γ², that is
// AP + PAᵀ + GQGᵀ − PMP = 0, or in discrete time P = A(P⁻¹ + M)⁻¹Aᵀ + GQGᵀ, whose P belongs to the
// prediction x̄. With a cross-weight, A and GQGᵀ are those of [Whitened].
type Solution struct {
	P             *mat.Dense
	Gain          *mat.Dense   // (PCᵀ + GN)R⁻¹, or in discrete time PCᵀ(R + CPCᵀ)⁻¹
	PredictorGain *mat.Dense   // see [Game.PredictorGain]; nil in continuous time
	Poles         [][2]float64 // of the filter: real and imaginary parts
	Residual      float64      // of the equation, relative to its terms
}

// ErrInfeasible means that no stable filter attains the game's γ.
var ErrInfeasible = errors.New("no stable filter attains this gamma")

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

// Stable tells whether the filter with gain K is stable.
func (g Game) Stable(gain mat.Matrix) bool {
	return growth(g.poles(gain)[0], g.Discrete) < 0
}

// FilterPoles returns the real and imaginary part of each pole of the filter, the least stable first.
func (g Game) FilterPoles(gain mat.Matrix) (poles [][2]float64) {
	for _, pole := range g.poles(gain) {
		poles = append(poles, [2]float64{real(pole), imag(pole)})
	}
	return poles
}

func (g Game) poles(gain mat.Matrix) []complex128 { return sortedPoles(g.Closed(gain), g.Discrete) }

// Solve returns the central H∞ filter, checked for its residual and for stability.
func (g Game) Solve() (*Solution, error) {
	solution, err := g.solve(8)
	if err == nil && !(solution.Residual < 1e-6) {
		return nil, fmt.Errorf("the Riccati equation is too ill-conditioned to solve (residual %.1e)", solution.Residual)
	}
	return solution, err
}

func (g Game) solve(refinements int) (*Solution, error) {
	white, err := g.Whiten()
	if err != nil {
		return nil, err
	}
	equation := newRiccati(white.A, matrix.Gram(white.G), white.C, matrix.Scale(1/g.Gamma, white.L), g.Discrete)
	p, err := equation.solve(refinements)
	if errors.Is(err, errNoSolution) {
		return nil, ErrInfeasible
	} else if err != nil {
		return nil, err
	}
	p = rescale(p, equation.units, -1, -1)
	whiteGain, ok := equation.gain(p)
	if !ok {
		return nil, ErrInfeasible
	}
	solution := &Solution{P: rescale(p, equation.units, 1, 1), Gain: matrix.Mul(rescale(whiteGain, equation.units, 1, 0), white.UnrootR)}
	if g.Discrete {
		solution.PredictorGain = g.PredictorGain(solution.Gain)
	} else if g.N != nil {
		solution.Gain.Add(solution.Gain, white.Direct)
	}
	// By Lyapunov's theorem this is the test that P is semidefinite, but free of units.
	solution.Poles = g.FilterPoles(solution.Gain)
	if !(growth(complex(solution.Poles[0][0], solution.Poles[0][1]), g.Discrete) < 0) {
		return nil, ErrInfeasible
	}
	_, solution.Residual = equation.residual(p)
	return solution, nil
}

// GammaMin returns the least γ that a filter can attain, by bisection to a relative 1e-7.
func (g Game) GammaMin() (float64, error) {
	kalman, err := g.WithGamma(math.Inf(1)).solve(2)
	if err != nil {
		return 0, err
	}
	high, err := g.Attenuation(kalman.Gain)
	if err != nil || high == 0 {
		return 0, err
	}
	feasible := func(gamma float64) bool {
		_, err := g.WithGamma(gamma).solve(0)
		return err == nil
	}
	low := high / 2
	for halvings := 0; feasible(low); halvings++ {
		if halvings == 40 {
			return 0, nil
		}
		high, low = low, low/2
	}
	for high > low*(1+1e-7) {
		if middle := (low + high) / 2; feasible(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high, nil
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
