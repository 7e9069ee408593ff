package linear

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// System is x' = Ax + Bu, y = Cx + Du.
type System struct {
	A, B, C  *mat.Dense
	D        *mat.Dense // nil is none
	Discrete bool       // Ax + Bu is the next state
}

func (s System) balanced() System {
	units := Balance(drift(s.A, s.Discrete), matrix.Gram(s.B), matrix.Gram(s.C.T()))
	s.A, s.B, s.C = rescale(s.A, units, -1, 1), rescale(s.B, units, -1, 0), rescale(s.C, units, 0, 1)
	return s
}

// bilinear returns the continuous system whose response at tan(ω/2) is this discrete one's at ω.
func (s System) bilinear() (System, error) {
	inverse, err := matrix.Inverse(matrix.Shift(s.A, 1))
	if err != nil {
		return System{}, err
	}
	b := matrix.Mul(inverse, s.B)
	d := matrix.Scale(-1, matrix.Mul(s.C, b))
	if s.D != nil {
		d.Add(d, s.D)
	}
	return System{A: matrix.Mul(inverse, matrix.Shift(s.A, -1)), B: b, C: matrix.Scale(2, matrix.Mul(s.C, inverse)), D: d}, nil
}

// Gain returns the largest singular value of the frequency response at ω rad/s, or in discrete time
// ω rad a sample.
func (s System) Gain(omega float64) float64 {
	// The complex matrix X + iY acts as the real [X −Y; Y X], with each singular value twice.
	embed := func(x, y mat.Matrix) *mat.Dense {
		return matrix.Above(matrix.Beside(x, matrix.Scale(-1, y)), matrix.Beside(y, x))
	}
	a := s.A
	if s.Discrete {
		a, omega = matrix.Shift(a, -math.Cos(omega)), math.Sin(omega)
	}
	resolvent := embed(matrix.Scale(-1, a.T()), matrix.Scale(omega, matrix.Identity(matrix.Height(s.A))))
	seen, err := matrix.Solve(resolvent, embed(s.C.T(), matrix.Scale(0, s.C.T())))
	if err != nil {
		return math.Inf(1)
	}
	response := matrix.Mul(seen.T(), embed(s.B, matrix.Scale(0, s.B)))
	if s.D != nil {
		response.Add(response, embed(s.D, matrix.Scale(0, s.D)))
	}
	return matrix.LargestSingularValue(response)
}

// HInfNorm returns the peak of Gain over all frequencies, to a relative 1e-9, or +Inf for an
// unstable system. It is Bruinsma and Steinbuch's method: the frequencies at which the gain crosses
// a level are the imaginary eigenvalues of a Hamiltonian matrix, so no resonance is missed.
func (s System) HInfNorm() float64 {
	if s.Discrete {
		continuous, err := s.balanced().bilinear()
		if err != nil {
			return math.Inf(1)
		}
		return continuous.HInfNorm()
	}
	poles := Poles(s.A)
	if !(real(poles[0]) < 0) {
		return math.Inf(1)
	}
	s = s.balanced()
	sharpest := slices.MaxFunc(poles, func(p, q complex128) int {
		return int(math.Copysign(1, math.Abs(imag(p)/real(p))-math.Abs(imag(q)/real(q))))
	})
	peak := max(s.Gain(0), s.Gain(cmplx.Abs(sharpest)), s.Gain(cmplx.Abs(poles[len(poles)/2])*math.Phi))
	if s.D != nil {
		peak = max(peak, matrix.LargestSingularValue(s.D))
	}
	for round := 0; round < 60 && peak > 0 && !math.IsInf(peak, 1); round++ {
		level := peak * (1 + 1e-9)
		hamiltonian, ok := s.hamiltonian(level)
		if !ok {
			break
		}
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

// hamiltonian returns the matrix that has the eigenvalue iω if the level is a singular value of the
// response at ω. The level must be above D's norm.
func (s System) hamiltonian(level float64) (*mat.Dense, bool) {
	a, driven, seen := s.A, matrix.Gram(s.B), matrix.Gram(s.C.T())
	if s.D != nil {
		d := matrix.Scale(1/level, s.D)
		_, unroot, ok := matrix.Cholesky(matrix.Shift(matrix.Scale(-1, matrix.Gram(d.T())), 1))
		if !ok {
			return nil, false
		}
		b, through := matrix.Mul(s.B, unroot.T()), matrix.Mul(unroot, d.T(), s.C)
		a, driven, seen = matrix.Add(a, matrix.Scale(1/level, matrix.Mul(b, through))), matrix.Gram(b), matrix.Add(seen, matrix.Gram(through.T()))
	}
	return matrix.Above(matrix.Beside(a, matrix.Scale(1/level, driven)), matrix.Scale(-1, matrix.Beside(matrix.Scale(1/level, seen), a.T()))), true
}
