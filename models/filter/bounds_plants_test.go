package filter_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/numerics/ode"
	"github.com/hinf/hinf/models/filter"
)

// inexactPlant is a config with tolerances, and the same plant written in Go.
type inexactPlant struct {
	config string
	model  func(p map[string]float64, x, u []float64) (dynamics, outputs []float64)
	inputs func(t float64) []float64
	start  []float64
}

const spring = `[plant]
kind = "equations"
states = ["x", "v"]
inputs = ["force"]
outputs = ["x"]
G = [0, 1]
parameters = {k = 4, c = 0.4}
tolerances = {k = 0.25}
dynamics = {x = "v", v = "force - k*x - c*v"}
measurements = {x = "x"}
range = {x = [-2, 2], v = [-4, 4], force = [-1, 1]}
[game]
gamma = inf
w_max = 0.02
v_max = 0.01
[sampling]
rate = 50
`

const car = `[plant]
kind = "bicycle"
tolerances = {front_stiffness = 9000, rear_stiffness = 9000, mass = 150}
[game]
gamma = inf
w_max = [0.01, 0.05]
v_max = [0.1, 0.01]
[sampling]
rate = 100
`

func springModel(p map[string]float64, x, u []float64) (dynamics, outputs []float64) {
	return []float64{x[1], u[0] - p["k"]*x[0] - p["c"]*x[1]}, []float64{x[0]}
}

func carModel(p map[string]float64, x, u []float64) (dynamics, outputs []float64) {
	front := p["front_stiffness"] * (u[0] - x[0] - p["cg_to_front"]*x[1]/p["speed"])
	rear := p["rear_stiffness"] * (p["cg_to_rear"]*x[1]/p["speed"] - x[0])
	ay := (front + rear) / p["mass"]
	return []float64{ay/p["speed"] - x[1], (p["cg_to_front"]*front - p["cg_to_rear"]*rear) / p["inertia"]}, []float64{ay, x[1]}
}

func sine(size, rate float64) func(float64) []float64 {
	return func(t float64) []float64 { return []float64{size * math.Sin(rate*t)} }
}

var inexactPlants = map[string]inexactPlant{
	"spring":             {spring, springModel, sine(1, 1.5), []float64{0.2, 0}},
	"spring, both loose": {strings.Replace(spring, "k = 0.25", "k = 1, c = 0.3", 1), springModel, sine(1, 1.5), []float64{0.2, 0}},
	"spring at 1 Hz":     {strings.Replace(spring, "rate = 50", "rate = 1", 1), springModel, sine(1, 1.5), []float64{0.2, 0}},
	"bicycle":            {car, carModel, sine(0.03, 2), []float64{0.01, -0.1}},
	"bicycle in a bend":  {strings.Replace(car, "[0.1, 0.01]", "[0.01, 0.05]", 1), carModel, func(float64) []float64 { return []float64{0.03} }, []float64{0, 0}},
	"bicycle, all loose": {
		strings.Replace(car, "mass = 150", "mass = 150, inertia = 300, speed = 1, cg_to_front = 0.05, cg_to_rear = 0.05", 1), carModel, sine(0.03, 2), []float64{0.01, -0.1},
	},
	"heater with a fan, and a stiff probe": {
		`[plant]
kind = "equations"
states = ["core", "probe"]
inputs = ["current", "fan"]
outputs = ["volts"]
parameters = {R = 2, loss = 0.5, lag = 0.002, gain = 1}
tolerances = {R = 0.2, loss = 0.1, lag = 0.0005, gain = 0.01}
dynamics = {core = "R*current^2 - loss*sqrt(fan)*core", probe = "(core - probe)/lag"}
measurements = {volts = "gain*probe*(1 + 0.1*fan) + tanh(current)"}
range = {core = [-20, 20], probe = [-20, 20], current = [-2, 2], fan = [0, 2]}
[game]
gamma = inf
w_max = 0.05
v_max = 0.05
[sampling]
rate = 20
`,
		func(p map[string]float64, x, u []float64) (dynamics, outputs []float64) {
			return []float64{p["R"]*u[0]*u[0] - p["loss"]*math.Sqrt(max(0, u[1]))*x[0], (x[0] - x[1]) / p["lag"]}, []float64{p["gain"]*x[1]*(1+0.1*u[1]) + math.Tanh(u[0])}
		},
		func(t float64) []float64 { return []float64{math.Sin(t), max(0, 2*math.Sin(0.7*t))} }, []float64{3, 3},
	},
	"tank with a daily demand and a valve": {
		`[plant]
kind = "equations"
states = ["level"]
inputs = ["open"]
outputs = ["level"]
parameters = {leak = 0.5}
tolerances = {leak = 0.1}
dynamics = {level = "if(open == 1, 2, 0) - leak*level - sin(t)"}
measurements = {level = "level + 0.1*t"}
range = {level = [0, 5], open = [0, 1]}
[game]
gamma = inf
w_max = 0.01
v_max = 0.5
[sampling]
rate = 10
`,
		func(p map[string]float64, x, u []float64) (dynamics, outputs []float64) {
			return []float64{2 - p["leak"]*x[0] - math.Sin(u[1])}, []float64{x[0] + 0.1*u[1]}
		},
		func(t float64) []float64 { return []float64{1, t} }, []float64{3}, // only the simulation takes the time as an input
	},
	"two discrete lags": {
		`[plant]
kind = "equations"
dt = 0.1
states = ["a", "b"]
inputs = ["u"]
outputs = ["a", "b"]
parameters = {keep = 0.9, offset = 0}
tolerances = {keep = 0.05, offset = 0.1}
dynamics = {a = "keep*a + u", b = "cos(u)*b + exp(u)"}
measurements = {a = "a", b = "b + offset"}
range = {a = [-5, 5], b = [-5, 5], u = [-2, 2]}
[game]
gamma = inf
w_max = 0.05
v_max = 1
`,
		func(p map[string]float64, x, u []float64) (dynamics, outputs []float64) {
			return []float64{p["keep"]*x[0] + u[0], math.Cos(u[0])*x[1] + math.Exp(u[0])}, []float64{x[0], x[1] + p["offset"]}
		},
		sine(2, 3), []float64{1, -1},
	},
}

func cornerOf(c *configs.Config, corner int) map[string]float64 {
	parameters := c.Parameters()
	for k, name := range slices.Sorted(maps.Keys(c.Plant.Tolerances)) {
		parameters[name] += float64(2*(corner>>k&1)-1) * c.Plant.Tolerances[name]
	}
	return parameters
}

// worstErrors returns the largest that any corner has along a log: in the dynamics, and then in the outputs.
func (plant inexactPlant) worstErrors(c *configs.Config, s simulation) []float64 {
	worst, nominal := make([]float64, len(plant.start)+len(c.Game.VMax)), c.Parameters()
	for corner := range 1 << len(c.Plant.Tolerances) {
		truth := cornerOf(c, corner)
		for row, x := range s.states {
			f, y := plant.model(truth, x, s.inputs[row])
			modelF, modelY := plant.model(nominal, x, s.inputs[row])
			for i, value := range append(f, y...) {
				worst[i] = max(worst[i], math.Abs(value-append(modelF, modelY...)[i]))
			}
		}
	}
	return worst
}

// simulation is a log of a plant at a corner of its tolerances.
type simulation struct {
	steps                    []float64
	inputs, readings, states [][]float64
}

// simulate takes noise as shares of its bounds, by channel. A ragged log has gaps and missing readings.
func (plant inexactPlant) simulate(c *configs.Config, corner, rows int, ragged bool, random *rand.Rand, noise func(channel int) float64) (s simulation) {
	truth, n, period := cornerOf(c, corner), len(plant.start), 1/c.Sampling.Rate
	x, w, now, dt := slices.Clone(plant.start), make([]float64, len(c.Game.WMax)), 0.0, 0.0
	before, after, u := plant.inputs(0), plant.inputs(0), plant.inputs(0)
	slope := func(dst []float64, t float64, x []float64) {
		for i := range u {
			u[i] = before[i] + t/dt*(after[i]-before[i])
		}
		f, _ := plant.model(truth, x, u)
		for i := range f {
			for j, push := range w {
				f[i] += c.Model().G.At(i, j) * push
			}
		}
		copy(dst, f)
	}
	method := ode.New(slope, slices.Repeat([]float64{1e-3}, n))
	for row := range rows {
		if row > 0 {
			if dt = period; ragged && random.IntN(20) == 0 {
				dt *= float64(2 + random.IntN(20))
			}
			now += dt
			before, after = after, plant.inputs(now)
		}
		for t := 0.0; t < dt-period/2; t += period {
			for j, bound := range c.Game.WMax {
				w[j] = bound * noise(j)
			}
			if c.Plant.Dt > 0 {
				slope(x, t, x)
			} else {
				method.Advance(x, t, period)
			}
		}
		_, y := plant.model(truth, x, after)
		for j, bound := range c.Game.VMax {
			if y[j] += bound * noise(len(w)+j); ragged && random.IntN(6) == 0 {
				y[j] = math.NaN()
			}
		}
		s.steps, s.inputs, s.readings, s.states = append(s.steps, dt), append(s.inputs, after), append(s.readings, y), append(s.states, slices.Clone(x))
	}
	return s
}

// widths checks each row, and returns each state's mean width after the first tenth of them.
func (s simulation) widths(t *testing.T, name string, spec *filter.Spec) []float64 {
	t.Helper()
	f, err := filter.New(spec)
	if err != nil {
		t.Fatal(name, err)
	}
	widths, first := make([]float64, len(spec.States)), len(s.states)/10
	for row, state := range s.states {
		_, err := f.Step(s.steps[row], s.inputs[row][:len(spec.Inputs)], s.readings[row])
		low, high := f.Bounds()
		for i, x := range state {
			if !(low[i] <= x && x <= high[i]) || !f.Trusted() || err != nil {
				t.Fatalf("%s, row %d: state %d is %g, in [%g, %g]; trusted is %t, and the error %v", name, row, i, x, low[i], high[i], f.Trusted(), err)
			}
			if row >= first {
				widths[i] += (high[i] - low[i]) / float64(len(s.states)-first)
			}
		}
	}
	return widths
}

func (plant inexactPlant) parse(t testing.TB) *configs.Config {
	t.Helper()
	c, err := configs.Parse("test.toml", []byte(plant.config))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// atBounds is noise that is always at a bound, and changes sides with the given chance.
func atBounds(random *rand.Rand, chance float64) func(channel int) float64 {
	const inside = 1 - 1e-6 // for the simulation's own error
	sides := map[int]float64{}
	return func(channel int) float64 {
		if sides[channel] == 0 || random.Float64() < chance {
			sides[channel] = inside * float64(2*random.IntN(2)-1)
		}
		return sides[channel]
	}
}
