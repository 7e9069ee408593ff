package linear

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
)

// System is x' = Ax + Bu, y = Cx.
type System struct{ A, B, C *mat.Dense }

func (s System) balanced() System {
	units := Balance(s.A, matrix.Gram(s.B), matrix.Gram(s.C.T()))
	return System{A: rescale(s.A, units, -1, 1), B: rescale(s.B, units, -1, 0), C: rescale(s.C, units, 0, 1)}
}

// Gain returns the largest singular value of the frequency response at ω rad/s.
func (s System) Gain(omega float64) float64 {
	// The complex matrix X + iY acts as the real [X −Y; Y X], with each singular value twice.
	embed := func(x, y mat.Matrix) *mat.Dense {
		return matrix.Above(matrix.Beside(x, matrix.Scale(-1, y)), matrix.Beside(y, x))
	}
	resolvent := embed(matrix.Scale(-1, s.A.T()), matrix.Scale(omega, matrix.Identity(matrix.Height(s.A))))
	seen, err := matrix.Solve(resolvent, embed(s.C.T(), matrix.Scale(0, s.C.T())))
	if err != nil {
		return math.Inf(1)
	}
	response := matrix.Mul(seen.T(), embed(s.B, matrix.Scale(0, s.B)))
	var svd mat.SVD
	if !matrix.Finite(matrix.Flat(response)...) || !svd.Factorize(response, mat.SVDNone) {
		return math.Inf(1)
	}
	return svd.Values(nil)[0]
}

// HInfNorm returns the peak of Gain over all frequencies, to a relative 1e-9, or +Inf for an
// unstable system. It is Bruinsma and Steinbuch's method: the frequencies at which the gain crosses
// a level are the imaginary eigenvalues of a Hamiltonian matrix, so no resonance is missed.
func (s System) HInfNorm() float64 {
	poles := Poles(s.A)
	if !(real(poles[0]) < 0) {
		return math.Inf(1)
	}
	s = s.balanced()
	sharpest := slices.MaxFunc(poles, func(p, q complex128) int {
		return int(math.Copysign(1, math.Abs(imag(p)/real(p))-math.Abs(imag(q)/real(q))))
	})
	peak := max(s.Gain(0), s.Gain(cmplx.Abs(sharpest)), s.Gain(cmplx.Abs(poles[len(poles)/2])*math.Phi))
	for round := 0; round < 60 && peak > 0 && !math.IsInf(peak, 1); round++ {
		level := peak * (1 + 1e-9)
		hamiltonian := matrix.Above(
			matrix.Beside(s.A, matrix.Scale(1/level, matrix.Gram(s.B))),
			matrix.Scale(-1, matrix.Beside(matrix.Scale(1/level, matrix.Gram(s.C.T())), s.A.T())))
		// The test for the axis is loose, since a false crossing costs only time.
		crossings, slack := []float64{0}, 1e-10*mat.Norm(hamiltonian, 1)
		for _, p := range Poles(hamiltonian) {
			if imag(p) > 0 && math.Abs(real(p)) < 1e-4*imag(p)+slack {
				crossings = append(crossings, imag(p))
			}
		}
		slices.Sort(crossings)
		for i := 1; i < len(crossings); i++ {
			peak = max(peak, s.Gain((crossings[i-1]+crossings[i])/2))
		}
		if peak < level {
			break
		}
	}
	return peak
}

// Discretise returns the exact step of x' = Ax + Bu over dt, for an input that runs in a straight
// line from u₀ to u₁: x₁ = transition·x₀ + held·u₀ + ramp·(u₁ − u₀). It is Van Loan's block exponential.
func Discretise(a, b mat.Matrix, dt float64) (transition, held, ramp *mat.Dense) {
	n := matrix.Height(a)
	zero := mat.NewDense(n, n, nil)
	units := Balance(a, zero, zero)
	// Identities stand in for B, whose size would otherwise upset the scaling and squaring.
	block := mat.NewDense(3*n, 3*n, nil)
	block.Copy(matrix.Scale(dt, rescale(a, units, -1, 1)))
	for i := range 2 * n {
		block.Set(i, i+n, 1)
	}
	var exponential mat.Dense
	exponential.Exp(block)
	part := func(i int) *mat.Dense { return rescale(exponential.Slice(0, n, i*n, (i+1)*n), units, 1, -1) }
	return part(0), matrix.Scale(dt, matrix.Mul(part(1), b)), matrix.Scale(dt, matrix.Mul(part(2), b))
}
