package interval

import "math"

const (
	// rounding bounds the relative error of any sum here: none has over a thousand terms between two allowances.
	rounding = 0x1p-43
	// precision is the relative error allowed in the time between rows, in the inputs and in a continuous plant's matrices.
	precision = 1e-9
)

// span is what becomes of the state over some time: x⁺ = Φx + Kk + Gξ, with k known and every |ξ| ≤ 1.
// It holds [Φ K G] column by column, and each true entry is within rad of mid. The columns of G come in
// nodes, from the latest noise to the earliest, with a column for each channel in a node.
type span struct {
	length       float64 // in rows of the nominal period
	known, nodes int     // K is one offset; or the response to each input, and then to each input's slope
	mid, rad     []float64
}

func (b *Block) newSpan(known, nodes int) span {
	size := len(b.States) * (len(b.States) + known + nodes*b.Channels)
	return span{known: known, mid: make([]float64, size), rad: make([]float64, size)}
}

func (b *Block) columns(s *span) int { return len(b.States) + s.known + s.nodes*b.Channels }

func (b *Block) copySpan(dst, src *span) {
	dst.length, dst.known, dst.nodes = src.length, src.known, src.nodes
	size := len(b.States) * b.columns(src)
	copy(dst.mid, src.mid[:size])
	copy(dst.rad, src.rad[:size])
}

// addColumn adds x ± spread times column j of src to column i of dst.
func (b *Block) addColumn(dst *span, i int, src *span, j int, x, spread float64) {
	if x == 0 && spread == 0 {
		return
	}
	n, size := len(b.States), math.Abs(x)
	mid, rad := dst.mid[i*n:][:n], dst.rad[i*n:][:n]
	for l, a := range src.mid[j*n:][:n] {
		mid[l] += a * x
		rad[l] += math.Abs(a)*(spread+rounding*size) + src.rad[j*n+l]*(size+spread)
	}
}

// carry adds m's Φ times column j of src to column i of dst.
func (b *Block) carry(dst *span, i int, m, src *span, j int) {
	for l := range b.States {
		b.addColumn(dst, i, m, l, src.mid[j*len(b.States)+l], src.rad[j*len(b.States)+l])
	}
}

// join makes first into first and then second, which may be the same. Work has room for the nodes of both.
func (b *Block) join(first, second, work *span) {
	n, ramps := len(b.States), first.known/2
	fixed, later := n+first.known, second.nodes*b.Channels
	work.length, work.known, work.nodes = first.length+second.length, first.known, first.nodes+second.nodes
	clear(work.mid)
	clear(work.rad)
	for j := range fixed {
		b.carry(work, j, second, first, j)
	}
	for j := n; j < fixed+later; j++ {
		b.addColumn(work, j, second, j, 1, 0)
	}
	for j := fixed - ramps; j < fixed; j++ {
		b.addColumn(work, j, second, j-ramps, first.length, rounding*first.length)
	}
	for j := fixed; j < b.columns(first); j++ {
		b.carry(work, j+later, second, first, j)
	}
	for ; work.nodes > b.Nodes; work.nodes-- {
		for channel := range b.Channels {
			b.dropNode(work, fixed+channel)
		}
	}
	b.copySpan(first, work)
}

// dropNode removes one of the inner columns of a channel, whose first is given. Its two neighbours grow to
// cover what they can of it, and the rest becomes uncertainty. The error is of second order in their distance.
func (b *Block) dropNode(s *span, first int) {
	n := len(b.States)
	stride := n * b.Channels
	at, end := first*n+stride, first*n+(s.nodes-1)*stride
	var left, right, least float64
	for i := at; i < end; i += stride {
		if l, r, loss := cover(s.mid[i:][:n], s.mid[i-stride:], s.mid[i+stride:]); i == at || loss < least*(1-tie) {
			at, left, right, least = i, l, r, loss
		}
	}
	for i := at; i < at+n; i++ {
		l, r := left*s.mid[i-stride], right*s.mid[i+stride]
		s.rad[i-stride] += s.rad[i] + math.Abs(s.mid[i]-l-r) + rounding*(math.Abs(l)+math.Abs(r))
		s.mid[i-stride] += l
		s.mid[i+stride] += r
	}
	for ; at < end; at += stride {
		copy(s.mid[at:][:n], s.mid[at+stride:])
		copy(s.rad[at:][:n], s.rad[at+stride:])
	}
}

// tie keeps rounding from choosing between equally good nodes, so that C and Go choose alike.
const tie = 1e-3

// cover returns the multiples of left and right, not negative, whose sum is nearest to g, and by how much the three
// that replace g are longer than it.
func cover(g, left, right []float64) (l, r, loss float64) {
	const ridge = 1 + 1e-9 // for neighbours that are parallel
	var ll, lr, rr, lg, rg, gg float64
	for i, x := range g {
		ll, lr, rr = ll+left[i]*left[i], lr+left[i]*right[i], rr+right[i]*right[i]
		lg, rg, gg = lg+left[i]*x, rg+right[i]*x, gg+x*x
	}
	determinant := ridge*ridge*ll*rr - lr*lr
	l, r = (ridge*rr*lg-lr*rg)/determinant, (ridge*ll*rg-lr*lg)/determinant
	const longest = 4 // times g: beyond that, the neighbours mostly cancel each other
	if !(l >= 0 && r >= 0 && l*l*ll+r*r*rr <= longest*longest*gg) {
		if l, r = 0, 0; lg > 0 && ll > 0 && (rg <= 0 || lg*lg*rr >= rg*rg*ll) {
			l = lg / ll
		} else if rg > 0 && rr > 0 {
			r = rg / rr
		}
	}
	loss = l*math.Sqrt(ll) + r*math.Sqrt(rr) - (1-tie*tie)*math.Sqrt(gg)
	for i, x := range g {
		loss += math.Abs(x - l*left[i] - r*right[i])
	}
	return l, r, loss
}
