package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// group is several vectors that go through each instruction together. An exponential is one long
// chain, so a single vector would leave the multiply-add units idle most of the time.
type group struct {
	isa
	size int
}

type vectors []reg.VecVirtual

func (g group) fresh() vectors {
	v := make(vectors, g.size)
	for i := range v {
		v[i] = g.vector()
	}
	return v
}

// do emits an instruction for each member. An operand is vectors, or a number that all members share.
func (g group) do(instruction func(...operand.Op), operands ...any) {
	for i := range g.size {
		var own []operand.Op
		for _, o := range operands {
			switch o := o.(type) {
			case vectors:
				own = append(own, o[i])
			case float64:
				own = append(own, constant(o))
			case operand.Op:
				own = append(own, o)
			}
		}
		instruction(own...)
	}
}

func (g group) filled(value float64) vectors {
	v := g.fresh()
	g.do(build.VMOVUPD, value, v)
	return v
}

func (s isa) exponential(name string, body func(g group, a vectors)) {
	s.function(name, elementwiseSignature)
	dst, a, n := argument("dst"), argument("a"), argument("n")
	groups := []group{{avx2, 3}, {avx2, 1}}
	if s == avx512 {
		groups = []group{{avx512, 4}, {avx2, 1}}
	}
	for _, g := range groups {
		whileAtLeast(fmt.Sprint("next", g.size), n, g.size*int(g.isa), func() {
			x := g.fresh()
			for i := range x {
				build.VMOVUPD(at(a, i*g.bytes()), x[i])
			}
			body(g, x)
			for i := range x {
				build.VMOVUPD(x[i], at(dst, i*g.bytes()))
			}
			build.ADDQ(operand.U32(g.size*g.bytes()), a)
			build.ADDQ(operand.U32(g.size*g.bytes()), dst)
		})
	}
	finish()
}

func (s isa) exponentials() {
	s.exponential("selu", func(g group, a vectors) {
		negative := g.expm1(g.clamp(a, -40, 0))
		g.do(build.VMAXPD, 0.0, a, a)
		g.do(build.VMULPD, seluScale, a, a)
		g.do(build.VFMADD231PD, seluFloor, negative, a)
	})
	s.exponential("tanh", func(g group, a vectors) {
		// tanh|a| = −e/(e + 2), with e = expm1(−2|a|).
		x, denominator := g.fresh(), g.fresh()
		g.do(build.VORPD, bits(signBit), a, x)
		g.do(build.VADDPD, x, x, x)
		e := g.expm1(g.clamp(x, -40, 0))
		g.do(build.VADDPD, 2.0, e, denominator)
		g.do(build.VDIVPD, denominator, e, e)
		g.do(build.VANDPD, bits(signBit-1), e, e)
		g.do(build.VANDPD, bits(signBit), a, a)
		g.do(build.VORPD, e, a, a)
	})
	s.exponential("exp", func(g group, a vectors) {
		n, fraction := g.reduce(g.clamp(a, -746, 710))
		g.do(build.VADDPD, 1.0, fraction, a)
		// 2ⁿ in two halves, since it may lie outside the range while the product lies within.
		half := g.fresh()
		g.do(build.VSUBPD, rounder, n, half)
		g.do(build.VMULPD, 0.5, half, half)
		g.do(build.VADDPD, rounder, half, half)
		g.do(build.VSUBPD, half, n, n)
		g.do(build.VADDPD, rounder, n, n)
		g.do(build.VMULPD, g.powerOfTwo(n), a, a)
		g.do(build.VMULPD, g.powerOfTwo(half), a, a)
	})
}

// clamp orders its operands so that a NaN comes through.
func (g group) clamp(x vectors, low, high float64) vectors {
	r := g.fresh()
	g.do(build.VMAXPD, x, g.load(constant(low)), r)
	g.do(build.VMINPD, r, g.load(constant(high)), r)
	return r
}

// Adding rounder to a number leaves the nearest integer, plus the exponent bias, in the low bits.
const rounder float64 = 3<<51 + 1023

// reduce splits exp(x) into 2ⁿ·(1 + fraction), by Cody and Waite's reduction and the Taylor series
// of order 13, which is exact to rounding for |r| ≤ ln(2)/2. It returns n with rounder added.
func (g group) reduce(x vectors) (n, fraction vectors) {
	const ln2High, ln2Low = 6.93147180369123816490e-01, 1.90821492927058770002e-10
	n, whole := g.filled(rounder), g.fresh()
	g.do(build.VFMADD231PD, math.Log2E, x, n)
	g.do(build.VSUBPD, rounder, n, whole)
	g.do(build.VFNMADD231PD, ln2High, whole, x)
	g.do(build.VFNMADD231PD, ln2Low, whole, x)
	coefficient := func(order int) float64 { return 1 / math.Round(math.Gamma(float64(order+1))) }
	fraction = g.filled(coefficient(13))
	for order := 12; order >= 1; order-- {
		g.do(build.VFMADD213PD, g.load(constant(coefficient(order))), x, fraction)
	}
	g.do(build.VMULPD, x, fraction, fraction)
	return n, fraction
}

func (g group) powerOfTwo(n vectors) vectors {
	g.do(build.VPSLLQ, operand.U8(52), n, n)
	return n
}

// expm1 needs x within the exponent range.
func (g group) expm1(x vectors) vectors {
	n, fraction := g.reduce(x)
	scale, offset := g.powerOfTwo(n), g.fresh()
	g.do(build.VSUBPD, 1.0, scale, offset)
	g.do(build.VFMADD213PD, offset, scale, fraction)
	return fraction
}
