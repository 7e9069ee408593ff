package filter_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/plant"
)

// randomInexactPlant has up to four states that are loosely coupled, with coefficients drawn from a few awkward forms.
func randomInexactPlant(t *testing.T, random *rand.Rand) inexactPlant {
	coefficient := func(size float64) string {
		forms := []string{"1", "p", "q", "p/q", "p*u", "sin(3*u)", "(p - q)", "exp(q*u)", "abs(u)", "max(u, 0.3)", "tanh(p*u)"}
		return fmt.Sprintf("(%.3g)*%s", size*random.NormFloat64(), forms[random.IntN(len(forms))])
	}
	states, discrete := plant.Numbered("x", 1+random.IntN(4)), random.IntN(4) == 0
	combination := func(size float64) string {
		terms := []string{coefficient(1)}
		for _, state := range states {
			if random.IntN(2) == 0 {
				terms = append(terms, coefficient(size)+"*"+state)
			}
		}
		return strings.Join(terms, " + ")
	}
	var formulas []string
	config := fmt.Sprintf("[game]\ngamma = inf\nw_max = %g\nv_max = %g\n[sampling]\nrate = 10\n[plant]\nkind = 'equations'\nstates = ['%s']\n",
		math.Pow(10, -3*random.Float64()), math.Pow(10, -3*random.Float64()), strings.Join(states, "', '"))
	config += "inputs = ['u']\noutputs = ['a', 'b']\nparameters = {p = 1, q = 1.2}\ntolerances = {p = 0.1, q = 0.05}\nrange.u = [-1, 1]\n"
	for _, state := range states {
		formula := fmt.Sprintf("%s - %.3g*q*%s", combination(1), 2*math.Pow(100, random.Float64()), state)
		if discrete {
			formula = combination(0.2)
		}
		formulas, config = append(formulas, formula), config+fmt.Sprintf("dynamics.%s = '%s'\nrange.%[1]s = [-3, 3]\n", state, formula)
	}
	for _, output := range []string{"a", "b"} {
		formula := combination(1) + " + " + states[random.IntN(len(states))]
		formulas, config = append(formulas, formula), config+fmt.Sprintf("measurements.%s = '%s'\n", output, formula)
	}
	if discrete {
		config += "dt = 0.1\n"
	}
	compiler, slots := expr.NewCompiler(append(states[:len(states):len(states)], "u", "p", "q"), nil, nil), make([]int, len(formulas))
	for k, formula := range formulas {
		var err error
		if slots[k], err = compiler.Compile(formula); err != nil {
			t.Fatal(err)
		}
	}
	evaluate, start := compiler.Program(slots...).Evaluator(), make([]float64, len(states))
	for i := range start {
		start[i] = 6*random.Float64() - 3
	}
	model := func(p map[string]float64, x, u []float64) (dynamics, outputs []float64) {
		results := append([]float64{}, evaluate(append(x[:len(x):len(x)], u[0], p["p"], p["q"]))...)
		return results[:len(x)], results[len(x):]
	}
	return inexactPlant{config, model, sine(1, 1+10*random.Float64()), start}
}

func TestTheIntervalHoldsRandomInexactPlants(t *testing.T) {
	seeds := 12
	if os.Getenv("HINF_TEST_ALL") != "" {
		seeds = 100
	}
	for seed := range seeds {
		random := rand.New(rand.NewPCG(uint64(seed), 3))
		plant := randomInexactPlant(t, random)
		c := plant.parse(t)
		for k, chance := range []float64{0, 0.3} {
			s := plant.simulate(c, random.IntN(4), 50, k > 0, random, atBounds(random, chance))
			if widths := s.widths(t, fmt.Sprint("seed ", seed), c.SampledFilter()); !matrix.Finite(widths...) {
				t.Errorf("seed %d: the mean widths are %g", seed, widths)
			}
		}
	}
}
