// Package near measures differences so that NaN is never close. gonum's floats.Distance and
// floats.Max skip NaN, and a test written as "difference > tolerance" passes on it. Here a NaN on
// either side, or a difference in shape, is infinitely far, so the comparison fails however it is written.
package near

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Gap returns |a − b|. Equal infinities are no distance apart.
func Gap(a, b float64) float64 {
	switch {
	case a == b:
		return 0
	case math.IsNaN(a - b):
		return math.Inf(1)
	}
	return math.Abs(a - b)
}

// MaxGap returns the largest Gap between matching elements.
func MaxGap(a, b []float64) (largest float64) {
	if len(a) != len(b) {
		return math.Inf(1)
	}
	for i := range a {
		largest = max(largest, Gap(a[i], b[i]))
	}
	return largest
}

// MatrixGap is MaxGap for matrices.
func MatrixGap(a, b mat.Matrix) (largest float64) {
	rows, cols := a.Dims()
	if r, c := b.Dims(); r != rows || c != cols {
		return math.Inf(1)
	}
	for i := range rows {
		for j := range cols {
			largest = max(largest, Gap(a.At(i, j), b.At(i, j)))
		}
	}
	return largest
}
