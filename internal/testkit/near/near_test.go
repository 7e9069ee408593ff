package near

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestNaNIsNeverClose(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		a, b []float64
		want float64
	}{
		{[]float64{1, 5}, []float64{2, 2}, 3},
		{[]float64{inf}, []float64{inf}, 0},
		{[]float64{nan, 1}, []float64{1, 1}, inf},
		{[]float64{nan}, []float64{nan}, inf},
		{[]float64{1}, []float64{1, 1}, inf},
	} {
		if slice, matrix := MaxGap(c.a, c.b), MatrixGap(mat.NewVecDense(len(c.a), c.a), mat.NewVecDense(len(c.b), c.b)); slice != c.want || matrix != c.want {
			t.Errorf("%v and %v: got %g and %g, want %g", c.a, c.b, slice, matrix, c.want)
		}
	}
}
