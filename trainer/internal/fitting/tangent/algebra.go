package tangent

import "github.com/hinf/hinf/graph"

// matrix holds a node for each element, or nil for zero, so that a sparse plant costs only what it needs.
// A vector is one row.
type matrix [][]*graph.Node

func build(rows, cols int, element func(i, j int) *graph.Node) matrix {
	m := make(matrix, rows)
	for i := range m {
		m[i] = make([]*graph.Node, cols)
		for j := range m[i] {
			m[i][j] = element(i, j)
		}
	}
	return m
}

func add(a, b *graph.Node) *graph.Node {
	if a == nil {
		return b
	} else if b == nil {
		return a
	}
	return a.Add(b)
}

func mul(a, b *graph.Node) *graph.Node {
	if a == nil || b == nil {
		return nil
	}
	return a.Mul(b)
}

func dot(a, b []*graph.Node) (sum *graph.Node) {
	for i := range a {
		sum = add(sum, mul(a[i], b[i]))
	}
	return sum
}

func (m matrix) each(f func(i, j int) *graph.Node) matrix { return build(len(m), len(m[0]), f) }

func (m matrix) t() matrix {
	return build(len(m[0]), len(m), func(i, j int) *graph.Node { return m[j][i] })
}

func (m matrix) plus(other matrix) matrix {
	return m.each(func(i, j int) *graph.Node { return add(m[i][j], other[i][j]) })
}

func (m matrix) minus(other matrix) matrix { return m.plus(other.scale(-1)) }

func (m matrix) scale(factor float64) matrix {
	return m.each(func(i, j int) *graph.Node {
		if m[i][j] == nil {
			return nil
		}
		return m[i][j].Scale(factor)
	})
}

// by multiplies each element by one node.
func (m matrix) by(factor *graph.Node) matrix {
	return m.each(func(i, j int) *graph.Node { return mul(m[i][j], factor) })
}

// timesT returns m·otherᵀ. For a vector m, that is the vector other·m.
func (m matrix) timesT(other matrix) matrix {
	return build(len(m), len(other), func(i, j int) *graph.Node { return dot(m[i], other[j]) })
}

func (m matrix) times(other matrix) matrix { return m.timesT(other.t()) }

// around returns m·p·mᵀ for a symmetric p.
func (m matrix) around(p matrix) matrix {
	left := m.times(p)
	return build(len(m), len(m), func(i, j int) *graph.Node { return dot(left[min(i, j)], m[max(i, j)]) })
}

// withTranspose returns m + mᵀ, with each pair of elements as one node.
func (m matrix) withTranspose() matrix {
	return m.each(func(i, j int) *graph.Node { return add(m[min(i, j)][max(i, j)], m[max(i, j)][min(i, j)]) })
}

func (s *stage) diagonal(n int, value float64) matrix {
	return build(n, n, func(i, j int) *graph.Node {
		if i != j {
			return nil
		}
		return s.constant(value)
	})
}
