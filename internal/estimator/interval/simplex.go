package interval

import (
	"math"
	"slices"
)

// program is the constraints aᵢ·x + sᵢ = yᵢ, |xⱼ| ≤ limitⱼ, |sᵢ| ≤ roomᵢ, over which the dual simplex method
// maximises any objective. Every variable is bounded, so every basis is dual feasible: any earlier one is
// a start, and the method may stop at any pivot. Nothing that it computes is trusted; see certify.
type program struct {
	columns int
	limit   []float64
	rows    []row // in order of time

	basis
	cost, slope reduced // the objective; the variable that is out of its bounds
	breaks      []breakpoint
}

type row struct {
	a             []float64 // zero from reach on
	reach         int
	y, room       float64
	stage, sensor int
}

// vertex is where one objective's search stands. As many columns are basic as rows are tight.
type vertex struct {
	x, slack     []float64
	tight, basic []int // tight is in increasing order
}

// reduced is a linear function of x, as one of the columns that are not basic and of the tight rows' slacks.
type reduced struct{ columns, slacks []float64 }

// breakpoint is where a variable's reduced cost reaches zero in a dual step. Slacks follow the columns.
type breakpoint struct {
	step, relief float64 // relief is how much of the excess goes if the variable moves to its bound
	variable     int
}

const (
	zeroCost  = 1e-11 // states are scaled to their floors, and rows to their bounds
	zeroSlope = 1e-10
	feasible  = 1e-7 // of a bound
)

func newProgram(rows, columns, states int) program {
	p := program{limit: slices.Repeat([]float64{1}, columns), rows: make([]row, rows)}
	p.lu, p.influence = make([]float64, min(rows, columns)*min(rows+states, columns)), make([]float64, rows)
	for i := range p.rows {
		p.rows[i].a = make([]float64, columns)
	}
	p.rows, p.breaks = p.rows[:0], make([]breakpoint, 0, columns+rows)
	p.cost, p.slope = reduced{make([]float64, columns), make([]float64, rows)}, reduced{make([]float64, columns), make([]float64, rows)}
	return p
}

func (p *program) newVertex() vertex {
	rows, columns := cap(p.rows), len(p.limit)
	return vertex{x: make([]float64, columns), slack: make([]float64, rows), tight: make([]int, 0, rows), basic: make([]int, 0, columns+rows)}
}

// excess is a variable beyond its bound: a basic column, or else a row's slack.
type excess struct {
	column, row int // one is −1
	size, sign  float64
}

// maximise pivots until v is optimal for sign·objective or the pivots are spent, and leaves the multipliers of v's
// tight rows in cost.slacks, negated. If it finds no feasible point, it returns the excess that is left of a variable
// whose slopes are in p.slope.
func (p *program) maximise(v *vertex, objective []float64, sign float64, pivots *int) (left excess, infeasible bool) {
	for {
		p.factor(v)
		p.reduce(p.cost, v, objective[:p.columns], sign)
		if *pivots <= 0 {
			return excess{}, false
		}
		e := p.place(v)
		if e.size == 0 {
			return excess{}, false
		}
		if *pivots--; e.row >= 0 {
			p.reduce(p.slope, v, p.rows[e.row].a[:p.columns], -e.sign)
		} else {
			clear(p.slope.columns[:p.columns])
			p.slope.columns[e.column] = 1
			p.reduce(p.slope, v, p.slope.columns[:p.columns], e.sign)
		}
		entering := p.longStep(v, &e)
		if entering < 0 {
			return e, true
		}
		p.exchange(v, e, entering)
	}
}

// reduce writes sign·f in reduced form. f may be dst's own columns.
func (p *program) reduce(dst reduced, v *vertex, f []float64, sign float64) {
	slacks, columns := dst.slacks[:len(v.tight)], dst.columns[:len(f)]
	for j, x := range f {
		columns[j] = sign * x
	}
	for k, j := range v.basic {
		slacks[k] = -columns[j]
	}
	p.solveTransposed(slacks)
	for k, i := range v.tight {
		if r := &p.rows[i]; slacks[k] != 0 {
			addScaled(columns, slacks[k], r.a[:r.reach])
		}
	}
	for _, j := range v.basic {
		columns[j] = 0
	}
}

// place puts each variable that has a cost at its better bound, solves for the basic ones, and returns the
// worst excess. A variable without a cost stays where it was, which is likely to be feasible.
func (p *program) place(v *vertex) (worst excess) {
	for j, cost := range p.cost.columns[:p.columns] {
		if math.Abs(cost) > zeroCost {
			v.x[j] = math.Copysign(p.limit[j], cost)
		}
	}
	for _, j := range v.basic {
		v.x[j] = 0
	}
	values := p.slope.slacks[:len(v.tight)]
	for k, i := range v.tight {
		r := &p.rows[i]
		if cost := p.cost.slacks[k]; math.Abs(cost) > zeroCost {
			v.slack[i] = math.Copysign(r.room, cost)
		}
		values[k] = r.y - v.slack[i] - dot(r.a[:r.reach], v.x)
	}
	p.solve(values)
	most := 0.0
	for k, j := range v.basic {
		v.x[j] = values[k]
		if over := math.Abs(values[k]) - p.limit[j]; over*p.influence[k] > feasible && p.urgency(over/p.limit[j], j) > most {
			most, worst = p.urgency(over/p.limit[j], j), excess{column: j, row: -1, size: over, sign: math.Copysign(1, values[k])}
		}
	}
	tight := v.tight
	for i := range p.rows {
		if len(tight) > 0 && tight[0] == i {
			tight = tight[1:]
			continue
		}
		r := &p.rows[i]
		slack := r.y - dot(r.a[:r.reach], v.x)
		if over := math.Abs(slack) - r.room; over > feasible && p.urgency(over, r.reach) > most {
			most, worst = p.urgency(over, r.reach), excess{column: -1, row: i, size: over, sign: math.Copysign(1, slack)}
		}
	}
	return worst
}

// urgency favours a late excess, which bears most on the objective. On hard programs that halves the pivots.
func (p *program) urgency(over float64, column int) float64 {
	const beyond = 1.05
	return over / (beyond*float64(p.columns) - float64(column))
}

// longStep is the bound-flipping ratio test. It moves variables to the bound that relieves the excess, the cheapest
// first, and returns the one that need not go all the way; or −1 if all of them together are not enough.
func (p *program) longStep(v *vertex, e *excess) (entering int) {
	breaks := p.breaks[:0]
	consider := func(variable int, cost, slope, value, bound float64) {
		if relief := math.Abs(slope)*bound + slope*value; relief > 0 && math.Abs(slope) > zeroSlope {
			// Of the variables without a cost, the steepest comes first.
			breaks = append(breaks, breakpoint{(math.Abs(cost) + zeroCost) / math.Abs(slope), relief, variable})
		}
	}
	for j, slope := range p.slope.columns[:p.columns] {
		consider(j, p.cost.columns[j], slope, v.x[j], p.limit[j])
	}
	for k, i := range v.tight {
		consider(p.columns+k, p.cost.slacks[k], p.slope.slacks[k], v.slack[i], p.rows[i].room)
	}
	for len(breaks) > 0 {
		nearest := 0
		for k := range breaks {
			if breaks[k].step < breaks[nearest].step {
				nearest = k
			}
		}
		next := breaks[nearest]
		if next.relief >= e.size {
			return next.variable
		}
		e.size -= next.relief
		if j, k := next.variable, next.variable-p.columns; k < 0 {
			v.x[j] = -math.Copysign(p.limit[j], p.slope.columns[j])
		} else {
			v.slack[v.tight[k]] = -math.Copysign(p.rows[v.tight[k]].room, p.slope.slacks[k])
		}
		breaks[nearest], breaks = breaks[len(breaks)-1], breaks[:len(breaks)-1]
	}
	return -1
}

// exchange fixes the variable that was in excess at its bound, and frees the entering one.
func (p *program) exchange(v *vertex, e excess, entering int) {
	if k := entering - p.columns; k < 0 {
		v.basic = append(v.basic, entering)
	} else {
		v.tight = slices.Delete(v.tight, k, k+1)
	}
	if e.row < 0 {
		k := slices.Index(v.basic, e.column)
		v.x[e.column], v.basic = e.sign*p.limit[e.column], slices.Delete(v.basic, k, k+1)
		return
	}
	k, _ := slices.BinarySearch(v.tight, e.row)
	v.slack[e.row], v.tight = e.sign*p.rows[e.row].room, slices.Insert(v.tight, k, e.row)
}
