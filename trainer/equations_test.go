package trainer

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/testkit/testneeds"
)

func TestOneNetworkFollowsTheRiccatiGainAcrossSpeeds(t *testing.T) {
	t.Parallel()
	config := preset(t, "bicycle-scheduled")
	run, err := NewRun(config, train(t, config, Options{}))
	if err != nil {
		t.Fatal(err)
	}
	gainAt, err := run.Filter.Schedule()
	if err != nil {
		t.Fatal(err)
	}
	worst := 0.0
	for speed := 5.01; speed < 40; speed += 0.7137 {
		// The bicycle's matrices are written apart from the preset's formulas.
		want := riccatiGain(t, preset(t, "bicycle-linear", "game.gamma=2", fmt.Sprint("plant.speed=", speed)))
		worst = max(worst, matrix.Distance(gainAt([]float64{0.01, -0.1, 0.02, speed}), want))
	}
	if t.Logf("at most %.3f%% from the Riccati gain", 100*worst); !(worst <= 0.002) {
		t.Fail()
	}
}

const oscillator = `
[plant]
kind = "equations"
states = ["x", "v"]
inputs = ["force"]
outputs = ["y"]
dynamics = {x = "v", v = "-2*x - 0.3*v + force + 1"}
measurements = {y = "3*x - force"}
range = {x = [-1, 1], v = [-1, 1], force = [0, 1]}
[game]
gamma = 2
`

func TestALinearPlantWrittenAsEquationsGivesTheLinearAnswer(t *testing.T) {
	want := riccatiGain(t, parse(t, "[plant]\nA = [[0, 1], [-2, -0.3]]\nC = [3, 0]\n[game]\ngamma = 2"))
	// Naming a schedule forces it through the networks and the nonlinear error dynamics.
	for _, overrides := range [][]string{nil, {"plant.schedule=['x']", "train.samples=512"}} {
		if result := train(t, parse(t, oscillator, overrides...), Options{}); !(distance(result.Gain, want) <= 1e-6) {
			t.Errorf("%v: got %v, want %v", overrides, result.Gain, matrix.Rows(want))
		}
	}
}

func TestEquationsTakeACrossWeight(t *testing.T) {
	const n = "game.N=[0.3, -0.6]"
	want := riccatiGain(t, parse(t, "[plant]\nA = [[0, 1], [-2, -0.3]]\nC = [3, 0]\n[game]\ngamma = 2", n))
	config := parse(t, oscillator, n, "plant.schedule=['x']", "train.samples=512")
	gainAt := must(must(NewRun(config, train(t, config, Options{}))).Filter.Schedule())
	if got := gainAt([]float64{0.7, 0, 0}); !(matrix.Distance(got, want) < 1e-6) {
		t.Errorf("got %v, want %v", matrix.Rows(got), matrix.Rows(want))
	}
}

// Beyond |x| ≈ 0.6 this sensor is flat, and nothing else shows x.
const blindCorner = `
[plant]
kind = "equations"
states = ["x"]
outputs = ["y"]
dynamics = {x = "0"}
measurements = {y = "tanh(8*x)"}
range = {x = [-1, 1]}
[game]
gamma = inf
[train]
samples = 512
iterations = 150
region = 0.1
`

func TestUnobservableCornersAreReportedAndLeftOut(t *testing.T) {
	var notes string
	config := parse(t, blindCorner)
	result := train(t, config, Options{Note: func(note string) { notes += note }})
	// P = 1/|slope|, so it passes 1e4 times its well-seen size near cosh²(8x) = 1e4.
	if corner := result.Unobservable; corner == nil || !(math.Abs(corner.Share-0.34) <= 0.03) || !strings.Contains(notes, "x is not observable") {
		t.Fatalf("corner %+v, notes %q", corner, notes)
	}
	run, err := NewRun(config, result)
	if err != nil {
		t.Fatal(err)
	}
	gainAt, _ := run.Filter.Schedule()
	for _, x := range []float64{-0.5, 0, 0.2, 0.6} {
		if k := gainAt([]float64{x}).At(0, 0); !(math.Abs(k-1) <= 0.02) { // K = P·slope = 1
			t.Errorf("K(%v) = %v, want 1", x, k)
		}
	}
}

func TestEquationsWithOtherCostsMethodsAndGains(t *testing.T) {
	testneeds.Time(t)
	for _, overrides := range [][]string{
		{"game.cost=bounded", "train.samples=1024", "train.iterations=90"},
		{"train.method=adam"},
		{"gain.network=constant", "train.samples=1024", "train.iterations=60"},
	} {
		t.Run(overrides[0], func(t *testing.T) {
			t.Parallel()
			result := train(t, preset(t, "bicycle-scheduled", overrides...), Options{})
			if constant := overrides[0] == "gain.network=constant"; !(*result.Residual <= 0.01) || (result.GainNetwork == nil) != constant {
				t.Errorf("residual %v, network %v", *result.Residual, result.GainNetwork != nil)
			}
		})
	}
}

// Frozen, this plant is stable in half of its range and unstable in the other, so V varies steeply.
const predatorAndPrey = `
[plant]
kind = "equations"
states = ["prey", "predators"]
outputs = ["count"]
dynamics = {prey = "prey - 0.5*prey*predators", predators = "0.25*prey*predators - 0.75*predators"}
measurements = {count = "prey"}
range = {prey = [0.1, 10], predators = [0.1, 8]}
[game]
gamma = "auto"
R = 1
[train]
samples = 1024
iterations = 150
`

func TestASteepValueNeitherRunsAwayNorOverfits(t *testing.T) {
	testneeds.Time(t)
	for _, weight := range []string{"game.Q=0.1", "game.Q=0.03"} {
		t.Run(weight, func(t *testing.T) {
			t.Parallel()
			if result := train(t, parse(t, predatorAndPrey, weight), Options{}); !(*result.Residual <= 0.03) {
				t.Errorf("the residual on fresh samples is %v", *result.Residual)
			}
		})
	}
}
