package linear

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/matrix/wide"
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

// unreached returns the modes of x' = Ax + Bu that u does not reach. States on no path from u are
// taken apart from the rest, since nothing relates their units to the others'.
func unreached(a, b mat.Matrix, discrete bool) (modes []Mode) {
	var linked, apart []int
	reach := matrix.Mul(paths(a), matrix.Abs(b))
	for state := range matrix.Height(a) {
		if floats.Sum(reach.RawRowView(state)) > 0 {
			linked = append(linked, state)
		} else {
			apart = append(apart, state)
		}
	}
	for _, states := range [][]int{apart, linked} {
		if states == nil {
			continue
		}
		for _, mode := range newPair(matrix.Pick(a, states, states), matrix.Pick(b, states, nil), discrete).unreached() {
			for i, state := range mode.States {
				mode.States[i] = states[state]
			}
			modes = append(modes, mode)
		}
	}
	return modes
}

// paths has a 1 at (i, j) if state j is state i, or bears on it through any others. It is Warshall's algorithm.
func paths(a mat.Matrix) *mat.Dense {
	linked := matrix.Map(a, func(i, j int, x float64) float64 {
		if i == j || x != 0 {
			return 1
		}
		return 0
	})
	for k := range matrix.Height(a) {
		for i := range matrix.Height(a) {
			if row := linked.RawRowView(i); row[k] == 1 {
				for j, through := range linked.RawRowView(k) {
					row[j] = max(row[j], through)
				}
			}
		}
	}
	return linked
}

// unreached looks at several time scales. Beside a fast pole, slow ones cannot be told from each other
// or from zero. So they are judged again with the fast ones slowed down, as far as the plant's digits allow.
func (p pair) unreached() (modes []Mode) {
	const (
		zoom     = 1e-2 * math.Phi // from one look to the next; odd, so that no round pole lies on a border
		maxLooks = 7               // they reach 1e-14 of the fastest rate, below which poles are rounding
	)
	found, computed := p.split().modes()
	if found == nil {
		return nil
	}
	// A chain of integrators has no pole to show its time scale, but the false ones that rounding gives it do.
	poles, border := append(Poles(p.a), computed...), p.rate()
	for range maxLooks {
		border *= zoom
		slow := func(m Mode) bool { return m.speed(p.discrete) < border }
		inBand := func(pole complex128) bool { return border*zoom <= cmplx.Abs(pole) && cmplx.Abs(pole) < border }
		if !slices.ContainsFunc(found, slow) || !slices.ContainsFunc(poles, inBand) {
			continue
		}
		if slowed, ok := p.slowedTo(4 * border); ok {
			modes = append(modes, slices.DeleteFunc(found, slow)...)
			found, _ = slowed.split().modes()
			found = slices.DeleteFunc(found, func(m Mode) bool { return !slow(m) })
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
	linked := paths(p.a)
	// An element that is within its doubt, or on no path, must not pass for a weak coupling.
	certain := func(m wide.Matrix, doubt, linked *mat.Dense) *mat.Dense {
		return matrix.Map(m.Round(), func(i, j int, x float64) float64 {
			if math.Abs(x) <= doubt.At(i, j) || linked.At(i, j) == 0 {
				return 0
			}
			return x
		})
	}
	b := resolvent.Times(wide.From(p.b))
	bDoubt := matrix.Mul(size, matrix.Add(matrix.Scale(roundings*epsilon, matrix.Abs(p.b)), matrix.Scale(1/limit, matrix.Mul(p.doubt, matrix.Abs(b.Round())))))
	p.doubt, p.limit = matrix.Mul(size, p.doubt, size), limit
	p.a, p.b = certain(resolvent.Times(wide.From(p.a)), p.doubt, linked), certain(b, bDoubt, matrix.Mul(linked, matrix.Abs(p.b)))
	return p, SpectralRadius(p.doubt) < mostDoubt*limit
}
