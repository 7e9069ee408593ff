package linear

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/matrix/wide"
)

// Solution is the stabilising solution of the Riccati equation. With M = CᵀR⁻¹C − LᵀSL/γ², that is
// AP + PAᵀ + GQGᵀ − PMP = 0, or in discrete time P = A(P⁻¹ + M)⁻¹Aᵀ + GQGᵀ, whose P belongs to the
// prediction x̄. With a cross-weight, A and GQGᵀ are those of [Whitened].
type Solution struct {
	P             *mat.Dense
	Gain          *mat.Dense   // (PCᵀ + GN)R⁻¹, or in discrete time PCᵀ(R + CPCᵀ)⁻¹
	PredictorGain *mat.Dense   // see [Game.PredictorGain]; nil in continuous time
	Poles         [][2]float64 // of the filter: real and imaginary parts
	Residual      float64      // of the equation, relative to its terms
	GainError     float64      // an estimate of Gain's relative error, in the Frobenius norm
}

// ErrInfeasible means that no stable filter attains the game's γ.
var ErrInfeasible = errors.New("no stable filter attains this gamma")

var errIllConditioned = errors.New("the Riccati equation is too ill-conditioned to solve")

const (
	accurate = 1e-8 // the error up to which the Schur method's answer stands
	useless  = 1e-2 // the error from which an answer is withheld
)

// Solve returns the central H∞ filter, checked for its error and for stability.
//
// It takes the Schur method's answer if a correction from its exact residual is negligible.
// Otherwise it solves again by doubling, with 32 digits.
func (g Game) Solve() (*Solution, error) {
	if g.hasExactSensor() {
		return g.solveExact()
	}
	b, err := g.balance()
	if err != nil {
		return nil, err
	}
	if !math.IsInf(g.Gamma, 1) && b.plainlyInfeasible() {
		return nil, ErrInfeasible
	}
	quick, err := g.solveBySchur(b.white, 8)
	if errors.Is(err, errSchur) || err == nil && b.assess(quick).within(accurate) {
		return quick, err
	}
	precise, err := b.solveByDoubling()
	if errors.Is(err, errIllConditioned) && quick != nil && quick.GainError < useless {
		return quick, nil
	}
	return precise, err
}

// solveBySchur may be wrong either way, where the problem is ill-conditioned.
func (g Game) solveBySchur(white Whitened, refinements int) (*Solution, error) {
	equation := g.riccati(white)
	p, err := equation.solve(refinements)
	if err != nil {
		return nil, err
	}
	balanced := rescale(p, equation.units, -1, -1)
	whiteGain, ok := equation.gain(balanced)
	if !ok {
		return nil, ErrInfeasible
	}
	// By Lyapunov's theorem this is the test that P is semidefinite, but free of units.
	gain := g.withDirect(white, matrix.Mul(rescale(whiteGain, equation.units, 1, 0), white.UnrootR))
	return g.stableSolution(equation, p, gain, sortedPoles(g.Closed(gain), g.Discrete))
}

func (g Game) riccati(white Whitened) riccati {
	return newRiccati(white.A, matrix.Gram(white.G), white.C, matrix.Scale(1/g.Gamma, white.L), g.Discrete)
}

// withDirect adds the part of a continuous gain that the cross-weight gives.
func (g Game) withDirect(white Whitened, gain *mat.Dense) *mat.Dense {
	if g.N != nil && !g.Discrete {
		gain.Add(gain, white.Direct)
	}
	return gain
}

func (g Game) stableSolution(equation riccati, p, gain *mat.Dense, poles []complex128) (*Solution, error) {
	if poles == nil || !(growth(poles[0], g.Discrete) < 0) {
		return nil, ErrInfeasible
	}
	solution := &Solution{P: p, Gain: gain, Poles: parts(poles)}
	if balanced := rescale(p, equation.units, -1, -1); g.Discrete {
		root, _ := matrix.Root(g.R) // Whiten has checked it
		solution.PredictorGain = g.PredictorGain(gain)
		solution.Residual = equation.residualOfGain(balanced, rescale(matrix.Mul(gain, root), equation.units, -1, 0))
	} else {
		_, solution.Residual = equation.residual(balanced)
	}
	return solution, nil
}

// assess estimates the errors of a solution, and records that of its gain.
func (b *balancedGame) assess(s *Solution) estimate {
	e := b.refine(b.wide().at(b.game.Gamma), wide.From(rescale(s.P, b.units, -1, -1)), correctFast, 1)
	if matrix.Finite(e.gainError) {
		e.gainError = b.gainError(s.Gain, e.p) // which also counts what cancelled in forming it from P
	}
	s.GainError = max(e.gainError, epsilon)
	return e
}

// hasSteadyGain tells whether the sensors see every mode that does not decay, and noise reaches every one on the edge.
func (g Game) hasSteadyGain() bool {
	return !slices.ContainsFunc(g.Unseen(), func(m Mode) bool { return m.Growth >= 0 }) &&
		!slices.ContainsFunc(g.Unexcited(), func(m Mode) bool { return m.Growth == 0 })
}

func (b *balancedGame) solveByDoubling() (*Solution, error) {
	g := b.game
	e, err := b.kalman()
	if err != nil {
		return nil, err
	}
	if !math.IsInf(g.Gamma, 1) {
		equation := b.wide()
		p, _, ok := equation.attain(g.Gamma, e.p)
		if !ok {
			return nil, ErrInfeasible
		}
		e = b.converge(equation.at(g.Gamma), p)
	}
	gain := b.gain(e.p)
	poles := sortedPoles(g.Closed(gain), g.Discrete)
	if b.small() || !(growth(poles[0], g.Discrete) < 0) {
		poles = b.precisePoles(gain)
	}
	solution, err := g.stableSolution(g.riccati(b.white), rescale(symmetric(b.basis.Times(e.p).Times(b.basis.T())).Round(), b.units, 1, 1), gain, poles)
	if err != nil || !e.within(useless) {
		return nil, errIllConditioned
	}
	solution.GainError = max(e.gainError, epsilon)
	return solution, nil
}
