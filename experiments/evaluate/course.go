package evaluate

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/ode"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/linear"
	"github.com/hinf/hinf/models/plant"
)

// course is a sampled plant's log with its true states. Each row of inputs has the next row's after its own.
type course struct {
	states, inputs, readings [][]float64
	jumps                    [][]float64 // by which the state, and so each estimate, is moved on its way to a row; nil for none
}

func newRows(count, width int) [][]float64 {
	rows, numbers := make([][]float64, count), make([]float64, count*width)
	for k := range rows {
		rows[k] = numbers[k*width : (k+1)*width : (k+1)*width]
	}
	return rows
}

// addProduct adds m·v to x. A nil m is zero, and v may be longer than a row.
func addProduct(x []float64, m *mat.Dense, v []float64) {
	for i := 0; m != nil && i < len(x); i++ {
		row := m.RawRowView(i)
		x[i] += floats.Dot(row, v[:len(row)])
	}
}

// inside keeps noise at its bounds from passing them by the simulation's own rounding.
const inside = 1 - 1e-9

// errRunaway is wrapped by the error of a scenario in which the true plant cannot be followed.
var errRunaway = errors.New("the simulated plant runs away")

func (b *Bench) runaway(row int) error {
	return fmt.Errorf("%w at t = %.4g", errRunaway, float64(row)*b.dt)
}

// drive simulates the true plant under a trial's noise. A row's w acts after its reading, as game.N has it.
func (b *Bench) drive(noise *source, rows int) (*course, error) {
	s, truth := b.sampled, b.run.Config.TruePlant()
	c := &course{inputs: s.inputs, readings: newRows(rows, len(b.vMax))}
	ws := newRows(rows, len(b.wMax))
	for k := range ws {
		w, v := noise.draw(float64(k) * b.dt)
		floats.ScaleTo(ws[k], inside, w)
		copy(c.readings[k], v)
	}
	var outputs func(point []float64) []float64
	if n := len(b.initial); truth.Equations != nil {
		model := truth.Equations.Model().Evaluator()
		if err := b.integrate(c, ws); err != nil {
			return nil, err
		}
		outputs = func(point []float64) []float64 { return model(point)[n:] }
	} else {
		pushes, y := newRows(len(ws), n), make([]float64, len(b.vMax))
		for k, push := range pushes {
			addProduct(push, s.truth.noise, ws[k])
			addProduct(push, s.truth.inputs, c.inputs[k])
		}
		c.states, outputs = s.truth.follow(b.initial, pushes, s.model.Confine), func(point []float64) []float64 {
			clear(y)
			addProduct(y, truth.C, point)
			addProduct(y, truth.D, point[n:])
			return y
		}
	}
	point := make([]float64, len(b.initial)+len(truth.Inputs))
	for k, y := range c.readings {
		copy(point[copy(point, c.states[k]):], c.inputs[k])
		clean := outputs(point)
		if !matrix.Finite(clean...) {
			return nil, b.runaway(k)
		}
		if s.contenders[0].spec.Sampling.Networks != nil && truth.Equations != nil && noise.kind.Name == "uniform" && noise.kind.Bounded() && b.excursion(c.states[k]) > 0 {
			b.strayed.Store(true) // the networks were trained within the range
		}
		noise.round(y, clean)
		for j := range y {
			y[j] = s.model.Difference(len(point)+j, clean[j]+inside*y[j], 0)
		}
		s.schedule.Thin(k, y)
	}
	return c, nil
}

// excursion is how far the states lie outside the design model's range, in its widths.
func (b *Bench) excursion(states []float64) (widths float64) {
	design, angles := b.run.Config.Model().Equations, b.sampled.model.Angles
	for i, x := range states {
		if angles == nil || !angles[i] {
			widths = max(widths, max(design.Low[i]-x, x-design.High[i])/(design.High[i]-design.Low[i]))
		}
	}
	return widths
}

// integrate sets the states of a plant of equations. Noise can push one to where it runs away, as a population below
// zero does. It is then put back to its first state from where it last left the range, and the estimates move with it.
func (b *Bench) integrate(c *course, ws [][]float64) error {
	const mostWidths = 1e3 // errors beyond this say nothing of the filter
	s, truth, n, m := b.sampled, b.run.Config.TruePlant(), len(b.initial), b.sampled.model.Inputs
	point, model, row := make([]float64, n+m), truth.Equations.Model().Evaluator(), 0
	dynamics := func(dst []float64, t float64, state []float64) {
		u := s.inputs[row]
		copy(point[copy(point, state):], u)
		for i := 0; i < m && !s.model.HoldInputs; i++ {
			point[n+i] += t / b.dt * s.model.Difference(n+i, u[m+i], u[i])
		}
		copy(dst, model(point))
		addProduct(dst, truth.G, ws[row])
	}
	method := ode.NewRungeKutta(n, dynamics)
	c.states, c.jumps = newRows(len(ws), n), make([][]float64, len(ws))
	copy(c.states[0], b.initial)
	from, farthest := b.initial, mostWidths+b.excursion(b.initial)
	for lastInside, lastJump := 0, 0; row+1 < len(ws); {
		next := c.states[row+1]
		if copy(next, from); truth.Dt > 0 {
			dynamics(next, 0, next)
		} else {
			method.Advance(next, 0, b.dt, s.pieces)
		}
		s.model.Confine(next)
		copy(point[copy(point, next):], s.inputs[row+1])
		switch out := b.excursion(next); {
		case out <= farthest && matrix.Finite(model(point)...):
			if row, from = row+1, next; out == 0 {
				lastInside = row
			}
		case lastInside == lastJump:
			return b.runaway(row + 1)
		default:
			row, lastJump, from = lastInside, lastInside, b.initial
			c.jumps[row+1] = floats.SubTo(make([]float64, n), from, c.states[row])
			b.restarted.Store(true)
		}
	}
	return nil
}

// rungeKuttaPieces is the number of steps in a period that keeps each within half the shortest time constant over the range.
func rungeKuttaPieces(equations *plant.Compiled, period float64) int {
	const most = 1000
	fastest := 0.0
	for _, point := range gridPoints(equations) {
		if a, _, finite := equations.Linearise(point); finite {
			fastest = max(fastest, linear.SpectralRadius(a))
		}
	}
	return int(min(most, 1+2*period*fastest))
}

// heldPlant is a linear plant from one row to the next: x ← transition·x + inputs·[u; next u] + noise·w.
type heldPlant struct {
	transition, inputs, noise *mat.Dense
	// If some modes would grow out of bounds in a trial, growing projects on them, and backward undoes their step.
	growing, backward *mat.Dense
}

func holdOver(p *plant.Plant, sampling *filter.Sampling) *heldPlant {
	h := &heldPlant{transition: p.A, inputs: p.B, noise: p.G}
	if p.Dt > 0 {
		return h
	}
	if h.transition, h.noise, _ = linear.Discretise(p.A, p.G, sampling.Period); p.B != nil {
		_, held, ramp := linear.Discretise(p.A, p.B, sampling.Period)
		if sampling.Hold == "zero" {
			ramp.Zero()
		}
		h.inputs = matrix.Beside(matrix.Sub(held, ramp), ramp)
	}
	return h
}

// separateGrowth finds the modes whose growth over so many rows would leave the noise too few digits. It uses the
// matrix sign function (Roberts, 1971) of a Cayley transform, which needs no eigenvectors and so allows repeated poles.
func (h *heldPlant) separateGrowth(rows int) error {
	const mostGrowth, iterations = 1e3, 60 // Newton's method halves an eigenvalue's size at least
	slow, fast := 1.0, math.Inf(1)
	for _, pole := range linear.Poles(h.transition) {
		if radius := cmplx.Abs(pole); radius > math.Pow(mostGrowth, 1/float64(rows)) {
			fast = min(fast, radius)
		} else {
			slow = max(slow, radius)
		}
	}
	if math.IsInf(fast, 1) {
		return nil
	}
	radius := math.Sqrt(slow * fast)
	sign, err := matrix.Solve(matrix.Shift(h.transition, -radius), matrix.Shift(h.transition, radius))
	for i := 0; i < iterations && err == nil; i++ {
		var inverse *mat.Dense
		if inverse, err = matrix.Inverse(sign); err == nil {
			sign = matrix.Scale(0.5, matrix.Add(sign, inverse))
		}
	}
	if err != nil {
		return err
	}
	h.growing = matrix.Scale(0.5, matrix.Shift(sign, 1))
	h.backward, err = matrix.Solve(matrix.Shift(matrix.Mul(matrix.Shift(h.transition, -1), h.growing), 1), h.growing)
	return err
}

// follow returns the states that those pushes lead to. The growing modes are solved backward in time, so they start
// wherever keeps them bounded. A filter's errors do not depend on that, and the readings keep their digits.
func (h *heldPlant) follow(start []float64, pushes [][]float64, confine func(state []float64)) [][]float64 {
	states, part := newRows(len(pushes), len(start)), make([]float64, len(start))
	copy(states[0], start)
	for k, x := range states {
		if k > 0 {
			copy(x, pushes[k-1])
			addProduct(x, h.transition, states[k-1])
		}
		if h.growing == nil {
			confine(x)
			continue
		}
		clear(part)
		addProduct(part, h.growing, x)
		floats.Sub(x, part)
	}
	clear(part)
	before := slices.Clone(part)
	for k := len(states) - 2; k >= 0 && h.growing != nil; k-- {
		floats.SubTo(before, part, pushes[k])
		clear(part)
		addProduct(part, h.backward, before)
		floats.Add(states[k], part)
	}
	return states
}

// follower is a filter on its way along a course.
type follower struct {
	*filter.Filter
	*course
	model *recursion.Model
	l     *mat.Dense

	estimate, stateError, outputError []float64 // after the last step
}

// newFollower starts at the true state.
func (b *Bench) newFollower(spec *filter.Spec, c *course) (*follower, error) {
	f, err := filter.New(spec)
	if err != nil {
		return nil, err
	}
	return &follower{
		Filter: f, course: c, model: f.Recursion().Model, l: b.game.L,
		stateError: make([]float64, len(b.initial)), outputError: make([]float64, matrix.Height(b.game.L)),
	}, f.Reset(c.states[0])
}

// step takes a row. If the filter cannot, its errors are infinite. The interval is not fed back, and is quick
// while it holds no readings, so it is kept from them until the row on which it is to start.
func (f *follower) step(row, intervalStart int) {
	if v := f.Interval(); v != nil && row <= intervalStart {
		v.Reset()
	}
	if f.jumps != nil && f.jumps[row] != nil {
		floats.Add(f.Recursion().Estimate(), f.jumps[row])
	}
	estimate, err := f.Step(f.model.Period, f.inputs[row][:f.model.Inputs], f.readings[row])
	f.estimate = estimate
	for i, x := range f.states[row] {
		f.stateError[i] = f.model.Difference(i, x, estimate[i])
	}
	clear(f.outputError)
	if addProduct(f.outputError, f.l, f.stateError); err != nil {
		floats.AddConst(math.Inf(1), f.outputError)
	}
}
