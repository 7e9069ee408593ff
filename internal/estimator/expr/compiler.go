package expr

import (
	"maps"
	"math"
	"slices"
)

// Compiler gathers formulas over one set of names. A formula is known by its slot, and formulas
// share their common parts.
type Compiler struct {
	code        []Instruction
	slots       map[Instruction]int
	names       map[string]int
	functions   map[string]function
	definitions map[string]string
	opened      []string         // definitions being compiled, innermost last
	failures    map[string]error // of definitions
	derivatives map[[2]int]int
}

// NewCompiler returns a compiler for formulas in the variables, constants and definitions, and pi.
// Definitions are formulas too, and may use each other in any order.
func NewCompiler(variables []string, constants map[string]float64, definitions map[string]string) *Compiler {
	c := &Compiler{
		slots: map[Instruction]int{}, names: map[string]int{}, functions: maps.Clone(functions), definitions: definitions,
		failures: map[string]error{}, derivatives: map[[2]int]int{},
	}
	c.constant(0)
	if _, redefined := definitions["pi"]; !redefined {
		c.names["pi"] = c.constant(math.Pi)
	}
	for _, name := range slices.Sorted(maps.Keys(constants)) {
		c.names[name] = c.constant(constants[name])
	}
	for i, name := range variables {
		c.names[name] = c.intern(Instruction{Op: Var, A: i})
	}
	return c
}

// Size counts the instructions so far.
func (c *Compiler) Size() int { return len(c.code) }

// Program returns the instructions that the slots need, with those slots as results.
func (c *Compiler) Program(slots ...int) *Program { return prune(c.code, slots) }

func (c *Compiler) intern(in Instruction) int {
	slot, known := c.slots[in]
	if !known {
		slot, c.code = len(c.code), append(c.code, in)
		c.slots[in] = slot
	}
	return slot
}

func (c *Compiler) constant(value float64) int { return c.intern(Instruction{Op: Const, Value: value}) }

func (c *Compiler) is(slot int, value float64) bool {
	return c.code[slot] == Instruction{Op: Const, Value: value}
}

func (c *Compiler) unary(op Op, a int) int { return c.emit(Instruction{Op: op, A: a}) }

func (c *Compiler) binary(op Op, a, b int) int { return c.emit(Instruction{Op: op, A: a, B: b}) }

// emit folds constants, and drops the zeros and ones that differentiation produces.
func (c *Compiler) emit(in Instruction) int {
	a, b := in.A, in.B // slot 0 is a constant, so a unary operation's b is one too
	switch op := in.Op; {
	case c.code[a].Op == Const && c.code[b].Op == Const:
		return c.constant(in.apply(c.code[a].Value, c.code[b].Value))
	case (op == Add || op == Sub) && c.is(b, 0), (op == Mul || op == Div) && c.is(b, 1),
		(op == Mul || op == Div || op == Gate) && c.is(a, 0):
		return a
	case op == Add && c.is(a, 0), op == Mul && (c.is(a, 1) || c.is(b, 0)):
		return b
	case op == Sub && c.is(a, 0):
		return c.unary(Neg, b)
	}
	return c.intern(in)
}

func (c *Compiler) power(a, b int) int {
	switch exponent := c.code[b]; {
	case exponent.Op != Const:
		return c.unary(Exp, c.binary(Mul, b, c.unary(Log, a)))
	case exponent.Value == 0:
		return c.constant(1)
	case exponent.Value == 1:
		return a
	case exponent.Value == 2:
		return c.binary(Mul, a, a)
	default:
		return c.emit(Instruction{Op: Pow, A: a, Value: exponent.Value})
	}
}

// choose returns a where test ≤ 0, and b elsewhere.
func (c *Compiler) choose(test, a, b int) int {
	return c.binary(Add, c.binary(Gate, a, test), c.binary(Sub, b, c.binary(Gate, b, test)))
}

// Derivative returns the slot of a formula's derivative by a variable. It serves the deployed
// filter, which has no Gorgonia.
func (c *Compiler) Derivative(slot, variable int) int {
	key := [2]int{slot, variable}
	if _, known := c.derivatives[key]; !known {
		c.derivatives[key] = c.differentiate(slot, variable)
	}
	return c.derivatives[key]
}

func (c *Compiler) differentiate(y, variable int) int {
	in, one := c.code[y], c.constant(1)
	if in.Op == Var && in.A == variable {
		return one
	}
	if in.Op == Var || in.Op == Const || in.Op == Sign || in.Op == Slope {
		return c.constant(0)
	}
	a, b, da, db := in.A, in.B, c.Derivative(in.A, variable), c.Derivative(in.B, variable)
	if c.is(da, 0) && c.is(db, 0) {
		return da
	}
	mul := func(a, b int) int { return c.binary(Mul, a, b) }
	switch in.Op {
	case Neg:
		return c.unary(Neg, da)
	case Add, Sub:
		return c.binary(in.Op, da, db)
	case Mul:
		return c.binary(Add, mul(da, b), mul(a, db))
	case Div:
		return c.binary(Div, c.binary(Sub, da, mul(y, db)), b)
	case Atan2:
		return c.binary(Div, c.binary(Sub, mul(da, b), mul(a, db)), c.binary(Add, mul(a, a), mul(b, b)))
	case Gate:
		return c.binary(Gate, da, b)
	case Pow:
		return mul(da, mul(c.constant(in.Value), c.power(a, c.constant(in.Value-1))))
	case Sqrt:
		return c.binary(Div, da, c.binary(Add, y, y))
	case Exp:
		return mul(da, y)
	case Log:
		return c.binary(Div, da, a)
	case Sin:
		return mul(da, c.unary(Cos, a))
	case Cos:
		return c.unary(Neg, mul(da, c.unary(Sin, a)))
	case Asin:
		return c.binary(Div, da, c.unary(Sqrt, c.binary(Sub, one, mul(a, a))))
	case Atan:
		return c.binary(Div, da, c.binary(Add, one, mul(a, a)))
	case Lookup:
		return mul(da, c.emit(Instruction{Op: Slope, A: a, Table: in.Table}))
	case Tanh:
		return mul(da, c.binary(Sub, one, mul(y, y)))
	default: // Abs
		return mul(da, c.unary(Sign, a))
	}
}
