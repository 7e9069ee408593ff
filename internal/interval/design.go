package interval

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
)

// MostStates is the largest block that gets bounds. The states of a larger one have infinite ones.
const MostStates = 32

// Design is what follows from a plant before any reading. Intervals may share one, and never change it.
type Design struct {
	*Plant
	Blocks  []*Block
	LeftOut int // the states in parts too large for a block
	// Floor is, for each state, the least peak error that any filter can promise at the nominal rates. Peak is the
	// one proven for an estimate that has been clipped. Both are infinite where none was found.
	Floor, Peak []float64
	Turn        []float64 // by how much a state can change unseen because a signal wraps, or zero

	floors []floor
}

// floor is how a state attains it.
type floor struct {
	plant *heldPlant
	answer
}

const (
	// margin is the promised peak over the floor. At 1 the estimate would often be forced to the interval's middle.
	margin = 1.27
	// settled is the relative change at which a longer horizon or finer noise is not worth having.
	settled = 0.01
)

// NewDesign solves for the floors, and sizes each block.
func NewDesign(p *Plant) *Design {
	infinite := slices.Repeat([]float64{math.Inf(1)}, len(p.A))
	d := &Design{Plant: p, Floor: slices.Clone(infinite), Peak: infinite, Turn: p.turns(), floors: make([]floor, len(p.A))}
	for _, part := range p.split() {
		if len(part.states) <= MostStates {
			d.add(newHeldPlant(part))
		} else {
			d.LeftOut += len(part.states)
		}
	}
	return d
}

func (d *Design) add(h *heldPlant) {
	// A floor of zero would be no scale, and could never be proven.
	const leastFloor = 1e-4
	n := len(h.states)
	scales, floors, goals := make([]float64, n), make([]float64, n), make([]float64, n)
	for l, i := range h.states {
		a := h.floor(l)
		d.floors[i], d.Floor[i], scales[l] = floor{h, a}, a.size, h.scales(a.horizon)[l]
		if floors[l] = max(a.size, leastFloor*scales[l]); !math.IsInf(a.size, 1) {
			scales[l] = floors[l]
		}
		goals[l] = margin * floors[l]
		if kalman := h.kalmanPeak(l, goals[l]); kalman < goals[l] && !math.IsInf(a.size, 1) {
			goals[l] = max(floors[l], kalman)
		}
	}
	b, memory := h.block(scales), 0
	for l, i := range h.states {
		if !math.IsInf(floors[l], 1) {
			s := d.floors[i].silence
			s.start = goals
			s.horizon = h.shortest(s, floors[l])
			b.addEstimators(h, s)
			memory = max(memory, s.horizon, h.crossing(l, floors[l]))
		}
	}
	for l, peak := range b.promise(goals) {
		d.Peak[h.states[l]] = peak
	}
	b.size(memory, h.longest())
	d.Blocks = append(d.Blocks, b)
}

// longest is the horizon, in strides, beyond which an unstable mode would swamp the rest in rounding.
func (h *heldPlant) longest() int {
	const mostGrowth, mostStrides = 1e7, 1 << 20
	n := len(h.states)
	transition := h.response(h.unit.Stride).Slice(0, n, 0, n)
	var eigen mat.Eigen
	if !matrix.Finite(matrix.Flat(transition)...) || !eigen.Factorize(transition, mat.EigenNone) {
		return n
	}
	rate := 0.0
	for _, pole := range eigen.Values(nil) {
		rate = max(rate, math.Log(cmplx.Abs(pole)))
	}
	return max(n, int(min(mostStrides, math.Log(mostGrowth)/rate)))
}

// floor lengthens the horizon until that does not matter. It counts on the row before all sensors are read
// together, when each is at its oldest.
func (h *heldPlant) floor(state int) answer {
	n := len(h.states)
	s := silence{state: state, phase: h.unit.cycle - 1, horizon: 2 * n, pieces: 1, start: slices.Repeat([]float64{math.Inf(1)}, n)}
	if len(h.sensors) > 0 {
		s.horizon = min(h.longest(), s.horizon*int(slices.Max(h.unit.Every)/h.unit.Stride))
	}
	best := h.refine(h.solve(s))
	unknown := func(a answer) bool { return !(a.fromStart <= settled*a.size) }
	gains := func(a answer) bool {
		return a.size < (1-settled)*best.size || unknown(a) && a.size < (1-precision)*best.size
	}
	for best.horizon < h.longest() && best.size > 0 {
		s = best.silence
		s.horizon = min(2*s.horizon, h.longest())
		longer := h.solve(s)
		if gains(longer) {
			longer = h.refine(longer)
		}
		if !gains(longer) {
			break
		}
		best = longer
	}
	if unknown(best) {
		best.size = math.Inf(1)
	}
	return h.attain(best)
}

// refine lets the noise change more often, until that does not matter.
func (h *heldPlant) refine(a answer) answer {
	const mostPieces, mostColumns = 16, 1024
	for a.pieces < mostPieces && 2*len(a.noise)*len(h.channels) <= mostColumns && (!h.Discrete || float64(a.pieces) < a.longest) {
		s := a.silence
		s.pieces *= 2
		finer := h.solve(s)
		if !(finer.size > (1+settled)*a.size) {
			break
		}
		a = finer
	}
	return a
}

// mostHistory limits the stages that an estimator reaches back, for the sake of memory.
const mostHistory = 4000

// shortest returns a short horizon over which an estimator comes close to the floor.
func (h *heldPlant) shortest(s silence, floor float64) int {
	limit := min(2*s.horizon, h.longest(), mostHistory)
	for s.horizon = min(limit, max(1, s.horizon/4)); s.horizon < limit && !(h.solve(s).size <= (1+2*settled)*floor); {
		s.horizon = min(limit, s.horizon*3/2+1)
	}
	return s.horizon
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

// size chooses the window, given the strides of memory that the floors need. Noise that is spread over its bounds
// makes old readings useless sooner than that. The rule is fitted to plants of up to six states, on which it
// keeps the width within about a tenth of the exact one.
func (b *Block) size(memory, longest int) {
	const mostWindow, mostEntries, pivots = 256, 1 << 17, 12
	const leastFused = 8 // strides of memory; over fewer, what w does within one matters, and the program is small anyway
	n, slowest := len(b.States), 1.0
	if len(b.Every) > 0 {
		slowest = slices.Max(b.Every) / b.Stride
	}
	window := int(0.6 * float64(n+2) * math.Pow(float64(memory)/slowest, 0.6) * slowest)
	b.Pivots, b.Fused = pivots, b.Nodes == 2 && memory >= leastFused
	b.setWindow(min(max(min(window, 3*memory/2), 2*n), mostWindow, longest))
	for b.Window > n && b.Rows*b.Columns() > mostEntries {
		b.setWindow(b.Window - 1)
	}
}
