package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// search lowers a goal's loss. Its values are always the best so far.
type search struct {
	*problem
	values []float64
	report func(loss float64) // after each step, for each row

	unfinished bool // the last descent ran out of iterations
}

// tolerance is a fall in the loss that does not matter: a fraction of a standard error, or on a long
// log, whose model is never exact, 0.005% of the RMS error.
func (p *problem) tolerance(g goal) float64 { return max(0.01, 5e-5*float64(p.rows(g.part))) }

// maxRounds limits how often a search starts again, with other outliers or from a better size of noise.
const maxRounds = 5

// converge fits the listed unknowns.
func (s *search) converge(ctx context.Context, g goal, free []int) error {
	for round := 0; round < maxRounds && ctx.Err() == nil; round++ {
		scanned := s.scanNoise(ctx, g, free)
		if err := s.settle(s.values); err != nil {
			return err
		}
		if moved := s.setOutliersAside(ctx, g, s.values); round > 0 && !moved && !scanned {
			break
		}
		s.descend(ctx, g, free)
	}
	return ctx.Err()
}

// guessNoise brings the noise near its size, wherever the config has it. A sensor's noise is at most
// what makes its readings jagged; the process noise is then scaled as a whole.
func (s *search) guessNoise(ctx context.Context, g goal) {
	channels, guessed := s.free(s.parameters, s.firstSensor()), &search{problem: s.problem, values: slices.Clone(s.values), report: s.report}
	for _, i := range s.free(s.firstSensor(), len(s.list)) {
		if roughness := s.roughness(g.part, i-s.firstSensor()); roughness > 0 {
			guessed.values[i] = min(max(math.Log(roughness), s.list[i].low), s.list[i].high)
		}
	}
	if guessed.scan(ctx, g, channels, s.loss(ctx, g, guessed.values)) < s.loss(ctx, g, s.values) {
		s.values = guessed.values
	}
}

// scanNoise tries other sizes for each noise, and reports whether that helped. Slopes cannot do this:
// they lead down from a size that is far too large by a fixed factor a step, and vanish at one far too small.
func (s *search) scanNoise(ctx context.Context, g goal, free []int) (helped bool) {
	first := s.loss(ctx, g, s.values)
	least := first
	for _, i := range free {
		if s.list[i].noise {
			least = s.scan(ctx, g, []int{i}, least)
		}
	}
	return least < first-s.tolerance(g)
}

// scan scales some noises together, up and then down, from values with the given loss. It returns the new loss.
func (s *search) scan(ctx context.Context, g goal, noises []int, least float64) float64 {
	const (
		stride = math.Ln10 / 2 // ten times the variance
		reach  = 24            // strides
	)
	tolerance, first := s.tolerance(g), least
	for _, step := range []float64{stride, -stride} {
		trial := slices.Clone(s.values)
		for range reach {
			last := slices.Clone(trial)
			for _, i := range noises {
				trial[i] = min(max(trial[i]+step, s.list[i].low), s.list[i].high)
			}
			if slices.Equal(trial, last) {
				break
			}
			loss := s.loss(ctx, g, trial)
			if loss < least-tolerance/float64(len(s.list)) {
				s.values, least = slices.Clone(trial), loss
			} else if step < 0 || loss > least+tolerance || ctx.Err() != nil {
				break // only on the way up may something better lie beyond level ground
			}
		}
		if least < first {
			break
		}
	}
	s.report(least / float64(s.rows(g.part)))
	return least
}

// descend follows the slopes.
func (s *search) descend(ctx context.Context, g goal, free []int) {
	if len(free) == 0 {
		return
	}
	s.scaleZeroGuesses(ctx, g)
	start, scales := slices.Clone(s.values), make([]float64, len(free))
	o := objective{tolerance: s.tolerance(g)}
	for k, i := range free {
		if scales[k] = s.list[i].scale; !s.list[i].noise {
			scales[k] = max(scales[k], math.Abs(start[i]))
		}
		o.low, o.high = append(o.low, (s.list[i].low-start[i])/scales[k]), append(o.high, (s.list[i].high-start[i])/scales[k])
	}
	values := func(x []float64) []float64 {
		values := slices.Clone(start)
		for k, i := range free {
			values[i] = min(max(start[i]+scales[k]*x[k], s.list[i].low), s.list[i].high)
		}
		return values
	}
	o.loss = func(x []float64) float64 { return s.loss(ctx, g, values(x)) }
	o.slopes = func(x []float64) ([]float64, *mat.SymDense) {
		gradients, curvature := s.differentiate(ctx, g, values(x)).pick(free, scales)
		return columnSums(gradients), curvature
	}
	best, converged := o.minimise(ctx, make([]float64, len(free)), func(loss float64) { s.report(loss / float64(s.rows(g.part))) })
	s.values, s.unfinished = values(best), !converged
}

// scaleZeroGuesses gives a scale to each parameter whose guess tells none: the change that would
// move the residuals by their own size.
func (s *search) scaleZeroGuesses(ctx context.Context, g goal) {
	if !slices.ContainsFunc(s.list, func(u unknown) bool { return u.scale == 0 }) {
		return
	}
	curvature := s.differentiate(ctx, g, s.values).curvature
	for i := range s.list {
		if u := &s.list[i]; u.scale == 0 {
			if u.scale = min(math.Sqrt(float64(s.rows(g.part))/curvature.At(i, i)), u.high-u.low); !(u.scale > 0) || math.IsInf(u.scale, 1) {
				u.scale = 1 // it has no effect while the others are at their guesses
			}
		}
	}
}
