package linear

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/matrix/wide"
)

// Poles returns the eigenvalues of A, rightmost first. They are NaN if they cannot be computed.
func Poles(a mat.Matrix) []complex128 {
	poles, ok := matrix.Eigenvalues(a)
	if !ok {
		return slices.Repeat([]complex128{cmplx.NaN()}, matrix.Height(a))
	}
	return rightmostFirst(poles)
}

func rightmostFirst(poles []complex128) []complex128 {
	slices.SortFunc(poles, func(p, q complex128) int {
		return cmp.Or(cmp.Compare(real(q), real(p)), cmp.Compare(imag(q), imag(p)))
	})
	return poles
}

// sortedPoles returns the eigenvalues of A, the least stable first.
func sortedPoles(a mat.Matrix, discrete bool) []complex128 {
	poles := Poles(a)
	slices.SortStableFunc(poles, func(p, q complex128) int { return cmp.Compare(growth(q, discrete), growth(p, discrete)) })
	return poles
}

// growth is how far a pole lies beyond the edge of stability.
func growth(pole complex128, discrete bool) float64 {
	if discrete {
		return cmplx.Abs(pole) - 1
	}
	return real(pole)
}

// drift returns the part of A that changes the state: in discrete time, A − I.
func drift(a *mat.Dense, discrete bool) *mat.Dense {
	if discrete {
		return matrix.Shift(a, -1)
	}
	return a
}

// Stable tells whether every pole of A lies left of the imaginary axis.
func Stable(a mat.Matrix) bool { return real(Poles(a)[0]) < 0 }

// SpectralRadius returns the size of A's fastest pole.
func SpectralRadius(a mat.Matrix) float64 {
	radius := 0.0
	for _, p := range Poles(a) {
		radius = math.Max(radius, cmplx.Abs(p))
	}
	return radius
}

// Stable tells whether the filter with gain K is stable.
func (g Game) Stable(gain mat.Matrix) bool { return growth(g.poles(gain)[0], g.Discrete) < 0 }

// FilterPoles returns the real and imaginary part of each pole of the filter, the least stable first.
func (g Game) FilterPoles(gain mat.Matrix) [][2]float64 { return parts(g.poles(gain)) }

func (g Game) poles(gain mat.Matrix) []complex128 {
	poles := sortedPoles(g.Closed(gain), g.Discrete)
	// Under a huge gain, rounding alone can put the poles of a stable filter beyond the edge.
	if growth(poles[0], g.Discrete) >= 0 && len(poles) <= smallPlant {
		if precise := g.precisePoles(gain); precise != nil {
			return precise
		}
	}
	return poles
}

func (g Game) precisePoles(gain mat.Matrix) []complex128 {
	b, err := g.balance()
	if err == nil {
		_, err = b.kalman() // for its coordinates
	}
	if err != nil {
		return nil
	}
	return b.precisePoles(gain)
}

func parts(poles []complex128) (pairs [][2]float64) {
	for _, pole := range poles {
		pairs = append(pairs, [2]float64{real(pole), imag(pole)})
	}
	return pairs
}

// precisePoles returns the poles of a stable filter however sensitive they are to rounding, or nil
// if it is not stable. It works in the coordinates of a Lyapunov function, where they are not.
func (b *balancedGame) precisePoles(gain mat.Matrix) []complex128 {
	g := b.game
	innovation := wide.From(rescale(gain, b.units, -1, 0)).Times(wide.From(rescale(g.C, b.units, 0, 1)))
	closed := wide.From(rescale(g.A, b.units, -1, 1)).Minus(innovation)
	if g.Discrete {
		closed = wide.From(rescale(b.white.A, b.units, -1, 1)).Times(innovation.Scale(-1).Shift(1))
	}
	closed = b.basis.Inverse().Times(closed).Times(b.basis)
	zero := closed.Scale(0)
	x, ok := correctWide(flow[wide.Matrix]{a: closed, n: zero, w: zero.Shift(1), discrete: g.Discrete, rate: b.rate})
	if !ok {
		return nil
	}
	root, ok := x.Root()
	if !ok {
		return nil
	}
	closed = root.Inverse().Times(closed).Times(root)
	if g.Discrete {
		return sortedPoles(closed.Round(), true)
	}
	// The slow poles of a stiff filter have more digits as the large eigenvalues of the inverse.
	poles, inverses := Poles(closed.Round()), Poles(closed.Inverse().Round())
	slices.SortStableFunc(poles, func(p, q complex128) int { return cmp.Compare(cmplx.Abs(p), cmplx.Abs(q)) })
	slices.SortStableFunc(inverses, func(p, q complex128) int { return cmp.Compare(cmplx.Abs(q), cmplx.Abs(p)) })
	middle := math.Sqrt(cmplx.Abs(poles[len(poles)-1]/inverses[0])) / math.Phi // odd, so that no round pole lies on it
	for i, inverse := range inverses {
		if cmplx.Abs(1/inverse) < middle {
			poles[i] = 1 / inverse
		}
	}
	return rightmostFirst(poles)
}
