package linear

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

func nearMatrix(t *testing.T, name string, got, want mat.Matrix, tolerance float64) {
	t.Helper()
	if miss := matrix.Distance(got, want); !(miss <= tolerance) {
		t.Errorf("%s is off by %.2g:\n%v\nwant\n%v", name, miss, mat.Formatted(got), mat.Formatted(want))
	}
}

func mustSolve(t *testing.T, g Game) *Solution {
	t.Helper()
	solution, err := g.Solve()
	if err != nil {
		t.Fatal(err)
	}
	return solution
}

// correlatedGame has random matrices and full weights. For odd n its A is singular.
func correlatedGame(random *rand.Rand, n int, discrete bool) Game {
	channels, sensors := 1+random.IntN(n), 1+random.IntN(n)
	joint := matrix.Gram(gaussian(random, channels+sensors, channels+sensors+2))
	w, v := matrix.Range(0, channels), matrix.Range(channels, channels+sensors)
	g := Game{
		A: matrix.Scale(1/math.Sqrt(float64(n)), gaussian(random, n, n)), C: gaussian(random, sensors, n),
		G: gaussian(random, n, channels), L: gaussian(random, 2, n), S: matrix.Gram(gaussian(random, 2, 3)),
		Q: matrix.Pick(joint, w, w), R: matrix.Pick(joint, v, v), N: matrix.Pick(joint, w, v), Gamma: math.Inf(1), Discrete: discrete,
	}
	if n%2 == 1 {
		g.A.SetCol(0, make([]float64, n))
	}
	return g
}

func TestDiscreteClosedForms(t *testing.T) {
	walk := unitGame(dense(rows{{1}}), dense(rows{{1}}), math.Inf(1))
	walk.Discrete = true
	solution := mustSolve(t, walk)
	near(t, "P of a random walk", solution.P.At(0, 0), math.Phi, 1e-14)
	near(t, "its gain", solution.Gain.At(0, 0), 1/math.Phi, 1e-14)
	near(t, "its pole", solution.Poles[0][0], 1-1/math.Phi, 1e-14)

	// With no memory the estimate is y/2, and its error (w − v)/2.
	white := walk
	white.A = dense(rows{{0}})
	least, _ := white.GammaMin()
	near(t, "gamma_min of white noise", least, math.Sqrt(0.5), 1e-6)
	near(t, "its peak error", white.ErrorSystem(dense(rows{{0.5}})).PeakOutput([]float64{1, 3})[0], 2, 1e-14)
	if walk.Stable(dense(rows{{2.1}})) || !walk.Stable(dense(rows{{1.9}})) {
		t.Error("a random walk's filter is stable for gains up to 2")
	}
}

func TestTheCentralFilterAttainsGammaInBothKindsOfTime(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for trial := range 48 {
		g := correlatedGame(random, 1+trial/2%6, trial%2 == 0)
		least, err := g.GammaMin()
		if err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
		if _, err := g.WithGamma(0.999 * least).Solve(); !errors.Is(err, ErrInfeasible) {
			t.Errorf("trial %d: below gamma_min: %v", trial, err)
		}
		gain := mustSolve(t, g.WithGamma(1.001*least)).Gain
		achieved, _ := g.Attenuation(gain)
		if !(achieved > least*(1-1e-6) && achieved < 1.001*least*(1+1e-9)) {
			t.Errorf("trial %d: the filter achieves %v, with gamma_min %v", trial, achieved, least)
		}

		// The same norm, from the plain error system and a root of the joint weight.
		joint, _ := matrix.Root(matrix.Above(matrix.Beside(g.Q, g.N), matrix.Beside(g.N.T(), g.R)))
		rootS, _ := matrix.Root(g.S)
		s := g.ErrorSystem(gain)
		s.B, s.C = matrix.Mul(s.B, joint), matrix.Mul(rootS.T(), s.C)
		if g.Discrete {
			s.D = matrix.Mul(rootS.T(), s.D, joint)
		}
		near(t, fmt.Sprint("attenuation in trial ", trial), s.HInfNorm(), achieved, 1e-7)
	}
}

func TestDiscreteNorms(t *testing.T) {
	for _, pole := range []float64{0, 0.5, -0.9, 0.9999} {
		lag := System{A: dense(rows{{pole}}), B: dense(rows{{1}}), C: dense(rows{{1}}), Discrete: true}
		near(t, fmt.Sprint("H∞ norm at ", pole), lag.HInfNorm(), 1/(1-math.Abs(pole)), 1e-9)
		near(t, fmt.Sprint("l1 norm at ", pole), lag.PeakOutput([]float64{2})[0], 2/(1-math.Abs(pole)), 1e-9)
	}
	unstable := System{A: dense(rows{{-1.5}}), B: dense(rows{{1}}), C: dense(rows{{1}}), Discrete: true}
	if !math.IsInf(unstable.HInfNorm(), 1) || !math.IsInf(unstable.PeakOutput([]float64{1})[0], 1) {
		t.Error("an unstable system has a finite norm")
	}
	random := rand.New(rand.NewPCG(9, 10))
	for n := 1; n <= 8; n++ {
		a := gaussian(random, n, n)
		s := System{A: matrix.Scale(0.8/SpectralRadius(a), a), B: gaussian(random, n, 2), C: gaussian(random, 3, n), D: gaussian(random, 3, 2), Discrete: true}
		grid, sum := 0.0, mat.Norm(s.D.RowView(0), 1)
		for k, state := 0, s.B; k <= 600; k, state = k+1, matrix.Mul(s.A, state) {
			grid, sum = max(grid, s.Gain(math.Pi*float64(k)/600)), sum+mat.Norm(matrix.Mul(s.C, state).RowView(0), 1)
		}
		near(t, fmt.Sprint("H∞ norm for n = ", n), s.HInfNorm(), grid, 1e-4)
		near(t, fmt.Sprint("l1 norm for n = ", n), s.PeakOutput([]float64{1, 1})[0], sum, 1e-12)
	}
}

func TestDiscreteModes(t *testing.T) {
	g := unitGame(dense(rows{{0.6, 0.8, 0, 0}, {-0.8, 0.6, 0, 0}, {0, 0, -1.5, 0}, {0, 0, 0, 0.5}}), dense(rows{{0, 0, 1, 1}}), 1)
	g.Discrete, g.Q = true, matrix.Diagonal([]float64{1, 1, 0, 1})
	if modes := g.Unseen(); len(modes) != 1 || modes[0].Growth != 0 || !(math.Abs(imag(modes[0].Pole)-0.8) <= 1e-12) {
		t.Errorf("unseen modes %v", modes)
	}
	if modes := g.Unexcited(); len(modes) != 1 || !(math.Abs(modes[0].Growth-0.5) <= 1e-12) {
		t.Errorf("unexcited modes %v", modes)
	}
}

func TestNoiseThatTheSensorRevealsLeavesNoError(t *testing.T) {
	// The innovations form: w = 0.7·v.
	g := unitGame(dense(rows{{0.9}}), dense(rows{{1}}), math.Inf(1))
	g.Discrete, g.R, g.N, g.Q = true, dense(rows{{0.3}}), dense(rows{{0.21}}), dense(rows{{0.147}})
	solution := mustSolve(t, g)
	near(t, "predictor gain", solution.PredictorGain.At(0, 0), 0.7, 1e-14)
	if modes := g.Unexcited(); solution.P.At(0, 0) != 0 || len(modes) != 1 {
		t.Errorf("P = %v, with unexcited modes %v", solution.P.At(0, 0), modes)
	}
	g.N = dense(rows{{0.22}})
	if _, err := g.Solve(); err == nil {
		t.Error("a correlation above 1 was accepted")
	}
}

func TestSample(t *testing.T) {
	const dt = 0.1
	g := unitGame(dense(rows{{0, 1}, {0, 0}}), dense(rows{{1, 0}}), 2)
	g.G, g.Q, g.N = dense(rows{{0}, {1}}), dense(rows{{3}}), dense(rows{{0.5}})
	sampled, err := g.Sample(dt)
	if err != nil {
		t.Fatal(err)
	}
	nearMatrix(t, "A", sampled.A, dense(rows{{1, dt}, {0, 1}}), 1e-15)
	nearMatrix(t, "Q", sampled.Q, dense(rows{{dt * dt * dt, 1.5 * dt * dt}, {1.5 * dt * dt, 3 * dt}}), 1e-14)
	nearMatrix(t, "N", sampled.N, dense(rows{{0.25 * dt}, {0.5}}), 1e-14)

	fine, _ := g.WithGamma(5).Sample(1e-6)
	nearMatrix(t, "the gain in the limit", matrix.Scale(1e6, mustSolve(t, fine).PredictorGain), mustSolve(t, g.WithGamma(5)).Gain, 1e-5)

	// A slow lag, and one that follows it a billion times faster.
	stiff := unitGame(dense(rows{{-1, 0}, {1e9, -1e9}}), dense(rows{{1, 0}}), 2)
	stiff.Q = matrix.Diagonal([]float64{1, 0})
	sampled, _ = stiff.Sample(1)
	near(t, "the slow pole", sampled.A.At(0, 0), math.Exp(-1), 1e-14)
	near(t, "the slow variance", sampled.Q.At(0, 0), -math.Expm1(-2)/2, 1e-14)
	near(t, "the fast variance", sampled.Q.At(1, 1), -math.Expm1(-2)/2, 1e-8)

	for _, dt := range []float64{0, math.NaN(), 1e4} {
		if _, err := unitGame(dense(rows{{1}}), dense(rows{{1}}), 2).Sample(dt); err == nil {
			t.Errorf("an unstable plant was sampled every %v", dt)
		}
	}
}
