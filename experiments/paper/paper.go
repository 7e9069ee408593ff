// Package paper reproduces the two examples of Li, Li, Tang, Lv and Cao, "Reinforcement Solver for
// H-infinity Filter with Bounded Noise", from the presets.
package paper

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/chart"
	"github.com/hinf/hinf/internal/files/csvtext"
	"github.com/hinf/hinf/trainer"
)

const seeds = 10

// Results are the paper's figures as training gives them.
type Results struct {
	// ValueError and GainError are the first example's final e_ω and e_θ, the worst of ten seeds.
	ValueError float64     `json:"e_omega"`
	GainError  float64     `json:"e_theta"`
	Gain       [][]float64 `json:"gain"` // of the second example
	Table      []Row       `json:"table1"`
	WorstSigns []Row       `json:"worst_signs"`
	Sampled    []Row       `json:"sampled"` // the sampled filter and its baseline, on the noises of Table
}

// Reproduce trains and simulates everything, and writes the figure and the tables into dir.
func Reproduce(ctx context.Context, dir string, stage func(string)) (*Results, error) {
	return reproduce(ctx, dir, stage)
}

// reproduce takes overrides for the sampled filter's config.
func reproduce(ctx context.Context, dir string, stage func(string), sampled ...string) (*Results, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, atomicfile.Explain(dir, err)
	}
	results := &Results{}
	stage("First example: training ten seeds")
	if err := results.convergence(ctx, dir); err != nil {
		return nil, err
	}
	stage("Second example: training, then 100 trials of each noise")
	if err := results.simulate(ctx); err != nil {
		return nil, err
	}
	stage("The sampled filter: training, then its trials")
	if err := results.simulateSampled(ctx, sampled); err != nil {
		return nil, err
	}
	for name, data := range map[string][]byte{
		"table1.csv": tableCSV(results.Table), "table1_worst_signs.csv": tableCSV(results.WorstSigns), "table1.md": results.markdown(),
	} {
		if err := atomicfile.Write(filepath.Join(dir, name), data); err != nil {
			return nil, err
		}
	}
	return results, nil
}

func preset(name string, overrides ...string) (*configs.Config, error) {
	text, err := configs.Preset(name)
	if err != nil {
		return nil, err
	}
	return configs.Parse(name, text, overrides...)
}

// convergence is the paper's figure of relative errors against iterations.
func (r *Results) convergence(ctx context.Context, dir string) error {
	histories := make([][]trainer.Metrics, seeds)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for seed := range histories {
		group.Go(func() error {
			config, err := preset("bicycle-linear", fmt.Sprint("train.seed=", seed), "train.tolerance=0", "train.metrics_every=50")
			if err != nil {
				return err
			}
			record := func(m trainer.Metrics) { histories[seed] = append(histories[seed], m) }
			_, err = trainer.Train(ctx, config, trainer.Options{Observers: []func(trainer.Metrics){record}})
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}

	rows := [][]string{{"seed", "iteration", "e_omega", "e_theta"}}
	var iterations []float64
	values, gains := make([][]float64, len(histories[0])), make([][]float64, len(histories[0]))
	for seed, history := range histories {
		iterations = iterations[:0]
		for k, m := range history {
			iterations, values[k], gains[k] = append(iterations, float64(m.Iteration)), append(values[k], m.ValueError), append(gains[k], m.GainError)
			rows = append(rows, []string{fmt.Sprint(seed), fmt.Sprint(m.Iteration), csvtext.Number(m.ValueError), csvtext.Number(m.GainError)})
		}
	}
	r.ValueError, r.GainError = slices.Max(values[len(values)-1]), slices.Max(gains[len(gains)-1])

	c := chart.New("The paper's first example: mean and range of ten seeds", "iteration", "relative error (no unit)").Log(false, true)
	for i, series := range [][][]float64{values, gains} {
		var mean, low, high []float64
		for _, bySeed := range series {
			mean, low, high = append(mean, stat.Mean(bySeed, nil)), append(low, slices.Min(bySeed)), append(high, slices.Max(bySeed))
		}
		c.Band("", iterations, low, high, chart.Palette[i])
		c.Line([]string{"value weights", "gain"}[i], iterations, mean, chart.Palette[i], false)
	}
	c.Line("where the paper ends", []float64{0, iterations[len(iterations)-1]}, []float64{1e-3, 1e-3}, chart.Black, true)
	if err := atomicfile.Write(filepath.Join(dir, "convergence.csv"), csvtext.Encode(rows...)); err != nil {
		return err
	}
	return chart.Figure{Charts: []*chart.Chart{c}, Columns: 1, Width: 480, Height: 270}.Save(filepath.Join(dir, "convergence.png"))
}
