package configs

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

const twoSensors = `[plant]
states = ["heading", "rate"]
outputs = ["compass", "gyro"]
A = [[0, 1], [0, 0]]
C = [[1, 0], [0, 1]]
G = [0, 1]
[game]
R = 7
`

func TestDeviationsAndBoundsBecomeWeights(t *testing.T) {
	sampled := []string{"sampling.rate=100", "sampling.rates.compass=2"}
	bounded := []string{"game.cost=bounded", "game.w_max=3", "game.v_max=[6, 3]"}
	for _, c := range []struct {
		overrides  []string
		q, r1, r2  float64
		method     string
		autoStands bool
	}{
		{append(sampled, "game.v_std=[2, 3]"), 1, 4.0 / 2, 9.0 / 100, "newton", true},
		{[]string{"plant.dt=0.01", "game.v_std=[2, 3]"}, 1, 4, 9, "newton", true},
		{append(sampled, bounded...), 3.0 / 100, 12.0 / 2, 3.0 / 100, "rollout", false},
		{append(bounded, "plant.dt=0.01"), 3, 12, 3, "rollout", false},
	} {
		config := mustParse(t, twoSensors, c.overrides...)
		g := config.Game
		if !(math.Abs(g.Q.At(0, 0)-c.q) < 1e-15) || !mat.EqualApprox(g.R, mat.NewDiagDense(2, []float64{c.r1, c.r2}), 1e-15) {
			t.Errorf("%v: Q is %v and R is %v", c.overrides, g.Q, g.R)
		}
		if config.Train.Method != c.method || (g.Gamma == 0) != c.autoStands {
			t.Errorf("%v: the method is %s and gamma is %v", c.overrides, config.Train.Method, g.Gamma)
		}
		roundTrips(t, config)
	}
}

func TestOnlyLaterKeysRaiseTheFormat(t *testing.T) {
	for override, want := range map[string]int{
		"game.gamma=3": 1, "format=2": 1, "game.N=0": 1,
		"game.N=[0.1, 0]": 2, "plant.dt=0.1": 2, "sampling.rate=5": 2,
		"sampling={rate=1, interval=false, initial_std=[inf, 0], hold='zero', gate=4}": 2,
	} {
		c := mustParse(t, twoSensors, override)
		if roundTrips(t, c); c.Format != want {
			t.Errorf("%s: format %d, want %d", override, c.Format, want)
		}
	}
}

func TestSampledKeysAreChecked(t *testing.T) {
	for _, c := range [][]string{
		{"plant.angles: this needs the sampled filter; add a table [sampling]", "plant.angles=heading"},
		{"sampling.rate: the sampled filter needs it", "sampling.gate=3"},
		{`did you mean "heading"?`, "plant.dt=1", "plant.angles=headnig"},
		{"heading is in degrees", "plant.dt=1", "plant.angles=heading", "plant.units.heading=deg"},
		{"plant.limits.rate: write it as [least, greatest]", "plant.dt=1", "plant.limits.rate=[inf, 0]"},
		{"runs at 10 Hz", "plant.dt=0.1", "sampling.rate=20"},
		{"20 Hz is above the filter's 10 Hz", "sampling.rate=10", "sampling.rates.gyro=20"},
		{`did you mean "gyro"?`, "sampling.rate=10", "sampling.rates.giro=1"},
		{"it has 3 numbers, but there are 2 states", "plant.dt=1", "sampling.initial_std=[1, 2, 3]"},
		{"it stands in place of R", "plant.dt=1", "game.v_std=1", "game.R=1"},
		{"-1 is not a standard deviation", "plant.dt=1", "game.v_std=[1, -1]"},
		{"N is 1×3, but must be 1×2", "game.N=[1, 1, 1]"},
		{"N is too large", "game.N=[2, 2]"},
		{"write true or false", "plant.dt=1", "sampling.interval=no"},
	} {
		if _, err := Parse("my.toml", []byte(twoSensors), c[1:]...); err == nil || !strings.Contains(err.Error(), c[0]) {
			t.Errorf("%v: got %v, want %q", c[1:], err, c[0])
		}
	}
}
