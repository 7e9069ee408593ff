package trainer

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/testkit/near"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/trainer/checkpoint"
)

const deadReckoning = "[plant]\nstates = ['distance', 'speed']\nA = [[0, 1], [0, 0]]\nC = [0, 1]\nG = [0, 1]\n"

func TestWhatHasNoSteadyGainIsRefusedUnlessItIsSampled(t *testing.T) {
	equations := func(dynamics, measurement string) string {
		return fmt.Sprintf("[plant]\nkind = 'equations'\nstates = ['a', 'b']\ninputs = ['u']\noutputs = ['y']\ndynamics = {%s}\nmeasurements = {y = %q}\n"+
			"range = {a = [-1, 1], b = [-1, 1], u = [1, 9]}\n[train]\nmethod = 'newton'\nsamples = 512\n", dynamics, measurement)
	}
	for note, text := range map[string]string{
		"in distance, and it does not decay":   deadReckoning,
		"no noise reaches the mode at 0 in x1": "[plant]\nA = [[0, 0], [1, -1]]\nC = [0, 1]\nG = [0, 1]",
		"observable only as that point varies": equations("a = '0', b = '0'", "a + b*u"),
		"not finite at a = 0, b = 0":           equations("a = '-a', b = '-b'", "hypot(a, b)"),
	} {
		if _, err := Diagnose(parse(t, text)); !fault.IsInput(err) || !strings.Contains(err.Error(), "[sampling]") {
			t.Errorf("%s: the continuous filter gives %v", note, err)
		}
		dir, notes := t.TempDir(), ""
		r := train(t, parse(t, text, "sampling.rate=10"), Options{Dir: dir, Note: func(n string) { notes += n + "\n" }})
		if !strings.Contains(notes, note) || !strings.Contains(notes, "ships the plain recursion") || r.Gain != nil || r.Iterations != 0 {
			t.Errorf("got %+v and %q, want %q", r, notes, note)
		}
		if name := must(Open(dir)).Filter.Name(); name != r.Filter || name != "kalman" && name != "ekf" {
			t.Errorf("%s: the filter is %q, and the result says %q", note, name, r.Filter)
		}
		before := contents(dir)
		if again, _, err := resume(dir); err != nil || !reflect.DeepEqual(again, r) || !maps.Equal(before, contents(dir)) {
			t.Errorf("%s: resuming gives %+v and %v, or changes the folder", note, again, err)
		}
	}
}

func TestARateThatHidesAnOscillationIsNoted(t *testing.T) {
	d := must(Diagnose(parse(t, "[plant]\nA = [[0, 3.141592653589793], [-3.141592653589793, 0]]\nC = [1, 0]\n[sampling]\nrate = 1")))
	if d.Solution != nil || !strings.Contains(d.Notes[0], "samples at that rate hide a mode") {
		t.Errorf("got %+v", d)
	}
}

// The recursion shares no code with training.
func TestTheRecursionSettlesOnTheTrainedGain(t *testing.T) {
	for _, time := range []string{"plant.dt=0.5", "sampling.rate=2"} {
		config := parse(t, singularPlant, time, "game.gamma=auto")
		run := must(NewRun(config, train(t, config, Options{})))
		f := must(filter.New(run.Filter))
		for range 200 {
			must(f.Step(0.5, nil, []float64{0, 0}))
		}
		response := must(f.Step(0.5, nil, []float64{1, 0}))
		if want := mat.Col(nil, 0, matrix.FromRows(run.Result.Gain)); near.MaxGap(response, want) > 1e-9 {
			t.Errorf("%s: a unit innovation moves the estimate by %v, and the gain is %v", time, response, want)
		}
	}
}

func TestATransitionMatrixWithoutDtIsPointedOut(t *testing.T) {
	for a, warned := range map[string]bool{
		"[[1, 0.1], [0, 1]]": true, "[[0.6, 0.8], [-0.8, 0.6]]": true, "[[0.9, 0.2], [0, 0.5]]": true, "[[1, 0.1], [0, 1]]\ndt = 0.1": false,
		"[[0, 1], [0, 0]]": false, "[[0, 1], [-1, 0]]": false, "[[0, 1], [1, 0]]": false, "[[-1, 1], [0, -0.5]]": false,
	} {
		if d := must(Diagnose(parse(t, "[plant]\nC = [1, 0]\nA = "+a))); strings.Contains(fmt.Sprint(d.Warnings), "plant.dt") != warned {
			t.Errorf("A = %s: %q", a, d.Warnings)
		}
	}
}

func TestRunsOnTheCostateResumeBitForBit(t *testing.T) {
	for name, config := range map[string]*configs.Config{
		"newton":     parse(t, singularPlant, "plant.dt=1", "game.gamma=auto", "game.gamma_margin=1e-3"),
		"adam":       parse(t, singularPlant, "sampling.rate=10", "game.gamma=auto", "train.method=adam", "train.iterations=600", "train.metrics_every=67"),
		"a handover": must(configs.Load("../cmd/hinf/testdata/hard/long-chain.toml")),
	} {
		t.Run(name, func(t *testing.T) {
			want, dir := unbroken(t, config), stopped(t, config, 1)
			for last := must(Inspect(want)).Iteration - config.Train.MetricsEvery; must(Inspect(dir)).Iteration < last-1; {
				stopAt(t, 0, func(ctx context.Context, o Options) (*Result, error) { return Resume(ctx, o) }, dir)
			}
			_, _, err := resume(dir)
			check(t, err)
			sameEnd(t, dir, want)
			if version := must(checkpoint.Read(slices.Max(checkpointFiles(dir)))).Version; version != 2 {
				t.Errorf("its last checkpoint has version %d, which an older build would misread", version)
			}
		})
	}
}

func TestWarmStartsOnTheCostate(t *testing.T) {
	warm := func(config *configs.Config, from string) (r *Result, warnings string) {
		return train(t, config, Options{From: from, Warn: func(w string) { warnings += w }}), warnings
	}
	chain := must(configs.Load("../cmd/hinf/testdata/hard/long-chain.toml"))
	for _, config := range []*configs.Config{parse(t, singularPlant, "plant.dt=1", "game.gamma=2"), chain} {
		changed := must(config.With("game.Q=" + written(matrix.Scale(1.05, config.Game.Q))))
		r, warnings := warm(changed, unbroken(t, config))
		if cold := train(t, changed, Options{}); warnings != "" || r.Iterations >= cold.Iterations || !(*r.GainError < 1e-8) {
			t.Errorf("%d iterations warm and %d cold; e_θ = %v; %s", r.Iterations, cold.Iterations, *r.GainError, warnings)
		}
	}
	discrete := parse(t, "[plant]\ndt = 1\nA = 3\nC = 1")
	for want, from := range map[string]string{
		"not an admissible start": "[plant]\ndt = 1\nA = 0\nC = 1\n[game]\nQ = 1e-6", "another kind": "[plant]\nA = 3\nC = 1",
		"trained nothing": "[plant]\ndt = 1\nA = 1\nC = 0",
	} {
		if r, warnings := warm(discrete, unbroken(t, parse(t, from))); !strings.Contains(warnings, want) || !(*r.GainError < 1e-9) {
			t.Errorf("got %q and e_θ = %v, want %q", warnings, *r.GainError, want)
		}
	}
}
