package linear

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Discretise returns the exact step of x' = Ax + Bu over dt, for an input that runs in a straight
// line from u₀ to u₁: x₁ = transition·x₀ + held·u₀ + ramp·(u₁ − u₀). It is Van Loan's block exponential.
func Discretise(a, b mat.Matrix, dt float64) (transition, held, ramp *mat.Dense) {
	n := matrix.Height(a)
	zero := mat.NewDense(n, n, nil)
	units := Balance(a, zero, zero)
	// Identities stand in for B, whose size would otherwise upset the scaling and squaring.
	block := mat.NewDense(3*n, 3*n, nil)
	block.Copy(matrix.Scale(dt, rescale(a, units, -1, 1)))
	for i := range 2 * n {
		block.Set(i, i+n, 1)
	}
	exponential := matrix.ExpBalanced(block)
	part := func(i int) *mat.Dense { return rescale(exponential.Slice(0, n, i*n, (i+1)*n), units, 1, -1) }
	return part(0), matrix.Scale(dt, matrix.Mul(part(1), b)), matrix.Scale(dt, matrix.Mul(part(2), b))
}

// Sample returns the discrete game of a continuous one that is read every dt, with Q, R and N taken
// as intensities. Its G is the identity, and its Q the exact integral of the noise over a step.
// A game that is already discrete is returned as it is.
func (g Game) Sample(dt float64) (Game, error) {
	if g.Discrete {
		return g, nil
	}
	noisy := g
	if _, semidefinite := matrix.Root(g.R); semidefinite && !matrix.Definite(g.R) {
		noisy = g.floored(1) // only to whiten it; the sampled Q and N do not depend on R
	}
	white, err := noisy.Whiten()
	if err != nil {
		return Game{}, err
	}
	n, sensors := matrix.Height(g.A), matrix.Height(g.C)
	a, noise := g.A, white.G
	if g.N != nil {
		// With the mean of v over the step as further states, one integral gives Q and N, and they agree.
		a = mat.NewDense(n+sensors, n+sensors, nil)
		a.Copy(g.A)
		noise = matrix.Above(matrix.Beside(white.G, matrix.Mul(white.Direct, white.RootR)),
			matrix.Beside(mat.NewDense(sensors, matrix.Width(white.G), nil), matrix.Scale(1/dt, white.RootR)))
	}
	if !(dt > 0) || !matrix.Finite(dt*mat.Norm(a, 2)) {
		return Game{}, errors.New("the sampling interval must be positive, and it and A finite")
	}
	transition, covariance := integrateNoise(a, noise, dt)
	if !matrix.Finite(mat.Norm(transition, 2), mat.Norm(covariance, 2)) {
		return Game{}, errors.New("the plant grows beyond all numbers within one sampling interval; sample it faster")
	}
	states := matrix.Range(0, n)
	if g.N != nil {
		g.N = matrix.Pick(covariance, states, matrix.Range(n, n+sensors))
	}
	g.A, g.G, g.Q = matrix.Pick(transition, states, states), matrix.Identity(n), matrix.Pick(covariance, states, states)
	g.R, g.S, g.Discrete = matrix.Scale(1/dt, g.R), matrix.Scale(dt, g.S), true
	return g, nil
}

// integrateNoise returns exp(A·dt) and Van Loan's integral of exp(At)·B·Bᵀ·exp(At)ᵀ over [0, dt].
//
// His block exponential holds exp(−A·dt), which overflows for a stiff plant. So this integrates over
// a short step and doubles it. It carries a root of the integral, which keeps that semidefinite, and
// exp(At) − I, which keeps the digits of the slow modes.
func integrateNoise(a, b *mat.Dense, dt float64) (transition, covariance *mat.Dense) {
	const (
		leastDoublings = 4  // they bring ‖A‖·step to 1/16 at most
		terms          = 12 // of the exponential's series, whose remainder is then below rounding
		nodes          = 8  // of Gauss's rule, likewise
	)
	n := matrix.Height(a)
	zero := mat.NewDense(n, n, nil)
	units := Balance(a, zero, zero)
	a, b = rescale(a, units, -1, 1), rescale(b, units, -1, 0)
	doublings := leastDoublings + int(math.Ceil(math.Log2(max(1, dt*mat.Norm(a, 1)))))
	step := math.Ldexp(dt, -doublings)
	change := func(t float64, m *mat.Dense) *mat.Dense { // (exp(At) − I)·m, by Horner's rule
		sum := matrix.Scale(0, m)
		for k := terms; k > 0; k-- {
			sum = matrix.Scale(t/float64(k), matrix.Mul(a, matrix.Add(m, sum)))
		}
		return sum
	}

	times, weights, root := make([]float64, nodes), make([]float64, nodes), zero
	quad.Legendre{}.FixedLocations(times, weights, 0, step)
	for i, t := range times {
		root = joinRoots(root, matrix.Scale(math.Sqrt(weights[i]), matrix.Add(b, change(t, b))))
	}
	moved := change(step, matrix.Identity(n))
	for range doublings {
		root = joinRoots(root, matrix.Add(root, matrix.Mul(moved, root)))
		moved = matrix.Add(moved, moved, matrix.Mul(moved, moved))
	}
	return rescale(matrix.Shift(moved, 1), units, 1, -1), matrix.Gram(rescale(root, units, 1, 0))
}

// joinRoots returns a square root of x·xᵀ + y·yᵀ, for a square x.
func joinRoots(x, y *mat.Dense) *mat.Dense {
	var qr mat.QR
	var r mat.Dense
	qr.Factorize(matrix.Beside(x, y).T())
	qr.RTo(&r)
	return mat.DenseCopyOf(r.Slice(0, matrix.Height(x), 0, matrix.Height(x)).T())
}
