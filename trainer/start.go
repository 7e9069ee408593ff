package trainer

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/linear"
)

// newScaling chooses coordinates in which V = ‖x‖² is a good start.
func newScaling(d *Diagnosis) (*scaling, error) {
	config, game := d.Config, gameAt(d.Config, d.Point)
	white, err := game.Whiten()
	if err != nil {
		return nil, err
	}
	s := &scaling{size: 1, rate: typicalRate(game, white), spread: matrix.Identity(matrix.Height(game.A))}
	if d.Point != nil {
		s.anchor = matrix.FromRows([][]float64{d.Point})
	}
	if hasRiccatiAnswer(config) {
		if !s.startCold(config, game, white) {
			return nil, config.Problem("plant.G", "noise reaches some states too weakly for training to start; let a little drive every state, or use hinf solve")
		}
		if allLinear(config) {
			return s, nil
		}
		return s, s.approach(config)
	}

	factor, _, ok := matrix.Cholesky(d.Solution.P)
	if !ok || slices.ContainsFunc(game.Unexcited(), func(m linear.Mode) bool { return real(m.Pole) < 0 }) {
		return nil, config.Problem("plant.G", "no noise reaches some stable mode, so the cost of an error in it is infinite; let a little noise drive every state")
	}
	s.basis = factor
	if config.Bounded() {
		if err := s.fitBoundedRegion(config, game, white); err != nil {
			return nil, err
		}
	}
	if isScheduled(config) {
		if corner := d.Unobservable; corner != nil {
			s.corner = matrix.FromRows([][]float64{append([]float64{corner.Share}, corner.Example...)})
		}
		return s, s.placeSites(config, d.survey)
	}
	return s, nil
}

// startCold finds an admissible start without the Riccati equation, by Bass's method: if
// (βI − A)Z + Z(βI − A)ᵀ = 2GGᵀ, then under the worst noise for V = xᵀZ⁻¹x every pole of the error has
// real part β > 0. Only from such a start does policy iteration reach the solution whose filter is stable.
func (s *scaling) startCold(config *configs.Config, game linear.Game, white linear.Whitened) bool {
	s.basis = matrix.Diagonal(linear.Balance(game.A, matrix.Gram(white.G), matrix.Gram(white.C.T())))
	growth := max(0, real(linear.Poles(game.A)[0])) / s.rate
	solve := func(beta float64) gramian { return newGramian(s.apply(config, game, white), beta) }

	// A β near the filter's poles gives a start near the answer. A lower one gives the noise time
	// to reach distant states.
	z := solve(growth + 1)
	for margin := 0.25; z.thinnest < 1e-8 && margin > 1e-3; margin /= 4 {
		if slower := solve(growth + margin); slower.thinnest > z.thinnest || z.thinnest < noiseFloor && margin > 0.05 {
			z = slower
		}
	}
	if z.matrix != nil && z.thinnest < noiseFloor {
		s.floor = matrix.Map(s.basis, func(i, _ int, x float64) float64 { return x * math.Sqrt(noiseFloor*z.variances[i]*s.rate) })
		z = solve(z.beta)
	}
	// Z is solved again in the coordinates that it gives, where its small directions are seen better.
	for pass := 0; ; pass++ {
		if z.matrix == nil || pass == 6 {
			return false
		}
		if z.thinnest < 1e-8 {
			z.matrix = matrix.Add(z.matrix, matrix.Scale(1e-8, matrix.Diagonal(z.variances)))
		}
		factor, _, ok := matrix.Cholesky(z.matrix)
		if !ok {
			return false
		}
		if s.basis = matrix.Mul(s.basis, factor); z.thinnest > 1e-4 {
			break
		}
		z = solve(z.beta)
	}

	// Gradient steps go astray from below the solution. With this factor H ≥ 0, which puts V above it.
	sensed, _ := matrix.EigenSym(matrix.Gram(s.apply(config, game, white).c))
	s.basis.Scale(1/math.Sqrt(max(2, floats.Max(sensed)/(2*z.beta))), s.basis)
	s.spread = s.apply(config, game, white).evenShape(matrix.Identity(len(z.variances)), 1)
	return s.admissible(config, game, white)
}

// approach brings the coordinates near the answer by rounds of policy iteration on a quadratic value,
// until one moves it by less than half. Other networks cannot change coordinates as they train,
// and from a cold start they settle on a wrong root.
func (s *scaling) approach(config *configs.Config) error {
	quadratic, err := config.With("train.method=newton", "value.network=quadratic")
	if err != nil {
		return err
	}
	m, err := newModel(quadratic, s, nil)
	if err != nil {
		return err
	}
	rounds, err := newQuadraticNewton(m)
	for k := 0; err == nil && k < 200 && rounds.change[0] > 0.4; k++ {
		err = rounds.iterate(k, false)
	}
	return err
}

// gramian is Bass's Z, with a measure of how near it is to singular.
type gramian struct {
	beta      float64
	matrix    *mat.Dense // nil if it cannot be solved for
	variances []float64  // its diagonal, kept above rounding
	thinnest  float64    // its least eigenvalue, relative to those
}

func newGramian(g scaledGame, beta float64) gramian {
	z, err := linear.Lyapunov(matrix.Shift(g.a, -beta), matrix.Scale(2, matrix.Gram(g.g)))
	if err != nil {
		return gramian{}
	}
	variances := matrix.DiagonalOf(z)
	least := 1e-8 * cmp.Or(floats.Max(variances), 1)
	for i := range variances {
		variances[i] = max(variances[i], least)
	}
	values, _ := matrix.EigenSym(matrix.Map(z, func(i, j int, x float64) float64 { return x / math.Sqrt(variances[i]) / math.Sqrt(variances[j]) }))
	return gramian{beta: beta, matrix: z, variances: variances, thinnest: values[0]}
}

// noiseFloor is the share of each state's variance that is added when some direction has less.
// It keeps V finite, and moves the gain by about as little.
const noiseFloor = 1e-14

func (s *scaling) admissible(config *configs.Config, game linear.Game, white linear.Whitened) bool {
	return linear.Stable(matrix.Scale(-1, s.apply(config, game, white).outward()))
}

// fitBoundedRegion makes the region that in which the small-signal worst-case noise stays within
// train.region of its bounds, and scales it to unit size.
func (s *scaling) fitBoundedRegion(config *configs.Config, game linear.Game, white linear.Whitened) error {
	scaled := s.apply(config, game, white)
	faces := boundedFaces(scaled, matrix.Identity(matrix.Height(game.A)), config.Train.Region)
	faces, spread := cutToReach(faces, scaled.outward())
	if spread == nil {
		return config.Problem("game.w_max", "the bounds leave a region too thin to sample; bring them nearer to the square roots of Q and R")
	}
	s.size = mat.Norm(spread, 2)
	s.basis, s.spread, s.faces = matrix.Scale(s.size, s.basis), matrix.Scale(1/s.size, spread), matrix.Mul(faces, spread)
	return nil
}

// boundedFaces returns the rows N for which |Nx| ≤ 1 keeps the worst-case noise for V = xᵀXx
// within a share of its bounds.
func boundedFaces(g scaledGame, x mat.Matrix, share float64) *mat.Dense {
	bounds := slices.Concat(g.wMax, g.vMax)
	return matrix.Map(matrix.Above(matrix.Mul(g.g.T(), x), g.c), func(i, _ int, value float64) float64 { return value / bounds[i] / share })
}
