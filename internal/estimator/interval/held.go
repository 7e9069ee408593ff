package interval

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// heldPlant is a part's response to noise that is held constant.
type heldPlant struct {
	part
	unit      *Block   // in the plant's own units
	responses sync.Map // of *mat.Dense, by length
}

func newHeldPlant(p part) *heldPlant {
	return &heldPlant{part: p, unit: p.block(slices.Repeat([]float64{1}, len(p.states)))}
}

// response returns [Φ Γ] over a number of rows, above rows that keep w.
func (h *heldPlant) response(length float64) *mat.Dense {
	if known, ok := h.responses.Load(length); ok {
		return known.(*mat.Dense)
	}
	n, size := len(h.states), len(h.states)+len(h.channels)
	columns := slices.Concat(h.unit.Plant[:n*n], h.unit.Plant[n*(n+2*len(h.inputs)):])
	joint, result := mat.NewDense(size, size, nil), &mat.Dense{}
	for k, x := range columns {
		joint.Set(k%n, k/n, x)
	}
	if h.Discrete {
		for j := n; j < size; j++ {
			joint.Set(j, j, 1)
		}
		result.Pow(joint, int(length))
	} else if joint.Scale(length, joint); matrix.Finite(mat.Norm(joint, 1)) {
		result = matrix.Exp(joint)
	} else {
		result = joint
	}
	h.responses.Store(length, result)
	return result
}

// scales returns the size at which each state moves a reading by its bound within a horizon; or, for one that no sensor
// sees, how far the noise moves it.
func (h *heldPlant) scales(horizon int) []float64 {
	const unseen = 1e-12 // of what the noise does
	n := len(h.states)
	seen, driven := make([]float64, n), make([]float64, n)
	for strides := 0; strides <= horizon; strides += max(1, strides-n) {
		response := h.response(float64(strides) * h.unit.Stride)
		for l := range n {
			column := mat.Col(nil, l, response)
			for j, bound := range h.unit.VMax {
				seen[l] = max(seen[l], math.Abs(dot(h.unit.sensor(j), column))/bound)
			}
			driven[l] = max(driven[l], largest(response.RawRowView(l)[n:]))
		}
	}
	for l, effect := range seen {
		if seen[l] = 1 / effect; effect == 0 || driven[l] > 0 && effect*driven[l] < unseen {
			seen[l] = cmp.Or(driven[l], 1)
		}
		if !(seen[l] > 1e-100 && seen[l] < 1e100) {
			seen[l] = 1
		}
	}
	return seen
}

// longest is the horizon, in strides, beyond which an unstable mode would swamp the rest in rounding.
func (h *heldPlant) longest() int {
	const mostGrowth, mostStrides = 1e7, 1 << 20
	n := len(h.states)
	transition := h.response(h.unit.Stride).Slice(0, n, 0, n)
	poles, ok := matrix.Eigenvalues(transition)
	if !ok {
		return n
	}
	rate := 0.0
	for _, pole := range poles {
		rate = max(rate, math.Log(cmplx.Abs(pole)))
	}
	return max(n, int(min(mostStrides, math.Log(mostGrowth)/rate)))
}

// crossing returns the strides in which the noise can move a state by half its floor, or mostCrossing.
func (h *heldPlant) crossing(state int, floor float64) (strides int) {
	const mostCrossing = 200
	n, response := len(h.states), h.response(h.unit.Stride)
	costate, next := make([]float64, n), make([]float64, n+len(h.channels))
	costate[state] = 1
	for reach := 0.0; reach < floor/2 && strides < mostCrossing; strides++ {
		clear(next)
		for l, x := range costate {
			addScaled(next, x, response.RawRowView(l))
		}
		reach += floats.Norm(next[copy(costate, next):], 1)
	}
	return strides
}

// driven tells whether the noise reaches a state through the entries of G and A that are not zero.
func (h *heldPlant) driven(state int) bool {
	sources := []int{h.states[state]}
	for k := 0; k < len(sources); k++ {
		if largest(h.G[sources[k]]) > 0 {
			return true
		}
		for j, a := range h.A[sources[k]] {
			if a != 0 && !slices.Contains(sources, j) {
				sources = append(sources, j)
			}
		}
	}
	return false
}
