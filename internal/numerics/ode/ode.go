// Package ode integrates ordinary differential equations.
package ode

import "gonum.org/v1/gonum/floats"

// RungeKutta is the classical method of fourth order (Kutta, 1901). A step allocates nothing.
type RungeKutta struct {
	derivative        func(dst []float64, t float64, x []float64)
	point, slope, sum []float64
}

// NewRungeKutta takes the number of states, and a function that writes their derivative to dst.
func NewRungeKutta(states int, derivative func(dst []float64, t float64, x []float64)) *RungeKutta {
	return &RungeKutta{derivative: derivative, point: make([]float64, states), slope: make([]float64, states), sum: make([]float64, states)}
}

var stages = [...]struct{ offset, weight float64 }{{0, 1. / 6}, {0.5, 1. / 3}, {0.5, 1. / 3}, {1, 1. / 6}}

// Advance moves x from time t across dt, in so many equal steps.
func (r *RungeKutta) Advance(x []float64, t, dt float64, steps int) {
	h := dt / float64(steps)
	for step := range steps {
		clear(r.sum)
		clear(r.slope)
		for _, stage := range stages {
			floats.AddScaledTo(r.point, x, stage.offset*h, r.slope)
			r.derivative(r.slope, t+(float64(step)+stage.offset)*h, r.point)
			floats.AddScaled(r.sum, stage.weight, r.slope)
		}
		floats.AddScaled(x, h, r.sum)
	}
}
