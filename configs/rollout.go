package configs

import "cmp"

// chooseMethod makes rollout the default wherever a sampled filter has a network to learn.
func (c *Config) chooseMethod() {
	train, _ := c.source.tree["train"].(map[string]any)
	if _, given := train["method"]; !given && c.Sampled() && (c.Bounded() || c.model.Equations != nil) {
		c.Train.Method = "rollout"
	}
}

// chooseRollout works out the defaults of train.method = "rollout".
func (c *Config) chooseRollout() {
	t := &c.Train
	t.Iterations, t.MetricsEvery, t.CheckpointEvery = cmp.Or(t.Iterations, 2000), cmp.Or(t.MetricsEvery, 20), cmp.Or(t.CheckpointEvery, 200)
}
