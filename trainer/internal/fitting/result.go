package fitting

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/experiments/replay"
	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Result is what a fit found. After an interruption it lacks whatever was not reached.
type Result struct {
	Status string `json:"status"` // "converged", "unfinished" or "interrupted"
	File   string `json:"file"`
	Goal   string `json:"goal"` // "likelihood" or "reference"
	Rows   int    `json:"rows"`

	Parameters map[string]Parameter `json:"parameters"`
	Order      []string             `json:"-"`          // of the parameters in the config
	Confounded [][]string           `json:"confounded"` // groups that the logs cannot tell apart

	Channels []string    `json:"channels"` // of w
	Outputs  []string    `json:"outputs"`
	Q        [][]float64 `json:"Q"`
	VStd     []float64   `json:"v_std"`
	WMax     []float64   `json:"w_max,omitempty"`
	VMax     []float64   `json:"v_max,omitempty"`
	Margin   float64     `json:"margin,omitempty"` // in those bounds, if they were fitted
	Outliers []int       `json:"outliers"`         // set aside, for each output

	Scores     []Score `json:"scores"`
	Overfitted bool    `json:"overfitted"`
}

// Parameter is a fitted number.
type Parameter struct {
	Value   float64         `json:"value"`
	Std     jsonfile.Number `json:"std"` // its standard error; not finite if the logs do not determine it, or at a limit
	Guess   float64         `json:"guess"`
	AtLimit bool            `json:"at_limit,omitempty"`
}

// finish writes the config and the plot, and says what the user should know.
func (f *fitting) finish(ctx context.Context, interrupted bool) (*Result, error) {
	if f.uncertainty.errors == nil {
		f.uncertainty, f.setAside = unknownErrors(len(f.values)), f.outliers()
	}
	f.values = f.rounded(f.values, f.uncertainty.resolution)
	d := f.document
	if f.write(d, f.values); f.noiseBounds != nil {
		d.set(numbers(f.noiseBounds[:f.channels]), "game", "w_max")
		d.set(numbers(f.noiseBounds[f.channels:]), "game", "v_max")
	}
	f.checkGamma()
	fitted, err := d.parse("game.cost=quadratic")
	if err != nil {
		return nil, err
	}
	result := f.result(fitted, interrupted)
	f.options.Progress(100, "done")
	if !interrupted {
		if err := f.rehearse(fitted); err != nil {
			return nil, err
		}
		f.advise(result)
	}
	if err := d.save(f.options.Out); err != nil {
		return nil, err
	}
	if path := f.options.Reading.Plot; path != "" && !interrupted {
		return result, f.figure(ctx, f.values).Save(path)
	}
	return result, nil
}

// checkGamma keeps the output trainable: the least γ depends on the size of the noise.
func (f *fitting) checkGamma() {
	c, err := f.document.parse()
	if err != nil || c.Game.Gamma == 0 || math.IsInf(float64(c.Game.Gamma), 1) {
		return
	}
	if game := c.LinearGame(); c.Model().Equations == nil {
		if !game.Discrete {
			game, err = game.Sample(1 / c.Sampling.Rate)
		}
		if err == nil {
			_, err = game.Solve()
		}
	}
	if err != nil {
		f.document.set(`"auto"`, "game", "gamma")
		f.options.Reading.Warn(fmt.Sprintf(`no filter reaches gamma = %g with the fitted noise, so the output has gamma = "auto"`, c.Game.Gamma))
	} else {
		f.options.Note(fmt.Sprintf("the fit is of the Kalman filter, and gamma stays %g; what that asks for changes with Q and R, so see hinf check", c.Game.Gamma))
	}
}

// rehearse runs the fitted filter over the logs as hinf filter would, for its warnings.
func (f *fitting) rehearse(c *configs.Config) error {
	spec, options := c.SampledFilter(), f.options.Reading
	spec.Sampling.Penalty, options.Plot = nil, ""
	options.Warn = func(message string) {
		if !strings.Contains(message, "hinf fit") { // advice to fit is of no use here
			f.options.Reading.Warn(message)
		}
	}
	for _, l := range f.logs {
		options.Name = l.name
		if _, err := replay.Run(spec, bytes.NewReader(l.text), io.Discard, options); err != nil {
			return err
		}
	}
	return nil
}

func (f *fitting) result(c *configs.Config, interrupted bool) *Result {
	m := c.Model()
	r := &Result{
		Status: "converged", File: f.options.Out, Goal: "likelihood", Rows: f.rows(whole),
		Parameters: map[string]Parameter{}, Order: c.Fit.Parameters, Confounded: append([][]string{}, f.uncertainty.confounded...),
		Channels: channelNames(m), Outputs: m.Outputs, Q: matrix.Rows(c.Game.Q), VStd: c.Game.VStd,
		WMax: c.Game.WMax, VMax: c.Game.VMax, Outliers: f.setAside,
		Scores: append([]Score{}, f.scores...), Overfitted: overfitting(f.scores) != nil,
	}
	if interrupted {
		r.Status = "interrupted"
	} else if f.unfinished {
		r.Status = "unfinished"
	}
	if len(f.scored) > 0 {
		r.Goal = "reference"
	}
	if r.VStd == nil {
		r.VStd = f.deviations(f.values)
	}
	if f.noiseBounds != nil {
		r.Margin = margin
	}
	for i, name := range r.Order {
		u, value := f.list[i], f.values[i]
		r.Parameters[name] = Parameter{Value: value, Std: jsonfile.Number(f.uncertainty.errors[i]), Guess: u.guess, AtLimit: u.atLimit(value)}
	}
	return r
}

func (f *fitting) advise(r *Result) {
	warn := f.options.Reading.Warn
	if f.unfinished {
		warn(fmt.Sprintf("the loss was still falling after %d steps; to go on, fit %s", maxIterations, r.File))
	}
	for _, group := range r.Confounded {
		if last := len(group) - 1; last == 0 {
			warn(fmt.Sprintf("%s has no effect on these logs, so its value means nothing; remove it from fit.parameters, or add a log in which it matters", group[0]))
		} else {
			warn(fmt.Sprintf("the logs cannot tell apart %s and %s; fix one of them, or add a log that moves the plant in other ways", strings.Join(group[:last], ", "), group[last]))
		}
	}
	for _, name := range r.Order {
		if p := r.Parameters[name]; p.AtLimit {
			warn(fmt.Sprintf("%s ended at its limit, %g; check the model, or widen fit.limits", name, p.Value))
		} else if p.Value*p.Guess < 0 && f.config.Fit.Limits[name] == nil {
			warn(fmt.Sprintf("%s changed sign, from %g to %g; if it cannot, give it fit.limits", name, p.Guess, p.Value))
		}
	}
	for _, warning := range append(overfitting(r.Scores), misfitting(r.Scores)...) {
		warn(warning)
	}
	if slices.Max(r.Outliers) > 0 && f.config.Sampling.Gate == 0 && r.Goal == "likelihood" {
		f.options.Note("outliers were set aside; for the filter to skip such readings too, set sampling.gate = 5")
	}
}
