// Package optimise holds the optimisers of a network's weights.
package optimise

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/numerics/kernel"
	"github.com/hinf/hinf/models/network"
	"github.com/hinf/hinf/trainer/internal/method"
)

// Descent is Adam or plain gradient descent on one network. Gorgonia's own keep their state
// private, so they cannot be checkpointed.
type Descent struct {
	rate           float64
	tensors        []network.Tensor
	Gradients      [][]float64
	adam           *kernel.Adam // nil for gradient descent
	means, squares [][]float64
}

// NewDescent returns "adam" or "sgd". It reads the gradients from the plan's outputs, starting at first.
// With no plan, the caller fills Gradients.
func NewDescent(name string, rate float64, tensors []network.Tensor, plan *graph.Plan, first int) *Descent {
	o := &Descent{rate: rate, tensors: tensors}
	if name == "adam" {
		// β₂ is below the usual 0.999, since gradients shrink by orders of magnitude within a run.
		o.adam = &kernel.Adam{Beta1: 0.9, Beta2: 0.99, Epsilon: 1e-12}
	}
	for i, t := range o.tensors {
		if o.Gradients = append(o.Gradients, make([]float64, len(t.Data))); plan != nil {
			o.Gradients[i] = plan.Output(first + i)
		}
		if o.adam != nil {
			o.means, o.squares = append(o.means, make([]float64, len(t.Data))), append(o.squares, make([]float64, len(t.Data)))
		}
	}
	return o
}

// Step takes the k-th step, counting from zero, at a share of the learning rate.
func (o *Descent) Step(k int, decay float64) {
	rate := o.rate * decay
	if o.adam == nil {
		for i, t := range o.tensors {
			floats.AddScaled(t.Data, -rate, o.Gradients[i])
		}
		return
	}
	const biasGone = 4000 // β₂ to this power is below rounding
	if steps := float64(k + 1); steps < biasGone {
		rate *= math.Sqrt(1-math.Pow(o.adam.Beta2, steps)) / (1 - math.Pow(o.adam.Beta1, steps))
	}
	o.adam.Rate = rate
	for i, t := range o.tensors {
		o.adam.Update(t.Data, o.Gradients[i], o.means[i], o.squares[i])
	}
}

// Steepest is the largest element of the last gradient.
func (o *Descent) Steepest() (largest float64) {
	for _, gradient := range o.Gradients {
		largest = max(largest, floats.Norm(gradient, math.Inf(1)))
	}
	return largest
}

// Expose names Adam's moments in a run's state.
func (o *Descent) Expose(state method.State) {
	for i := range o.means {
		t := o.tensors[i]
		state.Add("adam.mean."+t.Name, t.Cols, o.means[i])
		state.Add("adam.square."+t.Name, t.Cols, o.squares[i])
	}
}

// Decay is the share of each learning rate in force at iteration k. It holds at 1, falls to
// schedule.final, and stays there.
func Decay(s configs.Schedule, iterations, k int) float64 {
	elapsed := float64(k) / float64(Length(s, iterations))
	if elapsed <= s.Hold || s.Decay == "constant" {
		return 1
	}
	fallen := min(1, (elapsed-s.Hold)/(1-s.Hold))
	switch s.Decay {
	case "linear":
		return 1 + (s.Final-1)*fallen
	case "cosine":
		return s.Final + (1-s.Final)*(1+math.Cos(math.Pi*fallen))/2
	}
	return math.Exp(fallen * math.Log(s.Final))
}

// Length is the number of iterations over which the learning rates fall, in a run of so many.
func Length(s configs.Schedule, iterations int) int { return cmp.Or(s.Length, iterations) }
