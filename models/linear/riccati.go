package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// riccati is the equation A·P + P·Aᵀ + W − P·(CᵀC − LᵀL)·P = 0, in balanced units; or in
// discrete time, A·(P⁻¹ + CᵀC − LᵀL)⁻¹·Aᵀ + W − P = 0.
// C and L are kept apart: with precise sensors, forming CᵀC first would drown the residual in rounding.
type riccati struct {
	a, w, c, l *mat.Dense
	units      []float64
	discrete   bool
}

func newRiccati(a, w, c, l *mat.Dense, discrete bool) riccati {
	r := riccati{a: a, w: w, c: c, l: l, units: slices.Repeat([]float64{1}, matrix.Height(a)), discrete: discrete}
	return r.inUnits(Balance(drift(a, discrete), w, matrix.Gram(matrix.Above(c, l).T())))
}

func (r riccati) inUnits(units []float64) riccati {
	return riccati{
		a: rescale(r.a, units, -1, 1), w: rescale(r.w, units, -1, -1), c: rescale(r.c, units, 0, 1), l: rescale(r.l, units, 0, 1),
		units: floats.MulTo(make([]float64, len(units)), units, r.units), discrete: r.discrete,
	}
}

// timesN returns m·(CᵀC − LᵀL).
func (r riccati) timesN(m mat.Matrix) *mat.Dense {
	return matrix.Sub(matrix.Mul(m, r.c.T(), r.c), matrix.Mul(m, r.l.T(), r.l))
}

// solve returns the P that makes the closed loop stable, by Laub's ordered Schur method and the given
// number of Newton steps, at most.
func (r riccati) solve(refinements int) (*mat.Dense, error) {
	size := len(r.units)
	for attempt := 0; ; attempt++ {
		top, bottom, err := r.stableSubspace()
		if err != nil {
			return nil, err
		}
		// P = bottom·top⁻¹, so a tiny row of top loses digits. Larger units for that state mend it.
		growth := make([]float64, size)
		for i := range growth {
			growth[i] = math.Exp2(math.Round(-math.Log2(max(mat.Norm(top.RowView(i), 2), 1e-16)) / 2))
		}
		if attempt < 3 && slices.Max(growth) > 100 {
			r = r.inUnits(growth)
			continue
		}
		p, err := matrix.Solve(top.T(), bottom.T())
		if err != nil {
			return nil, ErrInfeasible
		}
		return rescale(r.refine(matrix.Symmetric(p), refinements), r.units, 1, 1), nil
	}
}

// hamiltonian returns the matrix whose stable subspace is the span of [I; P]. In discrete time it is
// the Cayley transform (M + L)⁻¹(M − L) of the symplectic pencil, which needs no inverse of A. M + L is
// singular only if the pencil has the eigenvalue −1, and then there is no solution.
func (r riccati) hamiltonian() (*mat.Dense, error) {
	a, n := drift(r.a, r.discrete), r.timesN(matrix.Identity(len(r.units)))
	difference := matrix.Above(matrix.Beside(a.T(), matrix.Scale(-1, n)), matrix.Scale(-1, matrix.Beside(r.w, a)))
	if !r.discrete {
		return difference, nil
	}
	a = matrix.Shift(r.a, 1)
	return matrix.Solve(matrix.Above(matrix.Beside(a.T(), n), matrix.Beside(matrix.Scale(-1, r.w), a)), difference)
}

// stableSubspace returns the two halves of an orthonormal basis of the Hamiltonian matrix's stable subspace.
func (r riccati) stableSubspace() (top, bottom *mat.Dense, err error) {
	size := len(r.units)
	hamiltonian, err := r.hamiltonian()
	if err != nil {
		return nil, nil, ErrInfeasible
	}
	s, err := newSchur(hamiltonian)
	if err != nil {
		return nil, nil, err
	}
	stable, ok := s.stableFirst()
	if !ok || stable != size || slices.Max(matrix.DiagonalOf(s.t)[:size]) > -1e-15*mat.Norm(hamiltonian, 1) {
		return nil, nil, ErrInfeasible
	}
	top, bottom = mat.DenseCopyOf(s.u.Slice(0, size, 0, size)), mat.DenseCopyOf(s.u.Slice(size, 2*size, 0, size))
	// Rounding puts imaginary eigenvalues on either side. The subspace then chosen is not
	// Lagrangian, which shows in an asymmetric topᵀ·bottom.
	pairing := matrix.Mul(top.T(), bottom)
	if mat.Norm(matrix.Sub(pairing, pairing.T()), 2) > 1e-6*mat.Norm(pairing, 2)+1e-12 {
		return nil, nil, ErrInfeasible
	}
	return top, bottom, nil
}

func (r riccati) refine(p *mat.Dense, steps int) *mat.Dense {
	residual, size := r.residual(p)
	for range steps {
		correction, err := r.newtonStep(p, residual)
		if err != nil {
			break
		}
		next := matrix.Add(p, correction)
		nextResidual, nextSize := r.residual(next)
		if !(nextSize < size) {
			break
		}
		p, residual, size = next, nextResidual, nextSize
	}
	return p
}

func (r riccati) newtonStep(p, residual *mat.Dense) (*mat.Dense, error) {
	if !r.discrete {
		return Lyapunov(matrix.Sub(r.a, r.timesN(p)), residual)
	}
	closed, err := matrix.Solve(matrix.Shift(r.timesN(p), 1).T(), r.a.T())
	if err != nil {
		return nil, err
	}
	return DiscreteLyapunov(closed.T(), residual)
}

// gain returns the filter's gain, and whether P is one that a filter can have. In discrete time the
// error of one corrected estimate must by itself be within γ.
func (r riccati) gain(p *mat.Dense) (*mat.Dense, bool) {
	cross := matrix.Mul(p, r.c.T())
	if !r.discrete {
		return cross, true
	}
	_, unroot, ok := matrix.Cholesky(matrix.Shift(matrix.Mul(r.c, cross), 1))
	if !ok {
		return nil, false
	}
	gain := matrix.Mul(cross, unroot.T(), unroot)
	kept := matrix.Sub(r.l, matrix.Mul(r.l, gain, r.c))
	_, _, ok = matrix.Cholesky(matrix.Shift(matrix.Scale(-1, matrix.Add(matrix.Mul(kept, p, kept.T()), matrix.Gram(matrix.Mul(r.l, gain)))), 1))
	return gain, ok
}

// residualOfGain is the size of the discrete residual in Joseph's form, which holds however precise the sensors are.
func (r riccati) residualOfGain(p, gain *mat.Dense) float64 {
	kept := matrix.Shift(matrix.Scale(-1, matrix.Mul(gain, r.c)), 1)
	corrected := matrix.Add(matrix.Mul(kept, p, kept.T()), matrix.Gram(gain))
	worst, err := matrix.Solve(matrix.Shift(matrix.Scale(-1, matrix.Mul(corrected, r.l.T(), r.l)), 1), corrected)
	if err != nil {
		return 1
	}
	residual := matrix.Sub(matrix.Add(matrix.Mul(r.a, worst, r.a.T()), r.w), p)
	return mat.Norm(residual, 2) / math.Max(mat.Norm(p, 2)+mat.Norm(r.w, 2), math.SmallestNonzeroFloat64)
}

// residual returns the equation's left side, and its size relative to that of its terms.
func (r riccati) residual(p *mat.Dense) (*mat.Dense, float64) {
	if r.discrete {
		corrected, err := matrix.Solve(matrix.Shift(r.timesN(p), 1), p)
		if err != nil {
			return p, math.Inf(1)
		}
		residual := matrix.Sub(matrix.Add(matrix.Symmetric(matrix.Mul(r.a, corrected, r.a.T())), r.w), p)
		return residual, mat.Norm(residual, 2) / math.Max(mat.Norm(p, 2)+mat.Norm(r.w, 2), math.SmallestNonzeroFloat64)
	}
	drift, correction := matrix.Mul(r.a, p), matrix.Sub(matrix.Gram(matrix.Mul(p, r.c.T())), matrix.Gram(matrix.Mul(p, r.l.T())))
	residual := matrix.Sub(matrix.Add(drift, drift.T(), r.w), correction)
	terms := 2*mat.Norm(drift, 2) + mat.Norm(r.w, 2) + mat.Norm(correction, 2)
	return residual, mat.Norm(residual, 2) / math.Max(terms, math.SmallestNonzeroFloat64)
}
