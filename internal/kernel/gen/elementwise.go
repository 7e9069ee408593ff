package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	seluScale = 1.0507009873554804934193349852946
	seluFloor = seluScale * 1.6732632423543772848170429916717
	signBit   = 1 << 63
	greater   = operand.U8(0x1e) // predicates of VCMPPD
	less      = operand.U8(0x11)
)

// operands is one vector's worth of an element-wise kernel's arguments. The result replaces a.
type operands struct {
	isa
	a           reg.VecVirtual
	alpha, beta reg.Register
	b, c        operand.Mem
}

func (s isa) elementwiseKernels() {
	const short, long = 4, 1 // vectors in each turn of the loop
	s.elementwise("add", short, func(o operands) { build.VADDPD(o.b, o.a, o.a) })
	s.elementwise("mul", short, func(o operands) { build.VMULPD(o.b, o.a, o.a) })
	s.elementwise("div", long, func(o operands) { build.VDIVPD(o.b, o.a, o.a) })
	s.elementwise("sqrt", long, func(o operands) { build.VSQRTPD(o.a, o.a) })
	s.elementwise("abs", short, func(o operands) { build.VANDPD(bits(signBit-1), o.a, o.a) })
	s.elementwise("affine", short, func(o operands) { build.VFMADD213PD(o.beta, o.alpha, o.a) })
	s.elementwise("addScaled", short, func(o operands) { build.VFMADD213PD(o.b, o.alpha, o.a) })
	s.elementwise("mulAdd", short, func(o operands) { build.VFMADD213PD(o.c, o.load(o.b), o.a) })
	s.elementwise("mulNonPositive", long, func(o operands) { o.replace(o.a, constant(0), o.compare(o.load(o.b), greater)) })
	s.elementwise("sign", long, func(o operands) {
		o.replace(o.a, constant(1), o.compare(o.a, greater))
		o.replace(o.a, constant(-1), o.compare(o.a, less))
	})
	s.elementwise("mulSELUSlope", long, func(o operands) {
		slope := o.load(o.b)
		positive := o.compare(slope, greater)
		build.VADDPD(constant(seluFloor), slope, slope)
		o.replace(slope, constant(seluScale), positive)
		build.VMULPD(slope, o.a, o.a)
	})
	s.elementwise("selu", long, func(o operands) {
		negative := o.expm1(o.clamp(o.a, -40, 0))
		build.VMAXPD(constant(0), o.a, o.a)
		build.VMULPD(constant(seluScale), o.a, o.a)
		build.VFMADD231PD(constant(seluFloor), negative, o.a)
	})
	s.elementwise("tanh", long, func(o operands) {
		// tanh|a| = −e/(e + 2), with e = expm1(−2|a|).
		x, denominator := o.vector(), o.vector()
		build.VORPD(bits(signBit), o.a, x)
		build.VADDPD(x, x, x)
		e := o.expm1(o.clamp(x, -40, 0))
		build.VADDPD(constant(2), e, denominator)
		build.VDIVPD(denominator, e, e)
		build.VANDPD(bits(signBit-1), e, e)
		build.VANDPD(bits(signBit), o.a, o.a)
		build.VORPD(e, o.a, o.a)
	})
	s.elementwise("exp", long, func(o operands) {
		n, fraction := o.reduce(o.clamp(o.a, -746, 710))
		build.VADDPD(constant(1), fraction, o.a)
		// 2ⁿ in two halves, since it may lie outside the range while the product lies within.
		half := o.vector()
		build.VSUBPD(constant(rounder), n, half)
		build.VMULPD(constant(0.5), half, half)
		build.VADDPD(constant(rounder), half, half)
		build.VSUBPD(half, n, n)
		build.VADDPD(constant(rounder), n, n)
		build.VMULPD(powerOfTwo(n), o.a, o.a)
		build.VMULPD(powerOfTwo(half), o.a, o.a)
	})
}

func (s isa) elementwise(name string, unroll int, body func(operands)) {
	s.function(name, "func(dst, a, b, c *float64, n int, alpha, beta float64)")
	alpha, beta := s.broadcast("alpha"), s.broadcast("beta")
	dst, a, b, c := argument("dst"), argument("a"), argument("b"), argument("c")
	s.unrolled("next", argument("n"), unroll, []reg.Register{dst, a, b, c}, func(s isa, offset int) {
		x := s.load(at(a, offset))
		body(operands{isa: s, a: x, b: at(b, offset), c: at(c, offset), alpha: s.view(alpha), beta: s.view(beta)})
		build.VMOVUPD(x, at(dst, offset))
	})
	finish()
}

// unrolled emits body for each vector of n elements, a multiple of four, moving the pointers along.
func (s isa) unrolled(label string, n reg.Register, unroll int, pointers []reg.Register, body func(s isa, offset int)) {
	loop := func(s isa, vectors int) {
		whileAtLeast(fmt.Sprint(label, int(s)*vectors), n, int(s)*vectors, func() {
			for i := range vectors {
				body(s, i*s.bytes())
			}
			for _, pointer := range pointers {
				build.ADDQ(operand.U32(vectors*s.bytes()), pointer)
			}
		})
	}
	if loop(s, unroll); s != avx2 || unroll > 1 {
		loop(avx2, 1)
	}
}

// view is the part of a register that this set uses.
func (s isa) view(r reg.VecVirtual) reg.Register {
	if s == avx2 {
		return r.AsY()
	}
	return r
}

func (s isa) load(place operand.Mem) reg.VecVirtual {
	r := s.vector()
	build.VMOVUPD(place, r)
	return r
}

// compare returns a mask of the lanes in which x stands in the relation to zero.
func (s isa) compare(x reg.VecVirtual, relation operand.U8) reg.Register {
	var mask reg.Register = build.YMM()
	if s == avx512 {
		mask = build.K()
	}
	build.VCMPPD(relation, constant(0), x, mask)
	return mask
}

func (s isa) replace(x reg.VecVirtual, with operand.Mem, mask reg.Register) {
	if s == avx512 {
		build.VBLENDMPD(with, x, mask, x)
	} else {
		build.VBLENDVPD(mask, with, x, x)
	}
}

// clamp orders its operands so that a NaN comes through.
func (s isa) clamp(x reg.VecVirtual, low, high float64) reg.VecVirtual {
	r := s.load(constant(low))
	build.VMAXPD(x, r, r)
	build.VMINPD(r, s.load(constant(high)), r)
	return r
}

// Adding rounder to a number leaves the nearest integer, plus the exponent bias, in the low bits.
const rounder = 3<<51 + 1023

// reduce splits exp(x) into 2ⁿ·(1 + fraction), by Cody and Waite's reduction and the Taylor series
// of order 13, which is exact to rounding for |r| ≤ ln(2)/2. It returns n with rounder added.
func (s isa) reduce(x reg.VecVirtual) (n, fraction reg.VecVirtual) {
	const ln2High, ln2Low = 6.93147180369123816490e-01, 1.90821492927058770002e-10
	n, whole := s.load(constant(rounder)), s.vector()
	build.VFMADD231PD(constant(math.Log2E), x, n)
	build.VSUBPD(constant(rounder), n, whole)
	build.VFNMADD231PD(constant(ln2High), whole, x)
	build.VFNMADD231PD(constant(ln2Low), whole, x)
	// The odd and the even terms are two independent chains, which halves the latency.
	coefficient := func(order int) operand.Mem { return constant(1 / math.Round(math.Gamma(float64(order+1)))) }
	square, odd, even := s.vector(), s.load(coefficient(13)), s.load(coefficient(12))
	build.VMULPD(x, x, square)
	for order := 11; order >= 3; order -= 2 {
		build.VFMADD213PD(coefficient(order), square, odd)
		build.VFMADD213PD(coefficient(order-1), square, even)
	}
	build.VFMADD213PD(even, x, odd)
	build.VFMADD213PD(x, square, odd)
	return n, odd
}

func powerOfTwo(n reg.VecVirtual) reg.VecVirtual {
	build.VPSLLQ(operand.U8(52), n, n)
	return n
}

// expm1 needs x within the exponent range.
func (s isa) expm1(x reg.VecVirtual) reg.VecVirtual {
	n, fraction := s.reduce(x)
	scale, offset := powerOfTwo(n), s.vector()
	build.VSUBPD(constant(1), scale, offset)
	build.VFMADD213PD(offset, scale, fraction)
	return fraction
}
