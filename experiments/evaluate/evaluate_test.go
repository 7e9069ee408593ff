package evaluate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/trainer"
)

// trained takes a preset's name or a config's text.
func trained(t *testing.T, source string, overrides ...string) *trainer.Run {
	t.Helper()
	text, err := configs.Preset(source)
	if err != nil {
		text = []byte(source)
	}
	config, err := configs.Parse("test", text, append([]string{"train.method=newton"}, overrides...)...)
	if err != nil {
		t.Fatal(err)
	}
	result, err := trainer.Train(context.Background(), config, trainer.Options{})
	if err != nil {
		t.Fatal(err)
	}
	run, err := trainer.NewRun(config, result)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

func evaluated(t *testing.T, source string, overrides ...string) *Evaluation {
	t.Helper()
	e, err := Run(context.Background(), trained(t, source, overrides...))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func near(t *testing.T, what string, got jsonfile.Number, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)/want-1) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestReferenceValues(t *testing.T) {
	near(t, "attenuation", evaluated(t, "bicycle-linear").Filters["learned"].Attenuation, 0.715940, 1e-6) // Octave's norm
	peaks := evaluated(t, "bicycle-bounded").Filters["hinf"].PeakError
	near(t, "peak error of beta", peaks[0], 0.0002189111789632318, 1e-4) // SciPy
	near(t, "peak error of yaw rate", peaks[1], 0.008736133599368808, 1e-4)
}

const (
	lag       = "[plant]\nA = -1\nB = 1\nC = 1\n[game]\ngamma = inf\nQ = 3\n" // K = 1, so e' = −2e + w − v
	resonance = "[plant]\nA = [[0, 1], [-400, -0.02]]\nC = [1, 0]\nG = [0, 1]\n[game]\nR = 0.1\n"
	unstable  = "[plant]\nA = [[50, 1], [0, -1e4]]\nC = [1, 0]\n[eval]\nduration = 100\n"
)

func TestTheWorstCaseReachesTheBoundAndNothingPassesIt(t *testing.T) {
	for _, source := range []string{"bicycle-bounded", "dc-motor", "tracking", lag, resonance, unstable} {
		e := evaluated(t, source, "eval.trials=3")
		for name, g := range e.Filters {
			for i, bound := range g.PeakError {
				near(t, fmt.Sprintf("%.20q: %s's worst case %d", source, name, i), g.WorstCasePeak[i], float64(bound), 0.01)
				for _, s := range e.Scenarios {
					if peak := s.Filters[name].PeakMax[i]; !(peak <= bound*(1+1e-9)) {
						t.Errorf("%.20q: under %s noise, %s reaches %v, past its bound of %v", source, s.Noise, name, peak, bound)
					}
				}
			}
		}
	}
}

func TestErrorsMatchClosedForms(t *testing.T) {
	const dt = 0.02
	e := evaluated(t, lag, "eval.duration=400", "eval.rate=50", `eval.noise=["uniform", "beta(2,2)", "triangular(0.5)", "gaussian(4)", "bias(0.5)", "sinusoid(0.3)"]`)
	gain := (1 - math.Exp(-2*dt)) / 2
	steady := func(variance float64) float64 { return math.Sqrt(gain * gain * 4 * variance / (1 - math.Exp(-4*dt))) }
	for i, want := range []float64{steady(1.0 / 3), steady(1.0 / 5), steady(1.0 / 6), steady(1.0 / 16), (math.Sqrt(3) - 1) / 4, math.Sqrt(2 / (4 + 0.36*math.Pi*math.Pi))} {
		got := e.Scenarios[i].Filters["learned"]
		if miss := math.Abs(float64(got.RMS[0]) - want); !(miss <= 2*float64(got.RMSCI[0])+2e-3*want) || i < 4 && !(float64(got.RMSCI[0]) <= 0.03*want) {
			t.Errorf("%s: RMS %v ± %v, want %v", e.Scenarios[i].Noise, got.RMS[0], got.RMSCI[0], want)
		}
		near(t, "score", got.Score[0], 1e4*20*float64(got.RMS[0]), 1e-12)
	}
	near(t, "peak error", e.Filters["learned"].PeakError[0], (math.Sqrt(3)+1)/2, 1e-9)
	// The three gains are the same here, so the same noise must give the same errors.
	near(t, "Kalman's RMS", e.Scenarios[0].Filters["kalman"].RMS[0], float64(e.Scenarios[0].Filters["learned"].RMS[0]), 1e-9)
}

func TestATruePlantThatDiffers(t *testing.T) {
	// x settles at 3/2 and the estimate at (1 + x)/2.
	e := evaluated(t, lag, "eval.plant.A=-2", "eval.plant.B=3", "eval.inputs.u1=1", "eval.noise=bias(0)", "eval.duration=5000", "eval.rate=1")
	near(t, "RMS", e.Scenarios[0].Filters["learned"].RMS[0], 0.25, 1e-3)
}

func TestThreadsChangeNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one, _ := jsonfile.Marshal(evaluated(t, "dc-motor"))
	runtime.GOMAXPROCS(5)
	if many, _ := jsonfile.Marshal(evaluated(t, "dc-motor")); !reflect.DeepEqual(one, many) {
		t.Error("five threads give another result than one")
	}
}

func TestEulerIsRefusedWhereItIsUnstable(t *testing.T) {
	if _, err := Run(context.Background(), trained(t, "bicycle-linear", "eval.stepping=euler", "eval.rate=80")); err == nil || !strings.Contains(err.Error(), "above 85.8") {
		t.Errorf("got %v", err)
	}
}

func TestAPoorGainIsCalledOut(t *testing.T) {
	run := trained(t, "[plant]\nA = 1\nC = 1\n[game]\ngamma = 2")
	run.Filter.Gain = [][]float64{{1.5}}
	e, err := Run(context.Background(), run)
	if err != nil || e.Filters["learned"].MeetsGamma || !strings.Contains(e.Warnings[0], "misses gamma") {
		t.Fatalf("got %+v and %v", e, err)
	}
	near(t, "attenuation", e.Filters["learned"].Attenuation, math.Sqrt(1+1.5*1.5)/0.5, 1e-8)
	run.Filter.Gain = [][]float64{{0.5}}
	if _, err := Run(context.Background(), run); !errors.Is(err, ErrUnstable) {
		t.Errorf("got %v", err)
	}
}

func TestAPendulumNeedsItsNetwork(t *testing.T) {
	// A wide swing, since a constant gain copes nearly as well with the preset's.
	run := trained(t, "pendulum", "train.samples=512", "train.iterations=80", "eval.trials=3", `eval.noise=["uniform", "worst"]`,
		"eval.initial_state=[2.5, 0]", `eval.inputs.torque="0.2*sin(3*t)"`)
	e, err := Run(context.Background(), run)
	if err != nil || e.Grid.Unstable != 0 || e.Grid.Points != 101 || !(e.Grid.GainError <= 0.05) || len(e.Warnings) > 0 {
		t.Fatalf("grid %+v, warnings %v, error %v", e.Grid, e.Warnings, err)
	}
	rms := func(name string) jsonfile.Number { return e.Scenarios[0].Filters[name].RMS[0] }
	if !(rms("learned") <= 1.3*rms("ekf")) || !(rms("hinf") >= 2*rms("learned")) {
		t.Errorf("RMS: learned %v, extended Kalman %v, constant gain %v", rms("learned"), rms("ekf"), rms("hinf"))
	}
	run.Filter.Network = nil // upside down, the anchor's gain has the wrong sign
	if e, err := Run(context.Background(), run); !errors.Is(err, ErrUnstable) || e.Grid.Unstable == 0 {
		t.Errorf("got %v", err)
	}
}
