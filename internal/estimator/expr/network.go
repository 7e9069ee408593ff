package expr

import (
	"errors"
	"slices"

	"github.com/hinf/hinf/internal/estimator/perceptron"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Learned is a function that is learned from logs: Scale times a perceptron, each of whose arguments is first
// mapped from [Low, High] to ±1. Outside that box it fades to zero. With no Layers it is zero everywhere.
type Learned struct {
	Scale  float64            `json:"scale"`
	Low    []float64          `json:"low,omitempty"`
	High   []float64          `json:"high,omitempty"`
	Layers []perceptron.Layer `json:"layers,omitempty"`
}

const (
	// fadeWidth is how far outside ±1 a network's argument lies when a quarter of its effect is left.
	fadeWidth = 0.5
	// mostArguments is far more than a log can teach.
	mostArguments = 32
)

// AddNetwork makes it a function. A faulty one is known all the same.
func (c *Compiler) AddNetwork(name string, l Learned) error {
	err, net := l.check(), &perceptron.Net{Name: name, Layers: l.Layers, Slopes: true}
	return errors.Join(err, c.define(name, function{len(l.Low), func(c *Compiler, x []int) int {
		if !slices.ContainsFunc(c.calls[name], func(other []int) bool { return slices.Equal(other, x) }) {
			c.calls[name] = append(c.calls[name], x)
		}
		if err != nil || l.Layers == nil {
			return c.Constant(0)
		}
		one, scaled := c.Constant(1), make([]int, len(x))
		outside := one
		for i, argument := range x {
			scaled[i] = c.Do(Mul, c.Do(Sub, argument, c.Constant((l.Low[i]+l.High[i])/2)), c.Constant(2/(l.High[i]-l.Low[i])))
			inside := c.Do(Sub, one, c.Do(Abs, scaled[i]))
			excess := c.Do(Mul, c.Do(Gate, inside, inside), c.Constant(1/fadeWidth))
			outside = c.Do(Add, outside, c.Do(Mul, excess, excess))
		}
		return c.Do(Mul, c.Run(net, scaled)[0], c.Do(Div, c.Constant(l.Scale), c.Do(Mul, outside, outside)))
	}}))
}

// Calls lists the arguments of each different call of a network so far.
func (c *Compiler) Calls(name string) [][]int { return c.calls[name] }

func (l Learned) check() error {
	if !(l.Scale > 0) || !matrix.Finite(l.Scale) {
		return errors.New("it needs a scale above zero: about its largest size, as in {scale = 0.1}")
	}
	if l.Layers == nil {
		return nil
	}
	fits := len(l.Low) > 0 && len(l.Low) == len(l.High)
	for i := 0; fits && i < len(l.Low); i++ {
		fits = l.High[i] > l.Low[i] && matrix.Finite(l.High[i]-l.Low[i], 2/(l.High[i]-l.Low[i]))
	}
	if !fits {
		return errors.New("it needs a low below a high for each argument")
	}
	return perceptron.Check(l.Layers, len(l.Low), 1)
}

// Strangeness is s in the share 1/(1 + s)² that is left of the network's effect at those arguments.
func (l Learned) Strangeness(arguments []float64) (s float64) {
	for i, x := range arguments {
		excess := max(0, l.Low[i]-x, x-l.High[i]) * 2 / (l.High[i] - l.Low[i]) / fadeWidth
		s += excess * excess
	}
	return s
}
