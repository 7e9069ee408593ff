package linear

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Whitened is a game with its weights folded into its matrices, so that Q, R and S are identities
// and N is zero. Its plant is x' = Ax + Direct·y + Gw, where w is the noise that v does not reveal.
type Whitened struct {
	A              *mat.Dense // the game's A − Direct·C
	Direct         *mat.Dense // GNR⁻¹, which takes y in the game's own units; zero without a cross-weight
	C, G, L        *mat.Dense
	RootQ          *mat.Dense // w = RootQ·(whitened w) + NR⁻¹v
	RootR, UnrootR *mat.Dense // v = RootR·(whitened v), and the inverse
}

// Whiten folds in the weights.
func (g Game) Whiten() (Whitened, error) {
	g = g.regular()
	rootQ, okQ := matrix.Root(g.Q)
	rootS, okS := matrix.Root(g.S)
	rootR, unrootR, okR := matrix.Cholesky(g.R)
	if !okQ || !okS || !okR {
		return Whitened{}, errors.New("the weight R must be positive definite in continuous time, and every weight positive semidefinite")
	}
	if g.N != nil {
		if rootQ, okQ = remainderRoot(g.Q, matrix.Gram(matrix.Mul(g.N, unrootR.T()))); !okQ {
			return Whitened{}, errors.New("the cross-weight N is too large: Q − N·R⁻¹·Nᵀ must be positive semidefinite")
		}
	}
	a, direct := g.decorrelate()
	return Whitened{
		A: a, Direct: direct, C: matrix.Mul(unrootR, g.C), G: matrix.Mul(g.G, rootQ), L: matrix.Mul(rootS.T(), g.L),
		RootQ: rootQ, RootR: rootR, UnrootR: unrootR,
	}, nil
}

// decorrelate returns A − GNR⁻¹C and GNR⁻¹. They are NaN if N is given and a continuous R is singular.
func (g Game) decorrelate() (a, direct *mat.Dense) {
	direct = mat.NewDense(matrix.Height(g.A), matrix.Height(g.C), nil)
	if g.N == nil {
		return g.A, direct
	}
	if revealed, err := matrix.Solve(g.regular().R, g.N.T()); err == nil {
		direct = matrix.Mul(g.G, revealed.T())
	} else {
		direct = matrix.Scale(math.NaN(), direct)
	}
	return matrix.Sub(g.A, matrix.Mul(direct, g.C)), direct
}

// remainderRoot returns a root of whole − part, if that is semidefinite. Rounding is judged by the
// size of whole, so that noise which v reveals completely leaves exactly none.
func remainderRoot(whole, part *mat.Dense) (*mat.Dense, bool) {
	size := matrix.DiagonalOf(whole)
	for i := range size {
		size[i] = math.Sqrt(size[i])
	}
	values, vectors := matrix.EigenSym(matrix.Map(matrix.Sub(whole, part), func(i, j int, x float64) float64 {
		if x == 0 {
			return 0
		}
		return x / size[i] / size[j]
	}))
	rounding := 8 * float64(len(size)) * epsilon
	return matrix.Map(vectors, func(i, j int, x float64) float64 {
		if values[j] < rounding {
			return 0
		}
		return size[i] * x * math.Sqrt(values[j])
	}), values[0] > -matrix.SemidefiniteTolerance
}
