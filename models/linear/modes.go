package linear

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
)

// Mode is a pole of the plant, or a conjugate pair, with the states that take part in it.
type Mode struct {
	Pole   complex128
	Growth float64 // the pole's real part, or in discrete time its size less 1; exactly 0 if within rounding of that
	States []int
}

// Unseen returns the modes that no sensor observes.
func (g Game) Unseen() []Mode {
	return splitReach(drift(g.A, g.Discrete).T(), g.C.T()).modes(g.Discrete)
}

// Unexcited returns the modes that no process noise reaches. Noise that the sensors reveal, through
// the cross-weight, does not count, and the modes are then those of A − GNR⁻¹C.
func (g Game) Unexcited() []Mode {
	a, noise := g.A, g.Q
	if white, err := g.Whiten(); g.N != nil && err == nil {
		a, noise = white.A, matrix.Gram(white.RootQ)
	}
	return splitReach(drift(a, g.Discrete), matrix.Mul(g.G, noise)).modes(g.Discrete)
}

// reachSplit divides the state space of x' = Ax + Bu into what u reaches and the rest.
type reachSplit struct {
	units        []float64
	rate         float64     // bounds ‖A‖ in those units
	reached      [][]float64 // orthonormal
	rest         *mat.Dense  // its rows complete the basis; nil if everything is reached
	restDynamics *mat.Dense
}

// negligible is the size, relative to the plant's fastest rate, at which a coupling counts as rounding.
const negligible = 1e-11

// epsilon is the spacing of floats at 1.
const epsilon = 0x1p-52

// splitReach is the staircase algorithm, in units that make its rank decisions independent of the user's.
func splitReach(a, b mat.Matrix) reachSplit {
	n := matrix.Height(a)
	s := reachSplit{rate: 2 * SpectralRadius(matrix.Abs(a))}
	if !(s.rate > 0) {
		s.rate = 1
	}
	s.units = influence(matrix.Scale(1/s.rate, matrix.Abs(a)), matrix.Abs(b))
	scaled := rescale(a, s.units, -1, 1)

	var candidates [][]float64
	for _, column := range matrix.Rows(mat.DenseCopyOf(rescale(b, s.units, -1, 0).T())) {
		if size := floats.Norm(column, 2); size > 0 {
			floats.Scale(1/size, column)
			candidates = append(candidates, column)
		}
	}
	for len(candidates) > 0 && len(s.reached) < n {
		known := len(s.reached)
		if s.reached = extendBasis(s.reached, candidates); len(s.reached) == known {
			break
		}
		candidates = matrix.Rows(matrix.Scale(1/s.rate, matrix.Mul(matrix.FromRows(s.reached[known:]), scaled.T())))
	}
	if len(s.reached) < n {
		s.rest = matrix.FromRows(extendBasis(slices.Clone(s.reached), matrix.Rows(matrix.Identity(n)))[len(s.reached):])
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
func extendBasis(basis, candidates [][]float64) [][]float64 {
	remove := func(v []float64, directions [][]float64) {
		for _, d := range directions {
			floats.AddScaled(v, -floats.Dot(v, d), d)
		}
	}
	for known := 0; len(basis) < len(candidates[0]); {
		best, bestSize := -1, negligible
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

func (s reachSplit) modes(discrete bool) []Mode {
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
		mode := newMode(pole, negligible*s.rate, discrete)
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
