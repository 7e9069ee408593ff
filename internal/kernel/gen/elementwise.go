package main

import (
	"fmt"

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

const elementwiseSignature = "func(dst, a, b, c *float64, n int, alpha, beta float64)"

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
	s.exponentials()
}

func (s isa) elementwise(name string, unroll int, body func(operands)) {
	s.function(name, elementwiseSignature)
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
