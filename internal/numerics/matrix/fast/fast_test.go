package fast

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

func gaussian(n int) *mat.Dense {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	return matrix.Map(mat.NewDense(n, n, nil), func(_, _ int, _ float64) float64 { return random.NormFloat64() })
}

func TestArithmeticAgreesWithGonum(t *testing.T) {
	for n := 1; n <= 3*panelWidth+1; n++ {
		a := gaussian(n)
		inverse, _ := matrix.Inverse(matrix.Shift(a, 0.5))
		want := matrix.Sub(matrix.Add(matrix.Mul(inverse, a.T()), a), matrix.Scale(3, a))
		m := From(a)
		if miss := matrix.Distance(m.Shift(0.5).Inverse().Times(m.T()).Plus(m).Minus(m.Scale(3)).Round(), want); !(miss < 1e-12) {
			t.Errorf("n = %d: off by %v", n, miss)
		}
	}
}

func BenchmarkTimes200(b *testing.B) {
	m := From(gaussian(200))
	for b.Loop() {
		m.Times(m)
	}
}

func BenchmarkInverse200(b *testing.B) {
	m := From(gaussian(200))
	for b.Loop() {
		m.Inverse()
	}
}
