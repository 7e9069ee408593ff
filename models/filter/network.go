package filter

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/numerics/kernel"
)

// Network is a gain that depends on the operating point: a multilayer perceptron from the plant's
// schedule to the rows of K, end to end.
type Network struct {
	// Each input is held within [Low, High], and that interval is mapped to [−1, 1].
	Low        []float64 `json:"low"`
	High       []float64 `json:"high"`
	Activation string    `json:"activation"` // of every layer but the last: "selu", "tanh" or "relu"
	Layers     []Layer   `json:"layers"`
}

// Layer is Weights·x + Bias.
type Layer struct {
	Weights [][]float64 `json:"weights"`
	Bias    []float64   `json:"bias"`
}

func (n *Network) check(inputs, outputs int) error {
	if len(n.Low) != inputs || len(n.High) != inputs || inputs == 0 || len(n.Layers) == 0 {
		return fmt.Errorf("it needs layers, and a low and a high for each of the %d scheduled quantities", inputs)
	}
	for i, low := range n.Low {
		if !(n.High[i]-low > 0) || math.IsInf(n.High[i]-low, 0) {
			return errors.New("each low must be below its high")
		}
	}
	if !slices.Contains([]string{"selu", "tanh", "relu"}, n.Activation) {
		return fmt.Errorf("unknown activation %.60q", n.Activation)
	}
	for i, layer := range n.Layers {
		if i == len(n.Layers)-1 && len(layer.Bias) != outputs || len(layer.Bias) == 0 {
			return fmt.Errorf("layer %d has the wrong number of outputs", i+1)
		}
		if err := checkShape(fmt.Sprint("layer ", i+1), layer.Weights, len(layer.Bias), inputs); err != nil {
			return err
		}
		inputs = len(layer.Bias)
	}
	return nil
}

// evaluator returns a function that does not allocate. Each call overwrites the last one's result.
func (n *Network) evaluator() func(schedule []float64) []float64 {
	input := make([]float64, len(n.Low))
	var steps []func()
	output := input
	for i, layer := range n.Layers {
		x, y := output, make([]float64, len(layer.Bias))
		product := kernel.Product{M: len(y), N: 1, K: len(x)}.Bind(y, slices.Concat(layer.Weights...), x)
		steps, output = append(steps, product, func() { floats.Add(y, layer.Bias) }), y
		switch {
		case i == len(n.Layers)-1:
		case n.Activation == "tanh":
			steps = append(steps, kernel.Tanh.Bind(y, y, nil, nil, 0, 0))
		case n.Activation == "selu":
			steps = append(steps, kernel.SELU.Bind(y, y, nil, nil, 0, 0))
		default:
			steps = append(steps, func() {
				for k := range y {
					y[k] = max(y[k], 0)
				}
			})
		}
	}
	return func(schedule []float64) []float64 {
		for i, s := range schedule {
			input[i] = max(-1, min(1, 2*(s-n.Low[i])/(n.High[i]-n.Low[i])-1))
		}
		for _, step := range steps {
			step()
		}
		return output
	}
}
