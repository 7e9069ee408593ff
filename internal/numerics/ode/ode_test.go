package ode

import (
	"math"
	"testing"
)

func TestKnownSolutions(t *testing.T) {
	for name, c := range map[string]struct {
		derivative  func(dst []float64, t float64, x []float64)
		start, want []float64
		dt          float64
		calls       int
		tolerance   float64
		rough       bool
	}{
		"smooth": {
			func(dst []float64, t float64, x []float64) { dst[0] = math.Cos(t) * x[0] },
			[]float64{1}, []float64{math.Exp(math.Sin(30))}, 3, 10, 1e-6, false,
		},
		"many swings in a call": {
			func(dst []float64, _ float64, x []float64) { dst[0], dst[1] = x[1], -x[0] },
			[]float64{1, 0}, []float64{math.Cos(100), -math.Sin(100)}, 50, 2, 1e-5, false,
		},
		"Prothero and Robinson": {
			func(dst []float64, t float64, x []float64) { dst[0] = math.Cos(t) - 1e8*(x[0]-math.Sin(t)) },
			[]float64{1}, []float64{math.Sin(2)}, 0.1, 20, 1e-6, false,
		},
		"Robertson": {
			func(dst []float64, _ float64, x []float64) {
				dst[0], dst[2] = -0.04*x[0]+1e4*x[1]*x[2], 3e7*x[1]*x[1]
				dst[1] = -dst[0] - dst[2]
			},
			[]float64{1, 0, 0}, []float64{0.7158271, 9.185535e-6, 0.2841637}, 1, 40, 2e-6, false,
		},
		"a jump": {
			func(dst []float64, t float64, _ []float64) { dst[0] = math.Copysign(1, 0.3-t) },
			[]float64{2}, []float64{1.6}, 1, 1, 1e-5, false,
		},
		"dry friction": {
			func(dst []float64, _ float64, x []float64) { dst[0], dst[1] = x[1], -math.Copysign(1, x[1]) },
			[]float64{0, 1}, []float64{0.5}, 0.01, 150, 1e-3, true,
		},
	} {
		x, floor := c.start, make([]float64, len(c.start))
		for i := range floor {
			floor[i] = 1e-6
		}
		solver := New(c.derivative, floor)
		for k := range c.calls {
			solver.Advance(x, float64(k)*c.dt, c.dt)
		}
		for i, want := range c.want {
			if !(math.Abs(x[i]/want-1) <= c.tolerance) || solver.Rough > 0 != c.rough {
				t.Errorf("%s: got %v after %d rough calls, want %v", name, x, solver.Rough, c.want)
			}
		}
	}
}

func TestASolutionThatEscapesIsNotFinite(t *testing.T) {
	x := []float64{1}
	New(func(dst []float64, _ float64, x []float64) { dst[0] = x[0] * x[0] }, []float64{1e-3}).Advance(x, 0, 3)
	if finite(x) {
		t.Error(x)
	}
}
