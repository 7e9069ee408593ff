package trainer

import (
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
		return s, nil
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
	beta := 1 + max(0, real(linear.Poles(game.A)[0]))/s.rate
	// Each pass solves for Z in the coordinates that the last one found, and so sees its small directions better.
	for pass := range 6 {
		scaled := s.apply(config, game, white)
		z, err := linear.Lyapunov(matrix.Shift(scaled.a, -beta), matrix.Scale(2, matrix.Gram(scaled.g)))
		if err != nil {
			return false
		}
		variances := matrix.DiagonalOf(z)
		largest := floats.Max(variances)
		for i, variance := range variances {
			if !(variance > 1e-30*largest) {
				variances[i] = max(math.SmallestNonzeroFloat64, min(1, largest))
			}
		}
		if largest == 0 {
			variances = matrix.DiagonalOf(matrix.Identity(len(variances)))
		}
		correlations, _ := matrix.EigenSym(matrix.Map(z, func(i, j int, x float64) float64 {
			return x / math.Sqrt(variances[i]) / math.Sqrt(variances[j])
		}))
		if pass == 0 && !(correlations[0] > noiseFloor) {
			s.floor = matrix.Map(s.basis, func(i, _ int, x float64) float64 { return x * math.Sqrt(noiseFloor*variances[i]*s.rate) })
			continue
		}
		if !(correlations[0] > 1e-8) {
			z = matrix.Add(z, matrix.Scale(1e-8, matrix.Diagonal(variances)))
		}
		factor, _, ok := matrix.Cholesky(z)
		if !ok {
			return false
		}
		if s.basis = matrix.Mul(s.basis, factor); correlations[0] > 1e-4 {
			// Gradient steps go astray from below the solution. With this factor H ≥ 0, which puts V above it.
			sensed, _ := matrix.EigenSym(matrix.Gram(s.apply(config, game, white).c))
			s.basis.Scale(1/math.Sqrt(max(2, floats.Max(sensed)/(2*beta))), s.basis)
			s.spread = s.apply(config, game, white).evenShape(matrix.Identity(len(variances)), 1)
			return s.admissible(config, game, white)
		}
	}
	return false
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
