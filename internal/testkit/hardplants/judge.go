package hardplants

import (
	"math/big"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/linear"
)

// exact is a matrix with 100 digits. It shares no arithmetic with the solver that it judges.
type exact [][]*big.Float

func number(x float64) *big.Float { return new(big.Float).SetPrec(332).SetFloat64(x) }

func newExact(height, width int, element func(i, j int) *big.Float) exact {
	m := make(exact, height)
	for i := range m {
		for j := range width {
			m[i] = append(m[i], element(i, j))
		}
	}
	return m
}

func widen(m mat.Matrix) exact {
	return newExact(matrix.Height(m), matrix.Width(m), func(i, j int) *big.Float { return number(m.At(i, j)) })
}

func (m exact) round() *mat.Dense {
	return matrix.Map(mat.NewDense(len(m), len(m[0]), nil), func(i, j int, _ float64) float64 { x, _ := m[i][j].Float64(); return x })
}

func (m exact) t() exact {
	return newExact(len(m[0]), len(m), func(i, j int) *big.Float { return m[j][i] })
}

func (m exact) plus(b exact) exact {
	return newExact(len(m), len(m[0]), func(i, j int) *big.Float { return number(0).Add(m[i][j], b[i][j]) })
}

func (m exact) minus(b exact) exact {
	return newExact(len(m), len(m[0]), func(i, j int) *big.Float { return number(0).Sub(m[i][j], b[i][j]) })
}

func (m exact) times(b exact) exact {
	term := number(0)
	return newExact(len(m), len(b[0]), func(i, j int) *big.Float {
		sum := number(0)
		for k := range b {
			sum.Add(sum, term.Mul(m[i][k], b[k][j]))
		}
		return sum
	})
}

// solve returns m⁻¹·b, and whether every pivot was positive. Without swaps, that is the test of a definite m.
func (m exact) solve(b exact, swap bool) (x exact, positive bool) {
	n, term := len(m), number(0)
	both := newExact(n, n+len(b[0]), func(i, j int) *big.Float {
		if j < n {
			return number(0).Set(m[i][j])
		}
		return number(0).Set(b[i][j-n])
	})
	positive = true
	for k := range n {
		for i := k + 1; swap && i < n; i++ {
			if number(0).Abs(both[i][k]).Cmp(term.Abs(both[k][k])) > 0 {
				both[i], both[k] = both[k], both[i]
			}
		}
		positive = positive && both[k][k].Sign() > 0
		for i, row := range both {
			if i != k && row[k].Sign() != 0 {
				factor := number(0).Quo(row[k], both[k][k])
				for j := k; j < len(row); j++ {
					row[j].Sub(row[j], term.Mul(factor, both[k][j]))
				}
			}
		}
	}
	return newExact(n, len(b[0]), func(i, j int) *big.Float { return number(0).Quo(both[i][n+j], both[i][i]) }), positive
}

// covariance solves the Lyapunov equation as one linear system in the elements on and below the diagonal.
func covariance(a, w exact, discrete bool) exact {
	n := len(a)
	index := func(i, j int) int { return max(i, j)*(max(i, j)+1)/2 + min(i, j) }
	system, right := widen(mat.NewDense(index(n, 0), index(n, 0), nil)), make(exact, index(n, 0))
	for i := range n {
		for j := range i + 1 {
			right[index(i, j)] = []*big.Float{w[i][j]}
			take := func(k, l int, x *big.Float) { cell := system[index(i, j)][index(k, l)]; cell.Sub(cell, x) }
			if discrete {
				take(i, j, number(-1))
			}
			for k := range n {
				for l := 0; discrete && l < n; l++ {
					take(k, l, number(0).Mul(a[i][k], a[j][l]))
				}
				if !discrete {
					take(k, j, a[i][k])
					take(i, k, a[j][k])
				}
			}
		}
	}
	x, _ := system.solve(right, true)
	return newExact(n, n, func(i, j int) *big.Float { return x[index(i, j)][0] })
}

// Judge returns the best gain for the error covariance that the given gain leads to, and whether the given
// one is stable. Only the Kalman gain is its own best, and near it this squares the error.
func Judge(g linear.Game, gain *mat.Dense) (better *mat.Dense, stable bool) {
	a, c, r, k, identity := widen(g.A), widen(g.C), widen(g.R), widen(gain), widen(matrix.Identity(matrix.Height(g.A)))
	if g.Discrete {
		k = a.times(k)
	}
	closed := a.minus(k.times(c))
	p := covariance(closed, widen(g.G).times(widen(g.Q)).times(widen(g.G.T())).plus(k.times(r).times(k.t())), g.Discrete)
	if g.Discrete {
		r = r.plus(c.times(p).times(c.t()))
	}
	transposed, _ := r.solve(c.times(p), true)
	_, stable = covariance(closed, identity, g.Discrete).solve(identity, false)
	return transposed.t().round(), stable
}
