package linear

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/kernel"
	"github.com/hinf/hinf/internal/matrix"
)

// PeakOutput returns the most that each output can reach from rest, over all inputs with
// |u_j| ≤ bounds[j]: the L1 norm of the impulse response h. It is +Inf for an unstable system.
//
// The integral of h is known exactly, so only the places where h changes sign are approximated,
// to fourth order. A bound on what is left after the last step is added, so a response that rings
// for too long to follow gives a figure that is too high, never too low.
func (s System) PeakOutput(bounds []float64) []float64 {
	n, outputs, inputs := matrix.Height(s.A), matrix.Height(s.C), len(bounds)
	poles, unbounded := Poles(s.A), slices.Repeat([]float64{math.Inf(1)}, outputs)
	decay := -real(poles[0])
	if !(decay > 0) {
		return unbounded
	}
	s = System{A: s.A, B: matrix.Mul(s.B, matrix.Diagonal(bounds)), C: s.C}.balanced()
	settled, err := matrix.Solve(s.A, s.B)
	if err != nil {
		return unbounded
	}

	// A row of seen is a row of C·exp(At); its products with B and A⁻¹B are h and ∫h.
	seen, next, transition := matrix.Flat(s.C), make([]float64, outputs*n), make([]float64, n*n)
	now, before := make([]float64, outputs*2*inputs), make([]float64, outputs*2*inputs)
	advance := kernel.Product{M: outputs, N: n, K: n}.Bind(next, seen, transition)
	read := kernel.Product{M: outputs, N: 2 * inputs, K: n}.Bind(now, seen, matrix.Flat(matrix.Beside(s.B, settled)))
	read()

	const lifetime = 36 // time constants, after which a mode is below rounding
	peaks := make([]float64, outputs)
	budget := min(5e6, 2e10/float64(outputs*(n+8)*(n+2*inputs)))
	for t, dt, steps := 0.0, 0.0, 0.0; t*decay < lifetime && steps < budget; steps++ {
		if math.Mod(steps, 64) == 0 {
			fastest := 0.0
			for _, p := range poles {
				if -real(p)*t < lifetime {
					fastest = max(fastest, cmplx.Abs(p))
				}
			}
			if wanted := 0.1 / fastest; wanted >= 2*dt {
				dt = wanted
				var exponential mat.Dense
				exponential.Exp(matrix.Scale(dt, s.A))
				copy(transition, matrix.Flat(&exponential))
			}
		}
		copy(before, now)
		advance()
		copy(seen, next)
		read()
		for i := range peaks {
			for j := 2 * i * inputs; j < (2*i+1)*inputs; j++ {
				peaks[i] += absoluteIntegral(dt*before[j], dt*now[j], now[j+inputs]-before[j+inputs])
			}
		}
		t += dt
	}

	// By Cauchy-Schwarz, Σⱼ∫|hⱼ| ≤ √(inputs/decay · Σⱼ∫hⱼ²·exp(decay·t)).
	gramian, err := Lyapunov(matrix.Shift(s.A, decay/2), matrix.Gram(s.B))
	if err != nil {
		return unbounded
	}
	for i := range peaks {
		row := mat.NewVecDense(n, seen[i*n:][:n])
		peaks[i] += math.Sqrt(float64(inputs) / decay * math.Abs(mat.Inner(row, gramian, row)))
	}
	return peaks
}

// absoluteIntegral returns ∫|h| over [0, 1] for the parabola with the given ends and integral.
func absoluteIntegral(start, end, integral float64) float64 {
	if start*end > 0 || start == end {
		return math.Abs(integral)
	}
	b, c := 6*integral-4*start-2*end, 3*(start+end)-6*integral
	low, high := 0.0, 1.0
	for range 20 {
		if x := (low + high) / 2; (start+x*(b+x*c))*end < 0 {
			low = x
		} else {
			high = x
		}
	}
	first := low * (start + low*(b/2+low*c/3))
	return math.Abs(first) + math.Abs(integral-first)
}
