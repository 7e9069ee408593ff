package export

import (
	"math"
	"slices"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// builder adds instructions to a copy of a program.
type builder struct{ expr.Program }

func (b *builder) add(op expr.Op, left, right int) int {
	b.Code = append(b.Code, expr.Instruction{Op: op, A: left, B: right})
	return len(b.Code) - 1
}

func (b *builder) constant(x float64) int {
	b.Code = append(b.Code, expr.Instruction{Op: expr.Const, Value: x})
	return len(b.Code) - 1
}

// pruned returns the program without the instructions that it no longer needs.
func (b *builder) pruned() *expr.Program { return b.Pick(matrix.Range(0, len(b.Results))...) }

// one stands for the number 1 where a state's index is expected.
const one = -1

// increments turns a discrete plant's next states and their slopes into the changes over one sample,
// and the slopes of those. Where a formula is x + small, x is taken out of it and not subtracted
// afterwards, by when float would have lost the small part.
func increments(p *expr.Program, states int) *expr.Program {
	b := &builder{expr.Program{Code: slices.Clone(p.Code), Results: slices.Clone(p.Results)}}
	for i := range states {
		diagonal := states + i*(states+1)
		b.Results[i], b.Results[diagonal] = b.less(b.Results[i], i), b.less(b.Results[diagonal], one)
	}
	return b.pruned()
}

// less returns a slot's value less a state, or less one.
func (b *builder) less(slot, state int) int {
	if rest, found := b.without(slot, state, maxDepth); found {
		return rest
	}
	if state == one {
		return b.add(expr.Sub, slot, b.constant(1))
	}
	return b.add(expr.Sub, slot, b.add(expr.Var, state, 0))
}

// maxDepth bounds the search, since definitions that use each other make a sum's tree exponentially large.
const maxDepth = 12

// without is less, where that can be done within one of the slot's terms.
func (b *builder) without(slot, state, depth int) (rest int, found bool) {
	switch in := b.Code[slot]; {
	case depth == 0:
	case in.Op == expr.Var && in.A == state:
		return b.constant(0), true
	case in.Op == expr.Const && state == one:
		return b.constant(in.Value - 1), math.Abs(in.Value-1) < 0.5
	case in.Op == expr.Add || in.Op == expr.Sub:
		if rest, found = b.without(in.A, state, depth-1); found {
			return b.add(in.Op, rest, in.B), true
		}
		if rest, found = b.without(in.B, state, depth-1); found && in.Op == expr.Add {
			return b.add(expr.Add, in.A, rest), true
		}
	case in.Op == expr.Mul && state != one: // (1 − k)·x
		for _, pair := range [][2]int{{in.A, in.B}, {in.B, in.A}} {
			if x := b.Code[pair[0]]; x.Op == expr.Var && x.A == state {
				if rest, found = b.without(pair[1], one, depth-1); found {
					return b.add(expr.Mul, rest, pair[0]), true
				}
			}
		}
	}
	return 0, false
}
