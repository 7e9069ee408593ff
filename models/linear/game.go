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
// R must be positive definite, and Q and S semidefinite.
type Game struct {
	A, C, G, L *mat.Dense
	Q, R, S    *mat.Dense
	N          *mat.Dense // the cross-weight of w and v, as in MATLAB's kalman; nil is none
	Gamma      float64    // +Inf gives the Kalman filter
	Discrete   bool       // Ax + Gw is the next state, and the weights are per sample
}

// Solution is the stabilising solution of AP + PAᵀ + GQGᵀ − P(CᵀR⁻¹C − LᵀSL/γ²)P = 0.
type Solution struct {
	P        *mat.Dense
	Gain     *mat.Dense   // P·Cᵀ·R⁻¹
	Poles    [][2]float64 // of the filter: real and imaginary parts
	Residual float64      // of the equation, relative to its terms
}

// ErrInfeasible means that no stable filter attains the game's γ.
var ErrInfeasible = errors.New("no stable filter attains this gamma")

// Whitened is a game with its weights folded into its matrices, so that Q, R and S are identities.
type Whitened struct {
	C, G, L        *mat.Dense
	RootQ          *mat.Dense // w = RootQ·(whitened w)
	RootR, UnrootR *mat.Dense // v = RootR·(whitened v), and the inverse
}

// Whiten folds in the weights.
func (g Game) Whiten() (Whitened, error) {
	rootQ, okQ := matrix.Root(g.Q)
	rootS, okS := matrix.Root(g.S)
	rootR, unrootR, okR := matrix.Cholesky(g.R)
	if !okQ || !okS || !okR {
		return Whitened{}, errors.New("the weight R must be positive definite, and Q and S positive semidefinite")
	}
	return Whitened{
		C: matrix.Mul(unrootR, g.C), G: matrix.Mul(g.G, rootQ), L: matrix.Mul(rootS.T(), g.L),
		RootQ: rootQ, RootR: rootR, UnrootR: unrootR,
	}, nil
}

// WithGamma returns the same game at another attenuation level.
func (g Game) WithGamma(gamma float64) Game {
	g.Gamma = gamma
	return g
}

// Closed returns A − KC, the dynamics of the filter with gain K.
func (g Game) Closed(gain mat.Matrix) *mat.Dense { return matrix.Sub(g.A, matrix.Mul(gain, g.C)) }

// FilterPoles returns the real and imaginary part of each pole of A − KC, rightmost first.
func (g Game) FilterPoles(gain mat.Matrix) (poles [][2]float64) {
	for _, pole := range Poles(g.Closed(gain)) {
		poles = append(poles, [2]float64{real(pole), imag(pole)})
	}
	return poles
}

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
	equation := newRiccati(g.A, matrix.Gram(white.G), white.C, matrix.Scale(1/g.Gamma, white.L))
	p, err := equation.solve(refinements)
	if errors.Is(err, errNoSolution) {
		return nil, ErrInfeasible
	} else if err != nil {
		return nil, err
	}
	// By Lyapunov's theorem this is the test that P is semidefinite, but free of units.
	gain := matrix.Mul(p, white.C.T(), white.UnrootR)
	poles := g.FilterPoles(gain)
	if !(poles[0][0] < 0) {
		return nil, ErrInfeasible
	}
	_, residual := equation.residual(rescale(p, equation.units, -1, -1))
	return &Solution{P: p, Gain: gain, Poles: poles, Residual: residual}, nil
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
func (g Game) ErrorSystem(gain mat.Matrix) System {
	return System{A: g.Closed(gain), B: matrix.Beside(g.G, matrix.Scale(-1, gain)), C: g.L}
}

// WeightedErrorSystem is ErrorSystem with the game's weights on its inputs and outputs.
func (g Game) WeightedErrorSystem(gain mat.Matrix) (System, error) {
	white, err := g.Whiten()
	if err != nil {
		return System{}, err
	}
	return System{A: g.Closed(gain), B: matrix.Beside(white.G, matrix.Scale(-1, matrix.Mul(gain, white.RootR))), C: white.L}, nil
}

// Attenuation returns the γ that the filter with gain K achieves: infinite if it is unstable.
func (g Game) Attenuation(gain mat.Matrix) (float64, error) {
	system, err := g.WeightedErrorSystem(gain)
	if err != nil {
		return 0, err
	}
	return system.HInfNorm(), nil
}
