package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func zeroed(rows, cols int) [][]reg.VecVirtual {
	tile := make([][]reg.VecVirtual, rows)
	for i := range tile {
		for range cols {
			r := build.YMM()
			build.VXORPD(r, r, r)
			tile[i] = append(tile[i], r)
		}
	}
	return tile
}

// panel computes some rows of A·B. Six rows by two vectors keeps twelve sums in flight, enough
// to hide the latency of both multiply-add units.
func panel(rows int) {
	function(fmt.Sprint("panel", rows), "func(c, a, b *float64, n, k, ldc, ldb, rowStepA, colStepA int, accumulate bool)")
	c, b, n := argument("c"), argument("b"), argument("n")
	ldc, ldb := byteStride("ldc"), byteStride("ldb")
	rowStep, colStep := byteStride("rowStepA"), byteStride("colStepA")
	for _, vectors := range []int{2, 1} {
		label := fmt.Sprint("columns", 4*vectors)
		whileAtLeast(label, n, 4*vectors, func() {
			sums := zeroed(rows, vectors)
			eachOfC := func(do func(sum reg.VecVirtual, place operand.Mem)) {
				bases := []reg.Register{c, threeRowsOn(c, ldc)}
				for i := range sums {
					for j, sum := range sums[i] {
						do(sum, row(bases[i/3], ldc, i%3).Offset(32*j))
					}
				}
			}
			ifAccumulating(label, func() {
				eachOfC(func(sum reg.VecVirtual, place operand.Mem) { build.VMOVUPD(place, sum) })
			})
			a := []reg.Register{argument("a")}
			if rows > 3 {
				a = append(a, threeRowsOn(a[0], rowStep))
			}
			k, rowOfB := argument("k"), copyOf(b)
			build.Label(label + "_sum")
			loaded := make([]reg.VecVirtual, vectors)
			for j := range loaded {
				loaded[j] = build.YMM()
				build.VMOVUPD(at(rowOfB, 32*j), loaded[j])
			}
			for i := range sums {
				factor := build.YMM()
				build.VBROADCASTSD(row(a[i/3], rowStep, i%3), factor)
				for j, sum := range sums[i] {
					build.VFMADD231PD(loaded[j], factor, sum)
				}
			}
			for _, pointer := range a {
				build.ADDQ(colStep, pointer)
			}
			build.ADDQ(ldb, rowOfB)
			build.DECQ(k)
			build.JNZ(operand.LabelRef(label + "_sum"))
			eachOfC(func(sum reg.VecVirtual, place operand.Mem) { build.VMOVUPD(sum, place) })
			build.ADDQ(operand.U8(32*vectors), c)
			build.ADDQ(operand.U8(32*vectors), b)
		})
	}
	finish()
}

// dot computes some rows of A·Bᵀ, reading both along their rows, so that nothing is transposed.
func dot(rows int) {
	function(fmt.Sprint("dot", rows), "func(c, a, b *float64, n, k, ldc, ld int, accumulate bool)")
	c, b, n := argument("c"), argument("b"), argument("n")
	ldc, ld := byteStride("ldc"), byteStride("ld")
	for _, cols := range []int{4, 2, 1} {
		label := fmt.Sprint("columns", cols)
		whileAtLeast(label, n, cols, func() {
			sums := zeroed(rows, cols)
			a, k := argument("a"), argument("k")
			bases := []reg.Register{copyOf(b), threeRowsOn(b, ld)}
			build.Label(label + "_sum")
			loaded := make([]reg.VecVirtual, rows)
			for i := range loaded {
				loaded[i] = build.YMM()
				build.VMOVUPD(row(a, ld, i), loaded[i])
			}
			for j := range cols {
				factor := build.YMM()
				build.VMOVUPD(row(bases[j/3], ld, j%3), factor)
				for i := range sums {
					build.VFMADD231PD(loaded[i], factor, sums[i][j])
				}
			}
			for _, pointer := range append(bases, a) {
				build.ADDQ(operand.U8(32), pointer)
			}
			build.SUBQ(operand.U8(4), k)
			build.JNZ(operand.LabelRef(label + "_sum"))
			for i := range sums {
				storeTotals(fmt.Sprint(label, "_", i), sums[i], row(c, ldc, i))
			}
			build.ADDQ(operand.U8(8*cols), c)
			build.LEAQ(operand.Mem{Base: b, Index: ld, Scale: uint8(cols)}, b)
		})
	}
	finish()
}

// storeTotals adds up the lanes of each of one, two or four vectors and stores the totals side by side.
func storeTotals(label string, sums []reg.VecVirtual, place operand.Mem) {
	total, other := sums[0], build.YMM()
	build.VHADDPD(sums[min(1, len(sums)-1)], total, total)
	if len(sums) == 4 {
		build.VHADDPD(sums[3], sums[2], sums[2])
		build.VPERM2F128(operand.U8(0x21), sums[2], total, other)
		build.VBLENDPD(operand.U8(0b1100), sums[2], total, total)
		build.VADDPD(other, total, total)
		ifAccumulating(label, func() { build.VADDPD(place, total, total) })
		build.VMOVUPD(total, place)
		return
	}
	half := total.AsX()
	build.VEXTRACTF128(operand.U8(1), total, other.AsX())
	build.VADDPD(other.AsX(), half, half)
	add, store := build.VADDPD, build.VMOVUPD
	if len(sums) == 1 {
		add, store = build.VADDSD, build.VMOVSD
	}
	ifAccumulating(label, func() { add(place, half, half) })
	store(half, place)
}

func spin() {
	function("spin", "func(rounds int)")
	rounds, sums, zero := argument("rounds"), zeroed(1, 12)[0], zeroed(1, 1)[0][0]
	whileAtLeast("round", rounds, 1, func() {
		for _, sum := range sums {
			build.VFMADD231PD(zero, zero, sum)
		}
	})
	finish()
}
