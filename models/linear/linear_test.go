package linear

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

type rows = [][]float64

var dense = matrix.FromRows

func unitGame(a, c *mat.Dense, gamma float64) Game {
	identity := matrix.Identity(matrix.Height(a))
	return Game{A: a, C: c, G: identity, L: identity, Q: identity, R: matrix.Identity(matrix.Height(c)), S: identity, Gamma: gamma}
}

func gaussian(random *rand.Rand, r, c int) *mat.Dense {
	return matrix.Map(mat.NewDense(r, c, nil), func(_, _ int, _ float64) float64 { return random.NormFloat64() })
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s = %.15g, want %.15g", name, got, want)
	}
}

func TestLyapunovSatisfiesItsEquation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := 1; n <= 20; n++ {
		a, w := gaussian(random, n, n), matrix.Symmetric(gaussian(random, n, n))
		x, err := Lyapunov(a, w)
		if err != nil {
			t.Fatal(err)
		}
		if residual := mat.Norm(matrix.Add(matrix.Mul(a, x), matrix.Mul(x, a.T()), w), 2); !(residual <= 1e-13*mat.Norm(a, 2)*mat.Norm(x, 2)) {
			t.Errorf("n = %d: residual %v", n, residual)
		}
	}
	if _, err := Lyapunov(dense(rows{{1, 0}, {0, -1}}), matrix.Identity(2)); err == nil {
		t.Error("a singular equation was solved")
	}
}

// These are hard cases with closed forms, after Benner, Laub and Mehrmann's CAREX collection.
func TestRiccatiOnHardClosedForms(t *testing.T) {
	kalman := math.Inf(1)
	check := func(name string, g Game, want rows, tolerance float64) {
		solution, err := g.Solve()
		if err != nil {
			t.Errorf("%s: %v", name, err)
			return
		}
		for i := range want {
			for j := range want {
				if miss := math.Abs(solution.P.At(i, j) - want[i][j]); !(miss <= tolerance*math.Sqrt(want[i][i]*want[j][j])) {
					t.Errorf("%s: P[%d][%d] = %.15g, want %.15g", name, i, j, solution.P.At(i, j), want[i][j])
				}
			}
		}
	}
	for _, e := range []float64{1, 1e-3, 1e-6, 1e-9} {
		g, root := unitGame(dense(rows{{1, 0}, {0, -2}}), dense(rows{{e, 0}}), kalman), math.Sqrt(1+e*e)
		g.Q = dense(rows{{1, 1}, {1, 1}})
		cross := 1 / (2 + root)
		check(fmt.Sprint("nearly undetectable ", e), g, rows{{(1 + root) / e / e, cross}, {cross, (1 - e*e*cross*cross) / 4}}, 1e-13)

		big := 1 / e
		root = math.Sqrt(1 + 2*big)
		check(fmt.Sprint("badly scaled ", big), unitGame(dense(rows{{0, 0}, {big, 0}}), dense(rows{{0, 1}}), kalman),
			rows{{root / big, 1}, {1, root}}, 1e-13)

		// Three scalar equations of very different sizes, mixed by a reflection.
		mix := matrix.Shift(matrix.Scale(-2.0/3, matrix.Gram(dense(rows{{1}, {1}, {1}}))), 1)
		mixed := func(d ...float64) *mat.Dense { return matrix.Mul(mix, matrix.Diagonal(d), mix) }
		g = unitGame(mixed(big, 2*big, 3*big), matrix.Identity(3), kalman)
		g.Q, g.R = mixed(e, 1, big), matrix.Scale(big, g.R)
		scalar := func(a, q float64) float64 { return big * (a + math.Sqrt(a*a+q*e)) }
		check(fmt.Sprint("mixed scales ", big), g, matrix.Rows(mixed(scalar(big, e), scalar(2*big, 1), scalar(3*big, big))), 1e-12)
	}
	for _, e := range []float64{1e-2, 1e-5} {
		g := unitGame(dense(rows{{e + 1, 1}, {1, e + 1}}), matrix.Identity(2), kalman)
		g.Q = matrix.Scale(e*e, g.Q)
		fast, slow := e+2+math.Hypot(e+2, e), e*(1+math.Sqrt2)
		check(fmt.Sprint("poles near the axis ", e), g, rows{{(fast + slow) / 2, (fast - slow) / 2}, {(fast - slow) / 2, (fast + slow) / 2}}, 1e-10)
	}
}

func TestANearlyPerfectSensor(t *testing.T) {
	// A double integrator seen through position + velocity, in turned coordinates. As R → 0 its poles
	// are those of s⁴ − s²/R + 1/R: one at the sensor's zero, and one far out.
	const r = 1e-16
	turn := dense(rows{{0.6, 0.8}, {-0.8, 0.6}})
	g := unitGame(matrix.Mul(turn, dense(rows{{0, 1}, {0, 0}}), turn.T()), matrix.Mul(dense(rows{{1, 1}}), turn.T()), math.Inf(1))
	g.G, g.Q, g.R = matrix.Mul(turn, dense(rows{{0}, {1}})), matrix.Identity(1), dense(rows{{r}})
	solution, err := g.Solve()
	if err != nil {
		t.Fatal(err)
	}
	near(t, "slow pole", solution.Poles[0][0], -1, 1e-6)
	near(t, "fast pole", solution.Poles[1][0], -1e8, 1e-6)
}

func TestAChainOfIntegratorsHasButterworthPoles(t *testing.T) {
	const n = 12
	shift := matrix.Pick(matrix.Identity(n+1), matrix.Range(1, n+1), matrix.Range(0, n))
	g := unitGame(shift, matrix.Pick(matrix.Identity(n), []int{0}, nil), math.Inf(1))
	g.G, g.Q = matrix.Pick(matrix.Identity(n), nil, []int{n - 1}), matrix.Identity(1)
	solution, err := g.Solve()
	if err != nil {
		t.Fatal(err)
	}
	near(t, "first gain", solution.Gain.At(0, 0), 1/math.Sin(math.Pi/(2*n)), 1e-10)
	near(t, "last gain", solution.Gain.At(n-1, 0), 1, 1e-10)
}

func TestGammaMinSeparatesFeasibleFromInfeasible(t *testing.T) {
	for a, want := range map[float64]float64{1: 1, -2: 1 / math.Sqrt(5)} {
		least, err := unitGame(dense(rows{{a}}), dense(rows{{1}}), 1).GammaMin()
		if err != nil {
			t.Fatal(err)
		}
		near(t, fmt.Sprint("gamma_min for a = ", a), least, want, 1e-6)
	}
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 40 {
		n := 1 + trial%8
		g := unitGame(matrix.Shift(gaussian(random, n, n), -2*random.Float64()), gaussian(random, 1+n/2, n), 1)
		least, err := g.GammaMin()
		if err != nil {
			t.Fatal(err)
		}
		if _, err := g.WithGamma(0.999 * least).Solve(); !errors.Is(err, ErrInfeasible) {
			t.Errorf("trial %d: below gamma_min: %v", trial, err)
		}
		solution, err := g.WithGamma(1.001 * least).Solve()
		if err != nil {
			t.Fatalf("trial %d: above gamma_min: %v", trial, err)
		}
		if achieved, _ := g.Attenuation(solution.Gain); !(achieved >= least*(1-1e-6)) || !(achieved <= 1.001*least*(1+1e-9)) {
			t.Errorf("trial %d: the filter achieves %v, with gamma_min %v", trial, achieved, least)
		}
	}
}

func TestHiddenModesAreFoundInAnyUnits(t *testing.T) {
	for _, units := range [][]float64{{1, 1, 1}, {1e-6, 1e5, 1}, {1e8, 1e-8, 1e3}} {
		// The sensor sees only the difference of two equal drifts, and a decaying third state.
		a, c := dense(rows{{0.2, 0, 1}, {0, 0.2, 0}, {0, 0, -1}}), dense(rows{{1, -1, 1}})
		g := unitGame(rescale(a, units, -1, 1), rescale(c, units, 0, 1), 1)
		modes := g.Unseen()
		if len(modes) != 1 || !slices.Equal(modes[0].States, []int{0, 1}) {
			t.Fatalf("units %v: unseen modes %v", units, modes)
		}
		near(t, "pole", real(modes[0].Pole), 0.2, 1e-12)
		g.G, g.Q = rescale(dense(rows{{1}, {0}, {0}}), units, -1, 0), matrix.Identity(1)
		if quiet := g.Unexcited(); len(quiet) != 2 || slices.Contains(append(quiet[0].States, quiet[1].States...), 0) {
			t.Errorf("units %v: unexcited modes %v", units, quiet)
		}
	}
}

func TestNormsOfAResonance(t *testing.T) {
	for _, damping := range []float64{0.5, 1e-3, 1e-7} {
		// The second, broad output draws the first guess and any grid away from the sharp peak.
		const omega = 37.1
		s := System{
			A: dense(rows{{0, 1, 0}, {-omega * omega, -2 * damping * omega, 0}, {0, 0, -1}}),
			B: dense(rows{{0, 0}, {omega * omega, 0}, {0, 1}}), C: dense(rows{{1, 0, 0}, {0, 0, 1}}),
		}
		root := math.Sqrt(1 - damping*damping)
		near(t, fmt.Sprint("H∞ norm at damping ", damping), s.HInfNorm(), 1/(2*damping*root), 1e-8)
		peaks, want := s.PeakOutput([]float64{2, 3}), 2/math.Tanh(math.Pi*damping/(2*root))
		near(t, "L1 norm of the lag", peaks[1], 3, 1e-9)
		if damping > 1e-6 {
			near(t, fmt.Sprint("L1 norm at damping ", damping), peaks[0], want, 1e-6)
		} else if !(peaks[0] >= want) || !(peaks[0] <= 2*want) {
			t.Errorf("L1 bound %v for a true norm of %v", peaks[0], want)
		}
	}
	unstable := System{A: dense(rows{{1}}), B: dense(rows{{1}}), C: dense(rows{{1}})}
	if !math.IsInf(unstable.HInfNorm(), 1) || !math.IsInf(unstable.PeakOutput([]float64{1})[0], 1) {
		t.Error("an unstable system has a finite norm")
	}
}

func TestHInfNormBoundsAFineGrid(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for n := 1; n <= 8; n++ {
		a := gaussian(random, n, n)
		s := System{A: matrix.Shift(a, -real(Poles(a)[0])-0.3), B: gaussian(random, n, 2), C: gaussian(random, 3, n)}
		grid := 0.0
		for omega := 0.0; omega < 8; omega += 0.005 {
			grid = max(grid, s.Gain(omega))
		}
		near(t, fmt.Sprint("n = ", n), s.HInfNorm(), grid, 1e-4)
	}
}

func TestDiscretiseALag(t *testing.T) {
	for _, dt := range []float64{1e-3, 1, 1e3} {
		transition, held, ramp := Discretise(dense(rows{{-2}}), dense(rows{{6}}), dt)
		near(t, "transition", 1+transition.At(0, 0), 1+math.Exp(-2*dt), 1e-14)
		near(t, "held", held.At(0, 0), -3*math.Expm1(-2*dt), 1e-12)
		near(t, "ramp", ramp.At(0, 0), 3*(1+math.Expm1(-2*dt)/(2*dt)), 1e-12)
	}
}
