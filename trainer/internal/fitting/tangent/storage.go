package tangent

import (
	"gonum.org/v1/gonum/mat"
)

// storage is what the stages read and write. Vectors are one row.
type storage struct {
	width int
	duals []*Dual

	parameters, scales grid // the scales multiply each channel of w, and are 1
	q, unitN           grid // N has a row for each sensor, scaled to a reading of unit variance
	w, unitCross       grid // GQGᵀ, and unitN·Gᵀ

	x, p          grid
	before, after grid // the inputs at the two ends of a step
	rate, a       grid // the dynamics, and their slopes
	phi           [4]grid
	noise         grid
	step, overlap *Dual // h, and the part of it in which the noise goes with the last readings'
	told          struct{ mean, slopes, explained grid }

	point                            grid // where the sensors are linearised
	outputs, deviations, correlation grid
	residuals, c, r, cross           grid
}

// pattern tells which elements of a matrix may be other than zero.
type pattern func(i, j int) bool

func dense(_, _ int) bool { return true }

func all(stored bool) pattern { return func(_, _ int) bool { return stored } }

func nonzero(m mat.Matrix) pattern { return func(i, j int) bool { return m.At(i, j) != 0 } }

func (s *storage) datum() *Dual { return &Dual{values: make([]float64, s.width)} }

func (s *storage) dual() *Dual {
	d := &Dual{values: make([]float64, s.width), Slopes: make([]float64, s.width)}
	s.duals = append(s.duals, d)
	return d
}

func newGrid(rows, cols int, stored pattern, element func() *Dual) grid {
	g := make(grid, rows)
	for i := range g {
		g[i] = make([]*Dual, cols)
		for j := range cols {
			if stored(i, j) {
				g[i][j] = element()
			}
		}
	}
	return g
}

func symmetric(n int, stored pattern, element func() *Dual) grid {
	g := newGrid(n, n, func(i, j int) bool { return i <= j && stored(i, j) }, element)
	g.each(func(i, j int, d *Dual) { g[j][i] = d })
	return g
}

func newStorage(p Plant, states, inputs, sensors int) storage {
	const vector = 4 // numbers that a kernel takes at once
	_, channels := p.G.Dims()
	n, crossed := states, all(p.Crossed)
	s := storage{width: (p.Parameters + channels + sensors + vector - 1) / vector * vector}
	dual, datum := s.dual, s.datum

	s.parameters, s.scales = newGrid(1, p.Parameters, dense, dual), newGrid(1, channels, dense, dual)
	s.q, s.unitN = symmetric(channels, nonzero(p.Q), datum), newGrid(sensors, channels, crossed, datum)
	var reach mat.Dense
	reach.Product(magnitudes(p.G), magnitudes(p.Q), magnitudes(p.G).T())
	s.w, s.unitCross = symmetric(n, nonzero(&reach), dual), newGrid(sensors, n, crossed, dual)

	s.x, s.p, s.noise = newGrid(1, n, dense, dual), symmetric(n, dense, dual), symmetric(n, dense, dual)
	s.before, s.after = newGrid(1, inputs, dense, datum), newGrid(1, inputs, dense, datum)
	slope := func(i, j int) bool { return !isZero(p.Dynamics, n+i*n+j) }
	s.rate, s.a = newGrid(1, n, func(_, j int) bool { return !isZero(p.Dynamics, j) }, dual), newGrid(n, n, slope, dual)
	for k := range s.phi {
		s.phi[k] = newGrid(n, n, closure(n, slope), dual)
	}
	s.step, s.overlap = datum(), datum()
	s.told.mean, s.told.slopes, s.told.explained = newGrid(1, n, crossed, dual), newGrid(n, n, crossed, dual), symmetric(n, crossed, dual)

	coupled := func(i, j int) bool { return i == j || p.Correlated }
	s.point, s.outputs = newGrid(1, n, dense, dual), newGrid(1, sensors, dense, datum)
	s.deviations, s.correlation = newGrid(1, sensors, dense, dual), symmetric(sensors, coupled, datum)
	s.residuals, s.r, s.cross = newGrid(1, sensors, dense, dual), symmetric(sensors, coupled, dual), newGrid(sensors, n, crossed, dual)
	s.c = newGrid(sensors, n, func(i, j int) bool { return p.Correlated || !isZero(p.Sensors, sensors+i*n+j) }, dual)
	return s
}

func magnitudes(m mat.Matrix) *mat.Dense {
	var abs mat.Dense
	abs.Apply(func(_, _ int, x float64) float64 { return max(x, -x) }, m)
	return &abs
}

// closure returns the pattern of a matrix's exponential, by Warshall's algorithm.
func closure(n int, stored pattern) pattern {
	reached := make([]bool, n*n)
	for k := range reached {
		reached[k] = k/n == k%n || stored(k/n, k%n)
	}
	for via := range n {
		for k := range reached {
			reached[k] = reached[k] || reached[k/n*n+via] && reached[via*n+k%n]
		}
	}
	return func(i, j int) bool { return reached[i*n+j] }
}
