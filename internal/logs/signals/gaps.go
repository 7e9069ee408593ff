package signals

import "math"

// hugeGap is the number of usual steps from which a gap is more likely a fault of the clock than a pause.
const hugeGap = 1000

// gaps finds the longest step, and the usual one to within a factor of two.
type gaps struct {
	longest     float64
	line, steps int
	byExponent  [128]int // the steps from 2⁻⁶⁴ s to 2⁶³ s
}

func (g *gaps) observe(dt float64, line int) {
	if dt == 0 {
		return
	}
	if dt > g.longest {
		g.longest, g.line = dt, line
	}
	_, exponent := math.Frexp(dt)
	g.byExponent[max(0, min(len(g.byExponent)-1, exponent+len(g.byExponent)/2))]++
	g.steps++
}

func (g *gaps) report(name string, period float64, options Options) {
	median := 0
	for below := g.byExponent[0]; 2*below < g.steps; below += g.byExponent[median] {
		median++
	}
	if usual := max(period, math.Ldexp(1, median-len(g.byExponent)/2)); g.longest > hugeGap*usual {
		options.warn(name, "line %d follows a gap of %.4g s, which is over %d usual steps; check the times there, or split the log", g.line, g.longest, hugeGap)
	}
}
