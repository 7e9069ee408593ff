package trainer

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/linear"
)

// scaling is the coordinates and the region of a run. Networks see only scaled quantities, which
// is why results do not depend on the user's units.
type scaling struct {
	basis *mat.Dense // error = basis·x; lower triangular
	size  float64    // V/γ² = size²·(scaled V)
	rate  float64    // scaled time = rate·t

	spread *mat.Dense // the Cholesky factor of x's covariance over the region
	faces  *mat.Dense // the region is |faces·z| ≤ 1 in its own coordinates z; nil means the unit box
	floor  *mat.Dense // added noise channels, if the plant's own leave P singular

	anchor   *mat.Dense // the operating point at which training starts, as one row; nil for matrices
	sites    *mat.Dense // a row for each operating point of a scheduled plant; see site
	schedule *mat.Dense // the least and the greatest of each scheduled quantity, as two rows
	corner   *mat.Dense // the share of the range that is left out and a point in it, as one row; nil if none is
}

func (s *scaling) anchorPoint() []float64 {
	if s.anchor == nil {
		return nil
	}
	return s.anchor.RawRowView(0)
}

// noiseUnit is the whitened noise that scales to 1.
func (s *scaling) noiseUnit() float64 { return s.size * math.Sqrt(s.rate) }

// scaledGame is a game with unit weights and γ = 1.
type scaledGame struct {
	a, c, g, l *mat.Dense
	wMax, vMax []float64
}

func (s *scaling) apply(config *configs.Config, game linear.Game, white linear.Whitened) scaledGame {
	dual, unit, g := lowerInverse(s.basis), s.noiseUnit(), white.G
	if s.floor != nil {
		g = matrix.Beside(g, s.floor)
	}
	scaled := scaledGame{
		a: matrix.Scale(1/s.rate, matrix.Mul(dual, game.A, s.basis)),
		g: matrix.Scale(unit/s.rate, matrix.Mul(dual, g)),
		c: matrix.Scale(1/unit, matrix.Mul(white.C, s.basis)),
		l: matrix.Scale(1/unit/game.Gamma, matrix.Mul(white.L, s.basis)),
	}
	if config.Bounded() {
		for i, bound := range config.Game.WMax {
			scaled.wMax = append(scaled.wMax, bound/white.RootQ.At(i, i)/unit)
		}
		for i, bound := range config.Game.VMax {
			scaled.vMax = append(scaled.vMax, bound/white.RootR.At(i, i)/unit)
		}
	}
	return scaled
}

// overwrite keeps the storage, which graphs read.
func (g scaledGame) overwrite(from scaledGame) {
	g.a.Copy(from.a)
	g.c.Copy(from.c)
	g.g.Copy(from.g)
	g.l.Copy(from.l)
}

// outward is the error's dynamics when both policies are greedy for V = ‖x‖².
func (g scaledGame) outward() *mat.Dense { return matrix.Add(g.a, matrix.Gram(g.g)) }

// costs is the matrix of the cost terms when both noises are the worst for V = xᵀXx.
func (g scaledGame) costs(x mat.Matrix) *mat.Dense {
	return matrix.Add(matrix.Gram(g.c.T()), matrix.Gram(g.l.T()), matrix.Gram(matrix.Mul(x, g.g)))
}

// evenShape returns the lower triangular shape of a region in which every direction costs the same.
// In any other, the fast modes' costs hide the slow modes' residual. With few sensors and noise
// channels some directions cost nothing at once, so V times a rate is counted too.
func (g scaledGame) evenShape(x mat.Matrix, rate float64) *mat.Dense {
	if _, undo, ok := matrix.Cholesky(matrix.Add(g.costs(x), matrix.Scale(rate, x))); ok {
		if shape, _, ok := matrix.Cholesky(matrix.Gram(undo.T())); ok {
			return shape
		}
	}
	return matrix.Identity(matrix.Height(x))
}

// userGain undoes the scaling of a gain.
func (m *model) userGain(scaled mat.Matrix) *mat.Dense {
	s := m.scaling
	return matrix.Scale(s.rate/s.noiseUnit(), matrix.Mul(s.basis, scaled, m.white.UnrootR))
}

func lowerInverse(m *mat.Dense) *mat.Dense {
	var inverse mat.TriDense
	_ = inverse.InverseTri(mat.NewTriDense(matrix.Height(m), mat.Lower, matrix.Flat(m))) // warns only of the condition number
	return mat.DenseCopyOf(&inverse)
}

// typicalRate is the geometric mean of the Kalman filter's poles. That is the determinant of
// the Hamiltonian matrix, so it takes no Riccati solution.
func typicalRate(game linear.Game, white linear.Whitened) float64 {
	hamiltonian := matrix.Above(matrix.Beside(game.A, matrix.Gram(white.G)), matrix.Beside(matrix.Gram(white.C.T()), matrix.Scale(-1, game.A.T())))
	logDet, _ := mat.LogDet(hamiltonian)
	return math.Exp(logDet / float64(matrix.Height(hamiltonian)))
}
