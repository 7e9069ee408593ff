package network

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// MLP is the shape of a multilayer perceptron: Depth hidden layers and a linear output.
type MLP struct {
	Width, Depth int
	Activation   string // "selu", "tanh" or "relu"
}

// Apply returns the network's outputs for each column of x. They start at zero.
func (m MLP) Apply(w *Weights, x *graph.Node, outputs int) *graph.Node {
	return m.build(w, x, nil, outputs)
}

// build returns a network whose output starts at zero. Its tensors are a weight and a bias for each
// layer, in order. The first layer also reads extra, if there is one, through weights that start at zero.
func (m MLP) build(w *Weights, x, extra *graph.Node, outputs int) *graph.Node {
	g := x.Graph()
	for layer := 1; ; layer++ {
		inputs, batch := x.Dims()
		scale := 1 / math.Sqrt(float64(inputs)) // LeCun's, which SELU needs to keep unit variance
		width := m.Width
		var weight Initialiser = func(random *rand.Rand, _, _ int) float64 { return scale * random.NormFloat64() }
		var bias Initialiser = func(random *rand.Rand, _, _ int) float64 { return scale * (2*random.Float64() - 1) }
		if layer > m.Depth {
			width, weight, bias = outputs, Zero, Zero
		}
		name := fmt.Sprint("layer", layer)
		product := w.Node(g, name+".weight", width, inputs, weight).Times(x)
		x = product.Add(w.Node(g, name+".bias", width, 1, bias).Broadcast(width, batch))
		if layer == 1 && extra != nil {
			rows, _ := extra.Dims()
			x = x.Add(w.Node(g, name+".error_weight", width, rows, Zero).Times(extra))
		}
		switch {
		case layer > m.Depth:
			return x
		case m.Activation == "selu":
			x = x.SELU()
		case m.Activation == "relu":
			x = x.ReLU()
		default:
			x = x.Tanh()
		}
	}
}

func constant(g *graph.Graph, m mat.Matrix) *graph.Node {
	return g.Constant(matrix.Height(m), matrix.Width(m), matrix.Flat(m))
}

func startingAt(m mat.Matrix) Initialiser {
	return func(_ *rand.Rand, i, j int) float64 { return m.At(i, j) }
}
