package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// logarithms round at each step where the Go forms do, so that both give the same bits.
// They are written for AVX2, whose kernels also serve processors with AVX-512.
func logarithms() {
	groups := []group{{avx2, 2}, {avx2, 1}}
	avx2.grouped("log", groups, group.log)
	avx2.grouped("logCosh", groups, group.logCoshBelowOne)
}

// horner returns c₀ + x·(c₁ + x·(… + x·last)), with no fused operations. It overwrites last.
func (g group) horner(x, last vectors, coefficients ...float64) vectors {
	for i := len(coefficients) - 1; i >= 0; i-- {
		g.do(build.VADDPD, coefficients[i], last, last)
		if i > 0 {
			g.do(build.VMULPD, x, last, last)
		}
	}
	return last
}

// where replaces x by with in the lanes where test stands in the relation to bound.
func (g group) where(test vectors, relation operand.U8, bound float64, with any, x vectors) {
	blend := func(o ...operand.Op) { build.VBLENDVPD(o[0], o[1], o[2], o[2]) }
	g.do(blend, g.of(build.VCMPPD, relation, bound, test), with, x)
}

// log is FreeBSD's, as is Go's: x = 2ᵏ(1 + f), and log(1 + f) is a series in s = f/(2 + f).
func (g group) log(a func() vectors) vectors {
	const mantissaBits = 52
	const shifter float64 = 1 << mantissaBits // an integer in its low bits reads as that much more
	f := g.of(build.VORPD, 0.5, g.of(build.VANDPD, bits(1<<mantissaBits-1), a()))
	k := g.of(build.VORPD, shifter, g.of(build.VPSRLQ, operand.U8(mantissaBits), a()))
	g.do(build.VSUBPD, shifter+1022, k, k)
	small := g.of(build.VCMPPD, atMost, math.Sqrt2/2, f)
	g.do(build.VSUBPD, g.of(build.VANDPD, 1.0, small), k, k)
	g.do(build.VADDPD, g.of(build.VANDPD, f, small), f, f)
	g.do(build.VSUBPD, 1.0, f, f)

	s := g.of(build.VDIVPD, g.of(build.VADDPD, 2.0, f), f)
	s2 := g.of(build.VMULPD, s, s)
	s4 := g.of(build.VMULPD, s2, s2)
	odd := g.horner(s4, g.of(build.VMULPD, 1.479819860511658591e-01, s4), 6.666666666666735130e-01, 2.857142874366239149e-01, 1.818357216161805012e-01)
	g.do(build.VMULPD, s2, odd, odd)
	even := g.horner(s4, g.of(build.VMULPD, 1.531383769920937332e-01, s4), 3.999999999940941908e-01, 2.222219843214978396e-01)
	series := g.of(build.VADDPD, odd, g.of(build.VMULPD, s4, even))
	halfSquare := g.of(build.VMULPD, f, g.of(build.VMULPD, 0.5, f))
	small = g.of(build.VMULPD, s, g.of(build.VADDPD, halfSquare, series))
	g.do(build.VADDPD, g.of(build.VMULPD, ln2Low, k), small, small)
	g.do(build.VSUBPD, small, halfSquare, small)
	g.do(build.VSUBPD, f, small, small)
	result := g.of(build.VSUBPD, small, g.of(build.VMULPD, ln2High, k))

	x := a()
	g.where(x, less, 0, math.NaN(), result)
	g.where(x, equal, 0, math.Inf(-1), result)
	g.where(x, notLess, math.Inf(1), x, result) // NaN too
	return result
}

// logCoshBelowOne is kernel.logCosh for |z| < 1. It gives |z| for the rest, which Go then finishes.
func (g group) logCoshBelowOne(a func() vectors) vectors {
	z := g.of(build.VANDPD, bits(signBit-1), a())
	q := g.of(build.VMULPD, z, z)
	var factorials, odds []float64
	for order := 2; order < 18; order += 2 {
		factorials = append(factorials, 1/factorial(order))
	}
	for order := 1.0; order < 23; order += 2 {
		odds = append(odds, 1/order)
	}
	c := g.of(build.VMULPD, q, g.horner(q, g.of(build.VDIVPD, factorial(18), q), factorials...))
	s := g.of(build.VDIVPD, g.of(build.VADDPD, 2.0, c), c)
	r := g.of(build.VMULPD, s, s)
	result := g.of(build.VMULPD, g.of(build.VADDPD, s, s), g.horner(r, g.of(build.VDIVPD, 23.0, r), odds...))
	g.where(z, notLess, 1, z, result)
	return result
}
