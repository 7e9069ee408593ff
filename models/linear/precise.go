package linear

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/matrix/fast"
	"github.com/hinf/hinf/internal/numerics/matrix/wide"
)

// smallPlant is the most states for which wide arithmetic is quick enough to use without need.
const smallPlant = 24

// balancedGame is a whitened game in coordinates that suit its Kalman filter: x = diag(units)·basis·(its state).
type balancedGame struct {
	game              Game
	white             Whitened
	units             []float64
	basis, a, g, c, l wide.Matrix
	unrootR           wide.Matrix
	rate              float64
}

func (g Game) balance() (*balancedGame, error) {
	g = g.regular()
	white, err := g.Whiten()
	if err != nil {
		return nil, err
	}
	units := Balance(drift(white.A, g.Discrete), matrix.Gram(white.G), matrix.Gram(white.C.T()))
	a, noise, c := rescale(white.A, units, -1, 1), rescale(white.G, units, -1, 0), rescale(white.C, units, 0, 1)
	// Sensors whose noises are nearly alike lose digits to a whitening in float64.
	rootR, ok := symmetric(wide.From(g.R)).Root()
	if !ok {
		rootR = wide.From(white.RootR)
	}
	unrootR := rootR.Inverse()
	b := &balancedGame{
		game: g, white: white, units: units, unrootR: unrootR, basis: wide.From(matrix.Identity(len(units))),
		a: wide.From(a), g: wide.From(noise), c: unrootR.Times(wide.From(rescale(g.C, units, 0, 1))), l: wide.From(rescale(white.L, units, 0, 1)),
	}
	if !g.Discrete {
		b.rate = typicalRate(matrix.Above(matrix.Beside(a, matrix.Gram(noise)), matrix.Beside(matrix.Gram(c.T()), matrix.Scale(-1, a.T()))))
	}
	return b, nil
}

// typicalRate is near the geometric mean of the sizes of A's eigenvalues. The odd factor keeps it from being one of them.
func typicalRate(a *mat.Dense) float64 {
	if matrix.Finite(mat.Norm(a, 1)) {
		if logDet, _ := mat.LogDet(a); matrix.Finite(logDet) {
			return math.Exp(logDet/float64(matrix.Height(a))) * math.Phi / 2
		}
	}
	return math.Phi / 2
}

func (b *balancedGame) small() bool { return len(b.units) <= smallPlant }

// rebase changes to the coordinates in which the given root of a covariance is the identity.
func (b *balancedGame) rebase(root wide.Matrix) {
	inverse := root.Inverse()
	b.basis, b.a, b.g = b.basis.Times(root), inverse.Times(b.a).Times(root), inverse.Times(b.g)
	b.c, b.l = b.c.Times(root), b.l.Times(root)
}

// equation is a balanced game's Riccati equation in one arithmetic.
type equation[M arithmetic[M]] struct {
	kalman  flow[M]
	l       M
	targets M       // LᵀL
	slack   float64 // the relative error that rounding may leave in a solution
}

func newEquation[M arithmetic[M]](b *balancedGame, from func(wide.Matrix) M, slack float64) equation[M] {
	gram := func(m wide.Matrix) M { return from(m).Times(from(m.T())) }
	return equation[M]{
		kalman: flow[M]{a: from(b.a), n: gram(b.c.T()), w: gram(b.g), discrete: b.game.Discrete, rate: b.rate},
		l:      from(b.l), targets: gram(b.l.T()), slack: slack,
	}
}

// The slacks allow a third of each arithmetic's digits to be lost.
func (b *balancedGame) wide() equation[wide.Matrix] {
	return newEquation(b, func(m wide.Matrix) wide.Matrix { return m }, 1e-22)
}

func (b *balancedGame) fast() equation[fast.Matrix] { return newEquation(b, narrow, 1e-11) }

func narrow(m wide.Matrix) fast.Matrix { return fast.From(m.Round()) }

func (e equation[M]) at(gamma float64) flow[M] {
	f := e.kalman
	f.n = f.n.Minus(e.targets.Scale(1 / gamma).Scale(1 / gamma))
	return f
}

// attain returns the solution for γ, if that is feasible, given the Kalman filter's. From there the
// recursion only rises, unless it passes through infinity.
func (e equation[M]) attain(gamma float64, kalman M) (p M, decay float64, ok bool) {
	rise, decay, ok := e.at(gamma).about(kalman).settle(math.Sqrt(e.slack)*(norm(kalman)+epsilon), unlimited)
	if !ok {
		return p, 0, false
	}
	p = kalman.Plus(rise)
	if _, ok = p.Shift(e.slack * (norm(p) + epsilon)).Root(); ok && e.kalman.discrete {
		// The error of one corrected estimate must by itself be within γ.
		l := e.l.Scale(1 / gamma)
		_, ok = symmetric(l.Times(p.Times(e.kalman.n).Shift(1).Inverse()).Times(p).Times(l.T())).Scale(-1).Shift(1).Root()
	}
	return p, decay, ok
}

// A corrector solves the equation for what a solution still lacks.
type corrector func(flow[wide.Matrix]) (wide.Matrix, bool)

func correctWide(f flow[wide.Matrix]) (wide.Matrix, bool) {
	x, _, ok := f.settle(unlimited, unlimited)
	return x, ok
}

// correctFast needs few digits, since the residual that it is given has all of its own.
func correctFast(f flow[wide.Matrix]) (wide.Matrix, bool) {
	x, _, ok := flow[fast.Matrix]{narrow(f.a), narrow(f.n), narrow(f.w), f.discrete, f.rate}.settle(unlimited, unlimited)
	return wide.From(x.Round()), ok
}

// estimate is a solution, with the relative errors of it and of its gain.
type estimate struct {
	p                 wide.Matrix
	pError, gainError float64
}

func (e estimate) within(tolerance float64) bool {
	return e.pError <= tolerance && e.gainError <= tolerance
}

// refined is the error at which refinement stops.
const refined = 1e-13

// refine corrects p until the corrections stop shrinking, or for the given number of passes. The errors
// that it gives are the sizes of the last correction: infinite if there was none.
func (b *balancedGame) refine(f flow[wide.Matrix], p wide.Matrix, correct corrector, passes int) estimate {
	best := estimate{p, math.Inf(1), math.Inf(1)}
	for pass := 0; pass < passes && !best.within(refined); pass++ {
		correction, ok := correct(f.about(best.p))
		if !ok {
			break
		}
		next := estimate{p: best.p.Plus(correction)}
		next.pError = norm(correction) / max(norm(next.p), epsilon)
		next.gainError = b.gainError(b.gain(best.p), next.p)
		stalled := pass > 2 && !(next.pError < best.pError/2)
		if best = next; stalled {
			break
		}
	}
	return best
}

// maxPasses is ample for refinement, each pass of which gains several digits or none.
const maxPasses = 12

// converge refines a start, in wide arithmetic throughout where fast corrections do not do.
func (b *balancedGame) converge(f flow[wide.Matrix], start wide.Matrix) estimate {
	if e, ok := b.convergeFast(f, start); ok {
		return e
	}
	return b.refine(f, start, correctWide, maxPasses)
}

func (b *balancedGame) convergeFast(f flow[wide.Matrix], start wide.Matrix) (estimate, bool) {
	if b.small() {
		return estimate{}, false
	}
	e := b.refine(f, start, correctFast, maxPasses)
	return e, e.within(refined)
}

// kalman returns the solution for an infinite γ, to which any positive definite start leads. Doubling
// loses digits with the square of the solution's size, so a large one first changes the coordinates.
func (b *balancedGame) kalman() (estimate, error) {
	// With 32 digits, the rounding of the plant's own numbers would pass for a sensor, or for noise.
	if !b.game.hasSteadyGain() {
		return estimate{}, ErrInfeasible
	}
	identity := wide.From(matrix.Identity(len(b.units)))
	if e, ok := b.convergeFast(b.wide().kalman, identity); ok {
		return e, nil
	}
	const large, maxRebasings = 1e6, 20
	for range maxRebasings {
		f := b.wide().kalman
		rise, _, settled := f.about(identity).settle(unlimited, large)
		p := identity.Plus(rise)
		if norm(rise) < large {
			if e := b.refine(f, p, correctWide, maxPasses); settled && e.within(useless) {
				return e, nil
			}
			break
		}
		root, ok := p.Shift(1).Root()
		if !ok {
			break
		}
		b.rebase(root)
	}
	return estimate{}, errIllConditioned
}

// gain returns the gain of a solution, in the game's own units.
func (b *balancedGame) gain(p wide.Matrix) *mat.Dense {
	gain := p.Times(b.c.T())
	if b.game.Discrete {
		gain = gain.Times(b.c.Times(gain).Shift(1).Inverse())
	}
	return b.game.withDirect(b.white, rescale(b.basis.Times(gain).Times(b.unrootR).Round(), b.units, 1, 0))
}

// gainError returns the relative distance of a gain from that of a solution.
func (b *balancedGame) gainError(gain *mat.Dense, p wide.Matrix) float64 {
	// A gain that rounding C would give counts as zero, and has no digits to lose.
	sensorSizes := matrix.Mul(rescale(matrix.Abs(b.white.C).T(), b.units, 2, 0), matrix.Abs(b.white.UnrootR))
	exact, zero := b.gain(p), epsilon*max(norm(p), epsilon)*mat.Norm(sensorSizes, 2)
	if b.game.Discrete {
		zero /= 1 + norm(b.c.Times(p).Times(b.c.T()))
	}
	return mat.Norm(matrix.Sub(gain, exact), 2) / max(mat.Norm(exact, 2), zero, math.SmallestNonzeroFloat64)
}
