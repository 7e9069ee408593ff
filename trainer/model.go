package trainer

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/linear"
	"github.com/hinf/hinf/models/network"
)

// Each use of randomness has a stream of its own, so that none disturbs another.
const (
	streamWeights = iota + 1
	streamTraining
	streamValidation
	streamRegion
)

func newRandom(seed int, stream uint64) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(seed), stream))
}

// model is a problem in scaled coordinates, with its three networks.
type model struct {
	config          *configs.Config
	game            linear.Game // at the anchor, for a plant of equations
	white           linear.Whitened
	states, sensors int

	scaling *scaling
	scaled  scaledGame

	networks struct {
		value, noise network.Function
		gain         network.Gain
	}
	weights struct{ value, gain, noise *network.Weights }
}

func newModel(config *configs.Config, s *scaling, custom network.Function) (*model, error) {
	m := &model{config: config, game: gameAt(config, s.anchorPoint()), scaling: s}
	m.states, m.sensors = len(config.Model().States), len(config.Model().Outputs)
	var err error
	if m.white, err = m.game.Whiten(); err != nil {
		return nil, err
	}
	m.scaled = s.apply(config, m.game, m.white)
	random := newRandom(config.Train.Seed, streamWeights)
	m.weights.value = network.NewWeights("value", random)
	m.weights.gain = network.NewWeights("gain", random)
	m.weights.noise = network.NewWeights("noise", random)
	m.chooseNetworks(custom)
	return m, nil
}

// gameAt returns the config's quadratic game, linearised at the point if the plant has equations.
func gameAt(config *configs.Config, point []float64) linear.Game {
	game := config.LinearGame()
	if equations := config.Model().Equations; equations != nil {
		game.A, game.C, _ = equations.Linearise(point)
	}
	return game
}

func isScheduled(config *configs.Config) bool {
	equations := config.Model().Equations
	return equations != nil && len(equations.Schedule) > 0
}

// hasRiccatiAnswer tells whether training has to find the Riccati solution, and so may not start from it.
func hasRiccatiAnswer(config *configs.Config) bool { return !config.Bounded() && !isScheduled(config) }

func (m *model) scheduled() bool { return isScheduled(m.config) }

// allLinear tells whether V is quadratic and both policies linear, so that coordinates can be changed exactly.
func allLinear(c *configs.Config) bool {
	return hasRiccatiAnswer(c) && c.Value.Network == "quadratic" && (c.Noise.Network == "linear" || c.Train.Method == "newton")
}

// chooseNetworks starts both policies greedy for V = ‖x‖².
func (m *model) chooseNetworks(custom network.Function) {
	c, spread := m.config, m.scaling.spread
	startGain, startNoise := m.scaled.c.T(), m.scaled.g.T()
	variances, _ := matrix.EigenSym(matrix.Gram(spread))
	thinnest := math.Sqrt(variances[0])

	switch {
	case c.Value.Network == "custom":
		m.networks.value = custom
	case c.Value.Network == "quadratic":
		m.networks.value = network.QuadraticValue()
	case c.Value.Network == "polynomial":
		m.networks.value = network.PolynomialValue(c.Value.Degree, thinnest)
	case m.scheduled():
		m.networks.value = network.MLP(c.Value.Layers).ScheduledValue()
	default:
		m.networks.value = network.MLP(c.Value.Layers).Value(thinnest)
	}

	switch {
	case c.Gain.Network == "mlp":
		m.networks.gain = network.MLP(c.Gain.Layers).ScheduledGain(startGain)
	case hasRiccatiAnswer(c):
		m.networks.gain = network.ConstantGain(startGain)
	default:
		m.networks.gain = network.CorrectedGain(startGain, lowerInverse(spread).T(), matrix.Diagonal(rowSizes(matrix.Mul(m.scaled.c, spread))))
	}

	switch {
	case c.Noise.Network == "linear" || allLinear(m.config):
		m.networks.noise = network.LinearNoise(startNoise)
	case m.scheduled():
		m.networks.noise = network.MLP(c.Noise.Layers).ScheduledNoise(startNoise)
	default:
		m.networks.noise = network.MLP(c.Noise.Layers).Noise(startNoise, rowSizes(matrix.Mul(startNoise, spread)))
	}
}

func rowSizes(m *mat.Dense) []float64 {
	sizes := make([]float64, matrix.Height(m))
	for i := range sizes {
		sizes[i] = mat.Norm(m.RowView(i), 2)
	}
	return sizes
}

// soleTensor views the weights of a network that has one tensor.
func soleTensor(w *network.Weights) *mat.Dense {
	t := w.Tensors()[0]
	return mat.NewDense(t.Rows, t.Cols, t.Data)
}

// rebase changes coordinates so that the present quadratic value becomes ‖x‖², leaving V and both
// policies the same functions of the user's states. It reports false if V is not positive definite.
// This is what lets training cross many orders of magnitude at one step size.
func (m *model) rebase() bool {
	value, gain, noise := soleTensor(m.weights.value), soleTensor(m.weights.gain), soleTensor(m.weights.noise)
	inverse, err := matrix.Inverse(matrix.Symmetric(value))
	if err != nil {
		return false
	}
	change, undo, ok := matrix.Cholesky(inverse)
	if !ok {
		return false
	}
	value.Copy(matrix.Identity(m.states))
	gain.Copy(matrix.Mul(undo, gain))
	noise.Copy(matrix.Mul(noise, change))
	m.scaling.basis = matrix.Mul(m.scaling.basis, change)
	m.scaled.overwrite(m.scaling.apply(m.config, m.game, m.white))
	m.scaling.spread.Copy(m.scaled.evenShape(matrix.Identity(m.states), 1))
	return true
}

// returnToBase makes a quadratic value ‖x‖² again, with both policies greedy for it.
func (m *model) returnToBase() {
	soleTensor(m.weights.value).Copy(matrix.Identity(m.states))
	soleTensor(m.weights.gain).Copy(m.scaled.c.T())
	soleTensor(m.weights.noise).Copy(m.scaled.g.T())
}
