package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// dot computes some rows of A·Bᵀ, reading both along their rows, so that nothing is transposed.
func (s isa) dot(rows int) {
	s.function(fmt.Sprint("dot", rows), "func(c, a, b *float64, m, n, k, ldc, ld int, accumulate bool)")
	ldc, ld := byteStride("ldc"), byteStride("ld")
	eachBand("rows", rows, func(first reg.Register) {
		s.dotRows(rows, rowsOn("c", first, ldc), rowsOn("a", first, ld), ldc, ld)
	})
	finish()
}

func (s isa) dotRows(rows int, c, rowsOfA, ldc, ld reg.Register) {
	b, n := argument("b"), argument("n")
	for _, cols := range []int{4, 2, 1} {
		label := fmt.Sprint("columns", cols)
		whileAtLeast(label, n, cols, func() {
			sums := s.zeroed(rows, cols)
			a, k := copyOf(rowsOfA), argument("k")
			bases := []reg.Register{copyOf(b), threeRowsOn(b, ld)}
			for _, s := range s.widths() {
				whileAtLeast(fmt.Sprint(label, s), k, int(s), func() {
					loaded := make([]reg.VecVirtual, rows)
					for i := range loaded {
						loaded[i] = s.load(row(a, ld, i))
					}
					for j := range cols {
						factor := s.load(row(bases[j/3], ld, j%3))
						for i := range sums {
							build.VFMADD231PD(loaded[i], factor, sums[i][j])
						}
					}
					for _, pointer := range append(bases, a) {
						build.ADDQ(operand.U8(s.bytes()), pointer)
					}
				})
				for i := 0; s == avx512 && i < rows*cols; i++ {
					sum, folded := &sums[i/cols][i%cols], build.YMM()
					build.VEXTRACTF64X4(operand.U8(1), *sum, folded)
					build.VADDPD((*sum).AsY(), folded, folded)
					*sum = folded
				}
			}
			for i := range sums {
				storeTotals(fmt.Sprint(label, "_", i), sums[i], row(c, ldc, i))
			}
			build.ADDQ(operand.U8(8*cols), c)
			build.LEAQ(operand.Mem{Base: b, Index: ld, Scale: uint8(cols)}, b)
		})
	}
}

// storeTotals adds up the lanes of each of one, two or four vectors and stores the totals side by side.
func storeTotals(label string, sums []reg.VecVirtual, place operand.Mem) {
	total, other := sums[0], build.YMM()
	addPairs(total, sums[min(1, len(sums)-1)])
	if len(sums) == 4 {
		addPairs(sums[2], sums[3])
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

// addPairs is VHADDPD into x, in simple instructions that run quicker.
func addPairs(x, y reg.VecVirtual) {
	crossed := build.YMM()
	build.VSHUFPD(operand.U8(0b0101), y, x, crossed)
	build.VBLENDPD(operand.U8(0b1010), y, x, x)
	build.VADDPD(crossed, x, x)
}
