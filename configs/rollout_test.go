package configs

import (
	"strings"
	"testing"
)

func TestRolloutKeysAreChecked(t *testing.T) {
	bounded := []string{"sampling.rate=10", "game.cost=bounded", "game.w_max=1", "game.v_max=1"}
	roundTrips(t, mustParse(t, twoSensors, append(bounded, `train.mix=["quantisation", "beta(4,2)"]`, "train.batch=64")...))
	for _, c := range [][]string{
		append([]string{`train.mix: unknown noise "unifrom"; did you mean "uniform"?`, "train.mix=unifrom"}, bounded...),
		append([]string{`gain.activation: a sampled filter's gain network has "relu"`, "gain.activation=tanh"}, bounded...),
		append([]string{"gain.network: train.method", "gain.network=constant"}, bounded...),
		append([]string{"gain.width: outputs × batch", "gain.width=1024", "train.batch=16384"}, bounded...),
		{`only train.method = "rollout" uses it`, "train.mix=uniform"},
		{"give those too", "train.mix=uniform", "train.method=rollout", "sampling.rate=10"},
	} {
		if _, err := Parse("my.toml", []byte(twoSensors), c[1:]...); err == nil || !strings.Contains(err.Error(), c[0]) {
			t.Errorf("%v: got %v, want %q", c[1:], err, c[0])
		}
	}
}
