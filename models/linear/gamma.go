package linear

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/matrix/fast"
)

// gammaTolerance is the relative width of the bracket at which a search for the least γ ends.
const gammaTolerance = 1e-7

// GammaMin returns the least γ that a filter can attain, by bisection to a relative 1e-7. Where
// doubling does not confirm that to five digits, it returns [Game.QuickGammaMin].
func (g Game) GammaMin() (float64, error) {
	if g.hasExactSensor() {
		return g.exactGammaMin(Game.GammaMin)
	}
	b, err := g.balance()
	if err != nil {
		return 0, err
	}
	if least, ok := g.bisectBySchur(b.white); ok && (least == 0 || b.confirms(least)) {
		return least, nil
	}
	return g.QuickGammaMin()
}

// QuickGammaMin is GammaMin by doubling alone, which for a large plant is ten times faster. Its digits
// from the seventh on depend on the processor, so it is for messages and not for choosing a γ.
func (g Game) QuickGammaMin() (float64, error) {
	if g.hasExactSensor() {
		return g.exactGammaMin(Game.QuickGammaMin)
	}
	b, err := g.balance()
	if err != nil {
		return 0, err
	}
	if search, ok := b.fastSearch(); ok {
		return search.least(), nil
	}
	search, err := b.wideSearch()
	if err != nil {
		return 0, err
	}
	return search.least(), nil
}

func (g Game) bisectBySchur(white Whitened) (float64, bool) {
	kalman, err := g.WithGamma(math.Inf(1)).solveBySchur(white, 2)
	if err != nil {
		return 0, false
	}
	high, err := g.Attenuation(kalman.Gain)
	if err != nil || high == 0 || math.IsInf(high, 1) {
		return 0, err == nil && high == 0
	}
	feasible := func(gamma float64) bool {
		_, err := g.WithGamma(gamma).solveBySchur(white, 0)
		return err == nil
	}
	low := high / 2
	for halvings := 0; feasible(low); halvings++ {
		if halvings == 40 {
			return 0, true
		}
		high, low = low, low/2
	}
	for high > low*(1+gammaTolerance) {
		if middle := (low + high) / 2; feasible(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high, true
}

func (b *balancedGame) confirms(least float64) bool {
	if search, ok := b.fastSearch(); ok && search.brackets(least) {
		return true
	}
	search, err := b.wideSearch()
	return err == nil && search.brackets(least)
}

// plainlyInfeasible tells whether the game is large and well conditioned, and its γ too small.
func (b *balancedGame) plainlyInfeasible() bool {
	search, ok := b.fastSearch()
	return ok && !search.try(b.game.Gamma).feasible
}

// gammaSearch tests levels of γ by doubling.
type gammaSearch struct {
	try   func(gamma float64) level
	guess float64 // zero if the Kalman filter makes no error in z
}

// level is a tested γ. A feasible one has two margins. Towards the least γ, one of them falls
// to zero in proportion to the distance: either P grows without bound, or a pole reaches the edge.
type level struct {
	gamma    float64
	feasible bool
	margins  [2]float64
}

func newGammaSearch[M arithmetic[M]](e equation[M], kalman M) gammaSearch {
	search := gammaSearch{try: func(gamma float64) level {
		p, decay, ok := e.attain(gamma, kalman)
		if !ok {
			return level{gamma: gamma}
		}
		return level{gamma, true, [2]float64{1 / norm(p), decay * decay}}
	}}
	rounding := epsilon * epsilon * (norm(kalman) + 1) * norm(e.targets)
	if variance := mat.Trace(kalman.Times(e.targets).Round()); variance > rounding {
		if search.guess = math.Sqrt(variance); !e.kalman.discrete {
			search.guess /= math.Sqrt(e.kalman.rate)
		}
	}
	return search
}

// fastSearch is for a large plant whose Kalman filter float64 arithmetic finds to many digits.
func (b *balancedGame) fastSearch() (gammaSearch, bool) {
	if b.small() {
		return gammaSearch{}, false
	}
	e, p := b.fast(), fast.From(matrix.Identity(len(b.units)))
	for range 3 {
		correction, decay, ok := e.kalman.about(p).settle(unlimited, unlimited)
		// A pole this near the edge may be on it.
		if !ok || decay < math.Sqrt(epsilon) {
			break
		}
		if p = p.Plus(correction); norm(correction) <= e.slack*norm(p) {
			return newGammaSearch(e, p), true
		}
	}
	return gammaSearch{}, false
}

func (b *balancedGame) wideSearch() (gammaSearch, error) {
	kalman, err := b.kalman()
	if err != nil {
		return gammaSearch{}, err
	}
	return newGammaSearch(b.wide(), kalman.p), nil
}

func (s gammaSearch) brackets(least float64) bool {
	const margin = 1e-5
	return s.try(least*(1+margin)).feasible && !s.try(least*(1-margin)).feasible
}

// least narrows a bracket on the least γ, by the secant method on the margins where that stays inside.
func (s gammaSearch) least() float64 {
	const (
		stride    = 4    // by which γ moves until it has a bracket
		mostShort = 0.15 // of the secant's step, by which to stop short, since only the feasible side has margins
		maxTests  = 200  // enough to stride over 1e±100
	)
	low, gamma := 0.0, s.guess
	high := level{gamma: math.Inf(1)}
	before := high
	for tests := 0; high.gamma > low*(1+gammaTolerance); tests++ {
		if gamma == 0 || tests == maxTests && low == 0 {
			return 0
		} else if tests == maxTests {
			break
		}
		if tested := s.try(gamma); tested.feasible {
			before, high = high, tested
		} else {
			low = gamma
		}
		predicted := high.secant(before)
		shortBy := min(mostShort, math.Sqrt(1-high.gamma/before.gamma)) // the secant's error falls with the distance
		switch gamma = min(predicted+shortBy*(high.gamma-predicted), high.gamma/(1+gammaTolerance/2)); {
		case !high.feasible:
			gamma = low * stride
		case gamma > max(low, high.gamma/stride):
		case low == 0:
			gamma = high.gamma / stride
		default:
			gamma = math.Sqrt(low) * math.Sqrt(high.gamma)
		}
	}
	return high.gamma
}

// secant returns the greatest γ at which a margin would vanish if it were linear in 1/γ², or zero.
func (l level) secant(before level) (gamma float64) {
	step := 1 - (l.gamma/before.gamma)*(l.gamma/before.gamma)
	for i, margin := range l.margins {
		if fall := before.margins[i] - margin; fall > 0 {
			gamma = max(gamma, l.gamma/math.Sqrt(1+step*margin/fall))
		}
	}
	return gamma
}
