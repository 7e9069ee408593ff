// Package noise names and draws the kinds of noise that training and evaluation use.
package noise

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/hinf/hinf/internal/files/text"
)

// Kind is a noise such as "beta(4,2)".
type Kind struct {
	Name       string
	Parameters []float64
}

var kinds = map[string]struct {
	defaults  []float64
	low, high float64
	usage     string
}{
	"uniform":    {[]float64{1}, 0, 1e6, "uniform(size), within that many times the bound"},
	"normal":     {[]float64{1}, 0, 1e6, "normal(σ), with σ as a multiple of the bound"},
	"biased":     {[]float64{0.5}, 0, 1, "biased(share), with the bias's share of the bound from 0 to 1"},
	"beta":       {[]float64{2, 2}, 0.01, 1e6, "beta(α, β), with both at least 0.01"},
	"triangular": {[]float64{0.5}, 0, 1, "triangular(mode), with the mode from 0 to 1"},
	"gaussian":   {[]float64{3}, 1e-6, 1e6, "gaussian(k), clipped at k > 0 standard deviations"},
	"bias":       {[]float64{1}, -1, 1, "bias(share), with the share of the bound from -1 to 1"},
	"sinusoid":   {[]float64{0}, 0, 1e30, "sinusoid(hertz)"},
	Worst:        {usage: Worst},
	"binary":     {usage: "binary"},
	"switching":  {[]float64{0}, 0, 1e30, "switching(hertz)"},
	"outliers":   {[]float64{0.01}, 0, 1, "outliers(share), with the share of samples from 0 to 1"},
	Quantisation: {usage: Quantisation},
}

// Quantisation is the kind whose sensors round their readings. Its process noise is uniform.
const Quantisation = "quantisation"

// Worst is the kind that an evaluation works out for each filter.
const Worst = "worst"

// outlierSize is the largest outlier, in bounds.
const outlierSize = 10

// Quantise returns the error of a sensor that rounds the value to steps of twice the bound.
func Quantise(value, bound float64) float64 {
	if bound == 0 {
		return 0
	}
	return max(-bound, min(bound, 2*bound*math.RoundToEven(value/(2*bound))-value))
}

// Bounded tells whether the noise keeps within its bounds.
func (k Kind) Bounded() bool { return k.Name != "outliers" && k.Name != "normal" && k.size() <= 1 }

// size is that of uniform noise, in bounds, and 1 for any other kind.
func (k Kind) size() float64 {
	if k.Name == "uniform" && k.Parameters != nil {
		return k.Parameters[0]
	}
	return 1
}

// Leaning fixes the sign of a bias that would be drawn at random. Any other kind stays as it is.
func (k Kind) Leaning(sign float64) Kind {
	if k.Name == "biased" {
		k.Parameters = []float64{k.Parameters[0], sign}
	}
	return k
}

// Parse reads a name, with or without its parameters in brackets.
func Parse(written string) (Kind, error) {
	name, arguments, bracketed := strings.Cut(strings.ToLower(strings.ReplaceAll(written, " ", "")), "(")
	if name == "quantization" {
		name = Quantisation
	}
	rule, known := kinds[name]
	if !known {
		return Kind{}, fmt.Errorf("unknown noise %q; %s", text.Clip(name), text.Suggest(name, slices.Sorted(maps.Keys(kinds))))
	}
	kind := Kind{Name: name, Parameters: slices.Clone(rule.defaults)}
	if !bracketed && name == "uniform" {
		return Kind{Name: name}, nil // an evaluation's draws are seeded by the parameters, and this kind was released with none
	} else if !bracketed {
		return kind, nil
	}
	arguments, valid := strings.CutSuffix(arguments, ")")
	parts := strings.Split(arguments, ",")
	valid = valid && len(parts) == len(rule.defaults)
	for i := 0; valid && i < len(parts); i++ {
		x, err := strconv.ParseFloat(parts[i], 64)
		kind.Parameters[i], valid = x, err == nil && x >= rule.low && x <= rule.high
	}
	if !valid {
		return Kind{}, fmt.Errorf("cannot read %q; write it as %s", text.Clip(written), rule.usage)
	}
	return kind, nil
}

// Signal returns one channel of the noise, in units of its bound, as a function that is called at rising
// times. A kind with no frequency of its own takes the given one. The worst case depends on the filter, so
// it has no signal here. Nor has a quantised sensor, whose error comes from Quantise.
func (k Kind) Signal(random *rand.Rand, hertz float64) func(t float64) float64 {
	p := k.Parameters
	stretch := func(draw func() float64) func(float64) float64 {
		return func(float64) float64 { return 2*draw() - 1 }
	}
	switch k.Name {
	case "uniform", Quantisation:
		size := k.size()
		return func(float64) float64 { return size * (2*random.Float64() - 1) }
	case "normal":
		return func(float64) float64 { return p[0] * random.NormFloat64() }
	case "biased":
		bias := p[0] * float64(2*random.IntN(2)-1)
		if len(p) > 1 {
			bias = p[0] * p[1]
		}
		return func(float64) float64 { return bias + (1-p[0])*(2*random.Float64()-1) }
	case "beta":
		return stretch(distuv.Beta{Alpha: p[0], Beta: p[1], Src: random}.Rand)
	case "triangular":
		triangle := distuv.NewTriangle(0, 1, p[0], nil)
		return stretch(func() float64 { return triangle.Quantile(random.Float64()) })
	case "gaussian":
		return func(float64) float64 { return max(-1, min(1, random.NormFloat64()/p[0])) }
	case "bias":
		return func(float64) float64 { return p[0] }
	case "binary":
		return stretch(func() float64 { return float64(random.Uint64() & 1) })
	case "outliers":
		return func(float64) float64 {
			x := 2*random.Float64() - 1
			if random.Float64() < p[0] {
				x *= outlierSize
			}
			return x
		}
	case "switching":
		return switching(random, cmp.Or(p[0], hertz))
	case "sinusoid":
		hertz, phase := cmp.Or(p[0], hertz), random.Float64()
		return func(t float64) float64 { return math.Sin(2 * math.Pi * (hertz*t + phase)) }
	}
	return nil
}

// switching jumps between the bounds at random times, as often on average as a square wave of that frequency.
func switching(random *rand.Rand, hertz float64) func(t float64) float64 {
	level, next := float64(2*random.IntN(2)-1), random.ExpFloat64()/(2*hertz)
	return func(t float64) float64 {
		if t >= next {
			level, next = -level, t+random.ExpFloat64()/(2*hertz)
		}
		return level
	}
}
