package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/numerics/kernel"
)

// exponential is the exact effect of x' = Jx + noise over a step h, for X = J·h:
//
//	phi[0] = eˣ − I, which keeps its digits when X is small
//	phi[k] = Σⱼ Xʲ/(j + k)!, for k from 1 to 3
//	noise  = ∫ exp(Jt)·W·exp(Jt)ᵀ dt
//
// It sums Taylor's series for a halved step and doubles the step back, so a stiff J does no harm.
type exponential struct {
	n     int
	phi   [4][]float64
	noise []float64

	x, power, term, product []float64
	nextPower, nextTerm     func() // product = x·power, and x·term
	grow                    [4]func()
	growNoise, growNoiseT   func() // term = phi[0]·noise, and product = term·phi[0]ᵀ
}

func newExponential(n int) *exponential {
	square := func() []float64 { return make([]float64, n*n) }
	e := &exponential{n: n, noise: square(), x: square(), power: square(), term: square(), product: square()}
	product := kernel.Product{M: n, N: n, K: n}
	for k := range e.phi {
		e.phi[k] = square()
		e.grow[k] = product.Bind(e.product, e.phi[0], e.phi[k])
	}
	e.nextPower, e.nextTerm = product.Bind(e.product, e.x, e.power), product.Bind(e.product, e.x, e.term)
	e.growNoise = product.Bind(e.term, e.phi[0], e.noise)
	product.TransB = true
	e.growNoiseT = product.Bind(e.product, e.term, e.phi[0])
	return e
}

func (e *exponential) set(jacobian, w []float64, h float64) {
	n, norm := e.n, 0.0
	for i := range n {
		norm = max(norm, floats.Norm(jacobian[i*n:][:n], 1))
	}
	_, exponent := math.Frexp(norm * h)
	halvings := max(0, exponent+2) // so that ‖X‖ ≤ 1/4
	h = math.Ldexp(h, -halvings)
	e.sumSeries(jacobian, w, h, min(norm*h, 1))
	for range halvings {
		e.double()
	}
}

func (e *exponential) sumSeries(jacobian, w []float64, h, size float64) {
	n := e.n
	floats.ScaleTo(e.x, h, jacobian)
	copy(e.noise, floats.ScaleTo(e.term, h, w))
	clear(e.power)
	for k, diagonal := range [4]float64{0, 1, 1.0 / 2, 1.0 / 6} {
		clear(e.phi[k])
		for i := 0; i < n*n; i += n + 1 {
			e.phi[k][i], e.power[i] = diagonal, 1
		}
	}
	for j, bound := 1.0, 1.0; bound > Double.SeriesTolerance; j++ {
		e.nextPower()
		first := 1 / (j + 1)
		second := first / (j + 2)
		third := second / (j + 3)
		for i, p := range e.product {
			p /= j
			e.power[i] = p
			e.phi[0][i] += p
			e.phi[1][i] += p * first
			e.phi[2][i] += p * second
			e.phi[3][i] += p * third
		}
		e.nextTerm()
		for i := range n {
			for k := range n {
				e.term[i*n+k] = (e.product[i*n+k] + e.product[k*n+i]) * first
				e.noise[i*n+k] += e.term[i*n+k]
			}
		}
		if !slices.ContainsFunc(e.power, nonzero) && !slices.ContainsFunc(e.term, nonzero) {
			return // as it does early for kinematics, whose J is nilpotent
		}
		bound *= 2 * size / j
	}
}

func nonzero(x float64) bool { return x != 0 }

// double uses φₖ(2X) = (eˣ·φₖ + Σⱼ φⱼ/(k − j)!)/2ᵏ, for j from 1 to k (Skaflestad and Wright, 2009).
func (e *exponential) double() {
	n, phi := e.n, &e.phi
	e.growNoise()
	e.growNoiseT()
	for i := range n {
		for k := range n {
			e.noise[i*n+k] = 2*e.noise[i*n+k] + e.term[i*n+k] + e.term[k*n+i] + e.product[i*n+k]
		}
	}
	e.grow[3]()
	for i, p := range e.product {
		phi[3][i] = (p + 2*phi[3][i] + phi[2][i] + phi[1][i]/2) / 8
	}
	e.grow[2]()
	for i, p := range e.product {
		phi[2][i] = (p + 2*phi[2][i] + phi[1][i]) / 4
	}
	e.grow[1]()
	floats.AddScaled(phi[1], 0.5, e.product)
	e.grow[0]()
	floats.AddScaledTo(phi[0], e.product, 2, phi[0])
}
