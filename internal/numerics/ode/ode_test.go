package ode

import (
	"math"
	"testing"
)

func TestTheErrorIsOfFourthOrder(t *testing.T) {
	errorWith := func(steps int) float64 {
		x := []float64{math.Exp(math.Sin(1))}
		NewRungeKutta(1, func(dst []float64, t float64, x []float64) { dst[0] = math.Cos(t) * x[0] }).Advance(x, 1, 2, steps)
		return x[0] - math.Exp(math.Sin(3))
	}
	if ratio := errorWith(50) / errorWith(100); !(ratio > 15 && ratio < 17) {
		t.Errorf("half the step divides the error by %v", ratio)
	}
}
