package linear

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/kernel"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// PeakOutput returns the most that each output can reach from rest, over all inputs with
// |u_j| ≤ bounds[j]: the L1 norm of the impulse response h. It is +Inf for an unstable system.
// A bound on what is left after the last step is added, so a response that rings for too long to
// follow gives a figure that is too high, never too low.
func (s System) PeakOutput(bounds []float64) []float64 {
	s.B = matrix.Mul(s.B, matrix.Diagonal(bounds))
	poles, follow := sortedPoles(s.A, s.Discrete), System.integrateResponse
	if s.Discrete {
		follow = System.sumResponse
	}
	unbounded := slices.Repeat([]float64{math.Inf(1)}, matrix.Height(s.C))
	if !(growth(poles[0], s.Discrete) < 0) {
		return unbounded
	}
	peaks, err := follow(s.balanced(), poles)
	if err != nil {
		return unbounded
	}
	if s.D != nil {
		for i := range peaks {
			peaks[i] += floats.Dot(matrix.Abs(s.D).RawRowView(i), bounds)
		}
	}
	return peaks
}

// lifetime is the number of time constants after which a mode is below rounding.
const lifetime = 36

// stepBudget is the number of steps for which a response can be followed in a few seconds.
func (s System) stepBudget() float64 {
	n := matrix.Height(s.A)
	return min(5e6, 2e10/float64(matrix.Height(s.C)*(n+8)*(n+2*matrix.Width(s.B))))
}

// sumResponse returns Σ|h| for each output of a stable discrete system, without D.
func (s System) sumResponse(poles []complex128) ([]float64, error) {
	n, outputs, inputs := matrix.Height(s.A), matrix.Height(s.C), matrix.Width(s.B)
	// A row of seen is a row of C·Aᵏ, and its product with B is h.
	seen, next, now := matrix.Flat(s.C), make([]float64, outputs*n), make([]float64, outputs*inputs)
	advance := kernel.Product{M: outputs, N: n, K: n}.Bind(next, seen, matrix.Flat(s.A))
	read := kernel.Product{M: outputs, N: inputs, K: n}.Bind(now, seen, matrix.Flat(s.B))

	// Poles at the origin are delays, which take up to n steps and have no time constant.
	radius, peaks := max(cmplx.Abs(poles[0]), 0.5), make([]float64, outputs)
	for range int(min(s.stepBudget(), float64(n)-lifetime/math.Log(radius))) {
		read()
		for i := range peaks {
			peaks[i] += floats.Norm(now[i*inputs:][:inputs], 1)
		}
		advance()
		copy(seen, next)
	}

	// By Cauchy-Schwarz, ΣⱼΣₖ|hⱼₖ| ≤ √(inputs/(1 − radius) · ΣⱼΣₖhⱼₖ²/radiusᵏ).
	gramian, err := DiscreteLyapunov(matrix.Scale(1/math.Sqrt(radius), s.A), matrix.Gram(s.B))
	if err != nil {
		return nil, err
	}
	return addTails(peaks, seen, gramian, float64(inputs)/(1-radius)), nil
}

// integrateResponse returns ∫|h| for each output of a stable continuous system, without D. The integral
// of h is known exactly, so only the places where h changes sign are approximated, to fourth order.
func (s System) integrateResponse(poles []complex128) ([]float64, error) {
	n, outputs, inputs := matrix.Height(s.A), matrix.Height(s.C), matrix.Width(s.B)
	decay := -real(poles[0])
	settled, err := matrix.Solve(s.A, s.B)
	if err != nil {
		return nil, err
	}

	// A row of seen is a row of C·exp(At); its products with B and A⁻¹B are h and ∫h.
	seen, next, transition := matrix.Flat(s.C), make([]float64, outputs*n), make([]float64, n*n)
	now, before := make([]float64, outputs*2*inputs), make([]float64, outputs*2*inputs)
	advance := kernel.Product{M: outputs, N: n, K: n}.Bind(next, seen, transition)
	read := kernel.Product{M: outputs, N: 2 * inputs, K: n}.Bind(now, seen, matrix.Flat(matrix.Beside(s.B, settled)))
	read()

	peaks, budget := make([]float64, outputs), s.stepBudget()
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
				copy(transition, matrix.Flat(matrix.ExpBalanced(matrix.Scale(dt, s.A))))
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
		return nil, err
	}
	return addTails(peaks, seen, gramian, float64(inputs)/decay), nil
}

// addTails adds √(weight·c·gramian·cᵀ) to each peak, where c is its row of seen.
func addTails(peaks, seen []float64, gramian *mat.Dense, weight float64) []float64 {
	n := matrix.Height(gramian)
	for i := range peaks {
		row := mat.NewVecDense(n, seen[i*n:][:n])
		peaks[i] += math.Sqrt(weight * math.Abs(mat.Inner(row, gramian, row)))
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
