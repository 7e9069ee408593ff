package linear

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// These are for the tests outside the package.
var HasSteadyGain, MustSolve = Game.hasSteadyGain, mustSolve

func TestTheTwoSearchesAgreeOnLargePlants(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 16))
	const n = smallPlant + 2
	damped := unitGame(matrix.Shift(gaussian(random, n, n), -8), gaussian(random, 2, n), 1) // its limit is a pole on the edge
	for i, g := range []Game{damped, correlatedGame(random, n, false), correlatedGame(random, n, true)} {
		b, _ := g.balance()
		want, _ := g.bisectBySchur(b.white)
		got, _ := g.QuickGammaMin()
		near(t, fmt.Sprint("gamma_min of plant ", i), got, want, 1e-6)
		if _, err := g.WithGamma(0.99 * want).Solve(); !errors.Is(err, ErrInfeasible) {
			t.Errorf("plant %d below gamma_min: %v", i, err)
		}
	}
}

func BenchmarkRefuseGammaAt200States(b *testing.B) {
	random := rand.New(rand.NewPCG(17, 18))
	g := unitGame(matrix.Shift(matrix.Scale(1/math.Sqrt(200), gaussian(random, 200, 200)), -0.5), gaussian(random, 50, 200), 0.01)
	for b.Loop() {
		_, err := g.Solve()
		if least, _ := g.QuickGammaMin(); !errors.Is(err, ErrInfeasible) || !(least > g.Gamma) {
			b.Fatal(least, err)
		}
	}
}
