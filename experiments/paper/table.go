package paper

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/experiments/evaluate"
	"github.com/hinf/hinf/internal/files/csvtext"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/trainer"
)

// Row is the paper's score, 1e4·√∫e²dt over 25 s, of one filter under one noise.
type Row struct {
	Noise     string    `json:"noise"`
	Filter    string    `json:"filter"`
	Beta      float64   `json:"beta"`
	YawRate   float64   `json:"yaw_rate"`
	Published []float64 `json:"published,omitempty"`
}

var filters = []string{"learned", "hinf", "kalman"}

// published is the paper's Table I, for display beside ours: β and yaw rate for each filter.
var published = []struct {
	name, noise string
	biased      bool
	scores      [3][]float64
}{
	{"uniform", "uniform", false, [3][]float64{{2.157, 28.99}, {2.472, 29.30}, {2.166, 27.52}}},
	{"beta22", "beta(2,2)", false, [3][]float64{{1.675, 22.23}, {1.909, 22.65}, {1.675, 21.48}}},
	{"triangular", "triangular(0.6)", true, [3][]float64{{1.609, 30.79}, {1.834, 30.30}, {1.632, 33.40}}},
	{"beta42", "beta(4,2)", true, [3][]float64{{2.662, 116.5}, {3.008, 112.6}, {3.034, 136.5}}},
}

func train(ctx context.Context, config *configs.Config) (*trainer.Run, error) {
	result, err := trainer.Train(ctx, config, trainer.Options{})
	if err != nil {
		return nil, err
	}
	return trainer.NewRun(config, result)
}

// secondExample trains the bounded filter. As in the paper, its H∞ baseline is the first example's.
func secondExample(ctx context.Context) (*trainer.Run, error) {
	first, err := preset("bicycle-linear")
	if err != nil {
		return nil, err
	}
	robust, err := first.LinearGame().Solve()
	if err != nil {
		return nil, err
	}
	config, err := preset("bicycle-bounded", "eval.stepping=euler", "eval.trials=100")
	if err != nil {
		return nil, err
	}
	run, err := train(ctx, config)
	if err != nil {
		return nil, err
	}
	run.Filter.Baselines["hinf"] = matrix.Rows(robust.Gain)
	return run, nil
}

func (r *Results) simulate(ctx context.Context) error {
	run, err := secondExample(ctx)
	if err != nil {
		return err
	}
	r.Gain = run.Result.Gain
	bench, err := evaluate.NewBench(run)
	if err != nil {
		return err
	}
	for _, entry := range published {
		outcomes, err := bench.Simulate(ctx, entry.noise, nil)
		if err != nil {
			return err
		}
		for f, name := range filters {
			score := outcomes[f].Score
			r.Table = append(r.Table, Row{entry.name, name, float64(score[0]), float64(score[1]), entry.scores[f]})
			if !entry.biased {
				continue
			}
			worst, err := worstSigns(ctx, run, bench, entry.noise, f)
			if err != nil {
				return err
			}
			r.WorstSigns = append(r.WorstSigns, Row{Noise: entry.name, Filter: name, Beta: worst[0], YawRate: worst[1]})
		}
	}
	return nil
}

// sampledTrials gives a score to about 2%. The interval makes each far slower than one of the paper's.
const sampledTrials = 10

// simulateSampled trains the sampled filter on the second example's car and bounds, with its default settings.
func (r *Results) simulateSampled(ctx context.Context, overrides []string) error {
	const name = "bicycle-bounded"
	text, err := configs.Preset(name)
	if err != nil {
		return err
	}
	problem, _, _ := bytes.Cut(text, []byte("[train]"))
	_, scenario, _ := bytes.Cut(text, []byte("[eval]"))
	overrides = append([]string{"sampling.rate=200", "game.gamma=inf", fmt.Sprint("eval.trials=", sampledTrials)}, overrides...)
	config, err := configs.Parse(name, slices.Concat(problem, []byte("[eval]"), scenario), overrides...)
	if err != nil {
		return err
	}
	run, err := train(ctx, config)
	if err != nil {
		return err
	}
	bench, err := evaluate.NewBench(run)
	if err != nil {
		return err
	}
	for _, entry := range published {
		outcomes, err := bench.Simulate(ctx, entry.noise, nil)
		if err != nil {
			return err
		}
		for f, name := range []string{run.Filter.Name(), "kalman"} {
			r.Sampled = append(r.Sampled, Row{Noise: entry.name, Filter: name, Beta: float64(outcomes[f].Score[0]), YawRate: float64(outcomes[f].Score[1])})
		}
	}
	return nil
}

// worstSigns scores each output with every channel's bias turned to push that output's error the same way.
// In the paper all four biases are positive, which lets some cancel.
func worstSigns(ctx context.Context, run *trainer.Run, bench *evaluate.Bench, noise string, f int) (scores []float64, err error) {
	gain := run.Filter.Gain
	if f > 0 {
		gain = run.Filter.Baselines[filters[f]]
	}
	system := run.GameAt(nil).ErrorSystem(matrix.FromRows(gain))
	steady, err := matrix.Solve(system.A, system.B)
	if err != nil {
		return nil, err
	}
	for output, signs := range matrix.Rows(matrix.Map(steady, func(_, _ int, x float64) float64 { return math.Copysign(1, x) })) {
		outcomes, err := bench.Simulate(ctx, noise, signs)
		if err != nil {
			return nil, err
		}
		scores = append(scores, float64(outcomes[f].Score[output]))
	}
	return scores, nil
}

func tableCSV(rows []Row) []byte {
	cells := [][]string{{"noise", "filter", "beta", "yaw_rate"}}
	for _, row := range rows {
		cells = append(cells, []string{row.Noise, row.Filter, csvtext.Number(row.Beta), csvtext.Number(row.YawRate)})
	}
	return csvtext.Encode(cells...)
}

// Lines returns the tables' cells as people read them, the headings first.
func (r *Results) Lines() [][]string {
	lines := [][]string{{"noise", "filter", "beta", "published", "yaw rate", "published"}}
	number := func(x float64) string { return fmt.Sprintf("%#.4g", x) }
	for _, row := range r.Table {
		lines = append(lines, []string{row.Noise, row.Filter, number(row.Beta), number(row.Published[0]), number(row.YawRate), number(row.Published[1])})
		for _, sampled := range r.Sampled {
			if sampled.Noise == row.Noise && row.Filter == filters[len(filters)-1] {
				lines = append(lines, []string{row.Noise, "sampled " + sampled.Filter, number(sampled.Beta), "", number(sampled.YawRate), ""})
			}
		}
	}
	for _, row := range r.WorstSigns {
		lines = append(lines, []string{row.Noise + ", worst signs", row.Filter, number(row.Beta), "", number(row.YawRate), ""})
	}
	return lines
}

func (r *Results) markdown() []byte {
	out := []byte("# Table I\n\nEach figure is 1e4·√∫e²dt over 25 s, the mean of 100 trials stepped by forward Euler at 200 Hz.\n")
	out = fmt.Appendf(out, "The sampled filters are not in the paper. They read the same car at 200 Hz, stepped exactly, over %d trials.\n"+
		"Euler steps add to the error of the others, so compare these two with each other.\n\n", sampledTrials)
	for i, line := range r.Lines() {
		if out = fmt.Appendf(out, "| %s |\n", strings.Join(line, " | ")); i == 0 {
			out = fmt.Appendf(out, "|%s\n", strings.Repeat("---|", len(line)))
		}
	}
	return out
}
