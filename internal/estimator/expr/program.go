// Package expr compiles the formulas in a config into straight-line programs, which can be run,
// differentiated, turned into graphs or printed as C.
package expr

import (
	"math"
	"slices"
)

// Op is a primitive operation on operands a and b.
type Op uint8

// The operations. Those from Add on have two operands.
const (
	Const Op = iota
	Var      // the variable numbered A
	Neg
	Pow // a to the power Value
	Sqrt
	Exp
	Log
	Sin
	Cos
	Asin
	Atan
	Tanh
	Abs
	Sign
	Lookup // Table at a
	Slope  // of Table at a
	Add
	Sub
	Mul
	Div
	Atan2
	Gate // a where b ≤ 0, else 0
)

// Instruction computes one value from earlier ones, which A and B number.
type Instruction struct {
	Op    Op
	A, B  int
	Value float64
	Table *Table
}

// Operands lists the earlier values that the instruction reads.
func (in Instruction) Operands() []int {
	switch {
	case in.Op >= Add:
		return []int{in.A, in.B}
	case in.Op >= Neg:
		return []int{in.A}
	}
	return nil
}

// Program is a list of instructions, of which some are results.
type Program struct {
	Code    []Instruction
	Results []int
}

// Pick returns the program that computes only the listed results.
func (p *Program) Pick(results ...int) *Program {
	slots := make([]int, len(results))
	for i, result := range results {
		slots[i] = p.Results[result]
	}
	return prune(p.Code, slots)
}

// prune returns the instructions that the slots need, with those slots as results.
func prune(code []Instruction, slots []int) *Program {
	p, moved := &Program{}, map[int]int{}
	var place func(int) int
	place = func(slot int) int {
		if _, done := moved[slot]; !done {
			in := code[slot]
			if in.Op >= Neg {
				in.A = place(in.A)
			}
			if in.Op >= Add {
				in.B = place(in.B)
			}
			moved[slot], p.Code = len(p.Code), append(p.Code, in)
		}
		return moved[slot]
	}
	for _, slot := range slots {
		p.Results = append(p.Results, place(slot))
	}
	return p
}

// Reads tells whether the program depends on a variable numbered from first up to, but without, end.
func (p *Program) Reads(first, end int) bool {
	return slices.ContainsFunc(p.Code, func(in Instruction) bool { return in.Op == Var && in.A >= first && in.A < end })
}

// Evaluator returns a function that runs the program without allocating. The slice that it
// returns is overwritten by the next call.
func (p *Program) Evaluator() func(variables []float64) []float64 {
	values, results := make([]float64, len(p.Code)), make([]float64, len(p.Results))
	var varying []int
	for i, in := range p.Code {
		if values[i] = in.Value; in.Op != Const {
			varying = append(varying, i)
		}
	}
	return func(variables []float64) []float64 {
		for _, i := range varying {
			switch in := &p.Code[i]; in.Op {
			case Var:
				values[i] = variables[in.A]
			case Add:
				values[i] = values[in.A] + values[in.B]
			case Sub:
				values[i] = values[in.A] - values[in.B]
			case Mul:
				values[i] = values[in.A] * values[in.B]
			case Div:
				values[i] = values[in.A] / values[in.B]
			case Neg:
				values[i] = -values[in.A]
			default:
				values[i] = in.apply(values[in.A], values[in.B])
			}
		}
		for i, slot := range p.Results {
			results[i] = values[slot]
		}
		return results
	}
}

var unaryFunctions = [...]func(float64) float64{
	Sqrt: math.Sqrt, Exp: math.Exp, Log: math.Log, Sin: math.Sin, Cos: math.Cos,
	Asin: math.Asin, Atan: math.Atan, Tanh: math.Tanh, Abs: math.Abs,
}

func (in *Instruction) apply(a, b float64) float64 {
	switch in.Op {
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Neg:
		return -a
	case Pow:
		return math.Pow(a, in.Value)
	case Atan2:
		return math.Atan2(a, b)
	case Gate:
		if b > 0 {
			return 0
		}
		return a
	case Lookup:
		return in.Table.at(a)
	case Slope:
		return in.Table.Slope(in.Table.Segment(a))
	case Sign:
		if a == 0 {
			return 0
		}
		return math.Copysign(1, a)
	}
	return unaryFunctions[in.Op](a)
}
