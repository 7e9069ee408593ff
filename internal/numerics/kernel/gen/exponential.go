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
	for i, o := range operands {
		if number, ok := o.(float64); ok {
			operands[i] = g.load(constant(number))
		}
	}
	for i := range g.size {
		var own []operand.Op
		for _, o := range operands {
			switch o := o.(type) {
			case vectors:
				own = append(own, o[i])
			case operand.Op:
				own = append(own, o)
			}
		}
		instruction(own...)
	}
}

// of is do with a new destination, which it returns.
func (g group) of(instruction func(...operand.Op), operands ...any) vectors {
	result := g.fresh()
	g.do(instruction, append(operands, result)...)
	return result
}

// grouped emits a function of one array. Body calls a to load the argument, which it may do
// again in place of keeping it in registers.
func (s isa) grouped(name string, groups []group, body func(g group, a func() vectors) vectors) {
	s.function(name, elementwiseSignature)
	dst, a, n := argument("dst"), argument("a"), argument("n")
	for _, g := range groups {
		whileAtLeast(fmt.Sprint("next", g.size), n, g.size*int(g.isa), func() {
			result := body(g, func() vectors {
				x := g.fresh()
				for i := range x {
					build.VMOVUPD(at(a, i*g.bytes()), x[i])
				}
				return x
			})
			for i := range result {
				build.VMOVUPD(result[i], at(dst, i*g.bytes()))
			}
			build.ADDQ(operand.U32(g.size*g.bytes()), a)
			build.ADDQ(operand.U32(g.size*g.bytes()), dst)
		})
	}
	finish()
}

func (s isa) exponentials() {
	groups := []group{{avx2, 5}, {avx2, 2}, {avx2, 1}} // each member needs three of the sixteen registers
	if s == avx512 {
		groups = []group{{avx512, 4}, {avx2, 1}}
	}
	s.grouped("selu", groups, func(g group, a func() vectors) vectors {
		negative := g.expm1(g.clamp(a(), -40, 0))
		result := g.of(build.VMULPD, seluScale, g.of(build.VMAXPD, 0.0, a()))
		g.do(build.VFMADD231PD, seluFloor, negative, result)
		return result
	})
	s.grouped("tanh", groups, func(g group, a func() vectors) vectors {
		// tanh|a| = −e/(e + 2), with e = expm1(−2|a|).
		x := g.of(build.VORPD, bits(signBit), a())
		g.do(build.VADDPD, x, x, x)
		g.do(build.VMAXPD, x, -40.0, x)
		e := g.expm1(x)
		g.do(build.VDIVPD, g.of(build.VADDPD, 2.0, e), e, e)
		g.do(build.VANDPD, bits(signBit-1), e, e)
		return g.of(build.VORPD, e, g.of(build.VANDPD, bits(signBit), a()))
	})
	s.grouped("exp", groups, func(g group, a func() vectors) vectors {
		n, result := g.reduce(g.clamp(a(), -746, 710))
		g.do(build.VADDPD, 1.0, result, result)
		// 2ⁿ in two halves, since it may lie outside the range while the product lies within.
		half := g.of(build.VSUBPD, rounder, n)
		g.do(build.VMULPD, 0.5, half, half)
		g.do(build.VADDPD, rounder, half, half)
		g.do(build.VSUBPD, half, n, n)
		g.do(build.VADDPD, rounder, n, n)
		g.do(build.VMULPD, g.powerOfTwo(n), result, result)
		g.do(build.VMULPD, g.powerOfTwo(half), result, result)
		return result
	})
}

// clamp orders its operands so that a NaN comes through.
func (g group) clamp(x vectors, low, high float64) vectors {
	r := g.of(build.VMAXPD, x, low)
	g.do(build.VMINPD, r, high, r)
	return r
}

// Adding rounder to a number leaves the nearest integer, plus the exponent bias, in the low bits.
const rounder float64 = 3<<51 + 1023

// ln 2 in two parts, of which the first times any exponent is exact.
const ln2High, ln2Low = 6.93147180369123816490e-01, 1.90821492927058770002e-10

func factorial(n int) float64 { return math.Round(math.Gamma(float64(n + 1))) }

// reduce splits exp(x) into 2ⁿ·(1 + fraction), by Cody and Waite's reduction and the Taylor series
// of order 13, which is exact to rounding for |r| ≤ ln(2)/2. It returns n with rounder added.
func (g group) reduce(x vectors) (n, fraction vectors) {
	n = g.of(build.VMOVUPD, rounder)
	g.do(build.VFMADD231PD, math.Log2E, x, n)
	whole := g.of(build.VSUBPD, rounder, n)
	g.do(build.VFNMADD231PD, ln2High, whole, x)
	g.do(build.VFNMADD231PD, ln2Low, whole, x)
	fraction = g.of(build.VMOVUPD, 1/factorial(13))
	for order := 12; order >= 1; order-- {
		g.do(build.VFMADD213PD, 1/factorial(order), x, fraction)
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
	scale := g.powerOfTwo(n)
	g.do(build.VFMADD213PD, g.of(build.VSUBPD, 1.0, scale), scale, fraction)
	return fraction
}
