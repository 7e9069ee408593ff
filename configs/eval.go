package configs

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/noise"
)

// sampledTrials is fewer than a continuous filter gets, since each must first let the start pass.
// A power of two balances the signs of a bias.
const sampledTrials = 8

// resolveEval checks the scenarios now, so that a slip in them shows before training.
func (c *Config) resolveEval() {
	s, e, m := c.source, &c.Eval, c.model
	if c.Sampled() && !c.given("eval", "trials") {
		e.Trials = sampledTrials
	}
	if len(e.Noise) == 0 && c.Sampled() {
		e.Noise = []string{
			"uniform", noise.Quantisation, "gaussian(3)", "triangular(0.6)", "beta(4,2)", "uniform(0.5)", "binary", "biased(0.5)", "bias", "sinusoid", "switching",
			"uniform(2)", "normal(1)", "outliers(0.01)", "worst",
		}
	} else if len(e.Noise) == 0 {
		e.Noise = []string{"uniform", "beta(4,2)", "triangular(0.6)", "gaussian(3)", "bias", "sinusoid", "worst"}
	}
	for _, written := range e.Noise {
		if _, err := noise.Parse(written); err != nil {
			s.report("eval.noise", "%v", err)
		}
	}
	if c.truth = m; m == nil || s.failed() {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(e.Inputs)) {
		if !slices.Contains(m.Inputs, name) {
			s.report("eval.inputs."+name, "the plant has no such input; %s", text.Suggest(name, m.Inputs))
		} else if _, err := expr.NewCompiler([]string{"t"}, nil, nil).Compile(e.Inputs[name]); err != nil {
			s.report("eval.inputs."+name, "%v", err)
		}
	}
	if e.InitialState != nil && len(e.InitialState) != len(m.States) {
		s.report("eval.initial_state", "it has %d numbers, but there are %d states; give one for each", len(e.InitialState), len(m.States))
	}
	if e.Plant == nil || s.failed() {
		return
	}
	e.Plant.dropUncalledNetworks()
	truth := s.buildPlant("eval.plant", e.Plant)
	if c.truth = truth; s.failed() {
		return
	}
	if len(truth.States) != len(m.States) || len(truth.Inputs) != len(m.Inputs) || len(truth.Outputs) != len(m.Outputs) ||
		matrix.Width(truth.G) != matrix.Width(m.G) || (truth.Equations == nil) != (m.Equations == nil) || truth.Dt != m.Dt {
		s.report("eval.plant", "the true plant must have the design model's kind, dt, and numbers of states, inputs, outputs and noise channels")
	}
}

// dropUncalledNetworks lets the true plant have a law in place of a network that it inherits.
func (p *Plant) dropUncalledNetworks() {
	var names []string
	for _, formulas := range []map[string]string{p.Definitions, p.Dynamics, p.Measurements} {
		for _, formula := range formulas {
			names = append(names, strings.FieldsFunc(formula, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsNumber(r) })...)
		}
	}
	maps.DeleteFunc(p.Networks, func(name string, _ FormulaNetwork) bool { return !slices.Contains(names, name) })
}
