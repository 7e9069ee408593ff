// Package randomplants is for tests: it draws small plants of equations, with any function and key, and a log for each.
// The log does not come from the plant, and the formulas may leave their domains, as a user's first try may.
package randomplants

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// Plant is a config and its log.
type Plant struct {
	Config, Log string
	Sampled     bool
}

// forms has every operator and function of a formula, with a $ for each argument.
var forms = []string{
	"($ + $)", "($ - $)", "$*$", "$/($)", "($)^2", "($)^0.5", "($)^-1", "(-($))", "pow($, $)",
	"sin($)", "cos($)", "tan($)", "asin($)", "acos($)", "atan($)", "atan2($, $)", "sinh($)", "cosh($)", "tanh($)",
	"exp($)", "log($)", "sqrt($)", "abs($)", "sign($)", "floor($)", "min($, $)", "max($, $)", "clamp($, -1, 1)", "hypot($, $)", "mod($, $)",
	"if($ < $, $, $)", "if(and($ >= $, not($ == 0)), $, 0)", "if(or($ > 1, $ != $), 1, $)", "curve($)", "surface($, $)",
}

const tables = "tables = {curve = {x = [-1, 0, 2], y = [0, 1, 1]}, surface = {x = [0, 1], y = [-1, 0, 1], z = [[0, 1, 3], [1, 1, 0]]}}"

type draw struct {
	*rand.Rand
	states, inputs, outputs []string
	leaves, forms           []string
	discrete, sampled       bool
	lines                   []string
}

// New draws a plant, whose states are x1, x2 and so on.
func New(random *rand.Rand) Plant {
	d := &draw{Rand: random, states: names("x", 1+random.IntN(3)), inputs: names("u", random.IntN(3)), outputs: names("y", 1+random.IntN(3)), forms: forms}
	d.discrete = d.chance(0.3)
	d.sampled = d.discrete || d.chance(0.9)
	d.leaves = slices.Concat(d.states, d.states, d.inputs, []string{"a", "b", "0", "1", "0.3"})
	d.plant()
	d.game()
	if d.sampled {
		d.sampling()
	}
	d.add("[train]\niterations = 2\nbatch = 32")
	if !d.sampled {
		d.add("samples = 256\n[value]\nwidth = 3\n[gain]\nwidth = 3")
	}
	d.add("[fit]\nparameters = ['a', 'b']")
	return Plant{Config: strings.Join(d.lines, "\n") + "\n", Log: d.log(), Sampled: d.sampled}
}

func names(prefix string, count int) (list []string) {
	for i := range count {
		list = append(list, fmt.Sprint(prefix, i+1))
	}
	return list
}

func quoted(list []string) string { return strings.ReplaceAll(fmt.Sprintf("%q", list), " ", ", ") }

func (d *draw) chance(p float64) bool       { return d.Float64() < p }
func (d *draw) pick(among ...string) string { return among[d.IntN(len(among))] }
func (d *draw) add(format string, args ...any) {
	d.lines = append(d.lines, fmt.Sprintf(format, args...))
}

// maybe adds a key of the sampled filter to one plant in five.
func (d *draw) maybe(format string, args ...any) bool {
	added := d.sampled && d.chance(0.2)
	if added {
		d.add(format, args...)
	}
	return added
}

// list has one of the choices for each name.
func (d *draw) list(names []string, among ...string) string {
	var values []string
	for range names {
		values = append(values, d.pick(among...))
	}
	return "[" + strings.Join(values, ", ") + "]"
}

func (d *draw) formula(depth int) string {
	if depth == 0 || d.chance(0.2) {
		return d.pick(d.leaves...)
	}
	form := d.pick(d.forms...)
	for strings.Contains(form, "$") {
		form = strings.Replace(form, "$", d.formula(depth-1), 1)
	}
	return form
}

func (d *draw) plant() {
	d.add("[plant]\nkind = 'equations'\nstates = %s\noutputs = %s\n%s", quoted(d.states), quoted(d.outputs), tables)
	d.add("parameters = {a = %s, b = %s}", d.pick("0.5", "1", "2", "1e4"), d.pick("0", "1", "-0.3"))
	if d.inputs != nil {
		d.add("inputs = %s", quoted(d.inputs))
	}
	if d.discrete {
		d.add("dt = 0.1")
	}
	if d.sampled && d.chance(0.3) {
		d.leaves = append(d.leaves, "t")
	}
	if d.maybe("networks = {net = {scale = 0.1}}") {
		d.forms = append(slices.Clone(forms), slices.Repeat([]string{"net($, $)"}, len(forms))...)
	}
	d.maybe("limits = {x1 = %s}", d.pick("[0, inf]", "[-1, 1]", "[0.2, 0.21]"))
	if len(d.states) < 3 || !d.maybe("unit_norm = [['x2', 'x3']]") {
		d.maybe("angles = %s", quoted([]string{d.states[len(d.states)-1], "y1"}))
	}
	if len(d.outputs) > 1 {
		d.maybe("pseudo = ['y2']")
	}
	d.add("[plant.dynamics]")
	for _, state := range d.states {
		own := d.pick("-a*"+state, "0", "b*"+d.pick(d.states...))
		if d.discrete {
			own = d.pick(state, "0.9*"+state, state+" + b*"+d.pick(d.states...))
		}
		d.add("%s = '%s + %s*%s'", state, own, d.pick("0.1", "a"), d.formula(2))
	}
	d.add("[plant.measurements]")
	for _, output := range d.outputs {
		d.add("%s = '%s + %s'", output, d.pick("b + a*", "b*a*", "b + a + ")+d.pick(d.states...), d.formula(2))
	}
	d.add("[plant.range]")
	for _, name := range slices.Concat(d.states, d.inputs) {
		d.add("%s = %s", name, d.pick("[-1, 1]", "[0, 1]", "[0.1, 3]", "[-100, 100]"))
	}
}

func (d *draw) game() {
	d.add("[game]")
	switch {
	case !d.sampled:
		d.add("gamma = %s", d.pick("inf", "'auto'"))
	case d.chance(0.1):
		d.add("cost = 'bounded'\nw_max = 0.3\nv_max = 0.5")
	default:
		d.add("Q = %s\nv_std = %s", d.list(d.states, "0", "1e-8", "0.01", "0.01", "10"), d.list(d.outputs, "0", "1e-6", "0.1", "0.1", "0.1", "3"))
		d.maybe("gamma = %s", d.pick("0.01", "5"))
	}
}

func (d *draw) sampling() {
	d.add("[sampling]")
	if !d.discrete {
		d.add("rate = 10")
		d.maybe("hold = '%s'", d.pick("zero", "mean"))
	}
	d.maybe("rates = {y1 = 5}")
	d.maybe("gate = 4")
	d.maybe("delays = {y1 = %s}", d.pick("0.1", "0.3"))
	d.maybe("initial_std = %s", d.pick("inf", "1", "1e-3"))
	d.maybe("initial = {x1 = '%s'}", d.pick("y1", "sqrt(y1)", "1/y1"))
}

// log has a column for each input and output, and x1_true. Each is a noisy sine, or stays at zero.
func (d *draw) log() string {
	const rows = 60
	columns := slices.Concat(d.inputs, d.outputs, []string{"x1_true"})
	sizes, offsets := make([]float64, len(columns)), make([]float64, len(columns))
	for i := range columns {
		sizes[i], offsets[i] = []float64{0, 0.3, 0.3, 1, 1, 50}[d.IntN(6)], float64(d.IntN(2))
	}
	uneven, missing, time := !d.discrete && d.chance(0.5), 0.3*float64(d.IntN(2)), 0.0
	var log strings.Builder
	log.WriteString("t," + strings.Join(columns, ","))
	for range rows {
		fmt.Fprintf(&log, "\n%.3f", time)
		for i, name := range columns {
			if log.WriteString(","); name[0] != 'y' || !d.chance(missing) {
				fmt.Fprintf(&log, "%.4g", sizes[i]*(offsets[i]+math.Sin(float64(i+1)*time)+0.1*d.NormFloat64()))
			}
		}
		if time += 0.1; uneven {
			time += 0.04 * (d.Float64() - 0.5)
		}
		if d.chance(0.01) {
			time += 3
		}
	}
	return log.String() + "\n"
}
