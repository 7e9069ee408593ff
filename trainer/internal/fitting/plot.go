package fitting

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/files/chart"
)

// course is what one set of values makes of the logs, laid end to end. It has traces for each
// reference and then each sensor.
type course struct {
	logged, estimated, missed []chart.Trace
	innovations               [][]float64 // over their predicted deviations
}

func (p *problem) follow(ctx context.Context, values []float64) course {
	first, signals := len(p.scored), len(p.scored)+p.base.Outputs
	c := course{make([]chart.Trace, signals), make([]chart.Trace, signals), make([]chart.Trace, signals), make([][]float64, p.base.Outputs)}
	t := 0.0
	add := func(i int, logged, miss float64) {
		c.logged[i].Add(t, logged)
		c.estimated[i].Add(t, logged+miss)
		c.missed[i].Add(t, miss)
	}
	// First guesses that fail are drawn as far as they get.
	_ = p.run(ctx, pass{model: p.model(values), part: whole, visit: func(r *recursion.Recursion, l *log, k int) {
		if k > 0 {
			t += l.rows[k].dt
		}
		p.eachError(r, l, k, func(i int, miss float64) { add(i, l.rows[k].truth[i], miss) })
		for j, reading := range r.Readings {
			if l.counts(k, j) {
				add(first+j, l.rows[k].kept[j], -reading.Innovation)
				c.innovations[j] = append(c.innovations[j], standardised(reading))
			}
		}
	}})
	return c
}

// figure has a row for each reference, with its error, and for each sensor, with its innovations' autocorrelation.
func (p *problem) figure(ctx context.Context, values []float64) chart.Figure {
	const time = "Time (s)"
	m, before, after := p.config.Model(), p.follow(ctx, p.guesses()), p.follow(ctx, values)
	figure := chart.Figure{Columns: 2, Width: 400, Height: 190}
	overlay := func(i int, name, logged, estimated string) *chart.Chart {
		c := chart.New(name, time, m.Label(name))
		c.Curve(logged, &after.logged[i], chart.Black)
		c.Curve(estimated, &after.estimated[i], chart.Blue)
		return c
	}
	for i, state := range p.scored {
		name := m.States[state]
		errors := chart.New("Error of "+name, time, m.Label(name))
		errors.Curve("first guesses", &before.missed[i], chart.Orange)
		errors.Curve("fitted", &after.missed[i], chart.Blue)
		figure.Charts = append(figure.Charts, overlay(i, name, "reference", "estimated"), errors)
	}
	for j, name := range m.Outputs {
		c := chart.New("Innovations of "+name, "Lag (readings)", "Autocorrelation")
		lags, correlations := autocorrelation(after.innovations[j])
		if white := 1.96 / math.Sqrt(float64(len(after.innovations[j]))); lags != nil {
			c.Band("white noise, 95%", []float64{1, lags[len(lags)-1]}, []float64{-white, -white}, []float64{white, white}, chart.Black)
		}
		guessedLags, guessed := autocorrelation(before.innovations[j])
		c.Line("first guesses", guessedLags, guessed, chart.Orange, false)
		c.Line("fitted", lags, correlations, chart.Blue, false)
		figure.Charts = append(figure.Charts, overlay(len(p.scored)+j, name, "read", "predicted"), c)
	}
	return figure
}

// autocorrelation is taken about zero, since innovations should have no mean either.
func autocorrelation(z []float64) (lags, correlations []float64) {
	const mostLags = 50
	for lag := 1; lag <= min(mostLags, len(z)/4); lag++ {
		lags, correlations = append(lags, float64(lag)), append(correlations, floats.Dot(z[lag:], z[:len(z)-lag])/floats.Dot(z, z))
	}
	return lags, correlations
}
