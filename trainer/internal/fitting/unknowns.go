package fitting

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/plant"
)

// unknown is a number that may be fitted. A list of values has one for each unknown: the parameters,
// then the natural logarithm of √Q for each channel of w, and then that of each sensor's deviation.
type unknown struct {
	name      string
	guess     float64
	low, high float64
	scale     float64 // a large change
	noise     bool
	fixed     bool
}

func (u unknown) clamp(value float64) float64 { return min(max(value, u.low), u.high) }

// Sizes of noise stay where their squares are within a config's limits.
var leastNoise, greatestNoise = math.Log(1e-13), math.Log(1e13)

// unknowns relates the values to a config. Fitting scales each channel of noise, and keeps its correlations.
type unknowns struct {
	list                 []unknown
	parameters, channels int
	game                 configs.Game
}

func newUnknowns(c *configs.Config) (unknowns, error) {
	m, guesses := c.Model(), c.Parameters()
	u := unknowns{parameters: len(c.Fit.Parameters), channels: matrix.Width(m.G), game: c.Game}
	for _, name := range c.Fit.Parameters {
		p := unknown{name: name, guess: guesses[name], low: math.Inf(-1), high: math.Inf(1)}
		if limits := c.Fit.Limits[name]; limits != nil {
			p.low, p.high = limits[0], limits[1]
		}
		if p.guess < p.low || p.guess > p.high {
			return u, c.Problem("fit.limits."+name, "the first guess, %g, is outside them; change one or the other", p.guess)
		}
		if c.Plant.Kind == "bicycle" {
			const leastShare = 1e-3 // its keys must stay above zero
			p.low = max(p.low, leastShare*p.guess)
		}
		p.scale = min(math.Abs(p.guess), p.high-p.low)
		u.list = append(u.list, p)
	}
	addNoise := func(key, name string, variance float64) {
		u.list = append(u.list, unknown{
			name: key + " of " + name, guess: math.Log(variance) / 2, low: leastNoise, high: greatestNoise, scale: 1,
			noise: true, fixed: variance == 0 || slices.Contains(c.Fit.Keep, key),
		})
	}
	for i, name := range channelNames(m) {
		addNoise("Q", name, c.Game.Q.At(i, i))
	}
	for j, period := range c.Periods() {
		if m.Dt > 0 {
			period = 1
		}
		addNoise("v_std", m.Outputs[j], c.Game.R.At(j, j)/period)
	}
	return u, nil
}

func (u unknowns) guesses() []float64 {
	values := make([]float64, len(u.list))
	for i, x := range u.list {
		values[i] = x.guess
	}
	return values
}

// free lists those that are fitted, from first up to, but without, end.
func (u unknowns) free(first, end int) []int {
	return slices.DeleteFunc(matrix.Range(first, end), func(i int) bool { return u.list[i].fixed })
}

func (u unknowns) firstSensor() int { return u.parameters + u.channels }

// deviations returns the standard deviation of each sensor's readings.
func (u unknowns) deviations(values []float64) []float64 {
	deviations := slices.Clone(values[u.firstSensor():])
	for j, x := range deviations {
		deviations[j] = math.Exp(x)
	}
	return deviations
}

// weights returns Q, R and N, which may be nil.
func (u unknowns) weights(values []float64) (q, r, n *mat.Dense) {
	scaled := func(m *mat.Dense, firstRow, firstColumn int) *mat.Dense {
		change := func(i int) float64 { return values[i] - u.list[i].guess }
		return matrix.Map(m, func(i, j int, x float64) float64 {
			if x == 0 {
				return 0
			}
			return x * math.Exp(change(firstRow+i)+change(firstColumn+j))
		})
	}
	w, v := u.parameters, u.firstSensor()
	if u.game.N != nil {
		n = scaled(u.game.N, w, v)
	}
	return scaled(u.game.Q, w, w), scaled(u.game.R, v, v), n
}

// channelNames calls a channel of w by the state that it drives, if that is only one and its own.
func channelNames(m *plant.Plant) []string {
	names := plant.Numbered("w", matrix.Width(m.G))
	for c := range names {
		for i, state := range m.States {
			if size := math.Abs(m.G.At(i, c)); size > 0 && size == mat.Norm(m.G.ColView(c), 1) && !slices.Contains(names, state) {
				names[c] = state
			}
		}
	}
	return names
}
