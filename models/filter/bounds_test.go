package filter_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/models/filter"
)

// The Kalman filter's peak is the sum of the sizes of its errors after each single push and each single bad reading.
func TestThePeakIsNeverAboveKalmans(t *testing.T) {
	const rows, settling = 400, 300
	for _, c := range []struct{ a, w, v float64 }{{1, 0.1, 1}, {1, 5, 0.1}, {0.9, 0.01, 1}, {-1.2, 1, 1}} {
		config, err := configs.Parse("lag.toml", fmt.Appendf(nil, "[plant]\ndt = 1\nA = %g\nC = 1\n[game]\ncost = 'bounded'\nw_max = %g\nv_max = %g\n", c.a, c.w, c.v))
		if err != nil {
			t.Fatal(err)
		}
		held, _ := filter.New(config.SampledFilter())
		kalman, _ := filter.NewKalman(config.SampledFilter())
		for range settling {
			_, _ = kalman.Step(1, nil, []float64{0})
		}
		gain, _ := kalman.Step(1, nil, []float64{1})
		peak := 0.0
		for lag := range rows {
			peak += math.Pow(math.Abs((1-gain[0])*c.a), float64(lag)) * ((1-gain[0])*c.w + gain[0]*c.v)
		}
		if got, floor := held.PeakError()[0], held.Interval().Floor[0]; !(floor <= got && got <= min(1.3*floor, peak*(1+1e-4))) {
			t.Errorf("%+v: the peak is %g, the floor %g and Kalman's peak %g", c, got, floor, peak)
		}
	}
}

// BenchmarkBoundedStep times the recursion and the interval of tracking-sampled, under uniform noise.
func BenchmarkBoundedStep(b *testing.B) {
	config, err := configs.Load("../../configs/tracking-sampled.toml")
	if err != nil {
		b.Fatal(err)
	}
	f, err := filter.New(config.SampledFilter())
	if err != nil {
		b.Fatal(err)
	}
	var position, velocity, fixes [2]float64
	random := rand.New(rand.NewPCG(1, 2))
	b.ReportAllocs()
	for b.Loop() {
		for i := range fixes {
			push := 6*random.Float64() - 3
			position[i], velocity[i] = position[i]+0.1*velocity[i]+0.005*push, velocity[i]+0.1*push
			fixes[i] = position[i] + 10*random.Float64() - 5
		}
		if _, err := f.Step(0.1, nil, fixes[:]); err != nil || !f.Consistent() {
			b.Fatal("the step failed, or found a fault: ", err)
		}
	}
}

func boundedSpec(t *testing.T, config string, overrides ...string) *filter.Spec {
	t.Helper()
	c, err := configs.Parse("test.toml", []byte(config), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return c.SampledFilter()
}

const level = "[plant]\ndt = 1\nA = 1\nC = 1\n[game]\ngamma = inf\nQ = 1e-4\nv_std = 1\nw_max = 0.5\nv_max = 1\n"

// The recursion trusts its model far too much here, so that it ends outside the interval.
func TestARowWithNoReadingIsAPlainForecast(t *testing.T) {
	const readings = 40
	held, _ := filter.New(boundedSpec(t, level))
	plain, _ := filter.NewKalman(boundedSpec(t, level))
	stored := boundedSpec(t, level)
	stored.Format = 2
	old, _ := filter.New(stored)
	for row := range readings + 5 {
		y := []float64{0.4 * float64(row)}
		if row >= readings {
			y[0] = math.NaN()
		}
		got, _ := held.Step(1, nil, y)
		want, _ := plain.Step(1, nil, y)
		if clipped, _ := old.Step(1, nil, y); row >= readings && !(clipped[0] > want[0]+1) {
			t.Errorf("row %d: a filter of format 2 must still clip its forecast, which is %g", row, clipped[0])
		}
		low, high := held.Bounds()
		if truth := 0.4 * float64(row); !(low[0] <= min(truth, got[0]) && max(truth, got[0]) <= high[0]) || !held.Trusted() {
			t.Errorf("row %d: the estimate is %g within [%g, %g], and trusted is %t", row, got[0], low[0], high[0], held.Trusted())
		}
		if row >= readings-1 && (got[0] == want[0]) != (row >= readings) {
			t.Errorf("row %d: the estimate is %g, and the recursion's %g", row, got[0], want[0])
		}
	}
}

func TestAnEstimateThatItsLimitKeepsOutsideIsNotTrusted(t *testing.T) {
	f, _ := filter.New(boundedSpec(t, level, "plant.limits.x1=[-5, 5]"))
	for row := range 20 {
		y := 0.4 * float64(row)
		_, _ = f.Step(1, nil, []float64{y})
		if f.Trusted() != (y-1 <= 5.001) || !f.Consistent() {
			t.Errorf("at a reading of %g, trusted is %t and consistent %t", y, f.Trusted(), f.Consistent())
		}
	}
}
