package interval

import (
	"math"
	"math/bits"
	"slices"
)

// Unknown is the size, in units of its scale, that no state is assumed to exceed. Beyond it, a float64 cannot
// tell apart two states that differ by the floor.
const Unknown = 1e15

// stage is a span of time, and what is known at its end.
type stage struct {
	span
	low, high []float64
	slack     []float64 // covers the span's uncertainty, and the rounding of any sum over it
	end       int       // of its noise among the program's columns

	read                  bool
	reading, half, weight []float64 // for each sensor: |Cx − reading| ≤ half, if that is above zero
	c                     []float64 // that C, row by row
}

// window is the latest stages, and the linear program over the state at the first of them and the noise since.
// Stages are numbered in order, and kept in a ring that reaches back to the oldest.
type window struct {
	*Block
	program
	ring                  []stage
	oldest, first, newest int
	centre                []float64 // of the first stage, from which the program's first columns count
	vertices              []vertex  // two for each state, and one to spare
	costate, next         []float64
}

func newWindow(b *Block) window {
	n, r := len(b.States), len(b.Sensors)
	w := window{
		Block: b, program: newProgram(b.Rows, b.Columns(), n), ring: make([]stage, 1<<bits.Len(uint(b.Stages()-1))), vertices: make([]vertex, 2*n+1),
		centre: make([]float64, n), costate: make([]float64, n+1+b.Nodes*b.Channels), next: make([]float64, n+1+b.Nodes*b.Channels),
	}
	for i := range w.ring {
		states, sensors := make([]float64, 3*n), make([]float64, 3*r)
		w.ring[i] = stage{
			span: b.newSpan(1, b.Nodes), low: states[:n], high: states[n : 2*n], slack: states[2*n:],
			reading: sensors[:r], half: sensors[r : 2*r], weight: sensors[2*r:], c: make([]float64, r*n),
		}
	}
	for i := range w.vertices {
		w.vertices[i] = w.newVertex()
	}
	return w
}

// stage relies on the ring's length being a power of two.
func (w *window) stage(number int) *stage { return &w.ring[number&(len(w.ring)-1)] }

func (s *stage) sensor(j int) []float64 { return s.c[j*len(s.low):][:len(s.low)] }

func (s *stage) size(state int) float64 { return max(-s.low[state], s.high[state]) }

func (s *stage) empty() {
	s.read = false
	clear(s.half)
}

// forget leaves one stage, of which nothing is known.
func (w *window) forget() {
	s := w.stage(w.newest)
	for l := range s.low {
		s.low[l], s.high[l] = -Unknown, Unknown
	}
	s.empty()
	w.rows, w.oldest = w.rows[:0], w.newest
	for i := range w.vertices {
		w.vertices[i].reset()
	}
	w.startAt(w.newest)
}

func (v *vertex) reset() {
	v.tight, v.basic = v.tight[:0], v.basic[:0]
	clear(v.x)
}

// push adds a stage, whose span the caller is to write before it calls settle.
func (w *window) push() *span {
	if w.newest-w.first >= w.Window {
		w.slide()
	}
	w.newest++
	w.oldest = max(w.oldest, w.newest-w.Stages()+1)
	if turn := len(w.ring); w.oldest >= turn { // so that the numbers never overflow
		w.oldest, w.first, w.newest = w.oldest-turn, w.first-turn, w.newest-turn
		for i := range w.rows {
			w.rows[i].stage -= turn
		}
	}
	w.stage(w.newest).empty()
	return &w.stage(w.newest).span
}

// slide drops a third of the window. Smaller moves would cost more, since each computes the rows again.
func (w *window) slide() { w.startAt(w.first + (w.newest-w.first)/3 + 1) }

// settle takes in the newest stage's span.
func (w *window) settle() {
	s := w.stage(w.newest)
	for l := range s.low {
		s.low[l], s.high[l] = -Unknown, Unknown
	}
	w.carryBox(w.newest)
	s.end = w.stage(w.newest-1).end + w.noiseColumns(s.nodes)
	w.program.columns = s.end
}

// carryBox narrows a stage's box to what the one before allows, and sets its slack.
func (w *window) carryBox(number int) {
	n, s, before := len(w.States), w.stage(number), w.stage(number-1)
	for l := range n {
		centre, radius, slack := s.mid[n*n+l], 0.0, 0.0
		for j := range w.Block.columns(&s.span) {
			a, size := s.mid[j*n+l], 1.0
			if j < n {
				size = before.size(j)
				centre += a * (before.low[j] + before.high[j]) / 2
				radius += math.Abs(a) * (before.high[j] - before.low[j]) / 2
			} else if j > n {
				radius += math.Abs(a)
			}
			slack += (s.rad[j*n+l] + 4*rounding*math.Abs(a)) * size
		}
		s.slack[l] = slack
		s.narrow(l, centre-radius-slack, centre+radius+slack)
	}
}

// narrow ignores NaN.
func (s *stage) narrow(state int, low, high float64) {
	if low > s.low[state] {
		s.low[state] = low
	}
	if high < s.high[state] {
		s.high[state] = high
	}
}

// startAt makes the program begin with the box of a stage that is not before the first, and keeps what it can of each vertex.
func (w *window) startAt(first int) {
	n, s := len(w.States), w.stage(first)
	columns, rows := max(0, s.end-n), 0
	for rows < len(w.rows) && w.rows[rows].stage < first {
		rows++
	}
	for i := range w.vertices {
		w.vertices[i].shift(n, columns, rows)
	}
	w.first, s.end = first, n
	for number := first + 1; number <= w.newest; number++ {
		w.stage(number).end -= columns
	}
	w.program.columns = w.stage(w.newest).end
	for l := range n {
		w.centre[l], w.limit[l] = (s.low[l]+s.high[l])/2, (s.high[l]-s.low[l])/2
	}
	kept := w.rows[rows:]
	w.rows = w.rows[:0]
	for _, r := range kept {
		w.addRow(r.stage, r.sensor)
	}
}

// shift drops the first rows, and the columns after the n of the start. Those n become basic, as far as they can.
func (v *vertex) shift(n, columns, rows int) {
	clear(v.x[:n])
	clear(v.x[n+copy(v.x[n:], v.x[n+columns:]):])
	copy(v.slack, v.slack[rows:])
	v.tight = slices.DeleteFunc(v.tight, func(i int) bool { return i < rows })
	v.basic = slices.DeleteFunc(v.basic, func(j int) bool { return j < n+columns })
	for k := range v.tight {
		v.tight[k] -= rows
	}
	for k := range v.basic {
		v.basic[k] -= columns
	}
	for l := range n {
		v.basic = append(v.basic, l)
	}
}

// addRow makes a stage's reading a constraint, in units of its bound.
func (w *window) addRow(number, sensor int) {
	s := w.stage(number)
	w.rows = w.rows[:len(w.rows)+1]
	r := &w.rows[len(w.rows)-1]
	for l, c := range s.sensor(sensor) {
		w.costate[l] = c / s.half[sensor]
	}
	clear(r.a[s.end:])
	r.stage, r.sensor, r.reach, r.room = number, sensor, s.end, 1
	r.y = s.reading[sensor]/s.half[sensor] - w.expand(r.a, number)
}

// expand writes the costate times the state at a stage as a function of the program's columns, and returns its constant.
func (w *window) expand(dst []float64, number int) (constant float64) {
	n, costate, next := len(w.States), w.costate, w.next
	for ; number > w.first; number-- {
		s := w.stage(number)
		noise, columns := next[n+1:n+1+s.nodes*w.Channels], dst[s.end-w.noiseColumns(s.nodes):s.end]
		project(next[:n+1+len(noise)], s.mid, costate[:n])
		constant += next[n]
		for j := range columns {
			sum := 0.0
			for k := j; k < len(noise); k += len(columns) {
				sum += noise[k]
			}
			columns[j] = sum
		}
		costate, next = next, costate
	}
	copy(dst, costate[:n])
	return constant + dot(w.centre, costate)
}

// project multiplies each column by the costate.
func project(dst, columns, costate []float64) {
	if len(costate) == 2 { // a position and its rate, the commonest block
		a, b := costate[0], costate[1]
		for j := range dst {
			dst[j] = a*columns[2*j] + b*columns[2*j+1]
		}
		return
	}
	if len(costate) >= 2*vectorLength {
		for j := range dst {
			dst[j] = dot(costate, columns[j*len(costate):])
		}
		return
	}
	for j := range dst {
		sum := 0.0
		for l, x := range columns[j*len(costate):][:len(costate)] {
			sum += x * costate[l]
		}
		dst[j] = sum
	}
}
