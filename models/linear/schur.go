package linear

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

var errSchur = errors.New("the eigenvalues cannot be computed; look for extreme numbers in the matrices")

// schur is the real Schur form A = U·T·Uᵀ, with T block upper triangular.
type schur struct {
	n    int
	t, u *mat.Dense
}

func newSchur(a mat.Matrix) (*schur, error) {
	t, u, ok := matrix.Schur(a)
	if !ok {
		return nil, errSchur
	}
	return &schur{n: matrix.Height(a), t: t, u: u}, nil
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
	for i := 0; i < s.n; {
		size := 1
		if i+1 < s.n && s.t.At(i+1, i) != 0 {
			size = 2
		}
		if s.t.At(i, i) < 0 {
			if !matrix.MoveSchurBlock(s.t, s.u, i, count) {
				return 0, false
			}
			count += size
		}
		i += size
	}
	return count, true
}
