package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) zeroed(rows, cols int) [][]reg.VecVirtual {
	tile := make([][]reg.VecVirtual, rows)
	for i := range tile {
		for range cols {
			r := s.vector()
			build.VXORPD(r, r, r)
			tile[i] = append(tile[i], r)
		}
	}
	return tile
}

// panel computes some rows of A·B. Six rows by two vectors keeps twelve sums in flight, enough
// to hide the latency of both multiply-add units. AVX-512 has the registers for twice that.
func (s isa) panel(rows int) {
	s.function(fmt.Sprint("panel", rows), "func(c, a, b *float64, n, k, ldc, ldb, rowStepA, colStepA int, accumulate bool)")
	c, b, n := argument("c"), argument("b"), argument("n")
	ldc, ldb := byteStride("ldc"), byteStride("ldb")
	rowStep, colStep := byteStride("rowStepA"), byteStride("colStepA")
	type tile struct {
		isa
		vectors int
	}
	tiles := []tile{{avx2, 2}, {avx2, 1}}
	if s == avx512 {
		tiles = append([]tile{{avx512, 4}, {avx512, 2}}, tiles...)
	}
	for _, t := range tiles {
		s, vectors := t.isa, t.vectors
		label := fmt.Sprint("columns", int(s)*vectors)
		whileAtLeast(label, n, int(s)*vectors, func() {
			sums := s.zeroed(rows, vectors)
			eachOfC := func(do func(sum reg.VecVirtual, place operand.Mem)) {
				bases := []reg.Register{c, threeRowsOn(c, ldc)}
				for i := range sums {
					for j, sum := range sums[i] {
						do(sum, row(bases[i/3], ldc, i%3).Offset(s.bytes()*j))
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
				loaded[j] = s.load(at(rowOfB, s.bytes()*j))
			}
			for i := range sums {
				factor := s.vector()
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
			build.ADDQ(operand.U32(s.bytes()*vectors), c)
			build.ADDQ(operand.U32(s.bytes()*vectors), b)
		})
	}
	finish()
}

// thin computes all of A·B for a short inner dimension. Each row of C streams past its few factors,
// which stay in registers, so the small matrices of a plant take one call and almost no set-up.
func (s isa) thin(depth int) {
	s.function(fmt.Sprint("thin", depth), "func(c, a, b *float64, m, n, rowStepA, colStepA int, accumulate bool)")
	c, a, m, ld := argument("c"), argument("a"), argument("m"), byteStride("n")
	rowStep, colStep := byteStride("rowStepA"), byteStride("colStepA")
	rows := func(label string, accumulate bool) {
		whileAtLeast(label, m, 1, func() {
			n, b := argument("n"), argument("b")
			factors := make([]reg.VecVirtual, depth)
			for l := range factors {
				factors[l] = s.vector()
				build.VBROADCASTSD(row(a, colStep, l), factors[l])
			}
			s.unrolled(label, n, 4, []reg.Register{b, c}, func(s isa, offset int) {
				sum := s.vector()
				for l, factor := range factors {
					if l == 0 && !accumulate {
						build.VMULPD(at(b, offset), s.view(factor), sum)
						continue
					}
					if l == 0 {
						build.VMOVUPD(at(c, offset), sum)
					}
					build.VFMADD231PD(row(b, ld, l).Offset(offset), s.view(factor), sum)
				}
				build.VMOVUPD(sum, at(c, offset))
			})
			build.ADDQ(rowStep, a)
		})
	}
	ifAccumulating("rows", func() { rows("adding", true) }) // which leaves no rows for the next line
	rows("setting", false)
	finish()
}

// dot computes some rows of A·Bᵀ, reading both along their rows, so that nothing is transposed.
func (s isa) dot(rows int) {
	s.function(fmt.Sprint("dot", rows), "func(c, a, b *float64, n, k, ldc, ld int, accumulate bool)")
	c, b, n := argument("c"), argument("b"), argument("n")
	ldc, ld := byteStride("ldc"), byteStride("ld")
	for _, cols := range []int{4, 2, 1} {
		label := fmt.Sprint("columns", cols)
		whileAtLeast(label, n, cols, func() {
			sums := s.zeroed(rows, cols)
			a, k := argument("a"), argument("k")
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

func (s isa) spin() {
	s.function("spin", "func(rounds int)")
	rounds, sums, zero := argument("rounds"), s.zeroed(1, 12)[0], s.zeroed(1, 1)[0][0]
	whileAtLeast("round", rounds, 1, func() {
		for _, sum := range sums {
			build.VFMADD231PD(zero, zero, sum)
		}
	})
	finish()
}
