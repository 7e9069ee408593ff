package trainer

import (
	"context"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/files/tomlfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

func parse(t testing.TB, text string, overrides ...string) *configs.Config {
	t.Helper()
	config, err := configs.Parse("test.toml", []byte(text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func preset(t testing.TB, name string, overrides ...string) *configs.Config {
	t.Helper()
	text, err := configs.Preset(name)
	if err != nil {
		t.Fatal(err)
	}
	return parse(t, string(text), overrides...)
}

func train(t testing.TB, config *configs.Config, options Options) *Result {
	t.Helper()
	result, err := Train(context.Background(), config, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func riccatiGain(t testing.TB, config *configs.Config) *mat.Dense {
	t.Helper()
	d, err := Diagnose(config)
	if err != nil {
		t.Fatal(err)
	}
	return d.Solution.Gain
}

func distance(gain [][]float64, reference mat.Matrix) float64 {
	return matrix.Distance(matrix.FromRows(gain), reference)
}

func written(m *mat.Dense) string {
	return tomlfile.List(matrix.Rows(m), func(row []float64) string { return tomlfile.List(row, tomlfile.Number) })
}

// massChain is masses joined by springs and dampers, with every third position measured.
func massChain(masses int, damping float64) string {
	zero := mat.NewDense(masses, masses, nil)
	springs := matrix.Map(zero, func(i, j int, _ float64) float64 { return map[int]float64{-1: 1, 0: -2, 1: 1}[i-j] })
	a := matrix.Above(matrix.Beside(zero, matrix.Identity(masses)), matrix.Beside(springs, matrix.Scale(damping, springs)))
	var measured []int
	for i := 0; i < masses; i += 3 {
		measured = append(measured, i)
	}
	return fmt.Sprintf("[plant]\nA = %s\nC = %s\n", written(a), written(matrix.Pick(matrix.Identity(2*masses), measured, nil)))
}

const boundedGame = "[game]\ncost = 'bounded'\nR = 0.1\nw_max = 0.1\nv_max = 0.05\n"
