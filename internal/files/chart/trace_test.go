package chart

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAShortTraceKeepsEveryPoint(t *testing.T) {
	var trace Trace
	for i, y := range []float64{3, math.NaN(), 1, 2} {
		trace.Add(float64(i), y)
	}
	if x, y := trace.Points(); !slices.Equal(x, []float64{0, 2, 3}) || !slices.Equal(y, []float64{3, 1, 2}) {
		t.Errorf("got %v and %v", x, y)
	}
}

func TestThinningKeepsEverySpike(t *testing.T) {
	const rows, spacing = 300_000, 1009
	for name, time := range map[string]func(i float64) float64{
		"steady":   func(i float64) float64 { return 1.7e9 + i/1000 },
		"repeated": func(i float64) float64 { return math.Floor(i / 100) },
		"late":     func(i float64) float64 { return max(0, i-2*maxBins) },
	} {
		var trace Trace
		var spikes []float64
		random := rand.New(rand.NewPCG(1, 2))
		for i := range rows {
			y := random.Float64()
			if i%spacing == 0 && i > 2*maxBins {
				y = math.Copysign(float64(i), y-0.5)
				spikes = append(spikes, y)
			}
			trace.Add(time(float64(i)), y)
		}
		x, y := trace.Points()
		if len(x) > 4*maxBins || !slices.IsSorted(x) || x[0] != time(0) || x[len(x)-1] != time(rows-1) {
			t.Errorf("%s: %d points from %g to %g", name, len(x), x[0], x[len(x)-1])
		}
		if kept := slices.DeleteFunc(y, func(y float64) bool { return math.Abs(y) < 1 }); !slices.Equal(kept, spikes) {
			t.Errorf("%s: kept %d of %d spikes", name, len(kept), len(spikes))
		}
	}
}

func TestAnUnknownStartDoesNotStretchTheAxes(t *testing.T) {
	var band Trace
	for i, half := range []float64{math.Inf(1), 1e6, 2, 1, 1, 1} {
		band.AddRange(float64(i), 10-half, 10+half)
	}
	c := New("", "", "")
	if c.Shade("band", &band, Blue); c.X.Min != 0 || c.X.Max != 5 || c.Y.Min != 8 || c.Y.Max != 12 {
		t.Errorf("x from %g to %g, y from %g to %g", c.X.Min, c.X.Max, c.Y.Min, c.Y.Max)
	}
	if _, err := (Figure{Charts: []*Chart{c}, Columns: 1, Width: 200, Height: 100}).Encode("png"); err != nil {
		t.Error(err)
	}
}

func BenchmarkNoisyCurve(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	for b.Loop() {
		var trace Trace
		for i := range 2_000_000 {
			trace.Add(float64(i), random.Float64())
		}
		c := New("", "", "")
		c.Curve("", &trace, Blue)
		if _, err := (Figure{Charts: []*Chart{c}, Columns: 1, Width: 760, Height: 200}).Encode("png"); err != nil {
			b.Fatal(err)
		}
	}
}
