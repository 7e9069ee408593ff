package configs

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// resolveGame gives the weights and bounds their full sizes. A size of 0 is one that an earlier
// problem has left unknown.
func (c *Config) resolveGame() {
	channels, sensors, targets := 0, 0, 0
	if m := c.model; m != nil {
		sensors = len(m.Outputs)
		if m.G != nil {
			channels = matrix.Width(m.G)
		}
		if m.L != nil {
			targets = matrix.Height(m.L)
		}
	}
	g := &c.Game
	c.resolveDeviations(sensors)
	g.Q = c.weight("Q", g.Q, channels, "column of G (by default, state)")
	g.R = c.weight("R", g.R, sensors, "sensor")
	g.S = c.weight("S", g.S, targets, "row of L (by default, state)")
	c.bounds("game.w_max", &g.WMax, g.VMax != nil, channels, "column of G (by default, state)")
	c.bounds("game.v_max", &g.VMax, g.WMax != nil, sensors, "sensor")
	c.deriveWeights()
	c.resolveCrossWeight()
}

func (c *Config) weight(name string, m *mat.Dense, n int, each string) *mat.Dense {
	s, key := c.source, "game."+name
	if m == nil {
		return matrix.Identity(max(n, 1))
	}
	given := size(m)
	if list := matrix.Flat(m); s.lists[key] && len(list) == 1 {
		m = matrix.Scale(list[0], matrix.Identity(max(n, 1)))
	} else if s.lists[key] {
		m = matrix.Diagonal(list)
	}
	if rows, cols := m.Dims(); rows != cols || n > 0 && rows != n {
		n = max(n, 1)
		s.report(key, "%s is %s, but must be %d×%d, with a row for each %s; or give one number, or a diagonal of %d", name, given, n, n, each, n)
		return m
	}
	for i, row := range matrix.Rows(m) {
		for j, x := range row[:i] {
			if math.Abs(x-m.At(j, i)) > 1e-6*math.Sqrt(math.Abs(m.At(i, i)*m.At(j, j))) {
				s.report(key, "%s is not symmetric: row %d, column %d is %g, and its mirror is %g; make them equal", name, i+1, j+1, x, m.At(j, i))
				return m
			}
		}
	}
	m = matrix.Symmetric(m)
	_, semidefinite := matrix.Root(m)
	switch strict := name == "R" || name == "Q" && c.Bounded(); {
	case name != "S" && semidefinite && c.Sampled() && !c.Bounded() && (name == "Q" || !underflows(m)):
		// Between samples a state may be constant, and a sensor exact.
	case name == "R" && semidefinite && underflows(m):
		s.report(key, "R has a weight below the limit of %g; choose other units", 1/maxMagnitude)
	case name == "R" && semidefinite && !definite(m):
		s.report(key, "R is not positive definite: a sensor with no noise would need infinite gain in continuous time; "+
			"give each sensor a small positive weight, or add a table [sampling] with your logs' rate")
	case !semidefinite && !strict:
		s.report(key, "%s is not positive semidefinite%s", name, mendIndefinite(name, m))
	case mat.Norm(m, 1) == 0 && !strict && name == "Q":
		s.report(key, "Q is zero, so a continuous filter would stop correcting; make some of its diagonal positive, "+
			"or add a table [sampling] with your logs' rate")
	case mat.Norm(m, 1) == 0 && !strict:
		s.report(key, "%s is zero; make some of its diagonal positive", name)
	case strict && !definite(m):
		s.report(key, "%s is not positive definite; make its diagonal positive, and larger than the terms beside it", name)
	case strict && c.Bounded() && !isDiagonal(m):
		s.report(key, `cost = "bounded" needs a diagonal %s; give a number or a flat list`, name)
	}
	return m
}

// mendIndefinite gives a weight's negative eigenvalue, and the nearest weight that has none (Higham, 1988).
func mendIndefinite(name string, m *mat.Dense) string {
	values, vectors := matrix.EigenSym(m)
	if !(values[0] < 0) { // in mixed units, it can be lost beside the largest
		return "; make its diagonal positive, and larger than the terms beside it"
	}
	const mostRows = 6 // that fit in a message
	if len(values) > mostRows {
		return fmt.Sprintf(": it has the eigenvalue %.3g; if that comes of rounding, give more digits, or add %.3g to its diagonal", values[0], -1.01*values[0])
	}
	var rows []string
	for _, row := range matrix.Rows(matrix.Gram(matrix.Map(vectors, func(_, j int, x float64) float64 { return x * math.Sqrt(max(values[j], 0)) }))) {
		// Twelve digits round by less than matrix.SemidefiniteTolerance.
		rows = append(rows, strings.ReplaceAll(fmt.Sprintf("%.12g", row), " ", ", "))
	}
	return fmt.Sprintf(": it has the eigenvalue %.3g; the nearest valid one is %s = [%s]", values[0], name, strings.Join(rows, ", "))
}

// definite tells whether m is positive definite by more than rounding, and within the limits on numbers.
func definite(m *mat.Dense) bool { return matrix.Definite(m) && !underflows(m) }

// underflows tells whether a variance is too small to compute with, though it is not zero.
func underflows(m *mat.Dense) bool {
	return slices.ContainsFunc(matrix.DiagonalOf(m), func(x float64) bool { return x > 0 && x <= 1/maxMagnitude })
}

func (c *Config) bounds(key string, bounds *[]float64, partnerGiven bool, n int, each string) {
	switch s, given := c.source, *bounds; {
	case s.faulty[key]:
	case given == nil && c.Bounded():
		s.report(key, `cost = "bounded" needs it; give the largest noise for each %s`, each)
	case given == nil && partnerGiven:
		s.report(key, "w_max and v_max go together; give the largest noise for each %s", each)
	case given == nil:
	case slices.Min(given) < 1/maxMagnitude:
		s.report(key, "%g is not a positive bound; give the largest size of the noise", slices.Min(given))
	case len(given) == 1:
		*bounds = slices.Repeat(given, max(n, 1))
	case n > 0 && len(given) != n:
		s.report(key, "it has %d numbers, but must have %d, one for each %s", len(given), n, each)
	}
}
