package configs

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/linear"
)

// uniformVariance is that of noise spread evenly within ±1.
const uniformVariance = 1.0 / 3

// deriveWeights works out the Q and R that a sampled filter's v_std or bounds stand for.
func (c *Config) deriveWeights() {
	s, g := c.source, &c.Game
	if !c.Sampled() || c.model == nil || s.failed() {
		return
	}
	// A continuous plant's weights are intensities: a variance times the period over which it holds.
	weight := func(sizes []float64, share float64, periods []float64) *mat.Dense {
		diagonal := make([]float64, len(sizes))
		for i, size := range sizes {
			if diagonal[i] = share * size * size; c.Plant.Dt == 0 {
				diagonal[i] *= periods[i]
			}
		}
		return matrix.Diagonal(diagonal)
	}
	key := "game.v_std"
	if c.Bounded() {
		g.Q = weight(g.WMax, uniformVariance, slices.Repeat([]float64{1 / c.Sampling.Rate}, len(g.WMax)))
		g.R, key = weight(g.VMax, uniformVariance, c.Periods()), "game.v_max"
	} else if g.VStd != nil {
		g.R = weight(g.VStd, 1, c.Periods())
	}
	if underflows(g.R) || max(mat.Max(g.R), mat.Max(g.Q)) > maxMagnitude {
		s.report(key, "the noise's variance is beyond the limits of %g to %g; choose other units", 1/maxMagnitude, maxMagnitude)
	}
	// With a network on top, or equations, the best base is Kalman's; and no one γ is the least for a whole range.
	if g.Gamma == 0 && (c.Bounded() || c.model.Equations != nil) {
		g.Gamma = Gamma(math.Inf(1))
	}
}

// withNoisySensors stands the steady innovations' variances in for an R that is singular, since an exact reading says
// nothing of its state's scale. Steady may be nil.
func withNoisySensors(game linear.Game, steady *linear.Solution) linear.Game {
	if matrix.Definite(game.R) {
		return game
	}
	p := matrix.Mul(game.G, game.Q, game.G.T())
	if steady != nil {
		p = steady.P
	}
	variances := matrix.DiagonalOf(matrix.Mul(game.C, p, game.C.T()))
	for j, predicted := range variances {
		if variances[j] = cmp.Or(game.R.At(j, j), predicted); !(variances[j] > 1/maxMagnitude) {
			variances[j] = 1
		}
	}
	game.R = matrix.Diagonal(variances)
	return game
}

// derived tells whether a key's value follows from another's, so that a written config leaves it out.
func (c *Config) derived(key string) bool {
	return key == "game.R" && c.Game.VStd != nil || key == "sampling.rate" && c.Plant.Dt > 0
}

// resolveDeviations lets v_std or R, given with --set, replace the other in the file.
func (c *Config) resolveDeviations(sensors int) {
	s, g := c.source, &c.Game
	if g.VStd != nil && g.R != nil {
		switch setStd, setR := slices.Contains(s.overridden, "game.v_std"), slices.Contains(s.overridden, "game.R"); {
		case setStd == setR:
			s.report("game.v_std", "it stands in place of R; remove one of the two")
		case setR:
			g.VStd = nil
		}
	}
	switch given := g.VStd; {
	case given == nil:
	case slices.Min(given) < 0:
		s.report("game.v_std", "%g is not a standard deviation; give each sensor's, or zero for one that is exact", slices.Min(given))
	case len(given) == 1:
		g.VStd = slices.Repeat(given, max(sensors, 1))
	case sensors > 0 && len(given) != sensors:
		s.report("game.v_std", "it has %d numbers, but must have %d, one for each sensor", len(given), sensors)
	}
}

// resolveCrossWeight shapes N, and checks it against Q and R.
func (c *Config) resolveCrossWeight() {
	const key = "game.N"
	s, g := c.source, &c.Game
	if g.N != nil && mat.Norm(g.N, 1) == 0 {
		g.N = nil
	}
	if g.N == nil || c.model == nil || s.failed() {
		return
	}
	channels, sensors := matrix.Height(g.Q), matrix.Height(g.R)
	if s.lists[key] && sensors == 1 {
		g.N = mat.DenseCopyOf(g.N.T())
	}
	if rows, cols := g.N.Dims(); rows != channels || cols != sensors {
		s.report(key, "N is %s, but must be %d×%d; give a row for each column of G and a column for each sensor", size(g.N), channels, sensors)
	} else if c.Bounded() {
		s.report(key, `cost = "bounded" takes each channel of noise by itself; remove N, or use the quadratic cost`)
	} else if _, ok := matrix.Root(matrix.Above(matrix.Beside(g.Q, g.N), matrix.Beside(g.N.T(), g.R))); !ok {
		s.report(key, "N is too large: [Q N; Nᵀ R] must be positive semidefinite, so that no correlation is above 1; make N smaller")
	}
}
