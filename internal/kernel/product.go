package kernel

// Product is the shape of C = A·B, where C is M×N and K is the length of the sums.
// At most one factor is transposed.
type Product struct {
	M, N, K        int
	TransA, TransB bool // the factor is stored as its transpose
	Accumulate     bool // add to C in place of overwriting it
}

// Blocks of B of this size stay in the second-level cache while the rows of A pass.
const (
	columnBlock = 128
	depthBlock  = 256
)

// Bind returns a call that computes the product. C must not overlap A or B.
func (p Product) Bind(c, a, b []float64) func() {
	return p.BindPart(c, a, b, 0, 1)
}

// BindPart is Bind for one of several bands of C's rows, so that threads can share a product.
// An element's bits do not depend on the number of parts.
func (p Product) BindPart(c, a, b []float64, part, parts int) func() {
	return p.bind(&active, c, a, b, part, parts)
}

func (p Product) bind(set *vectorSet, c, a, b []float64, part, parts int) func() {
	c, a, b = c[:p.M*p.N], a[:p.M*p.K], b[:p.K*p.N]
	// A vector is stored like its transpose, so take the reading that has the longest inner loop.
	switch {
	case p.K == 1:
		p.TransA, p.TransB = false, false
	case p.N == 1 && p.TransA && p.M > 1:
		p.M, p.N, p.TransA, a, b = 1, p.M, false, b, a
	case p.N == 1:
		p.TransA, p.TransB = false, true
	}
	if p.N == 1 && p.M > 1 {
		p.M, p.N, a, b = 1, p.M, b, a
	}
	edge := func(part int) int { return min(p.M, (p.M*part/parts+panelRows-1)/panelRows*panelRows) }
	band := &band{Product: p, set: set, c: c, a: a, b: b, from: edge(part), to: edge(part + 1)}
	if band.from == band.to {
		return func() {}
	}
	if p.TransB {
		return band.dots
	}
	band.rowStep, band.colStep = p.K, 1
	if p.TransA {
		band.rowStep, band.colStep = 1, p.M
	}
	if p.K <= thinDepth && p.N%lanes == 0 && set.thins[p.K] != nil {
		thin, rows, n, rowStep, colStep, accumulate := set.thins[p.K], band.to-band.from, p.N, band.rowStep, band.colStep, p.Accumulate
		c, a, b := &c[band.from*n], &a[band.from*rowStep], &b[0]
		return func() { thin(c, a, b, rows, n, rowStep, colStep, accumulate) }
	}
	return band.panels
}

// band is rows [from, to) of a product.
type band struct {
	Product
	set              *vectorSet
	c, a, b          []float64
	from, to         int
	rowStep, colStep int // of A
}

// panels builds each row of C from multiples of the rows of B.
func (p *band) panels() {
	done := 0
	if p.set.panels[1] != nil {
		done = p.N &^ (lanes - 1)
	}
	for j := 0; j < done; j += columnBlock {
		for l := 0; l < p.K; l += depthBlock {
			for i := p.from; i < p.to; i += panelRows {
				p.set.panels[min(panelRows, p.to-i)](&p.c[i*p.N+j], &p.a[i*p.rowStep+l*p.colStep], &p.b[l*p.N+j],
					min(columnBlock, done-j), min(depthBlock, p.K-l), p.N, p.N, p.rowStep, p.colStep, p.Accumulate || l > 0)
			}
		}
	}
	if done == p.N {
		return
	}
	for i := p.from; i < p.to; i++ {
		row := p.c[i*p.N+done : (i+1)*p.N]
		if !p.Accumulate {
			clear(row)
		}
		for l := range p.K {
			factor := p.a[i*p.rowStep+l*p.colStep]
			for j, b := range p.b[l*p.N+done:][:len(row)] {
				row[j] += factor * b
			}
		}
	}
}

// dots builds each element of C from a row of A and a row of the stored B.
func (p *band) dots() {
	done := 0
	if p.set.dots[1] != nil {
		done = p.K &^ (lanes - 1)
	}
	for l := 0; l < done; l += depthBlock {
		for j := 0; j < p.N; j += columnBlock {
			for i := p.from; i < p.to; i += dotRows {
				p.set.dots[min(dotRows, p.to-i)](&p.c[i*p.N+j], &p.a[i*p.K+l], &p.b[j*p.K+l],
					min(columnBlock, p.N-j), min(depthBlock, done-l), p.N, p.K, p.Accumulate || l > 0)
			}
		}
	}
	if done == p.K {
		return
	}
	for i := p.from; i < p.to; i++ {
		row := p.a[i*p.K+done : (i+1)*p.K]
		for j := range p.N {
			sum := 0.0
			if p.Accumulate || done > 0 {
				sum = p.c[i*p.N+j]
			}
			for l, b := range p.b[j*p.K+done:][:len(row)] {
				sum += row[l] * b
			}
			p.c[i*p.N+j] = sum
		}
	}
}
