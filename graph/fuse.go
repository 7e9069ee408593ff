package graph

import (
	"slices"

	"github.com/hinf/hinf/internal/numerics/kernel"
)

// fuse folds values into their only reader, which saves passes over memory. Only the first rule changes
// a rounding, and stored runs repeat to the bit only as long as it, and its place, stay as they are.
func fuse(values []*value) []*value {
	for _, rule := range []func(*value){fuseSum, fuseSlope, fuseEpilogue} {
		for _, v := range values {
			rule(v)
		}
		values = slices.DeleteFunc(values, func(v *value) bool { return v.uses == 0 })
	}
	return values
}

// owns tells whether v is the only reader of arg, and can do its work.
func (v *value) owns(arg *value) bool { return !arg.leaf && arg.uses == 1 && arg.stage == v.stage }

// absorb makes v the operation o on the operands of its own operand inner, followed by others.
func (v *value) absorb(inner *value, o op, others ...*value) {
	v.op, v.args, inner.uses = o, slices.Concat(inner.args, others), 0
}

// fuseSum folds a product, multiplication or scaling into an addition.
func fuseSum(v *value) {
	if !v.op.is(kernel.Add) {
		return
	}
	for _, i := range []int{1, 0} {
		term, other := v.args[i], v.args[1-i]
		fused := term.op
		switch {
		case !v.owns(term):
			continue
		case fused.kind == product && !fused.product.Accumulate:
			fused.product.Accumulate = true
		case fused.is(kernel.Mul):
			fused.function = kernel.MulAdd
		case fused.is(kernel.Affine) && fused.beta == 0:
			fused.function = kernel.AddScaled
		default:
			continue
		}
		v.absorb(term, fused, other)
		return
	}
	// A scatter can add into the other term, unless two of its rows must be added together first.
	if term := v.args[1]; v.owns(term) && term.op.kind == scatter && term.op.cols > 1 && distinct(term.op.index) {
		fused := term.op
		fused.accumulate = true
		v.absorb(term, fused, v.args[0])
	}
}

func distinct(index []int) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(index)))) == len(index)
}

// fuseSlope finds the steps that differentiating tanh once, or SELU twice, leaves behind.
func fuseSlope(v *value) {
	if v.op.kind != elementwise {
		return
	}
	a, b, fused := v.args[0], v.args[len(v.args)-1], v.op
	switch {
	case v.op.is(kernel.MulNonPositive) && v.owns(a) && a.op.is(kernel.Mul):
		fused.function = kernel.MaskedMul
		v.absorb(a, fused, b)
	case v.op.is(kernel.Mul) && v.owns(b) && b.op.is(kernel.Affine) && b.op.alpha == -1 && b.op.beta == 1:
		if square := b.args[0]; v.owns(square) && square.op.is(kernel.Mul) && square.args[0] == square.args[1] {
			y := square.args[0]
			v.op.function, v.args = kernel.MulTanhSlope, []*value{a, y}
			b.uses, square.uses, y.uses = 0, 0, y.uses-1
		}
	}
}

// fuseEpilogue folds a layer's bias and ReLU, or the slope of its activation, into the product before it.
// The other activations need more registers than a product leaves free, and their time is in their arithmetic.
func fuseEpilogue(v *value) {
	var inner, operand *value
	var epilogue kernel.Epilogue
	switch shape := v.op.product; {
	case v.op.is(kernel.MulSELUSlope):
		inner, operand, epilogue = v.args[0], v.args[1], kernel.SELUSlope
	case v.op.is(kernel.MulTanhSlope):
		inner, operand, epilogue = v.args[0], v.args[1], kernel.TanhSlope
	case v.op.is(kernel.MulReLUSlope):
		inner, operand, epilogue = v.args[0], v.args[1], kernel.ReLUSlope
	case v.op.is(kernel.ReLU) && v.owns(v.args[0]) && v.args[0].op.product.Epilogue == kernel.AddBias:
		fused := v.args[0].op
		fused.product.Epilogue = kernel.AddBiasReLU
		v.absorb(v.args[0], fused)
		return
	case shape.Accumulate && shape.K == 1 && v.args[1].isOnes():
		inner, operand, epilogue = v.args[2], v.args[0], kernel.AddBias
	default:
		return
	}
	if fused := inner.op; v.owns(inner) && fused.kind == product && fused.product.TakesEpilogue() {
		fused.product.Epilogue = epilogue
		v.absorb(inner, fused, operand)
	}
}

func (v *value) isOnes() bool {
	return v.constant && !slices.ContainsFunc(v.data, func(x float64) bool { return x != 1 })
}
