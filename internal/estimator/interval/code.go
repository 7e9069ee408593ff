package interval

import (
	"errors"
	"math"
	"slices"
	"sort"

	"github.com/hinf/hinf/internal/estimator/expr"
)

// Instruction is one operation on forms. They are fewer than a formula's, since each needs an enclosure in Go and in C.
type Instruction struct {
	Op      int
	A, B, C int // the earlier instructions that it reads; or in A, the number of a symbol or an input
	Value   float64
	Table   *Table
}

// Table is a function that runs straight between its points, and on beyond its ends.
type Table struct{ X, Y []float64 }

// segment returns the point that begins the piece on which x lies.
func (t *Table) segment(x float64) int {
	return sort.Search(len(t.X)-2, func(i int) bool { return t.X[i+1] > x })
}

func (t *Table) at(x float64) float64 {
	k := t.segment(x)
	return t.Y[k] + (t.Y[k+1]-t.Y[k])/(t.X[k+1]-t.X[k])*(x-t.X[k])
}

// The C header has the same list.
const (
	opConstant = iota
	opSymbol
	opInput
	opAdd // A + Value·B
	opMultiply
	opChoose // A where C is above zero, and else B
	opSign
	opPower
	opTable
	opExp
	opLog
	opSin
	opAsin
	opAtan
	opTanh
	opAbs
)

var sameOps = map[expr.Op]int{
	expr.Pow: opPower, expr.Sign: opSign, expr.Exp: opExp, expr.Log: opLog, expr.Sin: opSin,
	expr.Asin: opAsin, expr.Atan: opAtan, expr.Tanh: opTanh, expr.Abs: opAbs,
}

// dependence is how a value depends on the states.
type dependence int

const (
	fixed     dependence = iota
	stateless            // but it varies with the inputs, the time or a parameter
	linear               // with fixed coefficients
	varying              // linear, with coefficients that are stateless
	nonlinear
)

// code is some formulas as instructions.
type code struct {
	Code    []Instruction
	Results []int
	kinds   []dependence // of each instruction
	slots   map[Instruction]int
	states  int
}

var errUnknownOp = errors.New("it calls a network or a function that the interval cannot bound")

// translate takes the listed results of the formulas, which may read only the listed states.
func (f *Formulas) translate(states, results []int) (*code, error) {
	c, program := &code{states: len(states), slots: map[Instruction]int{}}, f.Program.Pick(results...)
	slots := make([]int, len(program.Code))
	for i, in := range program.Code {
		switch inputs := f.States + f.Inputs; {
		case in.Op == expr.Const:
			slots[i] = c.constant(in.Value)
		case in.Op == expr.Var && in.A < f.States:
			slots[i] = c.emit(Instruction{Op: opSymbol, A: slices.Index(states, in.A)})
		case in.Op == expr.Var && in.A < inputs:
			slots[i] = c.emit(Instruction{Op: opInput, A: in.A - f.States})
		case in.Op == expr.Var && in.A < inputs+len(f.Values):
			slots[i] = c.emit(Instruction{Op: opSymbol, A: len(states) + 1 + in.A - inputs})
		default:
			if slots[i] = c.operation(in, slots); slots[i] < 0 {
				return nil, errUnknownOp
			}
		}
	}
	for _, slot := range program.Results {
		c.Results = append(c.Results, slots[slot])
	}
	return c, nil
}

// operation returns −1 for one that it does not know.
func (c *code) operation(in expr.Instruction, slots []int) int {
	var x [3]int
	for k, operand := range in.Operands() {
		if k >= len(x) {
			return -1
		}
		x[k] = slots[operand]
	}
	if op, same := sameOps[in.Op]; same {
		return c.emit(Instruction{Op: op, A: x[0], Value: in.Value})
	}
	switch a, b := x[0], x[1]; in.Op {
	case expr.Neg:
		return c.add(c.constant(0), -1, a)
	case expr.Add:
		return c.add(a, 1, b)
	case expr.Sub:
		return c.add(a, -1, b)
	case expr.Mul:
		return c.multiply(a, b)
	case expr.Div:
		return c.divide(a, b)
	case expr.Sqrt:
		return c.emit(Instruction{Op: opPower, A: a, Value: 0.5})
	case expr.Cos:
		return c.emit(Instruction{Op: opSin, A: c.add(a, 1, c.constant(math.Pi/2))})
	case expr.Gate:
		return c.choose(b, c.constant(0), a)
	case expr.Atan2:
		return c.atan2(a, b)
	}
	return -1
}

func (c *code) constant(x float64) int { return c.emit(Instruction{Op: opConstant, Value: x}) }

func (c *code) add(a int, times float64, b int) int {
	return c.emit(Instruction{Op: opAdd, A: a, B: b, Value: times})
}

func (c *code) multiply(a, b int) int { return c.emit(Instruction{Op: opMultiply, A: a, B: b}) }

func (c *code) divide(a, b int) int {
	return c.multiply(a, c.emit(Instruction{Op: opPower, A: b, Value: -1}))
}

func (c *code) choose(test, above, other int) int {
	return c.emit(Instruction{Op: opChoose, A: above, B: other, C: test})
}

// atan2 divides by the larger of its arguments.
func (c *code) atan2(y, x int) int {
	of := func(op, a int) int { return c.emit(Instruction{Op: op, A: a}) }
	half := c.choose(y, c.constant(math.Pi), c.constant(-math.Pi))
	flat, steep := of(opAtan, c.divide(y, x)), c.add(c.multiply(c.constant(0.5), half), -1, of(opAtan, c.divide(x, y)))
	return c.choose(c.add(of(opAbs, x), -1, of(opAbs, y)), c.choose(x, flat, c.add(flat, 1, half)), steep)
}

func (c *code) emit(in Instruction) int {
	if in.Op > opChoose {
		in.B = in.A
	}
	if slot, known := c.slots[in]; known {
		return slot
	}
	c.slots[in] = len(c.Code)
	c.Code, c.kinds = append(c.Code, in), append(c.kinds, c.kindOf(in))
	return len(c.Code) - 1
}

func (c *code) kindOf(in Instruction) dependence {
	switch {
	case in.Op == opConstant:
		return fixed
	case in.Op == opSymbol && in.A < c.states:
		return linear
	case in.Op <= opInput:
		return stateless
	}
	most, least := max(c.kinds[in.A], c.kinds[in.B]), min(c.kinds[in.A], c.kinds[in.B])
	if in.Op == opChoose { // as if the test multiplied the branches
		most, least = max(most, c.kinds[in.C]), min(most, c.kinds[in.C])
	}
	switch {
	case in.Op == opAdd || most <= stateless:
		return most
	case in.Op > opChoose || least >= linear || in.Op == opChoose && c.kinds[in.C] >= linear:
		return nonlinear
	case least == stateless:
		return max(most, varying)
	}
	return most
}
