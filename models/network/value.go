package network

import (
	"fmt"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// QuadraticValue is V = xᵀXx.
func QuadraticValue() Function {
	return func(w *Weights, in Input) *graph.Node {
		n, _ := in.Error.Dims()
		return in.Error.Dot(w.Node(in.Error.Graph(), "X", n, n, Identity).Times(in.Error))
	}
}

// PolynomialValue is ‖x‖² plus every monomial of even degree in the whitened error.
// Thinnest is the region's least standard deviation, which sets the scale of the coefficients.
func PolynomialValue(degree int, thinnest float64) Function {
	return func(w *Weights, in Input) *graph.Node {
		u := in.Whitened
		n, _ := u.Dims()
		value := in.Error.Dot(in.Error)
		// A monomial is one of the degree below times a variable no earlier than that one's last.
		monomials, last := u, matrix.Range(0, n)
		for d := 2; d <= degree; d++ {
			var parents, variables []int
			for parent, from := range last {
				for variable := from; variable < n; variable++ {
					parents, variables = append(parents, parent), append(variables, variable)
				}
			}
			monomials, last = monomials.Rows(parents...).Mul(u.Rows(variables...)), variables
			if d%2 == 0 {
				coefficients := w.Node(u.Graph(), fmt.Sprint("degree", d), 1, len(last), Zero)
				value = value.Add(coefficients.Times(monomials).Scale(thinnest * thinnest / float64(d*d*d)))
			}
		}
		return value
	}
}

// Value is V = ‖x ⊙ exp(net(u)/2) + Du‖², so that V(0) = 0 and V ≥ 0 whatever the weights.
// D lets the quadratic part turn, without which the gain stalls. Thinnest is as in PolynomialValue.
func (m MLP) Value(thinnest float64) Function {
	return func(w *Weights, in Input) *graph.Node {
		n, _ := in.Error.Dims()
		stretch := m.build(w, in.Whitened, nil, n).Scale(0.5).Exp()
		turn := w.Node(in.Error.Graph(), "D", n, n, Zero).Times(in.Whitened).Scale(thinnest / 2)
		y := in.Error.Mul(stretch).Add(turn)
		return y.Dot(y)
	}
}

// ScheduledValue is V = ‖exp(d) ⊙ (x + Nx)‖², where the network gives the vector d and the strictly
// lower triangular N from the operating point and the error. It can be any positive definite form.
func (m MLP) ScheduledValue() Function {
	return func(w *Weights, in Input) *graph.Node {
		n, _ := in.Error.Dims()
		net := m.build(w, in.Schedule, in.Whitened, n*(n+1)/2)
		y := in.Error
		var rows, cols []int
		for i := range n {
			for j := range i {
				rows, cols = append(rows, i), append(cols, j)
			}
		}
		if n > 1 {
			y = y.Add(net.Rows(matrix.Range(n, n+len(rows))...).Mul(y.Rows(cols...)).AddInto(n, rows...))
		}
		y = y.Mul(net.Rows(matrix.Range(0, n)...).Exp())
		return y.Dot(y)
	}
}
