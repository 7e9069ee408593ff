package interval

import "math"

// certify returns bounds on a state at a stage; or, for state −1, on zero, so that bounds without zero prove a conflict.
// They are sound for any weights μ on the readings, which it takes from the stages back to the given one, and clears.
//
// This is weak duality, run backwards in time. A costate λ starts as the state's unit vector. A reading turns λ·x into
// (λ − μC)·x + μ·reading ± |μ|·half, and a span turns it into λΦ·x + λ·offset ± Σ|λG|. What is left of λ at any stage
// from the earliest weight back to the stop is bounded by that stage's box.
func (w *window) certify(state, at, earliest, stop int) (low, high float64) {
	const negligible = 1e-6 // of the radius
	n, costate, next := len(w.States), w.costate, w.next
	clear(costate)
	low, high = math.Inf(-1), math.Inf(1)
	var centre, radius float64
	for number := w.newest; ; number-- {
		s := w.stage(number)
		if number == at && state >= 0 {
			costate[state]++
		}
		for j, weight := range s.weight {
			if weight == 0 {
				continue
			}
			size := math.Abs(s.reading[j])
			for l, c := range s.sensor(j) {
				costate[l] -= weight * c
				size += math.Abs(c) * s.size(l)
			}
			centre, radius, s.weight[j] = centre+weight*s.reading[j], radius+math.Abs(weight)*(s.half[j]+rounding*size), 0
		}
		radius += rounding * (math.Abs(centre) + radius)
		if number <= earliest && number <= at {
			var middle, spread float64
			for l, x := range costate[:n] {
				middle += x * (s.low[l] + s.high[l]) / 2
				spread += math.Abs(x) * ((s.high[l]-s.low[l])/2 + rounding*s.size(l))
			}
			if x := centre + middle - radius - spread; x > low {
				low = x
			}
			if x := centre + middle + radius + spread; x < high {
				high = x
			}
			if number <= stop || spread <= negligible*radius {
				return low, high
			}
		}
		noise := next[n+1 : n+1+s.nodes*w.Channels]
		project(next[:n+1+len(noise)], s.mid, costate[:n])
		centre += next[n]
		for l, slack := range s.slack {
			radius += math.Abs(costate[l]) * slack
		}
		for _, x := range noise {
			radius += math.Abs(x)
		}
		costate, next = next, costate
	}
}

// weigh gives a row's reading a multiplier, and returns the earlier of its stage and the given one.
func (w *window) weigh(row int, multiplier float64, earliest int) int {
	if r := &w.rows[row]; math.Abs(multiplier) > zeroCost {
		s := w.stage(r.stage)
		s.weight[r.sensor] = multiplier / s.half[r.sensor]
		return min(earliest, r.stage)
	}
	return earliest
}

// bound narrows one side of a state's box at a stage, given that state as a function of the program's columns.
// It reports false if the readings conflict.
func (w *window) bound(v *vertex, objective []float64, sign float64, state, at int) (consistent bool) {
	for pivots := w.Pivots; ; {
		left, infeasible := w.maximise(v, objective, sign, &pivots)
		if !infeasible {
			break
		}
		if w.conflicts(v, left) {
			return false
		}
	}
	earliest := w.newest
	for k, i := range v.tight {
		earliest = w.weigh(i, -sign*w.cost.slacks[k], earliest)
	}
	low, high := w.certify(state, at, earliest, w.first)
	s := w.stage(at)
	s.narrow(state, low, high)
	return s.low[state] <= s.high[state]
}

// conflicts tries to prove what the simplex method has found: that no noise explains the rows that bear on an excess.
// If that fails, only the stages' slack explains them, which the program leaves out; so they get room for it.
func (w *window) conflicts(v *vertex, e excess) bool {
	earliest, total := w.newest, 0.0
	if e.row >= 0 {
		earliest, total = w.weigh(e.row, e.sign, earliest), 1
	}
	for k, i := range v.tight {
		earliest, total = w.weigh(i, -w.slope.slacks[k], earliest), total+math.Abs(w.slope.slacks[k])
	}
	if low, high := w.certify(-1, w.newest, earliest, w.first); low > 0 || high < 0 {
		return true
	}
	room := 2*e.size/total + feasible
	if e.row >= 0 {
		w.rows[e.row].room += room
	}
	for k, i := range v.tight {
		if math.Abs(w.slope.slacks[k]) > zeroSlope {
			w.rows[i].room += room
		}
	}
	return false
}
