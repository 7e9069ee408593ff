// Package gainnet is the gain network as it is deployed. It rescales the gain of each reading, from
// that sensor's innovations so far. It needs no Gorgonia, and a step does not allocate.
// The exported C header mirrors this package, and so do the graphs that train it.
package gainnet

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/numerics/kernel"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Network is one sensor's: a perceptron with ReLU between its layers, from the features to the
// logarithm of a factor for each state's gain, and then a gate that scales the change to them all.
// The gate lets it be exactly silent on noise that it cannot use.
type Network struct {
	Bound    float64 `json:"bound"`    // of the sensor's noise, in the recursion's standard deviations of one reading
	Strength float64 `json:"strength"` // the share of its change to the gain that is applied, up to 1
	Layers   []Layer `json:"layers"`
}

// Layer is Weights·x + Bias.
type Layer struct {
	Weights [][]float64 `json:"weights"`
	Bias    []float64   `json:"bias"`
}

// largestWeight is far above any trained one, and keeps the layers from overflowing.
const largestWeight = 1e3

// MostLayers is one more than the greatest gain.depth.
const MostLayers = 9

// Check tells whether the network can run for a plant with that many states.
func (n Network) Check(states int) error {
	if !(n.Bound > 0 && matrix.Finite(n.Bound) && n.Strength >= 0 && n.Strength <= 1) {
		return errors.New("bound must be above zero, and strength from 0 to 1")
	}
	inputs := Features
	for i, layer := range n.Layers {
		misfit := func(row []float64) bool { return len(row) != inputs }
		wild := func(x float64) bool { return !(math.Abs(x) <= largestWeight) }
		if len(layer.Bias) == 0 || len(layer.Weights) != len(layer.Bias) || slices.ContainsFunc(layer.Weights, misfit) ||
			slices.ContainsFunc(append(slices.Concat(layer.Weights...), layer.Bias...), wild) {
			return fmt.Errorf("layer %d needs a row of %d weights for each bias, all within ±%g", i+1, inputs, largestWeight)
		}
		inputs = len(layer.Bias)
	}
	if len(n.Layers) == 0 || len(n.Layers) > MostLayers || inputs != states+1 {
		return fmt.Errorf("it needs 1 to %d layers, the last with an output for each of the %d states and one for the gate", MostLayers, states)
	}
	return nil
}

// Limits on what a network can do, whatever its weights and the log.
const (
	// LargestLog is that of a factor of the gain.
	LargestLog = 5
	// LargestChange holds the change to an innovation within this many bounds, over the root of Pace.Share.
	// A state then moves by at most twice Bound of its predicted deviations more than the recursion would move it.
	// The filter is thus the recursion with a bounded disturbance, and is stable if that is.
	LargestChange = 2
	// WildInnovation is the number of bounds beyond which a reading is left to the recursion, and not remembered.
	WildInnovation = 1e6
)

// Rescaler runs a network for each sensor.
type Rescaler struct {
	sensors       []sensor
	memory, saved []memory
}

type sensor struct {
	Network
	features *[Features]float64
	outputs  []float64 // of the last layer
	steps    []func()
}

// padding rounds up a layer's outputs, so that vector kernels compute them all.
const padding = 4

// New returns a Rescaler for networks that have passed Check.
func New(networks []Network) *Rescaler {
	r := &Rescaler{memory: make([]memory, len(networks)), saved: make([]memory, len(networks))}
	for _, n := range networks {
		s := sensor{Network: n, features: new([Features]float64)}
		s.outputs = s.features[:]
		for i, layer := range n.Layers {
			x, y := s.outputs, make([]float64, (len(layer.Bias)+padding-1)/padding*padding)
			// As a row times the transposed weights, the product needs no sums across a vector register.
			transposed := mat.NewDense(len(x), len(y), nil)
			transposed.Copy(matrix.FromRows(layer.Weights).T())
			product := kernel.Product{M: 1, K: len(x), N: len(y), Accumulate: true}.Bind(y, x, matrix.Flat(transposed))
			s.steps, s.outputs = append(s.steps, func() { copy(y, layer.Bias) }, product), y[:len(layer.Bias)]
			if i < len(n.Layers)-1 {
				s.steps = append(s.steps, kernel.ReLU.Bind(y, y, nil, nil, 0, 0))
			}
		}
		r.sensors = append(r.sensors, s)
	}
	return r
}

// Reset forgets all readings.
func (r *Rescaler) Reset() { clear(r.memory) }

// Save marks the start of a step.
func (r *Rescaler) Save() { copy(r.saved, r.memory) }

// Restore forgets the readings since Save.
func (r *Rescaler) Restore() { copy(r.memory, r.saved) }

// Rescale is the recursion's hook.
func (r *Rescaler) Rescale(c *recursion.Correction) {
	s, m := &r.sensors[c.Sensor], &r.memory[c.Sensor]
	innovation := c.Innovation / s.Bound
	if !(math.Abs(innovation) < WildInnovation) {
		return
	}
	m.count++
	pace := NewPace(m.count, c.Predicted/c.Noise)
	trust := s.Strength * m.observe(s.features, innovation, &pace)
	for _, step := range s.steps {
		step()
	}
	size := innovation * pace.RootShare / LargestChange
	trust /= 1 + math.Exp(-2*s.outputs[len(c.Gain)]) // which is (1 + tanh)/2
	for i, x := range s.outputs[:len(c.Gain)] {
		change := math.Exp(soften(x, LargestLog)) - 1
		c.Gain[i] *= 1 + trust*change/math.Sqrt(1+change*size*change*size)
	}
}

// soften is x near zero, and tends to ±limit.
func soften(x, limit float64) float64 { return x / math.Sqrt(1+x*x*(1/(limit*limit))) }
