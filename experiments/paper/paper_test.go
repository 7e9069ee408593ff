package paper

import (
	"context"
	"image/png"
	"math"
	"os"
	"strings"
	"testing"
)

func TestReproduce(t *testing.T) {
	dir := t.TempDir()
	results, err := reproduce(context.Background(), dir, func(string) {}, "train.iterations=150", "train.batch=64", `train.mix=["uniform"]`, "sampling.interval=false")
	if err != nil {
		t.Fatal(err)
	}
	if !(results.ValueError <= 1e-7) || !(results.GainError <= 1e-7) {
		t.Errorf("e_ω = %v, e_θ = %v", results.ValueError, results.GainError)
	}
	for _, row := range results.Table {
		if off := max(math.Abs(row.Beta/row.Published[0]-1), math.Abs(row.YawRate/row.Published[1]-1)); row.Filter != "learned" && !(off <= 0.02) {
			t.Errorf("%+v is %.1f%% from the paper", row, 100*off)
		}
	}
	// The stationary scores of the Kalman filter under the worst signs are 3.04 and 152.
	if row := results.WorstSigns[5]; row.Filter != "kalman" || !(math.Abs(row.Beta/3.04-1) <= 0.02) || !(math.Abs(row.YawRate/152-1) <= 0.02) {
		t.Errorf("%+v", row)
	}
	if table, _ := os.ReadFile(dir + "/table1.csv"); !strings.HasPrefix(string(table), "noise,filter,beta,yaw_rate\nuniform,learned,") || strings.Count(string(table), "\n") != 13 {
		t.Errorf("table1.csv:\n%s", table)
	}
	// SciPy's discrete Riccati solution gives the stationary scores under uniform noise.
	if own, kalman := results.Sampled[0], results.Sampled[1]; !(math.Hypot(kalman.Beta/1.5681-1, kalman.YawRate/27.229-1) <= 0.03) || !(own.YawRate < kalman.YawRate) {
		t.Errorf("%+v and %+v", own, kalman)
	}
	if table, _ := os.ReadFile(dir + "/table1.md"); strings.Count(string(table), "| sampled learned |") != 4 || strings.Count(string(table), "| sampled kalman |") != 4 {
		t.Errorf("table1.md:\n%s", table)
	}
	figure, _ := os.ReadFile(dir + "/convergence.png")
	if _, err := png.Decode(strings.NewReader(string(figure))); err != nil {
		t.Error(err)
	}
}
