package export

import (
	"math/rand/v2"
	"testing"

	"github.com/hinf/hinf/internal/estimator/perceptron"
	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/testkit/near"
	"github.com/hinf/hinf/models/filter"
)

// withNetworks gives each sensor a random network of its own width.
func withNetworks(spec *filter.Spec) *filter.Spec {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(count int) (values []float64) {
		for range count {
			values = append(values, 0.25*random.NormFloat64())
		}
		return values
	}
	for j := range spec.Outputs {
		network, inputs := recursion.Network{Bound: 1.5 + random.Float64(), Strength: 0.9}, recursion.GainFeatures
		for _, outputs := range []int{18 + j, 5, len(spec.States) + 1} {
			layer := perceptron.Layer{Bias: draw(outputs)}
			for range outputs {
				layer.Weights = append(layer.Weights, draw(inputs))
			}
			network.Layers, inputs = append(network.Layers, layer), outputs
		}
		spec.Sampling.Networks = append(spec.Sampling.Networks, network)
	}
	return spec
}

func TestCGainNetworksAgreeWithGo(t *testing.T) {
	for name, c := range map[string]struct {
		spec  *filter.Spec
		start []float64
	}{
		"linear":          {withNetworks(untrained(t, "tracking-sampled", "sampling.interval=false")), []float64{100, 0, 1, -1}},
		"gate and rivals": {withNetworks(untrained(t, "gps", "sampling.gate=5")), []float64{100, -50, 3, 0, 1, 10, 0.2}},
	} {
		rows := raggedLog(c.spec, c.start)
		for kind, tolerance := range map[string]float64{"double": 1e-8, "float": 0.02} {
			if gap := sampledGap(t, c.spec, kind, rows); gap > tolerance {
				t.Errorf("%s, %s: C and Go differ by %g standard deviations", name, kind, gap)
			}
		}
		learned, _ := filter.New(c.spec)
		base, _ := filter.NewKalman(c.spec)
		inputs, outputs, effect := len(c.spec.Inputs), len(c.spec.Outputs), 0.0
		for _, row := range rows {
			a, _ := learned.Step(row[0], row[1:][:inputs], row[1+inputs:][:outputs])
			b, _ := base.Step(row[0], row[1:][:inputs], row[1+inputs:][:outputs])
			effect = max(effect, near.Gap(a[0], b[0])/base.Std()[0])
		}
		if effect < 0.1 {
			t.Errorf("%s: the networks move the estimate by only %g standard deviations", name, effect)
		}
	}
}
