package export

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hinf/hinf/internal/testkit/near"
	"github.com/hinf/hinf/models/filter"
)

const (
	sampledTanks = `[plant]
A = [[-0.002, 0.002], [0.001, -0.001]]
C = [[1, 0]]
[game]
gamma = inf
Q = 1e-5
R = 1
[sampling]
rate = 10000
initial_std = [0.03, 0.03]
`
	discreteTanks = `[plant]
kind = "equations"
dt = 1e-4
states = ["a", "b"]
outputs = ["y"]
dynamics = {a = "a + 2e-7*(b - a)", b = "1e-7*a + (1 - 1e-7)*b"}
measurements = {y = "a"}
range = {a = [0, 400], b = [0, 400]}
[game]
Q = 1e-9
R = 1e4
[sampling]
initial_std = [0.03, 0.03]
`
)

// sampledSteadyDriver is steadyDriver for a sampled filter, and prints the deviations too.
var sampledSteadyDriver = strings.NewReplacer(
	"car_step(&f, ", "car_step(&f, CAR_PERIOD, ",
	`(double)f.x[1]);`, `(double)f.x[1]); printf("%.17g %.17g ", (double)car_std(&f, 0), (double)car_std(&f, 1));`,
).Replace(steadyDriver)

func TestSampledFloatSurvivesASlowPlantAtAHighRate(t *testing.T) {
	const samples = 300_000
	for name, c := range map[string]struct {
		spec    *filter.Spec
		reading float64
		start   []float64
	}{
		"tanks":    {untrained(t, sampledTanks), 300, []float64{250, 310}},
		"discrete": {untrained(t, discreteTanks), 300, []float64{250, 310}},
		"target":   {untrained(t, sampledTanks, "plant.A=[[0, 1], [0, 0]]", "game.Q=1"), 1000, []float64{990, 1}},
	} {
		f, err := filter.New(c.spec)
		if err != nil || f.Reset(c.start) != nil {
			t.Fatal(name, err)
		}
		var want []float64
		for reading, k := []float64{c.reading}, 0; k < samples; k++ {
			want, _ = f.Step(1e-4, nil, reading)
		}
		got := runC(t, headerOf(t, c.spec, 0, "float"), sampledSteadyDriver, fastMath, [][]float64{{samples, c.reading}, c.start})
		if near.MaxGap(got[:2], want) > 2e-7*c.reading || near.MaxGap(got[2:], f.Std()) > 2e-6*slices.Max(f.Std()) {
			t.Errorf("%s: got %v, want %v and %v", name, got, want, f.Std())
		}
	}
}

func TestSampledCTellsMissingFromInfiniteUnderFastMath(t *testing.T) {
	spec, nan := untrained(t, correlatedPlant, "sampling.rate=5"), math.NaN()
	good := [][]float64{{0.2, 1, 2, nan, nan, nan}, {0.2, nan, nan, 3, nan, 0.5}, {0.2, 2, nan, nan, nan, nan}}
	bad := [][]float64{{0.2, 1, math.Inf(1), 0, 1, 1}, {0.2, math.Inf(-1), 0, 0, 1, 1}, {nan, 1, 0, 0, 1, 1}, {-1, 1, 0, 0, 1, 1}}
	// A refused row prints −1 and nothing else.
	program := strings.Replace(sampledDriver, "!= 0) return 1;", `!= 0) { printf("-1 "); continue; }`, 1)
	want := runC(t, headerOf(t, spec, 0, "double"), sampledDriver, "-O0", good)
	got := runC(t, headerOf(t, spec, 0, "double"), program, "-O1 -ffast-math", slices.Concat(good[:1], bad, good[1:]))
	if want = slices.Insert(want, 4, -1, -1, -1, -1); near.MaxGap(got, want) > 1e-6 {
		t.Errorf("got %v, want %v", got, want)
	}
}
