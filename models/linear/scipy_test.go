package linear

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"testing"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/testkit/testneeds"
)

func TestSolveAndSampleAgreeWithSciPy(t *testing.T) {
	command := exec.Command(testneeds.Python(t, "scipy"), "testdata/reference.py")
	random := rand.New(rand.NewPCG(11, 12))
	var games []Game
	var cases []map[string]any
	for trial := range 32 {
		g := correlatedGame(random, 1+trial/4, trial%2 == 0)
		least, err := g.GammaMin()
		if err != nil {
			t.Fatal(err)
		}
		g.Gamma = least * []float64{1.2, 100}[trial/2%2]
		games = append(games, g)
		cases = append(cases, map[string]any{"discrete": g.Discrete, "gamma": g.Gamma, "game": map[string]rows{
			"A": matrix.Rows(g.A), "C": matrix.Rows(g.C), "G": matrix.Rows(g.G), "L": matrix.Rows(g.L),
			"Q": matrix.Rows(g.Q), "R": matrix.Rows(g.R), "S": matrix.Rows(g.S), "N": matrix.Rows(g.N),
		}})
	}
	input, _ := json.Marshal(cases)
	command.Stdin, command.Stderr = bytes.NewReader(input), os.Stderr
	output, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	var answers []struct{ P, Gain, PredictorGain, SampledQ rows }
	if err := json.Unmarshal(output, &answers); err != nil {
		t.Fatal(err)
	}
	for i, g := range games {
		solution, want := mustSolve(t, g), answers[i]
		nearMatrix(t, fmt.Sprint("P ", i), solution.P, dense(want.P), 1e-9)
		nearMatrix(t, fmt.Sprint("gain ", i), solution.Gain, dense(want.Gain), 1e-9)
		if g.Discrete {
			nearMatrix(t, fmt.Sprint("predictor gain ", i), solution.PredictorGain, dense(want.PredictorGain), 1e-9)
		} else {
			sampled, _ := g.Sample(1)
			nearMatrix(t, fmt.Sprint("sampled Q ", i), sampled.Q, dense(want.SampledQ), 1e-12)
		}
	}
}
