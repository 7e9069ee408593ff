package optimise

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/configs"
)

func TestSchedulesHoldAndThenFall(t *testing.T) {
	for decay, halfway := range map[string]float64{"geometric": 0.1, "linear": 0.505, "cosine": 0.505, "constant": 1} {
		s := configs.Schedule{Decay: decay, Hold: 0.2, Final: 0.01}
		got, want := []float64{Decay(s, 1000, 200), Decay(s, 1000, 600), Decay(s, 1000, 5000)}, []float64{1, halfway, 0.01}
		if decay == "constant" {
			want[2] = 1
		}
		if !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("%s: got %v, want %v", decay, got, want)
		}
	}
}
