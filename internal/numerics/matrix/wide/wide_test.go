package wide

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Pascal's matrix has whole numbers in its root and its inverse. At 16 rows its condition is 4e16.
func TestPascalsMatrix(t *testing.T) {
	const n = 16
	root := mat.NewDense(n, n, nil)
	for i := range n {
		root.Set(i, 0, 1)
		for j := 1; j <= i; j++ {
			root.Set(i, j, root.At(i-1, j-1)+root.At(i-1, j))
		}
	}
	unroot := matrix.Map(root, func(i, j int, x float64) float64 { return x * float64(1-(i+j)%2*2) })
	pascal := From(root).Times(From(root).T())
	if miss := matrix.Distance(pascal.Scale(0.1).Inverse().Scale(0.1).Round(), matrix.Gram(unroot.T())); !(miss < 1e-15) {
		t.Errorf("the inverse is off by %v", miss)
	}
	if got, ok := pascal.Root(); !ok || !mat.Equal(got.Round(), root) {
		t.Error("the root is wrong")
	}
	if _, ok := pascal.Shift(-1e-8).Root(); ok {
		t.Error("an indefinite matrix has a root")
	}
	if got := pascal.Shift(0x1p-70).Minus(pascal).Round().At(n-1, n-1); got != 0x1p-70 {
		t.Errorf("a small shift became %v", got)
	}
}

func BenchmarkTimes200(b *testing.B) {
	m := From(matrix.Map(mat.NewDense(200, 200, nil), func(i, j int, _ float64) float64 { return 1 / float64(1+i+j) }))
	for b.Loop() {
		m.Times(m)
	}
}
