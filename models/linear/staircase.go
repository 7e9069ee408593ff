package linear

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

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
	balanced := func() reachSplit { return p.staircase(Balance(p.a, matrix.Gram(p.b), matrix.Scale(0, p.a)), rate) }
	if mat.Norm(p.b, 1) == 0 {
		return balanced()
	}
	s := p.staircase(influence(matrix.Abs(p.a), matrix.Abs(p.b), rate), rate)
	if s.rest == nil {
		return s
	}
	if other := balanced(); len(other.reached) > len(s.reached) {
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

// influence sums (a/rate)ᵏ·b·1 over all paths, for non-negative a and b. A state on no path gets 1.
// The poles of a chain of integrators set no rate, so the one given is raised until the sums are in range.
func influence(a, b *mat.Dense, rate float64) (units []float64) {
	const extreme, raise, maxRaises = 1e100, 100, 20
	direct := matrix.Mul(b, mat.NewVecDense(matrix.Width(b), slices.Repeat([]float64{1}, matrix.Width(b))))
	for range maxRaises {
		total, step := direct, matrix.Scale(1/rate, a)
		for range matrix.Height(a) {
			total = matrix.Add(direct, matrix.Mul(step, total))
		}
		if units = matrix.Flat(total); slices.Max(units) < extreme {
			break
		}
		rate *= raise
	}
	for i, unit := range units {
		units[i] = math.Min(math.Max(cmp.Or(unit, 1), 1/extreme), extreme)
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

// modes also returns the eigenvalues of the rest as they were computed, before any was taken for rounding.
func (s reachSplit) modes() (modes []Mode, computed []complex128) {
	if s.rest == nil {
		return nil, nil
	}
	poles, vectors, ok := matrix.Eigenvectors(s.restDynamics.T())
	if !ok || !s.arePoles(poles) {
		return nil, nil
	}
	for k, pole := range poles {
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
	return modes, poles
}

// arePoles tells whether the eigenvalues of the rest are the plant's, as they must be. Along a long
// chain, rounding can end the staircase early and leave a rest with poles of its own.
func (s reachSplit) arePoles(values []complex128) bool {
	const slack = 100
	poles := Poles(s.a)
	nudged := Poles(matrix.Map(s.a, func(i, j int, x float64) float64 { return x + s.doubt.At(i, j)*math.Sin(float64(1+i*i+3*j)) }))
	if poles == nil || nudged == nil {
		return true
	}
	nearest := func(to complex128, among []complex128) complex128 {
		return slices.MinFunc(among, func(x, y complex128) int { return cmp.Compare(cmplx.Abs(x-to), cmplx.Abs(y-to)) })
	}
	// Rounding moves a pole of multiplicity k by its kth root.
	blur := slack*s.rounding + mat.Norm(s.restDynamics, 2)*math.Pow(negligible, 1/float64(len(values)))
	return !slices.ContainsFunc(values, func(value complex128) bool {
		pole := nearest(value, poles)
		return cmplx.Abs(value-pole) > blur+slack*cmplx.Abs(pole-nearest(pole, nudged))
	})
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
