package kernel

import "golang.org/x/sys/cpu"

// available lists the sets that this processor runs, fastest first.
func available() []vectorSet {
	portable := vectorSet{name: "go"}
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return []vectorSet{portable}
	}
	avx2 := vectorSet{
		name:   "avx2",
		panels: [...]panelKernel{nil, panel1, panel2, panel3, panel4, panel5, panel6},
		dots:   [...]dotKernel{nil, dot1, dot2, dot3},
		elementwise: [functionCount]loop{
			Add: addVector, Mul: mulVector, Div: divVector, Affine: affineVector,
			AddScaled: addScaledVector, MulAdd: mulAddVector, Sqrt: sqrtVector,
			Exp: expVector, Tanh: tanhVector, SELU: seluVector,
			MulSELUSlope: mulSELUSlopeVector, MulNonPositive: mulNonPositiveVector,
		},
		adam: adamVector, spin: spin, spinFlops: 12 * 4 * 2,
	}
	return []vectorSet{avx2, portable}
}
