package matrix

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/lapack"
	lapackgo "gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"
)

// This file makes every call of gonum's iterative decompositions, which may stall or panic on a finite matrix.
//
// The QR iteration (Dlahqr) drops a subdiagonal element only when that is small beside the diagonal next to it. A
// quaternion's kinematics have a zero diagonal and each eigenvalue twice, so rounding never gets small enough. Dhseqr
// then hands the rows that are left to Dlaqr04, but with slices as long as the whole matrix, and that panics with
// "bad length of wr" (gonum 0.17). Adding a multiple of the identity mends the diagonal and keeps the eigenvectors.

var routines lapackgo.Implementation

// completes runs a decomposition, and takes a panic as its failure.
func completes(decompose func() bool) (ok bool) {
	defer func() { _ = recover() }()
	return decompose()
}

// retry calls decompose on turn·(a + shift·I)·turn, for a few shifts and reflections, until it completes.
func retry(a *mat.Dense, decompose func(disguised *mat.Dense) bool) (turn *mat.Dense, shift float64, ok bool) {
	const tries = 4 // the first has always been enough
	n := Height(a)
	for try := 1.0; try <= tries; try++ {
		axis := Map(mat.NewDense(n, 1, nil), func(i, _ int, _ float64) float64 { return math.Sin(try * float64(i*i+1)) })
		turn, shift = Shift(Scale(-2/math.Pow(mat.Norm(axis, 2), 2), Gram(axis)), 1), try*mat.Norm(a, 1)
		if disguised := Shift(Mul(turn, a, turn), shift); Finite(Flat(disguised)...) && completes(func() bool { return decompose(disguised) }) {
			return turn, shift, true
		}
	}
	return nil, 0, false
}

// balance returns diag(units)⁻¹·a·diag(units), in which each row is about as large as its column.
func balance(a mat.Matrix) (balanced *mat.Dense, units []float64) {
	balanced, units = mat.DenseCopyOf(a), make([]float64, Height(a))
	routines.Dgebal(lapack.Scale, len(units), balanced.RawMatrix().Data, len(units), units)
	return balanced, units
}

// Eigenvalues returns those of a square matrix. It fails only if that is not finite, or all but overflows.
func Eigenvalues(a mat.Matrix) (values []complex128, ok bool) {
	values, _, ok = eigen(a, mat.EigenNone)
	return values, ok
}

// Eigenvectors is Eigenvalues with the right eigenvectors, as columns of unit length.
func Eigenvectors(a mat.Matrix) (values []complex128, vectors *mat.CDense, ok bool) {
	return eigen(a, mat.EigenRight)
}

func eigen(a mat.Matrix, kind mat.EigenKind) (values []complex128, vectors *mat.CDense, ok bool) {
	if !Finite(Flat(a)...) {
		return nil, nil, false
	}
	decompose := func(m *mat.Dense) bool {
		var e mat.Eigen
		if !e.Factorize(m, kind) {
			return false
		}
		if values = e.Values(nil); kind == mat.EigenRight {
			vectors = &mat.CDense{}
			e.VectorsTo(vectors)
		}
		return true
	}
	if completes(func() bool { return decompose(mat.DenseCopyOf(a)) }) {
		return values, vectors, true
	}
	balanced, units := balance(a)
	turn, shift, ok := retry(balanced, decompose)
	if !ok {
		return nil, nil, false
	}
	for k := range values {
		if values[k] -= complex(shift, 0); vectors != nil {
			transformColumn(vectors, k, Mul(Diagonal(units), turn))
		}
	}
	return values, vectors, true
}

// transformColumn multiplies a column by m, and gives it unit length.
func transformColumn(vectors *mat.CDense, k int, m *mat.Dense) {
	parts := mat.NewDense(Height(m), 2, nil)
	for i := range Height(m) {
		parts.SetRow(i, []float64{real(vectors.At(i, k)), imag(vectors.At(i, k))})
	}
	parts = Mul(m, parts)
	for i, part := range Rows(Scale(1/mat.Norm(parts, 2), parts)) {
		vectors.Set(i, k, complex(part[0], part[1]))
	}
}

// lapackBlock is the width of the panels on which LAPACK's blocked routines work.
const lapackBlock = 64

// Spectrum is Eigenvalues for a loop that must not allocate.
type Spectrum struct{ square, re, im, scratch []float64 }

// NewSpectrum serves matrices of n rows.
func NewSpectrum(n int) *Spectrum {
	return &Spectrum{make([]float64, n*n), make([]float64, n), make([]float64, n), make([]float64, lapackBlock*n)}
}

// LeastRealPart takes a matrix row by row. It is NaN where Eigenvalues fails.
func (s *Spectrum) LeastRealPart(a []float64) float64 {
	n := len(s.re)
	if copy(s.square, a); Finite(a...) && completes(func() bool {
		return routines.Dgeev(lapack.LeftEVNone, lapack.RightEVNone, n, s.square, n, s.re, s.im, nil, 1, nil, 1, s.scratch, len(s.scratch)) == 0
	}) {
		return slices.Min(s.re)
	}
	values, ok := Eigenvalues(mat.NewDense(n, n, a))
	if !ok {
		return math.NaN()
	}
	for i, value := range values {
		s.re[i] = real(value)
	}
	return slices.Min(s.re)
}

// Schur returns the real Schur form a = U·T·Uᵀ, with T block upper triangular.
func Schur(a mat.Matrix) (t, u *mat.Dense, ok bool) {
	if !Finite(mat.Norm(a, 2) * mat.Norm(a, 2)) {
		return nil, nil, false
	}
	n := Height(a)
	decompose := func(m *mat.Dense) bool {
		const deflationSpace = 8192 // for Dlaqr04's windows
		h, tau, work := Flat(m), make([]float64, n-1), make([]float64, lapackBlock*n+deflationSpace)
		routines.Dgehrd(n, 0, n-1, h, n, tau, work, len(work))
		z := slices.Clone(h)
		routines.Dorghr(n, 0, n-1, z, n, tau, work, len(work))
		t, u = mat.NewDense(n, n, h), mat.NewDense(n, n, z)
		return routines.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1, h, n, make([]float64, n), make([]float64, n), z, n, work, len(work)) == 0
	}
	if completes(func() bool { return decompose(mat.DenseCopyOf(a)) }) {
		return t, u, true
	}
	turn, shift, ok := retry(mat.DenseCopyOf(a), decompose)
	if !ok {
		return nil, nil, false
	}
	return Shift(t, -shift), Mul(turn, u), true
}

// MoveSchurBlock reorders a Schur form in place, so that the block at one row comes to another.
func MoveSchurBlock(t, u *mat.Dense, from, to int) bool {
	n := Height(t)
	return completes(func() bool {
		_, _, ok := routines.Dtrexc(lapack.UpdateSchur, n, t.RawMatrix().Data, n, u.RawMatrix().Data, n, from, to, make([]float64, n))
		return ok
	})
}

// EigenSym returns the eigenvalues of a symmetric matrix in rising order, and its eigenvectors as
// columns. The values are NaN if they cannot be found.
func EigenSym(m mat.Matrix) ([]float64, *mat.Dense) {
	var e mat.EigenSym
	var vectors mat.Dense
	if !Finite(Flat(m)...) || !completes(func() bool { return e.Factorize(AsSym(Symmetric(m)), true) }) {
		return slices.Repeat([]float64{math.NaN()}, Height(m)), Identity(Height(m))
	}
	e.VectorsTo(&vectors)
	return e.Values(nil), &vectors
}

// LargestSingularValue is infinite for a matrix that is not finite.
func LargestSingularValue(m mat.Matrix) float64 {
	if !Finite(Flat(m)...) {
		return math.Inf(1)
	}
	var svd mat.SVD
	if completes(func() bool { return svd.Factorize(m, mat.SVDNone) }) {
		return svd.Values(nil)[0]
	}
	squares, _ := EigenSym(Gram(m))
	return math.Sqrt(slices.Max(squares))
}

// Exp returns the exponential of a square matrix, which it balances first, so that states in units far apart keep
// their digits. It is NaN for a matrix that is not finite, which gonum would square for ever.
func Exp(a mat.Matrix) *mat.Dense {
	if !Finite(mat.Norm(a, 1)) || !Finite(Flat(a)...) {
		return Scale(math.NaN(), a)
	}
	balanced, units := balance(a)
	return Map(ExpBalanced(balanced), func(i, j int, x float64) float64 { return x * units[i] / units[j] })
}

// ExpBalanced is Exp for a matrix that is in good units already.
func ExpBalanced(a mat.Matrix) *mat.Dense {
	var exponential mat.Dense
	if !Finite(mat.Norm(a, 1)) || !Finite(Flat(a)...) || !completes(func() bool { exponential.Exp(a); return true }) {
		return Scale(math.NaN(), a)
	}
	return &exponential
}
