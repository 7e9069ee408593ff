package linear_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/testkit/hardplants"
	"github.com/hinf/hinf/models/linear"
)

var trials = flag.Int("trials", 12, "plants of each hard family")

var hasSteadyGain, mustSolve = linear.HasSteadyGain, linear.MustSolve

func TestHardFamiliesAreSolved(t *testing.T) {
	for name, family := range hardplants.Families {
		for trial := range *trials {
			t.Run(fmt.Sprint(name, " ", trial), func(t *testing.T) {
				random := rand.New(rand.NewPCG(13, uint64(trial)))
				g := hardplants.Vary(random, family(random), trial)
				if !hasSteadyGain(g) {
					t.Fatalf("a false diagnosis: unseen %v, unexcited %v", g.Unseen(), g.Unexcited())
				}
				solution := mustSolve(t, g)
				better, stable := hardplants.Judge(g, solution.Gain)
				if miss := matrix.Distance(solution.Gain, better); !stable || !g.Stable(solution.Gain) || !(miss < 1e-7) || !(solution.GainError < 1e-7) {
					t.Errorf("stable: %v; the gain is off by %.2g, estimated as %.2g", stable, miss, solution.GainError)
				}
				least, err := g.GammaMin()
				if err != nil {
					t.Fatal(err)
				}
				if _, err := g.WithGamma(0.999 * least).Solve(); !errors.Is(err, linear.ErrInfeasible) {
					t.Errorf("below gamma_min: %v", err)
				}
				if _, stable := hardplants.Judge(g, mustSolve(t, g.WithGamma(1.001*least)).Gain); !stable {
					t.Error("above gamma_min the filter is not stable")
				}
			})
		}
	}
}

func TestTrueDiagnosesSurviveStiffnessAndTurning(t *testing.T) {
	for trial := range 4 * *trials {
		random := rand.New(rand.NewPCG(14, uint64(trial)))
		pole := []float64{0, 0.01, 2}[trial%3]
		g := hardplants.Undetectable(random, pole, trial%2 == 1)
		modes := slices.DeleteFunc(g.Unseen(), func(m linear.Mode) bool { return m.Growth < 0 })
		if _, err := g.Solve(); err == nil || len(modes) != 1 || !(math.Abs(modes[0].Growth-pole) <= 1e-4*pole) {
			t.Errorf("trial %d: the unseen pole %v was found as %v; Solve gave %v", trial, pole, modes, err)
		}
	}
}

func TestLongChainsOfIntegratorsGetNoFalseDiagnosis(t *testing.T) {
	for trial := range max(400, 10**trials) {
		random := rand.New(rand.NewPCG(16, uint64(trial)))
		if g := hardplants.Vary(random, hardplants.Chains["integrators"](random), trial); !hasSteadyGain(g) {
			t.Errorf("trial %d: unseen %v, unexcited %v", trial, g.Unseen(), g.Unexcited())
		}
	}
}

func TestALongRodHasNoUnstableMode(t *testing.T) {
	if g := hardplants.Rod(200); !hasSteadyGain(g) {
		t.Errorf("unseen %v, unexcited %v", g.Unseen(), g.Unexcited())
	}
}
