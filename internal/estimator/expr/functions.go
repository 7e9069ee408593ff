package expr

import "math"

type function struct {
	arity int // zero for a network, whose first call decides
	build func(c *Compiler, x []int) int
}

func primitive(op Op) function {
	return function{op.arity(), func(c *Compiler, x []int) int { return c.Do(op, x...) }}
}

// hyperbolic is sinh with Sub, and cosh with Add.
func hyperbolic(op Op) function {
	return function{1, func(c *Compiler, x []int) int {
		return c.Do(Mul, c.Constant(0.5), c.Do(op, c.Do(Exp, x[0]), c.Do(Exp, c.Do(Neg, x[0]))))
	}}
}

var functions = map[string]function{
	"sqrt": primitive(Sqrt), "exp": primitive(Exp), "log": primitive(Log),
	"sin": primitive(Sin), "cos": primitive(Cos), "asin": primitive(Asin), "atan": primitive(Atan), "atan2": primitive(Atan2),
	"tanh": primitive(Tanh), "sinh": hyperbolic(Sub), "cosh": hyperbolic(Add),
	"abs": primitive(Abs), "sign": primitive(Sign), "floor": primitive(Floor), "if": primitive(Select),
	"tan":   {1, func(c *Compiler, x []int) int { return c.Do(Div, c.Do(Sin, x[0]), c.Do(Cos, x[0])) }},
	"acos":  {1, func(c *Compiler, x []int) int { return c.Do(Sub, c.Constant(math.Pi/2), c.Do(Asin, x[0])) }},
	"pow":   {2, func(c *Compiler, x []int) int { return c.power(x[0], x[1]) }},
	"min":   {2, func(c *Compiler, x []int) int { return c.Least(x[0], x[1]) }},
	"max":   {2, func(c *Compiler, x []int) int { return c.Greatest(x[0], x[1]) }},
	"clamp": {3, func(c *Compiler, x []int) int { return c.Least(c.Greatest(x[0], x[1]), x[2]) }},
	"hypot": {2, func(c *Compiler, x []int) int {
		return c.Do(Sqrt, c.Do(Add, c.Do(Mul, x[0], x[0]), c.Do(Mul, x[1], x[1])))
	}},
	"mod": {2, func(c *Compiler, x []int) int {
		return c.Do(Sub, x[0], c.Do(Mul, x[1], c.Do(Floor, c.Do(Div, x[0], x[1]))))
	}},
	"and": {2, func(c *Compiler, x []int) int { return c.Do(Select, x[0], c.Do(Select, x[1], c.Constant(1), 0), 0) }},
	"or": {2, func(c *Compiler, x []int) int {
		return c.Do(Select, x[0], c.Constant(1), c.Do(Select, x[1], c.Constant(1), 0))
	}},
	"not": {1, func(c *Compiler, x []int) int { return c.Do(Select, x[0], 0, c.Constant(1)) }},
}

// Least returns the slot of the lesser of two.
func (c *Compiler) Least(a, b int) int { return c.choose(c.Do(Sub, a, b), a, b) }

// Greatest returns that of the greater.
func (c *Compiler) Greatest(a, b int) int { return c.choose(c.Do(Sub, a, b), b, a) }

// choose returns a where test ≤ 0, and b elsewhere. Unlike Select, it passes on a NaN in either.
func (c *Compiler) choose(test, a, b int) int {
	return c.Do(Add, c.Do(Gate, a, test), c.Do(Sub, b, c.Do(Gate, b, test)))
}

func (c *Compiler) power(a, b int) int {
	switch exponent := c.code[b]; {
	case exponent.Op != Const: // the logarithm of zero would spoil the slopes
		return c.Do(Select, a, c.Do(Exp, c.Do(Mul, b, c.Do(Log, a))), c.Compare("==", b, 0))
	case exponent.Value == 0:
		return c.Constant(1)
	case exponent.Value == 1:
		return a
	case exponent.Value == 2:
		return c.Do(Mul, a, a)
	default:
		return c.Emit(Instruction{Op: Pow, A: a, Value: exponent.Value})
	}
}

// Comparisons are the signs that Compare takes, each before any that it begins with.
var Comparisons = []string{"<=", ">=", "==", "!=", "<", ">"}

// Compare returns the slot that is 1 where the comparison holds, and 0 elsewhere.
func (c *Compiler) Compare(sign string, a, b int) int {
	switch sign {
	case "<=":
		return c.Do(AtMost, a, b)
	case ">=":
		return c.Do(AtMost, b, a)
	case "==":
		return c.Do(Mul, c.Do(AtMost, a, b), c.Do(AtMost, b, a))
	}
	return c.Do(Sub, c.Constant(1), c.Compare(map[string]string{"<": ">=", ">": "<=", "!=": "=="}[sign], a, b))
}
