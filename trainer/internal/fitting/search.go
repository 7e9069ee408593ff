package fitting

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

	// Of the last descent:
	unfinished bool  // it ran out of iterations
	dormant    []int // the noises that had next to no effect at its end
}

// negligible is the loss that a seventh of a standard error costs, if the residuals are independent.
const negligible = 0.01

// tolerance is a fall in the loss for which a search does not start again: on a long log, 0.005% of the RMS error.
func (p *problem) tolerance(g goal) float64 { return max(negligible, 5e-5*float64(p.rows(g.part))) }

// maxRounds limits how often a search starts again, with other outliers or from a better size of noise.
const maxRounds = 5

// converge fits the listed unknowns.
func (s *search) converge(ctx context.Context, g goal, free []int) error {
	for round := 0; round < maxRounds && ctx.Err() == nil; round++ {
		resized := s.resize(ctx, g, s.dormant, 2*stride) // they are too small to have a slope
		if round > 0 && g.reference {
			// With too much process noise the filter can lose track, and its error is then too jagged for slopes to lead anywhere.
			resized = s.resize(ctx, g, s.free(s.parameters, s.firstSensor()), -2*stride, -6*stride) || resized
		}
		if err := s.settle(s.values); err != nil {
			return err
		}
		if moved := s.setOutliersAside(ctx, g, s.values); round > 0 && !moved && !resized {
			break
		}
		s.descend(ctx, g, free)
	}
	return ctx.Err()
}

// resize scans each of some noises by itself, and reports whether that helped.
func (s *search) resize(ctx context.Context, g goal, noises []int, steps ...float64) bool {
	if len(noises) == 0 {
		return false
	}
	first := s.loss(ctx, g, s.values)
	least := first
	for _, i := range noises {
		least = s.scan(ctx, g, []int{i}, least, steps...)
	}
	return least < first-s.tolerance(g)
}

// stride is ten times the variance.
const stride = math.Ln10 / 2

// scan scales some noises together, from values with the given loss, in the first of the steps that helps. It returns the new loss.
func (s *search) scan(ctx context.Context, g goal, noises []int, least float64, steps ...float64) float64 {
	tolerance, first := s.tolerance(g), least
	for _, step := range steps {
		for trial := slices.Clone(s.values); ctx.Err() == nil; {
			last := slices.Clone(trial)
			for _, i := range noises {
				trial[i] = s.list[i].clamp(trial[i] + step)
			}
			if slices.Equal(trial, last) {
				break
			}
			if loss := s.loss(ctx, g, trial); loss < least-tolerance {
				s.values, least = slices.Clone(trial), loss
			} else if step < 0 || loss > least+tolerance {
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
	o := objective{rows: float64(s.rows(g.part))}
	for k, i := range free {
		if scales[k] = s.list[i].scale; !s.list[i].noise {
			scales[k] = max(scales[k], math.Abs(start[i]))
		}
		o.low, o.high = append(o.low, (s.list[i].low-start[i])/scales[k]), append(o.high, (s.list[i].high-start[i])/scales[k])
	}
	values := func(x []float64) []float64 {
		values := slices.Clone(start)
		for k, i := range free {
			values[i] = s.list[i].clamp(start[i] + scales[k]*x[k])
		}
		return values
	}
	o.loss = func(x []float64) float64 { return s.loss(ctx, g, values(x)) }
	o.slopes = func(x []float64) ([]float64, *mat.SymDense, float64) {
		gradients, curvature := s.differentiate(ctx, g, values(x)).pick(free, scales)
		tolerance := min(negligible*inflation(gradients, curvature), 4*s.tolerance(g))
		s.dormant = nil
		for k, i := range free {
			if s.list[i].noise && curvature.At(k, k) < s.tolerance(g) {
				s.dormant = append(s.dormant, i)
			}
			if s.list[i].noise { // so that one which no longer matters sinks no further, and can come back
				curvature.SetSym(k, k, curvature.At(k, k)+tolerance)
			}
		}
		return columnSums(gradients), curvature, tolerance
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
