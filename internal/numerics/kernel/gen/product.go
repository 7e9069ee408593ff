package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tile is a block of C in registers.
type tile struct {
	isa
	sums [][]reg.VecVirtual
}

func (s isa) zeroed(rows, cols int) [][]reg.VecVirtual {
	sums := make([][]reg.VecVirtual, rows)
	for i := range sums {
		for range cols {
			r := s.vector()
			build.VXORPD(r, r, r)
			sums[i] = append(sums[i], r)
		}
	}
	return sums
}

// each visits the sums with their places in a matrix.
func (t tile) each(corner, stride reg.Register, visit func(sum reg.VecVirtual, place operand.Mem)) {
	bases := []reg.Register{corner}
	if len(t.sums) > 3 {
		bases = append(bases, threeRowsOn(corner, stride))
	}
	for i := range t.sums {
		for j, sum := range t.sums[i] {
			visit(sum, row(bases[i/3], stride, i%3).Offset(t.bytes()*j))
		}
	}
}

// addTerm adds a column of A times a row of B.
func (t tile) addTerm(a []reg.Register, rowStep, rowOfB reg.Register) {
	loaded := make([]reg.VecVirtual, len(t.sums[0]))
	for j := range loaded {
		loaded[j] = t.load(at(rowOfB, t.bytes()*j))
	}
	for i := range t.sums {
		factor := t.vector()
		build.VBROADCASTSD(row(a[i/3], rowStep, i%3), factor)
		for j, sum := range t.sums[i] {
			build.VFMADD231PD(loaded[j], factor, sum)
		}
	}
}

// eachBand repeats body, with the number of the first row, until the m rows of C are done.
func eachBand(label string, rows int, body func(first reg.Register)) {
	first := build.GP64()
	build.XORQ(first, first)
	build.Label(label)
	body(first)
	build.ADDQ(operand.U8(rows), first)
	build.CMPQ(first, argument("m"))
	build.JL(operand.LabelRef(label))
}

// rowsOn returns the named pointer, some rows further on.
func rowsOn(name string, rows, stride reg.Register) reg.Register {
	r := copyOf(rows)
	build.IMULQ(stride, r)
	build.ADDQ(argument(name), r)
	return r
}

const panelSignature = "func(c, a, b, operand *float64, m, n, k, ld, rowStepA, colStepA int, epilogue uint8, accumulate bool)"

// panel computes A·B, some rows at a time. Six rows by two vectors keeps twelve sums in flight, enough
// to hide the latency of both multiply-add units. AVX-512 has the registers for twice that.
func (s isa) panel(rows int) {
	s.function(fmt.Sprint("panel", rows), panelSignature)
	ld, rowStep, colStep := byteStride("ld"), byteStride("rowStepA"), byteStride("colStepA")
	shapes := []group{{avx2, 2}, {avx2, 1}}
	if s == avx512 {
		shapes = append([]group{{avx512, 4}, {avx512, 2}}, shapes...)
	} else if rows <= 2 {
		shapes = append([]group{{avx2, 4}}, shapes...)
	}
	eachBand("rows", rows, func(first reg.Register) {
		c, rowsOfA, b, n := rowsOn("c", first, ld), rowsOn("a", first, rowStep), argument("b"), argument("n")
		for _, shape := range shapes {
			width := shape.size * int(shape.isa)
			label := fmt.Sprint("columns", width)
			whileAtLeast(label, n, width, func() {
				t := tile{shape.isa, shape.zeroed(rows, shape.size)}
				ifAccumulating(label, func() {
					t.each(c, ld, func(sum reg.VecVirtual, place operand.Mem) { build.VMOVUPD(place, sum) })
				})
				a := []reg.Register{copyOf(rowsOfA)}
				if rows > 3 {
					a = append(a, threeRowsOn(rowsOfA, rowStep))
				}
				k, rowOfB := argument("k"), copyOf(b)
				for _, terms := range []int{4, 1} {
					whileAtLeast(fmt.Sprint(label, "_sum", terms), k, terms, func() {
						for range terms {
							t.addTerm(a, rowStep, rowOfB)
							for _, pointer := range a {
								build.ADDQ(colStep, pointer)
							}
							build.ADDQ(ld, rowOfB)
						}
					})
				}
				t.store(label, first, c, ld)
				build.ADDQ(operand.U32(8*width), c)
				build.ADDQ(operand.U32(8*width), b)
			})
		}
	})
	finish()
}

// thin is panel for a short inner dimension. Each row of C streams past its few factors, which stay
// in registers, so the small matrices of a plant take almost no set-up.
func (s isa) thin(depth int) {
	s.function(fmt.Sprint("thin", depth), panelSignature)
	ld, rowStep, colStep := byteStride("ld"), byteStride("rowStepA"), byteStride("colStepA")
	rows := func(label string, accumulate bool) {
		c, a := argument("c"), argument("a")
		eachBand(label, 1, func(first reg.Register) {
			n, b := argument("n"), argument("b")
			factors := make([]reg.VecVirtual, depth)
			for l := range factors {
				factors[l] = s.vector()
				build.VBROADCASTSD(row(a, colStep, l), factors[l])
			}
			for _, shape := range []group{{s, 4}, {avx2, 1}} {
				width := shape.size * int(shape.isa)
				whileAtLeast(fmt.Sprint(label, width), n, width, func() {
					t := tile{shape.isa, [][]reg.VecVirtual{shape.fresh()}}
					t.each(c, ld, func(sum reg.VecVirtual, place operand.Mem) {
						if accumulate {
							build.VMOVUPD(place, sum)
						}
						for l, factor := range factors {
							if term := row(b, ld, l).Offset(place.Disp); l == 0 && !accumulate {
								build.VMULPD(term, t.view(factor), sum)
							} else {
								build.VFMADD231PD(term, t.view(factor), sum)
							}
						}
					})
					t.store(fmt.Sprint(label, width), first, c, ld)
					build.ADDQ(operand.U32(8*width), c)
					build.ADDQ(operand.U32(8*width), b)
				})
			}
			build.ADDQ(rowStep, a)
		})
		finish()
	}
	ifAccumulating("rows", func() { rows("adding", true) })
	rows("setting", false)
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
