// Package fitting finds a plant's parameters, the sizes of its noise, and bounds on that noise, from
// sensor logs. It writes them into a copy of the config. docs/fit.md describes the method.
package fitting

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/hinf/hinf/experiments/replay"
	"github.com/hinf/hinf/internal/files/chart"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Options are the arguments and flags of hinf fit.
type Options struct {
	Config    string
	Overrides []string // "table.key=value"; they are written into the output too
	Logs      []string // "-" is Stdin
	Stdin     io.Reader
	Out       string // the fitted config; it must not exist

	// Reading says how to read the logs, and where to plot and to warn. With Truth the fit goes by that reference.
	Reading replay.Options

	Note     func(message string)             // may be nil
	Progress func(percent int, detail string) // may be nil
}

// Run fits a config to logs, and writes the fitted config. If the context ends during the search,
// it writes the best values so far, and returns them with the context's error.
func Run(ctx context.Context, o Options) (*Result, error) {
	o = o.withDefaults()
	if err := o.checkOutputs(); err != nil {
		return nil, err
	}
	p, err := load(o)
	if err != nil {
		return nil, err
	}
	f := &fitting{search: search{problem: p, values: p.guesses()}, options: o}
	err = f.fit(ctx)
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	result, errWrite := f.finish(context.WithoutCancel(ctx), err != nil)
	if err != nil && errWrite == nil {
		return result, fmt.Errorf("interrupted: %w; %s has the best values so far, and can be fitted further", err, o.Out)
	}
	return result, errWrite
}

// withDefaults also makes each warning come once, since the logs are read again to check the result.
func (o Options) withDefaults() Options {
	warn, given := o.Reading.Warn, map[string]bool{}
	o.Reading.Warn = func(message string) {
		if warn != nil && !given[message] {
			given[message] = true
			warn(message)
		}
	}
	if o.Note == nil {
		o.Note = func(string) {}
	}
	if o.Progress == nil {
		o.Progress = func(int, string) {}
	}
	return o
}

func (o Options) checkOutputs() error {
	if o.Reading.Plot == "" {
		return checkFree(o.Out)
	}
	_, err := chart.FormatOf(o.Reading.Plot)
	if o.Reading.Plot == o.Out {
		err = fault.Input("--plot and --out are the same file; name them apart")
	}
	return errors.Join(err, checkFolder(o.Reading.Plot), checkFree(o.Out))
}

func load(o Options) (*problem, error) {
	d, c, err := openDocument(o.Config, o.Overrides)
	if err != nil {
		return nil, err
	}
	if initial, n := o.Reading.Initial, len(c.Model().States); initial != nil && (len(initial) != n || !matrix.Finite(initial...)) {
		return nil, fault.Input("--initial needs %d finite numbers, one for each state", n)
	}
	if len(o.Logs) == 0 {
		return nil, fault.Input("there is no log to fit; name one")
	}
	logs := make([]*log, len(o.Logs))
	var scored []int
	for i, path := range o.Logs {
		if logs[i], scored, err = readLog(c, path, o); err != nil {
			return nil, err
		}
	}
	if !c.Sampled() {
		if c, err = d.addSampling(c, logs); err != nil {
			return nil, err
		}
		o.Note(fmt.Sprintf("the fit is of the sampled filter, so the output has a table [sampling] with the logs' rate, %g Hz", c.Sampling.Rate))
	}
	p, err := newProblem(d, c, logs, scored, o.Reading.Initial)
	if err != nil {
		return nil, err
	}
	return p, p.checkData(o.Reading.Warn)
}

// checkData refuses logs that are too short, and fixes the noise of a sensor that has nothing to tell it.
func (p *problem) checkData(warn func(string)) error {
	const readingsPerUnknown = 3
	readings, m := 0, p.config.Model()
	for j, name := range m.Outputs {
		if readings += p.readings(withoutHeldOut, j); p.readings(whole, j) == 0 {
			p.list[p.firstSensor()+j].fixed = true
			warn(fmt.Sprintf("the logs have too few readings of %s, so its noise stays as it was", name))
		}
		// The likelihood may prefer a perfect sensor, but none is finer than its digits.
		if _, rounding := p.roughness(j); rounding > 0 {
			noise := &p.list[p.firstSensor()+j]
			noise.low = max(noise.low, math.Log(rounding))
		}
	}
	if needed := readingsPerUnknown * max(1, len(p.free(0, len(p.list)))); readings < needed {
		return fault.Input("the logs have %d readings besides the first few and the held-out part, and this fit needs %d at the very least; use longer logs, or fit less", readings, needed)
	}
	for i, state := range p.scored {
		if !slices.ContainsFunc(p.logs, func(l *log) bool {
			return slices.ContainsFunc(l.rows[l.started:], func(r row) bool { return present(r.truth[i]) })
		}) {
			return fault.Input("--truth: the reference of %s is empty; check its column", m.States[state])
		}
	}
	return nil
}

// fitting is a run of the command.
type fitting struct {
	search
	options Options

	scores      []Score
	uncertainty uncertainty
	noiseBounds []float64 // w_max and then v_max; nil if they are kept
	setAside    []int
}

// fit goes through the stages. After an error, the values are still the best so far.
func (f *fitting) fit(ctx context.Context) (err error) {
	reference, all := len(f.scored) > 0, f.free(0, len(f.list))

	f.stage(0, 20, "finding a start")
	if err := f.start(ctx, goal{withoutHeldOut, reference}); err != nil {
		return err
	}
	f.stage(20, 60, "fitting the first part")
	if err := f.converge(ctx, goal{withoutHeldOut, reference}, all); err != nil {
		return err
	}
	if f.scores, err = f.score(ctx, f.values); err != nil {
		return err
	}

	f.stage(60, 85, "fitting all rows")
	if err := f.converge(ctx, goal{whole, reference}, all); err != nil {
		return err
	}
	if err := f.run(ctx, pass{model: f.model(f.values), part: whole}); err != nil {
		return err
	}
	uncertainty := f.assess(ctx, goal{whole, reference}, f.values)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	f.uncertainty, f.setAside = uncertainty, f.outliers()
	if slices.Contains(f.config.Fit.Keep, "bounds") {
		return nil
	}

	// Noise that was tuned to a reference need not have its true size.
	f.stage(85, 100, "finding the bounds")
	values := f.values
	if reference {
		likely := search{problem: f.excerpt(whole), values: values, report: f.report}
		if err := likely.converge(ctx, goal{part: whole}, f.free(f.parameters, len(f.list))); err != nil {
			return err
		}
		values = likely.values
		f.setOutliersAside(ctx, goal{part: whole}, values)
	}
	bounds, err := f.bounds(ctx, values)
	if err == nil {
		f.noiseBounds, f.setAside = bounds, f.outliers()
	}
	return err
}

// stage reports progress from one percentage towards another. How many steps that takes is not
// known, so each covers a share of what is left.
func (f *fitting) stage(from, to float64, name string) {
	const share = 0.05
	f.options.Progress(int(from), name)
	f.report = func(loss float64) {
		from += share * (to - from)
		f.options.Progress(int(from), fmt.Sprintf("%s, loss %.4f", name, loss))
	}
}
