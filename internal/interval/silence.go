package interval

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
)

// silence asks how large a state can be when every reading in the nominal schedule has been zero. No readings leave
// a wider interval than those, so over a long horizon the answer is the floor, and its multipliers are an estimator.
type silence struct {
	state   int
	phase   int       // the row of the schedule at which the state counts
	horizon int       // in strides
	pieces  int       // w is held over this many parts of each stage
	start   []float64 // the bounds on the first state
	// blur is the total of small, irregular costs that are added to the noise. They end the long tail of pivots
	// that no longer change the value, and so let the method reach a feasible point.
	blur float64
}

// answer is the solution of a silence, in the plant's units.
type answer struct {
	silence
	size      float64
	fromStart float64 // the part of the size that the start accounts for
	longest   float64 // of its stages
	estimator Estimator
	first     []float64
	changes   []float64   // the times at which w changes, in rows before the end, from the earliest
	noise     [][]float64 // w from each of those on, as shares of its bounds
}

// heldPlant is a part's response to noise that is held constant.
type heldPlant struct {
	part
	unit      *Block // in the plant's own units
	responses map[float64]*mat.Dense
}

func newHeldPlant(p part) *heldPlant {
	return &heldPlant{p, p.block(slices.Repeat([]float64{1}, len(p.states))), map[float64]*mat.Dense{}}
}

// response returns [Φ Γ] over a number of rows, above rows that keep w.
func (h *heldPlant) response(length float64) *mat.Dense {
	if known, ok := h.responses[length]; ok {
		return known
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
		result.Exp(joint)
	} else {
		result = joint
	}
	h.responses[length] = result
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
			for j, bound := range h.unit.VMax {
				seen[l] = max(seen[l], math.Abs(dot(h.unit.sensor(j), mat.Col(nil, l, response)))/bound)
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

// mostReadings limits a silence's rows. Over a longer horizon it takes only every so many of a fast sensor's readings.
const mostReadings = 400

// readings returns the sensors that a silence reads, by how many rows before its end.
func (h *heldPlant) readings(s silence) map[int][]int {
	stride := int(h.unit.Stride)
	spacing := stride * (1 + (s.horizon*max(1, len(h.sensors))-1)/mostReadings)
	lags := map[int][]int{0: nil}
	for lag := 0; len(h.sensors) == 0 && lag <= s.horizon*stride; lag += spacing {
		lags[lag] = nil
	}
	for _, sensor := range h.sensors {
		every := h.every(sensor)
		for lag := s.phase % every; lag <= s.horizon*stride+s.phase%stride; lag += every * (1 + (spacing-1)/every) {
			lags[lag] = nil
		}
	}
	for lag := range lags {
		lags[lag] = indices(len(h.sensors), func(j int) bool { return (s.phase-lag)%h.every(h.sensors[j]) == 0 })
	}
	return lags
}

func (h *heldPlant) solve(s silence) answer {
	readings := h.readings(s)
	lags := slices.Sorted(maps.Keys(readings))
	slices.Reverse(lags)
	b, n := h.block(h.scales(s.horizon)), len(h.states)
	b.Window, b.Nodes, b.Rows = len(lags), s.pieces, 0
	for _, sensors := range readings {
		b.Rows += len(sensors)
	}
	w, a := newWindow(b), answer{silence: s}
	w.forget()
	for l, bound := range s.start {
		w.stage(0).narrow(l, -min(bound/b.Scale[l], pinned), min(bound/b.Scale[l], pinned))
	}
	w.startAt(0)
	for k, lag := range lags {
		if k > 0 {
			a.changes = append(a.changes, h.hold(w.push(), b, float64(lags[k-1]), float64(lag))...)
			w.settle()
		}
		for _, j := range readings[lag] {
			w.stage(k).half[j] = b.VMax[j]
			w.addRow(k, j)
		}
	}
	objective, v := make([]float64, b.Columns()), &w.vertices[0]
	clear(w.costate)
	w.costate[s.state] = 1
	w.expand(objective, w.newest)
	for j := n; j < w.program.columns; j++ {
		objective[j] += s.blur / b.Scale[s.state] / float64(w.program.columns) * math.Sin(float64(j*j))
	}
	const pivotsPerRow = 8
	pivots := pivotsPerRow * (len(w.rows) + n)
	w.maximise(v, objective, 1, &pivots)
	a.read(&w, v, lags)
	return a
}

// hold writes the span from one lag to a later one, and returns the lags at which its pieces begin.
func (h *heldPlant) hold(dst *span, b *Block, from, to float64) (changes []float64) {
	n, length := len(h.states), from-to
	if dst.length, dst.nodes = length, b.Nodes; h.Discrete {
		dst.nodes = min(b.Nodes, int(length))
	}
	for k := range n * n {
		dst.mid[k] = h.response(length).At(k%n, k/n) * b.Scale[k/n] / b.Scale[k%n]
	}
	near := 0.0
	for node := range dst.nodes {
		far := length * float64(node+1) / float64(dst.nodes)
		if h.Discrete {
			far = math.Round(far)
		}
		for k := range n * b.Channels {
			l, j := k%n, n+k/n
			dst.mid[n*(n+1+node*b.Channels)+k] = (h.response(far).At(l, j) - h.response(near).At(l, j)) / b.Scale[l]
		}
		changes, near = append(changes, to+far), far
	}
	slices.Reverse(changes)
	return changes
}

// read takes the answer from a solved program. Its size is the dual value, which holds even if the pivots ran out.
func (a *answer) read(w *window, v *vertex, lags []int) {
	n, scale := len(w.States), w.Scale[a.state]
	e := Estimator{State: a.state, Horizon: float64(lags[0])}
	for _, every := range w.Every {
		e.Ages = append(e.Ages, float64(a.phase%int(every)))
	}
	for k, i := range slices.Backward(v.tight) {
		if r, multiplier := w.rows[i], -w.cost.slacks[k]; math.Abs(multiplier) > zeroCost {
			e.Taps = append(e.Taps, Tap{float64(lags[r.stage]), r.sensor, scale * multiplier / w.VMax[r.sensor]})
			a.size += scale * math.Abs(multiplier)
		}
	}
	for j, cost := range w.cost.columns[:w.program.columns] {
		if math.Abs(cost) > zeroCost || math.IsNaN(cost) {
			part := scale * math.Abs(cost) * w.limit[j]
			if a.size += part; j < n {
				a.fromStart += part
			}
		}
	}
	for l := range n {
		a.first = append(a.first, v.x[l]*w.Scale[l])
	}
	for number := 1; number <= w.newest; number++ {
		s := w.stage(number)
		a.longest = max(a.longest, s.length)
		for node := range s.nodes {
			a.noise = append(a.noise, v.x[s.end-(node+1)*w.Channels:][:w.Channels])
		}
	}
	a.estimator = e
}
