package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) adam() {
	s.function("adam", "func(weights, gradient, mean, square *float64, n int, beta1, rest1, beta2, rest2, rate, epsilon float64)")
	k := map[string]reg.VecVirtual{}
	for _, name := range []string{"beta1", "rest1", "beta2", "rest2", "rate", "epsilon"} {
		k[name] = s.broadcast(name)
	}
	weights, gradient, means, squares := argument("weights"), argument("gradient"), argument("mean"), argument("square")
	s.unrolled("next", argument("n"), 1, []reg.Register{weights, gradient, means, squares}, func(s isa, _ int) {
		w, g, mean, square := s.load(at(weights, 0)), s.load(at(gradient, 0)), s.vector(), s.vector()
		build.VADDPD(constant(1e-150), g, g) // kernel.momentFloor
		build.VMULPD(at(means, 0), s.view(k["beta1"]), mean)
		build.VFMADD231PD(g, s.view(k["rest1"]), mean)
		build.VMOVUPD(mean, at(means, 0))
		build.VMULPD(g, g, g)
		build.VMULPD(at(squares, 0), s.view(k["beta2"]), square)
		build.VFMADD231PD(g, s.view(k["rest2"]), square)
		build.VMOVUPD(square, at(squares, 0))
		s.root(square)
		build.VADDPD(s.view(k["epsilon"]), square, square)
		build.VDIVPD(square, mean, mean)
		build.VFNMADD231PD(s.view(k["rate"]), mean, w)
		build.VMOVUPD(w, at(weights, 0))
	})
	finish()
}

// root replaces a positive x by its square root. With AVX-512 it takes two of Goldschmidt's steps
// from a 14-bit estimate, which leaves the divider free for the division that follows.
func (s isa) root(x reg.VecVirtual) {
	if s == avx2 {
		build.VSQRTPD(x, x)
		return
	}
	half := s.vector()
	build.VRSQRT14PD(x, half)
	build.VMULPD(half, x, x)
	build.VMULPD(constant(0.5), half, half)
	for range 2 {
		miss := s.load(constant(0.5))
		build.VFNMADD231PD(x, half, miss)
		build.VFMADD231PD(x, miss, x)
		build.VFMADD231PD(half, miss, half)
	}
}
