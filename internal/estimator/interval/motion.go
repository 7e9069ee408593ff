package interval

import "math"

// motion gives the plant's span for any time, and remembers the last.
type motion struct {
	*Block
	span
	plant, base, work span
	norm              float64 // ‖A‖∞
}

func newMotion(b *Block) motion {
	known := 2 * len(b.Inputs)
	m := motion{Block: b, span: b.newSpan(known, b.Nodes), plant: b.newSpan(known, 1), base: b.newSpan(known, b.Nodes), work: b.newSpan(known+1, 2*b.Nodes)}
	m.plant.length, m.plant.nodes = 1, 1
	copy(m.plant.mid, b.Plant)
	m.takePlant()
	return m
}

// takePlant allows for the precision of a plant that has just been written, and forgets the last span.
func (m *motion) takePlant() {
	n, allowance := len(m.States), precision
	if m.Discrete {
		allowance = rounding
	}
	for i, x := range m.plant.mid {
		m.plant.rad[i] = allowance * math.Abs(x)
	}
	m.length, m.norm = 0, 0
	for l := range n {
		sum := 0.0
		for j := range n {
			sum += math.Abs(m.plant.mid[j*n+l])
		}
		m.norm = max(m.norm, sum)
	}
}

// set makes the span that of a length above zero, which is whole for a discrete plant.
func (m *motion) set(length float64) {
	switch {
	case math.Abs(length-m.length) <= precision/2*length:
	case m.Discrete:
		m.power(length)
	default:
		m.exponential(length)
	}
}

// power goes through the binary digits of the number of samples, from the highest.
func (m *motion) power(samples float64) {
	m.copySpan(&m.span, &m.plant)
	_, digits := math.Frexp(samples)
	for digit := digits - 2; digit >= 0; digit-- {
		if m.join(&m.span, &m.span, &m.work); m.length < math.Floor(math.Ldexp(samples, -digit)) {
			m.join(&m.span, &m.plant, &m.work)
		}
	}
}

const (
	// shortStep is the largest ‖A‖h. Over it the noise's path is straight to one part in ten thousand.
	shortStep = 1.0 / 32
	// taylorOrder leaves a remainder that is negligible even beside an unknown state.
	taylorOrder = 10
)

// exponential sums Taylor's series for a short step h, and doubles that up to the length.
// The noise of a short step is enclosed by the trapezoidal rule, which holds however w varies.
func (m *motion) exponential(length float64) {
	n, inputs, seeds, s := len(m.States), len(m.Inputs), &m.base, &m.span
	_, halvings := math.Frexp(m.norm * length / shortStep)
	h, noise := math.Ldexp(length, -max(0, halvings)), n+2*inputs
	clear(seeds.mid)
	clear(seeds.rad)
	s.length, s.nodes = h, 2
	for l := range n {
		seeds.mid[l*n+l] = 1
	}
	for j := range n {
		m.series(j, h, 0)
	}
	for j := n; j < n+inputs; j++ {
		m.addColumn(seeds, j, &m.plant, j, h, 0)
		m.addColumn(seeds, j+inputs, &m.plant, j, h*h/2, precision*h*h)
		m.series(j, h, 1)
		m.series(j+inputs, h, 2)
	}
	for j := noise; j < noise+m.Channels; j++ {
		m.addColumn(seeds, j, &m.plant, j, h/2, 0)
		m.addColumn(seeds, j+m.Channels, &m.plant, j, h/2, 0)
		m.series(j+m.Channels, h, 0)
		copy(s.mid[j*n:][:n], seeds.mid[j*n:])
		copy(s.rad[j*n:][:n], seeds.rad[j*n:])
		m.addCurvature(j, h)
	}
	for range halvings {
		m.join(s, s, &m.work)
	}
}

// series sets column j to the sum of (Ah)ᵏ·seed·order!/(k + order)!, by Horner's rule.
func (m *motion) series(j int, h float64, order int) {
	n, s, seeds, work := len(m.States), &m.span, &m.base, &m.work
	mid, rad := s.mid[j*n:][:n], s.rad[j*n:][:n]
	copy(mid, seeds.mid[j*n:])
	// The terms left out change the innermost factor by less than shortStep of its size.
	for l, tail := 0, shortStep*(largest(mid)+largest(seeds.rad[j*n:][:n])); l < n; l++ {
		rad[l] = tail
	}
	for k := taylorOrder; k > 0; k-- {
		copy(work.mid, seeds.mid[j*n:][:n])
		copy(work.rad, seeds.rad[j*n:][:n])
		share := h / float64(k+order)
		for l := range n {
			work.rad[l] += rounding * math.Abs(work.mid[l])
			m.addColumn(work, 0, &m.plant, l, share*mid[l], share*rad[l])
		}
		copy(mid, work.mid)
		copy(rad, work.rad)
	}
}

// addCurvature allows for the trapezoidal rule's error in noise column j: h³/12 times the largest |e^(At)·A²g|.
func (m *motion) addCurvature(j int, h float64) {
	const growth = 1.04 // above e^shortStep
	n, work := len(m.States), &m.work
	clear(work.mid[:2*n])
	clear(work.rad[:2*n])
	m.carry(work, 0, &m.plant, &m.plant, j)
	m.carry(work, 1, &m.plant, work, 0)
	bend, spread := work.mid[n:2*n], work.rad[n:2*n]
	most := growth * (largest(bend) + largest(spread))
	for l := range n {
		change := 0.0
		for i := range n {
			change += h * math.Abs(m.plant.mid[i*n+l]) * most
		}
		m.rad[j*n+l] += h * h * h / 12 * (math.Abs(bend[l]) + spread[l] + change)
	}
}

// apply writes the span into dst with one offset, for inputs that have gone from before to after over the
// length of a row, of which the span begins at the given share.
func (m *motion) apply(dst *span, before, after []float64, length, share float64) {
	n, inputs := len(m.States), len(m.Inputs)
	dst.length, dst.known, dst.nodes = m.length, 1, m.nodes
	copy(dst.mid, m.mid[:n*n])
	copy(dst.rad, m.rad[:n*n])
	clear(dst.mid[n*n:][:n])
	clear(dst.rad[n*n:][:n])
	for k, i := range m.Inputs {
		change, spread := after[i]-before[i], precision*(math.Abs(before[i])+math.Abs(after[i]))
		m.addColumn(dst, n, &m.span, n+k, before[i]+share*change, spread)
		m.addColumn(dst, n, &m.span, n+inputs+k, change/length, spread/length)
	}
	copy(dst.mid[n*(n+1):], m.mid[n*(n+2*inputs):n*m.columns(&m.span)])
	copy(dst.rad[n*(n+1):], m.rad[n*(n+2*inputs):n*m.columns(&m.span)])
}

func largest(values []float64) (size float64) {
	for _, x := range values {
		size = max(size, math.Abs(x))
	}
	return size
}
