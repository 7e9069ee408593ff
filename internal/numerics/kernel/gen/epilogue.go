package main

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// store applies the kernel's epilogue to a tile that starts in the given row, and writes it to C.
func (t tile) store(label string, first, corner, ld reg.Register) {
	addBias := func() {
		bias := argument("operand")
		for i := range t.sums {
			term := t.vector()
			build.VBROADCASTSD(operand.Mem{Base: bias, Index: first, Scale: 8, Disp: 8 * i}, term)
			for _, sum := range t.sums[i] {
				build.VADDPD(term, sum, sum)
			}
		}
	}
	addBiasReLU := func() {
		addBias()
		t.each(corner, ld, func(sum reg.VecVirtual, _ operand.Mem) { t.relu(sum) })
	}
	slope := func(prepare func() mulSlope) func() {
		return func() {
			output := argument("operand")
			build.ADDQ(corner, output)
			build.SUBQ(argument("c"), output)
			t.each(output, ld, prepare())
		}
	}
	// These are in the order of kernel.Epilogue.
	epilogues := []func(){func() {}, addBias, addBiasReLU, slope(t.seluSlope), slope(t.tanhSlope), slope(t.reluSlope)}
	name := func(i int) string { return fmt.Sprint(label, "_epilogue", i) }
	chosen := build.Load(build.Param("epilogue"), build.GP8())
	for i := range len(epilogues) - 1 {
		build.CMPB(chosen, operand.U8(i))
		build.JE(operand.LabelRef(name(i)))
	}
	for i, epilogue := range slices.Backward(epilogues) {
		build.Label(name(i))
		if epilogue(); i > 1 {
			build.JMP(operand.LabelRef(name(0)))
		}
	}
	t.each(corner, ld, func(sum reg.VecVirtual, place operand.Mem) { build.VMOVUPD(sum, place) })
}

// relu orders its operands so that a NaN comes through.
func (s isa) relu(x reg.VecVirtual) { build.VMAXPD(x, s.zeroed(1, 1)[0][0], x) }

// mulSlope multiplies x by an activation's slope where it has the given output.
type mulSlope func(x reg.VecVirtual, output operand.Mem)

func (s isa) reluSlope() mulSlope {
	return func(x reg.VecVirtual, output operand.Mem) {
		positive := s.compare(s.load(output), greater)
		if s == avx512 {
			build.VMOVAPD_Z(x, positive, x)
		} else {
			build.VANDPD(positive, x, x)
		}
	}
}

// seluSlope is SELU's. Its constants stay in registers, since loads would otherwise set its time.
func (s isa) seluSlope() mulSlope {
	floor, scale := s.load(constant(seluFloor)), s.load(constant(seluScale))
	return func(x reg.VecVirtual, output operand.Mem) {
		slope := s.load(output)
		var positive reg.Register
		if s == avx512 {
			positive = s.compare(slope, greater)
		} else {
			positive = s.zeroed(1, 1)[0][0]
			build.VSUBPD(slope, positive, positive) // only the sign is read, and this spares the multiply-add units
		}
		build.VADDPD(floor, slope, slope)
		s.replace(slope, scale, positive)
		build.VMULPD(slope, x, x)
	}
}

// tanhSlope is 1 − output². The square is rounded, as it is when written out in a graph.
func (s isa) tanhSlope() mulSlope {
	one := s.load(constant(1))
	return func(x reg.VecVirtual, output operand.Mem) {
		slope := s.load(output)
		build.VMULPD(slope, slope, slope)
		build.VSUBPD(slope, one, slope)
		build.VMULPD(slope, x, x)
	}
}
