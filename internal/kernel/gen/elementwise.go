package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	seluScale = 1.0507009873554804934193349852946
	seluFloor = seluScale * 1.6732632423543772848170429916717
	signBit   = 1 << 63
	greater   = operand.U8(0x1e) // the predicate of VCMPPD
)

// operands is one vector's worth of an element-wise kernel's arguments. The result replaces a.
type operands struct {
	a, alpha, beta reg.VecVirtual
	b, c           operand.Mem
}

func elementwiseKernels() {
	elementwise("add", func(o operands) { build.VADDPD(o.b, o.a, o.a) })
	elementwise("mul", func(o operands) { build.VMULPD(o.b, o.a, o.a) })
	elementwise("div", func(o operands) { build.VDIVPD(o.b, o.a, o.a) })
	elementwise("sqrt", func(o operands) { build.VSQRTPD(o.a, o.a) })
	elementwise("affine", func(o operands) { build.VFMADD213PD(o.beta, o.alpha, o.a) })
	elementwise("addScaled", func(o operands) { build.VFMADD213PD(o.b, o.alpha, o.a) })
	elementwise("mulAdd", func(o operands) { build.VFMADD213PD(o.c, load(o.b), o.a) })
	elementwise("mulNonPositive", func(o operands) { build.VANDNPD(o.a, positive(load(o.b)), o.a) })
	elementwise("mulSELUSlope", func(o operands) {
		slope := load(o.b)
		mask := positive(slope)
		build.VADDPD(constant(seluFloor), slope, slope)
		build.VBLENDVPD(mask, constant(seluScale), slope, slope)
		build.VMULPD(slope, o.a, o.a)
	})
	elementwise("selu", func(o operands) {
		negative := expm1(clamp(o.a, -40, 0))
		build.VMAXPD(constant(0), o.a, o.a)
		build.VMULPD(constant(seluScale), o.a, o.a)
		build.VFMADD231PD(constant(seluFloor), negative, o.a)
	})
	elementwise("tanh", func(o operands) {
		// tanh|a| = −e/(e + 2), with e = expm1(−2|a|).
		x, denominator := build.YMM(), build.YMM()
		build.VORPD(bits(signBit), o.a, x)
		build.VADDPD(x, x, x)
		e := expm1(clamp(x, -40, 0))
		build.VADDPD(constant(2), e, denominator)
		build.VDIVPD(denominator, e, e)
		build.VANDPD(bits(signBit-1), e, e)
		build.VANDPD(bits(signBit), o.a, o.a)
		build.VORPD(e, o.a, o.a)
	})
	elementwise("exp", func(o operands) {
		n, fraction := reduce(clamp(o.a, -746, 710))
		build.VADDPD(constant(1), fraction, o.a)
		// 2ⁿ in two halves, since it may lie outside the range while the product lies within.
		half := build.YMM()
		build.VSUBPD(constant(rounder), n, half)
		build.VMULPD(constant(0.5), half, half)
		build.VROUNDPD(operand.U8(1), half, half)
		build.VSUBPD(half, n, n)
		build.VADDPD(constant(rounder), half, half)
		build.VMULPD(powerOfTwo(n), o.a, o.a)
		build.VMULPD(powerOfTwo(half), o.a, o.a)
	})
}

func elementwise(name string, body func(operands)) {
	function(name+"Vector", "func(dst, a, b, c []float64, alpha, beta float64)")
	alpha, beta := build.YMM(), build.YMM()
	build.VBROADCASTSD(build.Load(build.Param("alpha"), build.XMM()), alpha)
	build.VBROADCASTSD(build.Load(build.Param("beta"), build.XMM()), beta)
	overVectors([]string{"dst", "a", "b", "c"}, func(place []operand.Mem) {
		a := load(place[1])
		body(operands{a: a, b: place[2], c: place[3], alpha: alpha, beta: beta})
		build.VMOVUPD(a, place[0])
	})
}

// overVectors loops over the named slices, whose length is that of the first: a positive multiple of four.
func overVectors(slices []string, body func([]operand.Mem)) {
	index, length := build.GP64(), build.Load(build.Param(slices[0]).Len(), build.GP64())
	var places []operand.Mem
	for _, name := range slices {
		places = append(places, operand.Mem{Base: build.Load(build.Param(name).Base(), build.GP64()), Index: index, Scale: 8})
	}
	build.XORQ(index, index)
	build.Label("next")
	body(places)
	build.ADDQ(operand.U8(4), index)
	build.CMPQ(index, length)
	build.JL(operand.LabelRef("next"))
	finish()
}

func load(place operand.Mem) reg.VecVirtual {
	r := build.YMM()
	build.VMOVUPD(place, r)
	return r
}

func positive(x reg.VecVirtual) reg.VecVirtual {
	mask := build.YMM()
	build.VCMPPD(greater, constant(0), x, mask)
	return mask
}

// clamp orders its operands so that a NaN comes through.
func clamp(x reg.VecVirtual, low, high float64) reg.VecVirtual {
	r := load(constant(low))
	build.VMAXPD(x, r, r)
	build.VMINPD(r, load(constant(high)), r)
	return r
}

// Adding rounder to a number leaves the nearest integer, plus the exponent bias, in the low bits.
const rounder = 3<<51 + 1023

// reduce splits exp(x) into 2ⁿ·(1 + fraction), by Cody and Waite's reduction and the Taylor series
// of order 13, which is exact to rounding for |r| ≤ ln(2)/2. It returns n with rounder added.
func reduce(x reg.VecVirtual) (n, fraction reg.VecVirtual) {
	const ln2High, ln2Low = 6.93147180369123816490e-01, 1.90821492927058770002e-10
	n, whole := load(constant(rounder)), build.YMM()
	build.VFMADD231PD(constant(math.Log2E), x, n)
	build.VSUBPD(constant(rounder), n, whole)
	build.VFNMADD231PD(constant(ln2High), whole, x)
	build.VFNMADD231PD(constant(ln2Low), whole, x)
	// The odd and the even terms are two independent chains, which halves the latency.
	coefficient := func(order int) operand.Mem { return constant(1 / math.Round(math.Gamma(float64(order+1)))) }
	square, odd, even := build.YMM(), load(coefficient(13)), load(coefficient(12))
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
func expm1(x reg.VecVirtual) reg.VecVirtual {
	n, fraction := reduce(x)
	scale, offset := powerOfTwo(n), build.YMM()
	build.VSUBPD(constant(1), scale, offset)
	build.VFMADD213PD(offset, scale, fraction)
	return fraction
}

func adam() {
	function("adamVector", "func(weights, gradient, mean, square []float64, step *[6]float64)")
	step := argument("step")
	var k [6]reg.VecVirtual
	for i := range k {
		k[i] = build.YMM()
		build.VBROADCASTSD(at(step, 8*i), k[i])
	}
	beta1, rest1, beta2, rest2, rate, epsilon := k[0], k[1], k[2], k[3], k[4], k[5]
	overVectors([]string{"weights", "gradient", "mean", "square"}, func(place []operand.Mem) {
		weights, g, mean, square := load(place[0]), load(place[1]), build.YMM(), build.YMM()
		build.VADDPD(constant(1e-150), g, g) // kernel.momentFloor
		build.VMULPD(place[2], beta1, mean)
		build.VFMADD231PD(g, rest1, mean)
		build.VMOVUPD(mean, place[2])
		build.VMULPD(g, g, g)
		build.VMULPD(place[3], beta2, square)
		build.VFMADD231PD(g, rest2, square)
		build.VMOVUPD(square, place[3])
		build.VSQRTPD(square, square)
		build.VADDPD(epsilon, square, square)
		build.VDIVPD(square, mean, mean)
		build.VFNMADD231PD(rate, mean, weights)
		build.VMOVUPD(weights, place[0])
	})
}
