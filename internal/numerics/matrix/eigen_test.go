package matrix

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/testkit/near"
)

// kinematics is that of a quaternion that turns at the given rates. Its eigenvalues are ±i‖rates‖, each twice.
func kinematics(x, y, z float64) *mat.Dense {
	return FromRows([][]float64{{0, -x, -y, -z}, {x, 0, z, -y}, {y, -z, 0, x}, {z, y, -x, 0}})
}

func TestMatricesThatStallGonumAreDecomposed(t *testing.T) {
	const tolerance = 1e-13
	random, stalls := rand.New(rand.NewPCG(1, 2)), 0
	for trial := range 2000 {
		x, y, z := random.NormFloat64(), random.NormFloat64(), random.NormFloat64()
		a, speed := kinematics(x, y, z), math.Sqrt(x*x+y*y+z*z)
		if completes(func() bool { return new(mat.Eigen).Factorize(a, mat.EigenNone) }) && trial > 10 {
			continue
		}
		stalls++
		values, vectors, ok := Eigenvectors(a)
		alone, okAlone := Eigenvalues(a)
		if !ok || !okAlone || !(cmplx.Abs(values[0]+values[1]+values[2]+values[3]) < tolerance) {
			t.Fatalf("trial %d: got %v and %v", trial, values, alone)
		}
		for k, value := range values {
			worst, length := 0.0, 0.0
			for _, v := range []complex128{value, alone[k]} {
				worst = max(worst, math.Abs(real(v)), math.Abs(math.Abs(imag(v))-speed))
			}
			for i := range 4 {
				residual := -value * vectors.At(i, k)
				for j := range 4 {
					residual += complex(a.At(i, j), 0) * vectors.At(j, k)
				}
				worst, length = max(worst, cmplx.Abs(residual)), math.Hypot(length, cmplx.Abs(vectors.At(i, k)))
			}
			if near.Gap(worst, 0) > tolerance || near.Gap(length, 1) > tolerance {
				t.Fatalf("trial %d: the eigenvalue %v is off by %g, with a vector of length %g", trial, value, worst, length)
			}
		}
		triangle, u, ok := Schur(a)
		if !ok || near.MatrixGap(Mul(u, triangle, u.T()), a) > tolerance || near.MatrixGap(Gram(u), Identity(4)) > tolerance || triangle.At(2, 1) != 0 {
			t.Fatalf("trial %d: the Schur form is %v", trial, triangle)
		}
		if least := NewSpectrum(4).LeastRealPart(Flat(a)); near.Gap(least, 0) > tolerance {
			t.Fatalf("trial %d: the least real part is %g", trial, least)
		}
	}
	t.Logf("%d matrices tried", stalls)
}

func TestExpTurnsAQuaternionInAnyUnits(t *testing.T) {
	units, back := Diagonal([]float64{1e-9, 1, 1e9, 1e3}), Diagonal([]float64{1e9, 1, 1e-9, 1e-3})
	a := kinematics(2, 3, 6)
	want := Shift(Scale(math.Sin(7)/7, a), math.Cos(7))
	if gap := near.MatrixGap(Mul(back, Exp(Mul(units, a, back)), units), want); gap > 1e-14 {
		t.Errorf("it is off by %g", gap)
	}
}

func TestMatricesThatAreNotFiniteFailAtOnce(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1)} {
		a := kinematics(1, 2, bad)
		_, found := Eigenvalues(a)
		_, _, reduced := Schur(a)
		symmetric, _ := EigenSym(a)
		if found || reduced || !math.IsNaN(symmetric[0]) || !math.IsNaN(Exp(a).At(0, 0)) || !math.IsInf(LargestSingularValue(a), 1) || !math.IsNaN(NewSpectrum(4).LeastRealPart(Flat(a))) {
			t.Errorf("a matrix with %v was decomposed", bad)
		}
	}
}
