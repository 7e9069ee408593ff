package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/experiments/evaluate"
	"github.com/hinf/hinf/internal/chart"
	"github.com/hinf/hinf/models/linear"
	"github.com/hinf/hinf/trainer"
)

// figures draws the report's sections. Each method returns a caption and its charts.
type figures struct {
	run        *trainer.Run
	bench      *evaluate.Bench
	evaluation *evaluate.Evaluation
}

const maxTraces = 4

func (f figures) trace() (caption string, charts []*chart.Chart, err error) {
	trace, err := f.bench.Trace()
	if err != nil {
		return "", nil, err
	}
	model, outputs := f.run.Config.Model(), f.evaluation.Outputs
	caption, band := fmt.Sprintf("One trial of the learned filter under %s noise.", trace.Noise), "guaranteed band"
	shown := len(trace.T)
	if model.Equations != nil {
		band = "bound at the operating point"
		caption += " The band is that of the linearised plant, so it is a guide and no guarantee."
	} else if growth := real(linear.Poles(f.run.Config.TruePlant().A)[0]); growth*trace.T[shown-1] > 4 {
		shown = max(min(20, shown), slices.IndexFunc(trace.T, func(t float64) bool { return growth*t > 4 }))
		caption += " The plant is unstable, so its state is drawn for the start only."
	}
	if f.run.Config.Eval.Plant != nil {
		caption += " The true plant differs from the model, so the error may leave the band."
	}
	count := min(len(outputs), maxTraces)
	if count < len(outputs) {
		caption += fmt.Sprintf(" %d of the %d outputs are drawn; the tables have them all.", count, len(outputs))
	}
	for k := range count {
		i := k * (len(outputs) - 1) / max(count-1, 1)
		label, bound := model.Label(outputs[i]), float64(f.evaluation.Filters["learned"].PeakError[i])
		level := func(x float64) []float64 { return slices.Repeat([]float64{x}, len(trace.T)) }
		t, estimate := trace.T[:shown], floats.SubTo(level(0), trace.Truth[i], trace.Error[i])

		values := chart.New("", "time (s)", label)
		values.Band(band, t, floats.AddTo(level(0), estimate, level(-bound)), floats.AddTo(level(0), estimate, level(bound)), chart.Blue)
		values.Line("truth", t, trace.Truth[i], chart.Black, false)
		values.Line("estimate", t, estimate, chart.Orange, true)
		errors := chart.New("", "time (s)", "error of "+label)
		errors.Band(band, trace.T, level(-bound), level(bound), chart.Blue)
		errors.Line("error", trace.T, trace.Error[i], chart.Blue, false)
		errors.Y.Min, errors.Y.Max = 1.2*errors.Y.Min, 1.2*errors.Y.Max // so that the band's edges show
		charts = append(charts, values, errors)
	}
	return caption, charts, nil
}

func (f figures) response() (string, []*chart.Chart, error) {
	hertz, gains, err := f.bench.Response()
	if err != nil {
		return "", nil, err
	}
	c := chart.New("", "frequency (Hz)", "weighted error / weighted noise").Log(true, true)
	for i, gain := range slices.Backward(gains) {
		c.Line(f.evaluation.Simulated()[i], hertz, gain, chart.Palette[i], i == 0)
	}
	gamma := float64(f.evaluation.Gamma)
	c.Line("γ", []float64{hertz[0], hertz[len(hertz)-1]}, []float64{gamma, gamma}, chart.Black, true)
	return "The largest singular value from weighted noise to weighted error. Each curve's peak is that filter's attenuation.", []*chart.Chart{c}, nil
}

func (f figures) surface() (string, []*chart.Chart, error) {
	model := f.run.Config.Model()
	second := min(1, len(model.States)-1)
	surface, err := f.run.Surface(0, second, 161)
	if err != nil {
		return "", nil, err
	}
	caption := "V/γ² is the least noise cost that brings about each error. The residual is |H| over the mean cost terms; an exact solution has none."
	xLabel := "error of " + model.Label(model.States[0])
	if second == 0 {
		value, residual := chart.New("Value", xLabel, "V/γ² (noise cost)"), chart.New("Residual", xLabel, "|H| / mean cost")
		value.Line("", surface.X, surface.Value.RawRowView(0), chart.Blue, false)
		residual.Line("", surface.X, surface.Residual.RawRowView(0), chart.Red, false)
		return caption, []*chart.Chart{value, residual}, nil
	}
	if len(model.States) > 2 {
		caption += " This is the slice of the training region in which all other errors are zero."
	}
	yLabel := "error of " + model.Label(model.States[second])
	value, residual := chart.New("Value V/γ²", xLabel, yLabel), chart.New("Residual |H| / mean cost", xLabel, yLabel)
	value.Heat(surface.X, surface.Y, surface.Value)
	residual.Heat(surface.X, surface.Y, surface.Residual)
	return caption, []*chart.Chart{value, residual}, nil
}

func (f figures) training() (string, []*chart.Chart, error) {
	rows, err := f.run.Metrics()
	if err != nil {
		return "", nil, err
	}
	column := func(pick func(trainer.Metrics) float64) (values []float64) {
		for _, row := range rows {
			values = append(values, pick(row))
		}
		return values
	}
	iterations := column(func(m trainer.Metrics) float64 { return float64(m.Iteration) })
	losses := chart.New("Losses", "iteration", "size (scaled, no unit)").Log(false, true)
	losses.Line("|gain loss| = |noise loss|", iterations, column(func(m trainer.Metrics) float64 { return math.Abs(m.GainLoss) }), chart.Orange, false)
	losses.Line("value loss", iterations, column(func(m trainer.Metrics) float64 { return m.ValueLoss }), chart.Blue, false)
	errors := chart.New("Distance from a solution", "iteration", "relative error (no unit)").Log(false, true)
	errors.Line("residual", iterations, column(func(m trainer.Metrics) float64 { return m.Residual }), chart.Red, false)
	errors.Line("value against Riccati", iterations, column(func(m trainer.Metrics) float64 { return m.ValueError }), chart.Blue, false)
	errors.Line("gain against Riccati", iterations, column(func(m trainer.Metrics) float64 { return m.GainError }), chart.Green, false)
	return "On the training samples, from metrics.csv.", []*chart.Chart{losses, errors}, nil
}
