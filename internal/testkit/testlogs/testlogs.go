// Package testlogs simulates sensor logs for the tests of fitting.
package testlogs

import (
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

// Write makes a file in a folder of its own, and returns its path.
func Write(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Simulation makes a log by Runge and Kutta's method, with no part of the filter.
type Simulation struct {
	Rows    int
	Seed    uint64
	Period  float64                               // zero means the config's
	Uneven  bool                                  // each step is 1, 2 or 3 periods
	Reading func(k, j int, y float64) (_ float64) // may spoil a reading, or drop it with NaN
}

// Log writes the log of a config, with a column STATE_true for each state, and returns its path.
func (s Simulation) Log(t testing.TB, config string, overrides ...string) string {
	c, err := configs.Parse("true.toml", []byte(config), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	m, random := c.Model(), rand.New(rand.NewPCG(s.Seed, 0))
	n, period := len(m.States), s.Period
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
	for k, sample := 0, 0; k < s.Rows; k++ {
		u, y := inputs(sample), uniform(c.Game.VMax)
		floats.Add(y, model(slices.Concat(x, u))[n:])
		for j := 0; s.Reading != nil && j < len(y); j++ {
			y[j] = s.Reading(k, j, y[j])
		}
		line := fmt.Sprint(slices.Concat([]float64{math.Round(float64(sample)*period*1e9) / 1e9}, u, y, x))
		fmt.Fprintln(&out, strings.NewReplacer(" ", ",", "[", "", "]", "", "NaN", "").Replace(line))
		steps := 1
		if s.Uneven {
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
	return Write(t, "log.csv", out.String())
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

// EveryThird is a Reading that keeps only each third one of the second sensor.
func EveryThird(k, j int, y float64) float64 {
	if j == 1 && k%3 != 0 {
		return math.NaN()
	}
	return y
}
