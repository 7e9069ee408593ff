package evaluate

import (
	"context"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/hinf/hinf/internal/jsonfile"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/internal/noise"
)

// simulator runs one trial. At each step it calls draw for the noise (w, v) to hold over that step,
// and then observe with the true z and each filter's error of z.
type simulator func(draw func(t float64) []float64, observe func(t float64, truth []float64, errors [][]float64)) error

func (b *Bench) simulator(withTruth bool) simulator {
	if b.run.Config.Model().Equations != nil {
		return b.simulateEquations
	}
	return b.linearSimulator(withTruth)
}

// tally is one filter's ∫e²dt and peak |e| in one trial.
type tally struct{ squares, peaks []float64 }

func newTally(outputs int) tally { return tally{make([]float64, outputs), make([]float64, outputs)} }

// Simulate runs the trials of one noise, and returns the errors of each filter in the order of
// Evaluation.Simulated. Signs, if not nil, multiply the channels of w and then v.
func (b *Bench) Simulate(ctx context.Context, written string, signs []float64) ([]*Errors, error) {
	kind, err := noise.Parse(written)
	if err != nil {
		return nil, err
	}
	trials := make([][]tally, b.run.Config.Eval.Trials)
	if kind.Name == "bias" {
		trials = trials[:1] // nothing in it is random
	}
	simulate := b.simulator(false)
	if err := inParallel(ctx, len(trials), func(trial int) error {
		return simulate(b.draws(kind, trial, signs), func(_ float64, _ []float64, errors [][]float64) {
			for f, filter := range errors {
				if f == len(trials[trial]) {
					trials[trial] = append(trials[trial], newTally(len(filter)))
				}
				sums := trials[trial][f]
				for i, e := range filter {
					sums.squares[i], sums.peaks[i] = sums.squares[i]+e*e*b.dt, max(sums.peaks[i], math.Abs(e))
				}
			}
		})
	}); err != nil {
		return nil, err
	}
	outcomes := make([]*Errors, len(trials[0]))
	for f := range outcomes {
		var own []tally
		for _, trial := range trials {
			own = append(own, trial[f])
		}
		outcomes[f] = summarise(own, float64(b.steps)*b.dt)
	}
	return outcomes, nil
}

// draws gives each trial a stream of its own, so that neither threads nor other scenarios affect it.
func (b *Bench) draws(kind noise.Kind, trial int, signs []float64) func(t float64) []float64 {
	stream := uint64(crc32.ChecksumIEEE(fmt.Append(nil, kind)))<<32 | uint64(trial)
	random, bounds := rand.New(rand.NewPCG(uint64(b.run.Config.Eval.Seed), stream)), b.bounds()
	signals, sample := make([]func(float64) float64, len(bounds)), make([]float64, len(bounds))
	for j := range signals {
		if signals[j] = kind.Signal(random, b.slowest/(2*math.Pi)); signs != nil {
			bounds[j] *= signs[j]
		}
	}
	return func(t float64) []float64 {
		for j, signal := range signals {
			sample[j] = bounds[j] * signal(t)
		}
		return sample
	}
}

func inParallel(ctx context.Context, count int, work func(i int) error) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	problems := make([]error, count)
	for i := 0; i < count && ctx.Err() == nil; i++ {
		group.Go(func() error {
			problems[i] = work(i)
			return nil
		})
	}
	_ = group.Wait() // the first problem by index is returned, which is the same on any number of threads
	if i := slices.IndexFunc(problems, func(err error) bool { return err != nil }); i >= 0 {
		return problems[i]
	}
	return ctx.Err()
}

func summarise(trials []tally, duration float64) *Errors {
	e, count := &Errors{}, float64(len(trials))
	add := func(to *[]jsonfile.Number, x float64) {
		if !matrix.Finite(x) {
			x = math.Inf(1)
		}
		*to = append(*to, jsonfile.Number(x))
	}
	addMean := func(mean, interval *[]jsonfile.Number, values []float64) {
		add(mean, stat.Mean(values, nil))
		if count == 1 {
			add(interval, 0)
			return
		}
		add(interval, distuv.StudentsT{Sigma: 1, Nu: count - 1}.Quantile(0.975)*stat.StdErr(stat.StdDev(values, nil), count))
	}
	for i := range trials[0].squares {
		var rms, peaks []float64
		for _, trial := range trials {
			rms, peaks = append(rms, math.Sqrt(trial.squares[i]/duration)), append(peaks, trial.peaks[i])
		}
		addMean(&e.RMS, &e.RMSCI, rms)
		addMean(&e.Peak, &e.PeakCI, peaks)
		add(&e.PeakMax, slices.Max(peaks))
		add(&e.Score, 1e4*math.Sqrt(duration)*float64(e.RMS[i]))
	}
	return e
}

// Trace is one trial of the learned filter. Truth and Error have a curve for each element of z.
type Trace struct {
	Noise        string
	T            []float64
	Truth, Error [][]float64
}

// Trace simulates the first trial of the first scenario, keeping at most a few thousand points.
func (b *Bench) Trace() (*Trace, error) {
	trace, outputs := &Trace{Noise: "uniform"}, matrix.Height(b.game.L)
	kind := noise.Kind{Name: trace.Noise}
	if first, err := noise.Parse(b.run.Config.Eval.Noise[0]); err == nil && first.Name != "worst" {
		kind, trace.Noise = first, b.run.Config.Eval.Noise[0]
	}
	trace.Truth, trace.Error = make([][]float64, outputs), make([][]float64, outputs)
	step, stride := 0, b.steps/1500+1
	return trace, b.simulator(true)(b.draws(kind, 0, nil), func(t float64, truth []float64, errors [][]float64) {
		if step++; step%stride != 0 {
			return
		}
		trace.T = append(trace.T, t)
		for i := range outputs {
			trace.Truth[i], trace.Error[i] = append(trace.Truth[i], truth[i]), append(trace.Error[i], errors[0][i])
		}
	})
}
