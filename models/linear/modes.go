package linear

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/internal/matrix/wide"
)

// Mode is a pole of the plant, or a conjugate pair, with the states that take part in it.
type Mode struct {
	Pole   complex128
	Growth float64 // the pole's real part, or in discrete time its size less 1; exactly 0 if within rounding of that
	States []int
}

// Unseen returns the modes that no sensor observes.
func (g Game) Unseen() []Mode { return unreached(g.A.T(), g.C.T(), g.Discrete) }

// Unexcited returns the modes that no process noise reaches. Noise that the sensors reveal, through
// the cross-weight, does not count, and the modes are then those of A − GNR⁻¹C.
func (g Game) Unexcited() []Mode {
	a, noise := g.A, g.Q
	if white, err := g.Whiten(); g.N != nil && err == nil {
		a, noise = white.A, matrix.Gram(white.RootQ)
	}
	return unreached(a, matrix.Mul(g.G, noise), g.Discrete)
}

// epsilon is the spacing of floats at 1.
const epsilon = 0x1p-52

// unreached returns the modes of x' = Ax + Bu that u does not reach.
//
// Beside a fast pole, slow ones cannot be told from each other or from zero. So those far below the
// fastest rate are judged again with the fast ones slowed down, for as long as the plant's digits allow.
func unreached(a, b mat.Matrix, discrete bool) (modes []Mode) {
	const (
		zoom     = 1e-2 * math.Phi // from one look to the next; odd, so that no round pole lies on a border
		maxLooks = 7               // they reach 1e-14 of the fastest rate, below which poles are rounding
	)
	whole := newPair(mat.DenseCopyOf(a), mat.DenseCopyOf(b), discrete)
	found := whole.split().modes()
	if found == nil {
		return nil
	}
	poles, border := Poles(whole.a), whole.rate()
	for range maxLooks {
		border *= zoom
		slow := func(m Mode) bool { return m.speed(discrete) < border }
		inBand := func(p complex128) bool { return border*zoom <= cmplx.Abs(p) && cmplx.Abs(p) < border }
		if !slices.ContainsFunc(found, slow) || !slices.ContainsFunc(poles, inBand) {
			continue
		}
		if slowed, ok := whole.slowedTo(4 * border); ok {
			modes = append(modes, slices.DeleteFunc(found, slow)...)
			found = slices.DeleteFunc(slowed.split().modes(), func(m Mode) bool { return !slow(m) })
		}
	}
	return append(modes, found...)
}

func (m Mode) speed(discrete bool) float64 {
	if discrete {
		return cmplx.Abs(m.Pole - 1)
	}
	return cmplx.Abs(m.Pole)
}

// pair is the A and B of a plant; in discrete time its A is the drift.
type pair struct {
	a, b     *mat.Dense
	doubt    *mat.Dense // how far rounding may have moved each element of A
	limit    float64    // see slowedTo; infinite for the plant itself
	discrete bool
}

// roundings is how many the plant's numbers are taken to have been through, on their way into the config.
const roundings = 16

// mostDoubt is the share of a rate that may be rounding, if anything is to be judged at that rate.
const mostDoubt = 1e-6

func newPair(a, b *mat.Dense, discrete bool) pair {
	return pair{a: drift(a, discrete), b: b, doubt: matrix.Scale(roundings*epsilon, matrix.Abs(a)), limit: math.Inf(1), discrete: discrete}
}

// rate bounds the size of A's poles, in any units.
func (p pair) rate() float64 {
	if rate := max(2*SpectralRadius(matrix.Abs(p.a)), SpectralRadius(p.doubt)/mostDoubt); rate > 0 {
		return rate
	}
	return 1
}

// slowedTo returns a pair with the same modes and reach, in which each pole λ has become λ/(1 − λ/limit).
// It fails if too few digits are left.
func (p pair) slowedTo(limit float64) (pair, bool) {
	resolvent := wide.From(p.a).Scale(-1 / limit).Shift(1).Inverse()
	size := matrix.Abs(resolvent.Round())
	// An element that is within its doubt has cancelled, and must not pass for a weak coupling.
	certain := func(m wide.Matrix, doubt *mat.Dense) *mat.Dense {
		return matrix.Map(m.Round(), func(i, j int, x float64) float64 {
			if math.Abs(x) <= doubt.At(i, j) {
				return 0
			}
			return x
		})
	}
	b := resolvent.Times(wide.From(p.b))
	bDoubt := matrix.Mul(size, matrix.Add(matrix.Scale(roundings*epsilon, matrix.Abs(p.b)), matrix.Scale(1/limit, matrix.Mul(p.doubt, matrix.Abs(b.Round())))))
	p.doubt, p.limit = matrix.Mul(size, p.doubt, size), limit
	p.a, p.b = certain(resolvent.Times(wide.From(p.a)), p.doubt), certain(b, bDoubt)
	return p, SpectralRadius(p.doubt) < mostDoubt*limit
}

// reachSplit divides a pair's state space into what u reaches and the rest.
type reachSplit struct {
	pair
	units        []float64
	rounding     float64     // the size, as a rate, at which a coupling counts as none
	reached      [][]float64 // orthonormal
	rest         *mat.Dense  // its rows complete the basis; nil if everything is reached
	restDynamics *mat.Dense
}

// negligible is the size, relative to the plant's fastest rate, at which a coupling counts as rounding.
const negligible = 1e-11

// split takes a direction as reached if it is so in either of two systems of units, both independent of
// the user's. The first shows weak couplings, but blurs the modes of a long chain that is coupled both ways.
func (p pair) split() reachSplit {
	rate := p.rate()
	s := p.staircase(influence(matrix.Scale(1/rate, matrix.Abs(p.a)), matrix.Abs(p.b)), rate)
	if s.rest == nil {
		return s
	}
	if other := p.staircase(Balance(p.a, matrix.Gram(p.b), matrix.Scale(0, p.a)), rate); len(other.reached) > len(s.reached) {
		return other
	}
	return s
}

// staircase is the staircase algorithm in the given units.
func (p pair) staircase(units []float64, rate float64) reachSplit {
	n, scaled := len(units), rescale(p.a, units, -1, 1)
	rate = max(rate, mat.Norm(scaled, math.Inf(1))/2)
	s := reachSplit{pair: p, units: units, rounding: max(negligible*rate, mat.Norm(rescale(p.doubt, units, -1, 1), math.Inf(1)))}

	var candidates [][]float64
	for _, column := range matrix.Rows(mat.DenseCopyOf(rescale(p.b, units, -1, 0).T())) {
		if size := floats.Norm(column, 2); size > 0 {
			floats.Scale(1/size, column)
			candidates = append(candidates, column)
		}
	}
	for len(candidates) > 0 && len(s.reached) < n {
		known := len(s.reached)
		if s.reached = extendBasis(s.reached, candidates, s.rounding/rate); len(s.reached) == known {
			break
		}
		candidates = matrix.Rows(matrix.Scale(1/rate, matrix.Mul(matrix.FromRows(s.reached[known:]), scaled.T())))
	}
	if len(s.reached) < n {
		s.rest = matrix.FromRows(extendBasis(slices.Clone(s.reached), matrix.Rows(matrix.Identity(n)), negligible)[len(s.reached):])
		s.restDynamics = matrix.Mul(s.rest, scaled, s.rest.T())
	}
	return s
}

// influence sums aᵏ·b·1 over all paths, for non-negative a and b. A state on no path gets 1.
func influence(a, b *mat.Dense) []float64 {
	n := matrix.Height(a)
	direct := matrix.Mul(b, mat.NewVecDense(matrix.Width(b), slices.Repeat([]float64{1}, matrix.Width(b))))
	total := direct
	for range n {
		total = matrix.Add(direct, matrix.Mul(a, total))
	}
	units := matrix.Flat(total)
	for i, unit := range units {
		if unit == 0 {
			units[i] = 1
		}
		units[i] = math.Min(math.Max(units[i], 1e-100), 1e100)
	}
	return units
}

// extendBasis adds the new directions among the candidates, by Gram-Schmidt with pivoting.
func extendBasis(basis, candidates [][]float64, least float64) [][]float64 {
	remove := func(v []float64, directions [][]float64) {
		for _, d := range directions {
			floats.AddScaled(v, -floats.Dot(v, d), d)
		}
	}
	for known := 0; len(basis) < len(candidates[0]); {
		best, bestSize := -1, least
		for i, c := range candidates {
			remove(c, basis[known:])
			if size := floats.Norm(c, 2); size > bestSize {
				best, bestSize = i, size
			}
		}
		if best < 0 {
			break
		}
		v := slices.Clone(candidates[best])
		remove(v, basis) // a second pass restores orthogonality
		floats.Scale(1/floats.Norm(v, 2), v)
		known, basis = len(basis), append(basis, v)
	}
	return basis
}

func (s reachSplit) modes() []Mode {
	var eigen mat.Eigen
	if s.rest == nil || !matrix.Finite(matrix.Flat(s.restDynamics)...) || !eigen.Factorize(s.restDynamics.T(), mat.EigenRight) {
		return nil
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	var modes []Mode
	for k, pole := range eigen.Values(nil) {
		if imag(pole) < 0 {
			continue
		}
		if !math.IsInf(s.limit, 1) {
			pole /= 1 + pole/complex(s.limit, 0)
		}
		mode := newMode(pole, s.rounding, s.discrete)
		for state := range s.units {
			var share complex128
			for i := range matrix.Height(s.rest) {
				share += complex(s.rest.At(i, state), 0) * vectors.At(i, k)
			}
			if cmplx.Abs(share) > 1e-7 {
				mode.States = append(mode.States, state)
			}
		}
		modes = append(modes, mode)
	}
	return modes
}

// newMode takes an eigenvalue of the drift, and moves it to the edge of stability if it is within the tolerance of that.
func newMode(pole complex128, tolerance float64, discrete bool) Mode {
	if discrete {
		pole, tolerance = pole+1, tolerance+8*epsilon
	}
	switch beyond := growth(pole, discrete); {
	case math.Abs(beyond) >= tolerance:
		return Mode{Pole: pole, Growth: beyond}
	case discrete:
		return Mode{Pole: pole / complex(cmplx.Abs(pole), 0)}
	}
	return Mode{Pole: complex(0, imag(pole))}
}
