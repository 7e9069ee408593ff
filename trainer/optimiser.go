package trainer

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/kernel"
	"github.com/hinf/hinf/models/network"
)

// optimiser is Adam or plain gradient descent on one network. Gorgonia's own keep their state
// private, so they cannot be checkpointed.
type optimiser struct {
	rate           float64
	tensors        []network.Tensor
	gradients      [][]float64
	adam           *kernel.Adam // nil for gradient descent
	means, squares [][]float64
}

// newOptimiser reads the gradients from the plan's outputs, starting at first.
func newOptimiser(method string, rate float64, weights *network.Weights, plan *graph.Plan, first int) *optimiser {
	o := &optimiser{rate: rate, tensors: weights.Tensors()}
	if method == "adam" {
		// β₂ is below the usual 0.999, since gradients shrink by orders of magnitude within a run.
		o.adam = &kernel.Adam{Beta1: 0.9, Beta2: 0.99, Epsilon: 1e-12}
	}
	for i, t := range o.tensors {
		o.gradients = append(o.gradients, plan.Output(first+i))
		if o.adam != nil {
			o.means, o.squares = append(o.means, make([]float64, len(t.Data))), append(o.squares, make([]float64, len(t.Data)))
		}
	}
	return o
}

// step takes the k-th step, counting from zero.
func (o *optimiser) step(k int, decay float64) {
	rate := o.rate * decay
	if o.adam == nil {
		for i, t := range o.tensors {
			floats.AddScaled(t.Data, -rate, o.gradients[i])
		}
		return
	}
	const biasGone = 4000 // β₂ to this power is below rounding
	if steps := float64(k + 1); steps < biasGone {
		rate *= math.Sqrt(1-math.Pow(o.adam.Beta2, steps)) / (1 - math.Pow(o.adam.Beta1, steps))
	}
	o.adam.Rate = rate
	for i, t := range o.tensors {
		o.adam.Update(t.Data, o.gradients[i], o.means[i], o.squares[i])
	}
}

// steepest is the largest element of the last gradient.
func (o *optimiser) steepest() (largest float64) {
	for _, gradient := range o.gradients {
		largest = max(largest, floats.Norm(gradient, math.Inf(1)))
	}
	return largest
}

func (o *optimiser) expose(state state) {
	for i := range o.means {
		t := o.tensors[i]
		state.add("adam.mean."+t.Name, t.Cols, o.means[i])
		state.add("adam.square."+t.Name, t.Cols, o.squares[i])
	}
}

// decayAt is the share of each learning rate in force at iteration k. It holds at 1, falls to
// schedule.final, and stays there.
func decayAt(c *configs.Config, k int) float64 {
	s := c.Schedule
	elapsed := float64(k) / float64(scheduleLength(c))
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

func scheduleLength(c *configs.Config) int { return cmp.Or(c.Schedule.Length, c.Train.Iterations) }
