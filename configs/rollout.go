package configs

import (
	"cmp"

	"github.com/hinf/hinf/internal/numerics/noise"
)

// given tells whether the file, or an override, sets a key whose default New has filled in.
func (c *Config) given(table, key string) bool {
	keys, _ := c.source.tree[table].(map[string]any)
	_, given := keys[key]
	return given
}

// chooseMethod makes logs the default wherever there are any, and otherwise rollout wherever a sampled filter has a network to learn.
func (c *Config) chooseMethod() {
	if !c.given("train", "method") && c.Sampled() && len(c.Data.Logs) > 0 {
		c.Train.Method = "logs"
	} else if !c.given("train", "method") && c.Sampled() && (c.Bounded() || c.model.Equations != nil) {
		c.Train.Method = "rollout"
	}
	if c.Train.Mix != nil && c.Train.Method != "rollout" {
		c.source.report("train.mix", `only train.method = "rollout" uses it; set that, with a table [sampling], or remove this key`)
	}
}

// maxRolloutActivations bounds batch × the units of all networks, and so a run's memory.
const maxRolloutActivations = 1 << 22

// chooseRollout works out the defaults of train.method = "rollout".
func (c *Config) chooseRollout() {
	s, t := c.source, &c.Train
	t.Iterations, t.MetricsEvery, t.CheckpointEvery = cmp.Or(t.Iterations, 2000), cmp.Or(t.MetricsEvery, 20), cmp.Or(t.CheckpointEvery, 500)
	if !c.given("train", "batch") {
		t.Batch = 64
	}
	if !c.given("schedule", "decay") {
		c.Schedule.Decay = "linear"
	}
	c.Schedule.Final = cmp.Or(c.Schedule.Final, 0.01)
	c.Gain.Rate, c.Noise.Rate = cmp.Or(c.Gain.Rate, 6e-3), cmp.Or(c.Noise.Rate, 5e-3)
	c.choosePerceptron("gain", &c.Gain.Network, &c.Gain.Layers, Layers{Width: 32, Depth: 2, Activation: "relu"})
	c.choosePerceptron("noise", &c.Noise.Network, &c.Noise.Layers, Layers{Width: 8, Depth: 1, Activation: "relu"})
	if c.Gain.Activation != "relu" {
		s.report("gain.activation", `a sampled filter's gain network has "relu", which is the quickest to run; remove this key`)
	}

	if t.Mix == nil {
		return
	}
	for _, written := range *t.Mix {
		if _, err := noise.Parse(written); err != nil {
			s.report("train.mix", "%v", err)
		}
	}
	if len(*t.Mix) > 0 && c.Game.WMax == nil {
		s.report("train.mix", "its noises are drawn within game.w_max and v_max; give those too")
	}
}

func (c *Config) choosePerceptron(table string, network *string, l *Layers, defaults Layers) {
	if *network != "" && *network != "auto" && *network != "mlp" {
		c.source.report(table+".network", `train.method = %q trains a perceptron; use "mlp", or "newton" as the method for a steady gain`, c.Train.Method)
	}
	*network, *l = "mlp", Layers{cmp.Or(l.Width, defaults.Width), cmp.Or(l.Depth, defaults.Depth), cmp.Or(l.Activation, defaults.Activation)}
	if len(c.model.Outputs)*l.Width*l.Depth*c.Train.Batch > maxRolloutActivations {
		c.source.report(table+".width", "outputs × batch × width × depth is above the limit of %d; lower one of them", maxRolloutActivations)
	}
}
