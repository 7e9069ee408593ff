package expr

import "math"

type function struct {
	arity int
	build func(c *Compiler, x []int) int
}

func primitive(op Op) function {
	return function{1, func(c *Compiler, x []int) int { return c.unary(op, x[0]) }}
}

// hyperbolic is sinh with Sub, and cosh with Add.
func hyperbolic(op Op) function {
	return function{1, func(c *Compiler, x []int) int {
		return c.binary(Mul, c.constant(0.5), c.binary(op, c.unary(Exp, x[0]), c.unary(Exp, c.unary(Neg, x[0]))))
	}}
}

func (c *Compiler) least(a, b int) int    { return c.choose(c.binary(Sub, a, b), a, b) }
func (c *Compiler) greatest(a, b int) int { return c.choose(c.binary(Sub, a, b), b, a) }

var functions = map[string]function{
	"sqrt": primitive(Sqrt), "exp": primitive(Exp), "log": primitive(Log),
	"sin": primitive(Sin), "cos": primitive(Cos), "asin": primitive(Asin), "atan": primitive(Atan),
	"tanh": primitive(Tanh), "sinh": hyperbolic(Sub), "cosh": hyperbolic(Add),
	"abs": primitive(Abs), "sign": primitive(Sign),
	"tan":   {1, func(c *Compiler, x []int) int { return c.binary(Div, c.unary(Sin, x[0]), c.unary(Cos, x[0])) }},
	"acos":  {1, func(c *Compiler, x []int) int { return c.binary(Sub, c.constant(math.Pi/2), c.unary(Asin, x[0])) }},
	"atan2": {2, func(c *Compiler, x []int) int { return c.binary(Atan2, x[0], x[1]) }},
	"pow":   {2, func(c *Compiler, x []int) int { return c.power(x[0], x[1]) }},
	"min":   {2, func(c *Compiler, x []int) int { return c.least(x[0], x[1]) }},
	"max":   {2, func(c *Compiler, x []int) int { return c.greatest(x[0], x[1]) }},
	"clamp": {3, func(c *Compiler, x []int) int { return c.least(c.greatest(x[0], x[1]), x[2]) }},
	"hypot": {2, func(c *Compiler, x []int) int {
		return c.unary(Sqrt, c.binary(Add, c.binary(Mul, x[0], x[0]), c.binary(Mul, x[1], x[1])))
	}},
}
