package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// arithmetic is a kind of matrix: wide, or fast.
type arithmetic[M any] interface {
	T() M
	Plus(M) M
	Minus(M) M
	Times(M) M
	Scale(float64) M
	Shift(float64) M
	Inverse() M
	Root() (M, bool)
	Round() *mat.Dense
}

// flow is the equation A·X + X·Aᵀ + W − X·N·X = 0, or in discrete time A·(X⁻¹ + N)⁻¹·Aᵀ + W = X.
type flow[M arithmetic[M]] struct {
	a, n, w  M
	discrete bool
	rate     float64 // of a typical pole, in continuous time
}

// about returns the equation for X − P. Its A is P's closed loop, and its W is P's residual.
func (f flow[M]) about(p M) flow[M] {
	if f.discrete {
		kept := p.Times(f.n).Shift(1).Inverse()
		closed := f.a.Times(kept)
		f.a, f.n, f.w = closed, f.n.Times(kept), closed.Times(f.a.Times(p).T()).Plus(f.w).Minus(p)
	} else {
		closed := f.a.Minus(p.Times(f.n))
		f.a, f.w = closed, closed.Plus(f.a).Times(p).Plus(f.w) // whose symmetric part is the residual
	}
	f.w = symmetric(f.w)
	return f
}

// cayley returns a discrete equation with the same solutions.
func (f flow[M]) cayley() flow[M] {
	if f.discrete {
		return f
	}
	shifted := f.a.Shift(-f.rate)
	dual := shifted.Inverse().T()
	driven := f.w.Times(dual)
	inverse := shifted.Plus(driven.Times(f.n)).Inverse().Scale(2 * f.rate)
	return flow[M]{a: inverse.Shift(1), n: dual.Times(f.n).Times(inverse), w: inverse.Times(driven), discrete: true}
}

// unlimited lifts one of settle's limits.
const unlimited = math.MaxFloat64

// maxDoublings follows a pole that is 1e-22 of the typical rate from the edge of stability. Rounding in
// wide arithmetic moves one that is on the edge by far less.
const maxDoublings = 80

// settle returns the stabilising solution, by the structure-preserving doubling algorithm (Chu, Fan and
// Lin, 2005): each pass doubles the horizon of the Riccati recursion from X = 0. The decay is that of
// the closed loop's slowest mode, in one step of the recursion.
//
// It fails if the recursion does not settle, if a variance falls by more than maxFall in a pass, or if X
// passes the ceiling. It then returns how far it came.
func (f flow[M]) settle(maxFall, ceiling float64) (x M, decay float64, ok bool) {
	f = f.cayley()
	a, n, x := f.a, f.n, f.w
	size := norm(a)
	for pass := range maxDoublings {
		kept := x.Times(n).Shift(1).Inverse()
		forward := a.Times(kept)
		rise := forward.Times(x).Times(a.T())
		next := forward.Times(a)
		nextSize := norm(next)
		if !matrix.Finite(nextSize) || floats.Min(matrix.DiagonalOf(rise.Round())) < -maxFall {
			break
		}
		if x = symmetric(x.Plus(rise)); !(norm(x) < ceiling) {
			break
		}
		// What the recursion has still to add goes with the square of this.
		if nextSize < math.Sqrt(epsilon) {
			return x, math.Ldexp(math.Log(size/nextSize), -pass), true
		}
		a, n, size = next, symmetric(n.Plus(a.T().Times(n).Times(kept).Times(a))), nextSize
	}
	return x, 0, false
}

func symmetric[M arithmetic[M]](m M) M { return m.Plus(m.T()).Scale(0.5) }

func norm[M arithmetic[M]](m M) float64 { return floats.Norm(m.Round().RawMatrix().Data, 2) }
