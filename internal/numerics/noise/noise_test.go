package noise

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSignalsHaveTheirMoments(t *testing.T) {
	const samples, period = 200000, 0.01
	for _, c := range []struct {
		written             string
		square, correlation float64 // the mean of x², and that of x times the x before
	}{
		{"uniform", 1.0 / 3, 0}, {"quantization", 1.0 / 3, 0}, {"binary", 1, 0},
		{"uniform(0.5)", 1.0 / 12, 0}, {"uniform(2)", 4.0 / 3, 0}, {"normal(0.5)", 0.25, 0}, {"biased(0.4)", 0.16 + 0.36/3, 0.16},
		{"outliers(0.5)", 101.0 / 6, 0}, {"switching(2)", 1, 1 - 2*(1-math.Exp(-4*period))}, {"sinusoid", 0.5, 0.5 * math.Cos(2*math.Pi*10*period)},
	} {
		kind, err := Parse(c.written)
		if err != nil {
			t.Fatal(err)
		}
		signal := kind.Signal(rand.New(rand.NewPCG(1, 2)), 10)
		var square, correlation, last, peak float64
		for k := range samples {
			x := signal(period * float64(k))
			square, correlation, last, peak = square+x*x/samples, correlation+x*last/samples, x, max(peak, math.Abs(x))
		}
		if !(math.Hypot(square-c.square, correlation-c.correlation) < 0.02*c.square) || (peak <= 1) != kind.Bounded() {
			t.Errorf("%s: mean square %g, correlation %g and peak %g; want %+v", c.written, square, correlation, peak, c)
		}
	}
}

func TestQuantiseRoundsToSteps(t *testing.T) {
	for value, reading := range map[float64]float64{0.2: 0, 0.3: 0.5, -1.3: -1.5, 7: 7} {
		if got := value + Quantise(value, 0.25); !(math.Abs(got-reading) < 1e-15) {
			t.Errorf("%g is read as %g, want %g", value, got, reading)
		}
	}
}
