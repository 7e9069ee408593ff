package kernel

// Product is the shape of C = A·B, where C is M×N and K is the length of the sums.
// At most one factor is transposed.
type Product struct {
	M, N, K        int
	TransA, TransB bool // the factor is stored as its transpose
	Accumulate     bool // add to C in place of overwriting it
	Epilogue       Epilogue
}

// Epilogue is a last step that is done to each element of C before it leaves the registers.
// It reads one more operand, and rounds as the separate step would.
type Epilogue uint8

// The epilogues.
const (
	NoEpilogue  Epilogue = iota
	AddBias              // the operand is a column, added to each of C's
	AddBiasReLU          // AddBias, then ReLU
	SELUSlope            // as MulSELUSlope, with the operand as the output
	TanhSlope            // as MulTanhSlope
	ReLUSlope            // as MulReLUSlope
)

// TakesEpilogue tells whether the product can be given one. Only some vector kernels have them.
func (p Product) TakesEpilogue() bool {
	return active.panels[1] != nil && p.Epilogue == NoEpilogue && !p.TransB && p.N%lanes == 0
}

// Blocks of B of this size stay in the second-level cache while the rows of A pass.
const (
	columnBlock = 128
	depthBlock  = 256
)

// Bind returns a call that computes the product. C must not overlap A or B.
func (p Product) Bind(c, a, b []float64) func() {
	return p.BindPart(c, a, b, nil, 0, 1)
}

// BindPart is Bind for one of several bands of C's rows, so that threads can share a product.
// An element's bits do not depend on the number of parts. The operand is the epilogue's.
func (p Product) BindPart(c, a, b, operand []float64, part, parts int) func() {
	return p.bind(&active, c, a, b, operand, part, parts)
}

func (p Product) bind(set *vectorSet, c, a, b, operand []float64, part, parts int) func() {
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
	band := &band{Product: p, set: set, c: c, a: a, b: b, operand: operand, from: edge(part), to: edge(part + 1)}
	band.rowStep, band.colStep = p.K, 1
	if p.TransA {
		band.rowStep, band.colStep = 1, p.M
	}
	if p.TransB {
		return inOrder(band.dots())
	}
	return inOrder(band.panels())
}

func inOrder(calls []func()) func() {
	if len(calls) == 1 {
		return calls[0]
	}
	return func() {
		for _, call := range calls {
			call()
		}
	}
}

// band is rows [from, to) of a product.
type band struct {
	Product
	set              *vectorSet
	c, a, b, operand []float64
	from, to         int
	rowStep, colStep int // of A
}

// stretch is the m rows from first on, taken some at a time.
type stretch struct{ first, m, atATime int }

// stretches covers the band. It shares the last rows evenly, since a kernel on few has too few sums in flight.
func (p *band) stretches(most int) (all []stretch) {
	for first := p.from; first < p.to; {
		left := p.to - first
		rows := min(left, most)
		if most < left && left < 2*most {
			rows = (left + 1) / 2
		}
		if last := len(all) - 1; last >= 0 && all[last].atATime == rows {
			all[last].m += rows
		} else {
			all = append(all, stretch{first, rows, rows})
		}
		first += rows
	}
	return all
}

// panels returns calls that build each row of C from multiples of the rows of B.
func (p *band) panels() (calls []func()) {
	done := 0
	if p.set.panels[1] != nil {
		done = p.N &^ (lanes - 1)
	}
	if p.K <= thinDepth && done == p.N && p.from < p.to {
		return []func(){p.block(p.set.thins[p.K], p.from, p.to-p.from, 0, p.N, 0)}
	}
	for j := 0; j < done; j += columnBlock {
		for l := 0; l < p.K; l += depthBlock {
			for _, s := range p.stretches(panelRows) {
				calls = append(calls, p.block(p.set.panels[s.atATime], s.first, s.m, j, min(columnBlock, done-j), l))
			}
		}
	}
	if p.N-done >= lanes {
		calls = append(calls, func() { p.lastColumns(done) })
	} else if done < p.N {
		calls = append(calls, func() { p.fewColumns(done) })
	}
	return calls
}

// block binds a kernel to m rows from i, n columns from j, and a block of terms from l.
func (p *band) block(kernel panelKernel, i, m, j, n, l int) func() {
	var operand *float64
	epilogue := p.Epilogue
	switch {
	case epilogue == NoEpilogue || l+depthBlock < p.K:
		epilogue = NoEpilogue
	case epilogue == AddBias || epilogue == AddBiasReLU:
		operand = &p.operand[:p.M][i]
	default:
		operand = &p.operand[:len(p.c)][i*p.N+j]
	}
	c, a, b := &p.c[i*p.N+j], &p.a[i*p.rowStep+l*p.colStep], &p.b[l*p.N+j]
	k, ld, rowStep, colStep, code, accumulate := min(depthBlock, p.K-l), p.N, p.rowStep, p.colStep, uint8(epilogue), p.Accumulate || l > 0
	return func() { kernel(c, a, b, operand, m, n, k, ld, rowStep, colStep, code, accumulate) }
}

// lastColumns computes in Go the columns after those that are done.
func (p *band) lastColumns(done int) {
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

// fewColumns is lastColumns with each sum in a register, which is four times as quick on short rows. It rounds alike.
func (p *band) fewColumns(done int) {
	a, b, n, step := p.a, p.b, p.N, p.colStep
	for i := p.from; i < p.to; i++ {
		for j := done; j < n; j++ {
			sum := 0.0
			if p.Accumulate {
				sum = p.c[i*n+j]
			}
			for left, right := i*p.rowStep, j; right < len(b); left, right = left+step, right+n {
				sum += a[left] * b[right]
			}
			p.c[i*n+j] = sum
		}
	}
}

// dots returns calls that build each element of C from a row of A and a row of the stored B.
func (p *band) dots() (calls []func()) {
	done := 0
	if p.set.dots[1] != nil {
		done = p.K &^ (lanes - 1)
	}
	for l := 0; l < done; l += depthBlock {
		for j := 0; j < p.N; j += columnBlock {
			for _, s := range p.stretches(dotRows) {
				kernel, c, a, b := p.set.dots[s.atATime], &p.c[s.first*p.N+j], &p.a[s.first*p.K+l], &p.b[j*p.K+l]
				m, n, k, ldc, ld, accumulate := s.m, min(columnBlock, p.N-j), min(depthBlock, done-l), p.N, p.K, p.Accumulate || l > 0
				calls = append(calls, func() { kernel(c, a, b, m, n, k, ldc, ld, accumulate) })
			}
		}
	}
	if done < p.K {
		calls = append(calls, func() { p.lastTerms(done) })
	}
	return calls
}

// lastTerms adds in Go the terms after those that are done.
func (p *band) lastTerms(done int) {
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
