package linear

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/lapack"
	lapackgo "gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

var routines lapackgo.Implementation

var errSchur = errors.New("the eigenvalues cannot be computed; look for extreme numbers in the matrices")

// schur is the real Schur form A = U·T·Uᵀ, with T block upper triangular.
type schur struct {
	n    int
	t, u *mat.Dense
}

func newSchur(a mat.Matrix) (*schur, error) {
	n, t := matrix.Height(a), matrix.Flat(a)
	if !matrix.Finite(mat.Norm(a, 2) * mat.Norm(a, 2)) {
		return nil, errSchur
	}
	tau, work := make([]float64, n-1), make([]float64, 64*n+8192)
	routines.Dgehrd(n, 0, n-1, t, n, tau, work, len(work))
	u := slices.Clone(t)
	routines.Dorghr(n, 0, n-1, u, n, tau, work, len(work))
	if routines.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1, t, n,
		make([]float64, n), make([]float64, n), u, n, work, len(work)) != 0 {
		return nil, errSchur
	}
	return &schur{n: n, t: mat.NewDense(n, n, t), u: mat.NewDense(n, n, u)}, nil
}

// blockEnding returns the first row of the 1×1 or 2×2 block that ends just before row end.
func (s *schur) blockEnding(end int) int {
	if end >= 2 && s.t.At(end-1, end-2) != 0 {
		return end - 2
	}
	return end - 1
}

// stableFirst moves the eigenvalues left of the imaginary axis to the top, and counts them.
// The real part of each stands on T's diagonal, in 2×2 blocks too.
func (s *schur) stableFirst() (count int, ok bool) {
	work := make([]float64, s.n)
	for i := 0; i < s.n; {
		size := 1
		if i+1 < s.n && s.t.At(i+1, i) != 0 {
			size = 2
		}
		if s.t.At(i, i) < 0 {
			_, _, ok := routines.Dtrexc(lapack.UpdateSchur, s.n, s.t.RawMatrix().Data, s.n, s.u.RawMatrix().Data, s.n, i, count, work)
			if !ok {
				return 0, false
			}
			count += size
		}
		i += size
	}
	return count, true
}
