package fitting

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// The test configs hold the true values, and the bounds of the uniform noise that is simulated.
const spring = `# A spring that stiffens.
[plant]
kind = "equations"
states = ["x", "v"]
inputs = ["force"]
outputs = ["gauge"]
G = [0, 1]
parameters = {m = 1.5, k = 4, c = 0.6, cubic = 20}
dynamics = {x = "v", v = "(force - k*x - c*v - cubic*x^3)/m"}
measurements = {gauge = "x"}
range = {x = [-2, 2], v = [-4, 4], force = [-2, 2]}

[game]
w_max = 0.5
v_max = 0.02

[sampling]
rate = 20

[fit]
parameters = ["m", "k", "c", "cubic"]
`

const lag = `[plant]
kind = "equations"
dt = 0.1
states = ["x"]
inputs = ["u"]
outputs = ["y"]
parameters = {a = 0.9, b = 0.2}
dynamics = {x = "a*x + b*u"}
measurements = {y = "x"}
range = {x = [-5, 5], u = [-2, 2]}
[game]
w_max = 0.03
v_max = 0.2
[fit]
parameters = ["a", "b"]
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// simulation makes a log by Runge and Kutta's method, with no part of the filter.
type simulation struct {
	rows    int
	seed    uint64
	period  float64                               // zero means the config's
	uneven  bool                                  // each step is 1, 2 or 3 periods
	reading func(k, j int, y float64) (_ float64) // may spoil a reading, or drop it with NaN
}

func (s simulation) log(t testing.TB, config string, overrides ...string) string {
	c := must(configs.Parse("true.toml", []byte(config), overrides...))
	m, random := c.Model(), rand.New(rand.NewPCG(s.seed, 0))
	n, period := len(m.States), s.period
	if period == 0 {
		period = 1 / c.Sampling.Rate
	}
	model, x := evaluator(c), make([]float64, n)
	if copy(x, c.Eval.InitialState); c.Eval.InitialState == nil {
		x[0] = 0.3
	}
	uniform := func(bounds []float64) []float64 {
		noise := slices.Clone(bounds)
		for i := range noise {
			noise[i] *= 2*random.Float64() - 1
		}
		return noise
	}
	// Inputs run straight from row to row, as the filter assumes.
	inputs := func(sample int) []float64 {
		u := make([]float64, len(m.Inputs))
		for i := range u {
			u[i] = math.Sin(float64(sample)/float64(23+10*i)) + 0.7*math.Sin(float64(sample)/5)
		}
		return u
	}
	var out strings.Builder
	fmt.Fprintf(&out, "t,%s,%s_true\n", strings.Join(slices.Concat(m.Inputs, m.Outputs), ","), strings.Join(m.States, "_true,"))
	for k, sample := 0, 0; k < s.rows; k++ {
		u, y := inputs(sample), uniform(c.Game.VMax)
		floats.Add(y, model(slices.Concat(x, u))[n:])
		for j := 0; s.reading != nil && j < len(y); j++ {
			y[j] = s.reading(k, j, y[j])
		}
		line := fmt.Sprint(slices.Concat([]float64{round(float64(sample)*period, 12)}, u, y, x))
		fmt.Fprintln(&out, strings.NewReplacer(" ", ",", "[", "", "]", "", "NaN", "").Replace(line))
		steps := 1
		if s.uneven {
			steps += random.IntN(3)
		}
		change := floats.SubTo(make([]float64, len(u)), inputs(sample+steps), u)
		for step := range steps {
			gw := matrix.Flat(matrix.Mul(m.G, mat.NewVecDense(len(c.Game.WMax), uniform(c.Game.WMax))))
			f := func(share float64, x []float64) []float64 {
				now := floats.AddScaledTo(slices.Clone(u), u, (float64(step)+share)/float64(steps), change)
				return floats.AddTo(slices.Clone(gw), gw, model(slices.Concat(x, now))[:n])
			}
			if m.Dt > 0 {
				x = f(0, x)
			} else {
				x = rungeKutta(f, x, period)
			}
		}
		sample += steps
	}
	return write(t, "log.csv", out.String())
}

// evaluator gives the dynamics and then the outputs.
func evaluator(c *configs.Config) func(point []float64) []float64 {
	m := c.Model()
	if m.Equations != nil {
		return m.Equations.Model().Evaluator()
	}
	both := matrix.Above(m.A, m.C)
	if m.B != nil {
		both = matrix.Beside(both, matrix.Above(m.B, m.D))
	}
	return func(point []float64) []float64 {
		return matrix.Flat(matrix.Mul(both, mat.NewVecDense(len(point), point)))
	}
}

// rungeKutta crosses a period; f takes the share of it that has passed.
func rungeKutta(f func(share float64, x []float64) []float64, x []float64, period float64) []float64 {
	const pieces = 4
	for piece := range pieces {
		next, slope := slices.Clone(x), make([]float64, len(x))
		for _, stage := range [][2]float64{{0, 1}, {0.5, 2}, {0.5, 2}, {1, 1}} {
			slope = f((float64(piece)+stage[0])/pieces, floats.AddScaledTo(slope, x, stage[0]*period/pieces, slope))
			floats.AddScaled(next, stage[1]/6*period/pieces, slope)
		}
		x = next
	}
	return x
}

// outcome is a finished fit, with the text that it wrote, and its notes and warnings.
type outcome struct {
	*Result
	text, said string
}

func tryFit(ctx context.Context, t testing.TB, config string, o Options) (out outcome, err error) {
	if o.Config == "" {
		o.Config = write(t, "my.toml", config)
	}
	if o.Out == "" {
		o.Out = filepath.Join(t.TempDir(), "fitted.toml")
	}
	o.Note = func(message string) { out.said += message + "\n" }
	o.Reading.Warn = o.Note
	out.Result, err = Run(ctx, o)
	text, _ := os.ReadFile(o.Out) // there is none after some errors
	out.text = string(text)
	return out, err
}

func mustFit(t testing.TB, config string, o Options) outcome {
	t.Helper()
	out, err := tryFit(context.Background(), t, config, o)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func within(t testing.TB, what string, got, low, high float64) {
	t.Helper()
	if !(low <= got && got <= high) {
		t.Errorf("%s is %g, want %g to %g", what, got, low, high)
	}
}

// recovers allows four standard errors, and asks that those be under the given share of the value.
func (o outcome) recovers(t testing.TB, config string, share float64) {
	t.Helper()
	truth := must(configs.Parse("true.toml", []byte(config))).Parameters()
	for name, p := range o.Parameters {
		within(t, name, p.Value, truth[name]-4*float64(p.Std), truth[name]+4*float64(p.Std))
		within(t, "the standard error of "+name, float64(p.Std), 0, share*math.Abs(truth[name]))
	}
}

func (o outcome) says(t testing.TB, words string) {
	t.Helper()
	if !strings.Contains(o.said, words) {
		t.Errorf("nothing says %q in:\n%s", words, o.said)
	}
}
