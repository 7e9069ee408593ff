package interval

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// basis is the LU factors of the tight rows in the basic columns, stored column by column. A reading does not
// depend on later noise, so the matrix is nearly triangular, and is cheap enough to factor afresh at each pivot.
// Nothing is kept from one to the next in which rounding could gather.
type basis struct {
	size      int
	lu        []float64
	influence []float64 // of each basic column: its largest effect on a tight row
}

// factor also repairs the vertex: a row that has no pivot is no longer tight, and a column left over is not basic.
func (p *program) factor(v *vertex) {
	for k := p.eliminate(v); k < len(v.tight); k = p.eliminate(v) {
		v.tight = slices.Delete(v.tight, k, k+1)
	}
	for _, j := range v.basic[len(v.tight):] {
		v.x[j] = max(-p.limit[j], min(p.limit[j], v.x[j]))
	}
	v.basic = v.basic[:len(v.tight)]
}

// eliminate returns the number of rows that it got through.
func (p *program) eliminate(v *vertex) int {
	size := len(v.tight)
	p.size = size
	lu := p.lu[:size*len(v.basic)]
	for k, i := range v.tight {
		a := p.rows[i].a
		for c, j := range v.basic {
			lu[c*size+k] = a[j]
		}
	}
	for k := range size {
		best, pivot := k, 0.0
		for c := k; c < len(v.basic); c++ {
			if x := math.Abs(lu[c*size+k]); x > pivot {
				best, pivot = c, x
			}
		}
		if !(pivot > zeroSlope/100) {
			return k
		}
		column := lu[k*size:][:size]
		if best != k {
			v.basic[k], v.basic[best] = v.basic[best], v.basic[k]
			for i, x := range lu[best*size:][:size] {
				lu[best*size+i], column[i] = column[i], x
			}
		}
		p.influence[k] = pivot
		for c := k + 1; c < len(v.basic); c++ {
			if other := lu[c*size:][:size]; other[k] != 0 {
				other[k] /= column[k]
				addScaled(other[k+1:], -other[k], column[k+1:])
			}
		}
	}
	return size
}

// solve turns values of the tight rows into those of the basic columns.
func (b *basis) solve(x []float64) {
	for k := range x {
		column := b.lu[k*b.size:][:b.size]
		x[k] /= column[k]
		addScaled(x[k+1:], -x[k], column[k+1:])
	}
	for k := len(x) - 1; k > 0; k-- {
		addScaled(x, -x[k], b.lu[k*b.size:][:k])
	}
}

// solveTransposed turns costs of the basic columns into multipliers of the tight rows.
func (b *basis) solveTransposed(x []float64) {
	for k := range x {
		x[k] -= dot(b.lu[k*b.size:][:k], x)
	}
	for k := len(x) - 1; k >= 0; k-- {
		column := b.lu[k*b.size:][:b.size]
		x[k] = (x[k] - dot(column[k+1:], x[k+1:])) / column[k]
	}
}

// vectorLength is from where gonum's assembly repays its call.
const vectorLength = 8

// dot and addScaled run over a; the other slice may be longer.
func dot(a, b []float64) (sum float64) {
	if b = b[:len(a)]; len(a) >= vectorLength {
		return floats.Dot(a, b)
	}
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

func addScaled(dst []float64, scale float64, a []float64) {
	if dst = dst[:len(a)]; len(a) >= vectorLength {
		floats.AddScaled(dst, scale, a)
		return
	}
	for i, x := range a {
		dst[i] += scale * x
	}
}
