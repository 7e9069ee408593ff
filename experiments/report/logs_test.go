package report

import (
	"math"
	"slices"
	"testing"

	"github.com/hinf/hinf/internal/estimator/perceptron"
	"github.com/hinf/hinf/models/plant"
)

func TestANetworkIsDrawnInTheUnitsOfItsFormula(t *testing.T) {
	function, err := compile(plant.Network{Scale: 3, Low: []float64{0, 10}, High: []float64{4, 30}, Layers: []perceptron.Layer{
		{Weights: [][]float64{{1, 2}}, Bias: []float64{0}}, {Weights: [][]float64{{1}}, Bias: []float64{0.5}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := function([]float64{3, 12}), 3*(math.Tanh(0.5-2*0.8)+0.5); !(math.Abs(got-want) < 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestArgumentsAreNamedAsTheFormulasWriteThem(t *testing.T) {
	e := plant.Equations{Dynamics: map[string]string{"a": "backdrop(z, z) + drop (min(a, b), t)", "b": "drop(b, t)*(1 + a)"}}
	if got := argumentNames(e, "drop", 2); !slices.Equal(got, []string{"min(a, b) or b", "t"}) {
		t.Errorf("%q", got)
	}
}
