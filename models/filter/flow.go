package filter

import "math"

// flow solves x' = Jx + a + b·t/dt from x = 0 over dt, which gives dt·(φ₁(J·dt)·a + φ₂(J·dt)·b),
// with φ₁(X) = (eˣ − I)/X and φ₂(X) = (φ₁(X) − I)/X. Matrices are n×n, row by row.
type flow struct {
	n                        int
	jacobian                 []float64
	growth, phi1, phi2, work []float64 // growth is eˣ − I, which keeps its digits when X is small
	term, product            []float64
}

func newFlow(n int) *flow {
	square := func() []float64 { return make([]float64, n*n) }
	return &flow{
		n: n, jacobian: square(), growth: square(), phi1: square(), phi2: square(), work: square(),
		term: make([]float64, n), product: make([]float64, n),
	}
}

func (f *flow) norm() (largest float64) {
	for i := range f.n {
		sum := 0.0
		for _, x := range f.jacobian[i*f.n:][:f.n] {
			sum += math.Abs(x)
		}
		largest = max(largest, sum)
	}
	return largest
}

// add adds the solution to x. For short steps it sums the series on the vectors, in O(n²).
func (f *flow) add(x, a, b []float64, dt float64) {
	size := f.norm() * dt
	if !(size <= 2) {
		f.factor(dt)
		f.addFactored(x, a, b, dt)
		return
	}
	for i := range x {
		f.term[i] = dt * a[i]
		x[i] += f.term[i]
	}
	for k, bound := 2.0, 1.0; bound > 1e-17; k++ {
		multiply(f.product, f.jacobian, f.term, f.n, 1)
		for i := range x {
			if k == 2 {
				f.product[i] += b[i]
			}
			f.term[i] = f.product[i] * (dt / k)
			x[i] += f.term[i]
		}
		bound *= size / (k + 1)
	}
}

func (f *flow) addFactored(x, a, b []float64, dt float64) {
	for i := range x {
		sum := 0.0
		for j := range x {
			sum += f.phi1[i*f.n+j]*a[j] + f.phi2[i*f.n+j]*b[j]
		}
		x[i] += dt * sum
	}
}

// factor computes the three matrices by Taylor's series for a halved step, and doubles the step back.
// The exported C does the same.
func (f *flow) factor(dt float64) {
	const order = 15 // exact to rounding for ‖X‖ ≤ 1/2
	n := f.n
	_, exponent := math.Frexp(f.norm() * dt)
	halvings := max(0, exponent+1)
	h := math.Ldexp(dt, -halvings)
	horner := func(dst, inner []float64, scale, diagonal float64) {
		multiply(f.work, f.jacobian, inner, n, n)
		for i, x := range f.work {
			dst[i] = scale * x
		}
		for i := 0; i < n*n; i += n + 1 {
			dst[i] += diagonal
		}
	}
	clear(f.phi2)
	for k := order + 1; k >= 2; k-- {
		horner(f.phi2, f.phi2, h/float64(k), 1/float64(k))
	}
	horner(f.phi1, f.phi2, h, 1)
	horner(f.growth, f.phi1, h, 0)
	double := func(dst, left, right []float64, own, product float64) {
		multiply(f.work, left, right, n, n)
		for i, x := range f.work {
			dst[i] = own*dst[i] + product*x
		}
	}
	for range halvings {
		double(f.phi2, f.phi1, f.phi1, 0.5, 0.25)
		double(f.phi1, f.growth, f.phi1, 1, 0.5)
		double(f.growth, f.growth, f.growth, 2, 1)
	}
}

// multiply sets dst to a·b, where a has the given depth of columns and b the given width.
func multiply(dst, a, b []float64, depth, width int) {
	for i := 0; i*width < len(dst); i++ {
		row := a[i*depth:][:depth]
		for j := range width {
			sum := 0.0
			for k, x := range row {
				sum += x * b[k*width+j]
			}
			dst[i*width+j] = sum
		}
	}
}
