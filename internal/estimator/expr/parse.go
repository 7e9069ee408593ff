package expr

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hinf/hinf/internal/files/text"
)

// Limits on formulas.
const (
	MaxLength = 4000   // characters in one formula
	MaxDepth  = 64     // nested brackets, signs and powers; and definitions that use definitions
	MaxSize   = 20_000 // operations in all formulas together
)

// Error is a mistake at one place in a formula.
type Error struct {
	Definition string // the definition that holds the mistake, if any
	Formula    string
	Offset     int // in bytes
	Message    string
}

// Error shows the formula around the mistake, with a caret under it.
func (e *Error) Error() string {
	flat := []rune(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, e.Formula))
	column := utf8.RuneCountInString(e.Formula[:e.Offset])
	from, to := max(0, column-50), min(len(flat), column+30)
	return fmt.Sprintf("column %d: %s\n    %s\n    %s^", column+1, e.Message, string(flat[from:to]), strings.Repeat(" ", column-from))
}

var (
	namePattern   = regexp.MustCompile(`^[\pL_][\pL\pN_]*`)
	numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
)

// ValidName tells whether a formula can refer to the name.
func ValidName(name string) bool { return name != "" && namePattern.FindString(name) == name }

// Compile returns the slot of the formula. Its error is an *Error.
func (c *Compiler) Compile(formula string) (int, error) {
	p := parser{Compiler: c, formula: formula}
	if utf8.RuneCountInString(formula) > MaxLength {
		p.failAt(0, "the formula is longer than %d characters; move parts of it into definitions", MaxLength)
		return 0, p.err
	}
	slot := p.comparison()
	if p.skipSpace(); p.at < len(formula) {
		p.failAt(p.at, "expected an operator such as * or +, or the end")
	}
	if len(c.code) > MaxSize {
		p.failAt(0, "the formulas hold more than %d operations; simplify the model", MaxSize)
	}
	return slot, p.err
}

// parser descends recursively. After the first error it sees only the end of the formula.
type parser struct {
	*Compiler
	formula   string
	at, depth int
	untaken   int // how many branches it is inside that a constant test rules out, where anything may be infinite
	err       error
}

func (p *parser) fail(err error) int {
	if p.err == nil {
		p.err = err
	}
	p.at = len(p.formula)
	return 0
}

func (p *parser) failAt(offset int, format string, args ...any) int {
	return p.fail(&Error{Formula: p.formula, Offset: offset, Message: fmt.Sprintf(format, args...)})
}

func (p *parser) skipSpace() {
	p.at = len(p.formula) - len(strings.TrimLeftFunc(p.formula[p.at:], unicode.IsSpace))
}

func (p *parser) accept(tokens ...string) bool {
	p.skipSpace()
	for _, token := range tokens {
		if strings.HasPrefix(p.formula[p.at:], token) {
			p.at += len(token)
			return true
		}
	}
	return false
}

func (p *parser) comparison() int {
	left := p.sum()
	for _, sign := range Comparisons {
		if !p.accept(sign) {
			continue
		}
		slot := p.Compare(sign, left, p.sum())
		if p.skipSpace(); p.accept(Comparisons...) {
			return p.failAt(p.at-1, "comparisons cannot be chained; write and(a < b, b < c)")
		}
		return slot
	}
	return left
}

func (p *parser) sum() int {
	for left := p.product(); ; {
		switch {
		case p.accept("+"):
			left = p.Do(Add, left, p.product())
		case p.accept("-", "−"):
			left = p.Do(Sub, left, p.product())
		default:
			return left
		}
	}
}

func (p *parser) product() int {
	for left := p.signed(); ; {
		p.skipSpace()
		switch start := p.at; {
		case p.accept("*"):
			left = p.finite(start, p.Do(Mul, left, p.signed()))
		case p.accept("/"):
			right := p.signed()
			if p.is(right, 0) && p.untaken == 0 {
				return p.failAt(start, "this divides by zero")
			}
			left = p.finite(start, p.Do(Div, left, right))
		default:
			return left
		}
	}
}

// signed makes −x^2 mean −(x²), and a^b^c mean a^(b^c).
func (p *parser) signed() int {
	p.depth++
	defer func() { p.depth-- }()
	switch {
	case p.depth > MaxDepth:
		return p.failAt(p.at, "the formula is nested more than %d deep; move parts of it into definitions", MaxDepth)
	case p.accept("-", "−"):
		return p.Do(Neg, p.signed())
	case p.accept("+"):
		return p.signed()
	}
	start := p.at
	base := p.atom()
	if p.accept("^", "**") {
		base = p.power(base, p.signed())
	}
	return p.finite(start, base)
}

func (p *parser) finite(offset, slot int) int {
	if value := p.code[slot].Value; p.untaken == 0 && (math.IsNaN(value) || math.IsInf(value, 0)) {
		return p.failAt(offset, "this has no finite value")
	}
	return slot
}

func (p *parser) atom() int {
	start := p.at
	if p.accept("(") {
		slot := p.comparison()
		p.closeBracket(start)
		return slot
	}
	if number := numberPattern.FindString(p.formula[p.at:]); number != "" {
		p.at += len(number)
		value, _ := strconv.ParseFloat(number, 64) // out of range gives Inf, which finite reports
		return p.Constant(value)
	}
	name := namePattern.FindString(p.formula[p.at:])
	if name == "" {
		return p.failAt(start, "expected a number, a name or (")
	}
	p.at += len(name)
	if p.accept("(") {
		return p.call(name, start)
	}
	return p.lookUp(name, start)
}

func (p *parser) closeBracket(opened int) {
	if p.accept(")") {
		return
	}
	if p.at == len(p.formula) {
		p.failAt(opened, "this bracket is never closed")
	}
	p.failAt(p.at, "expected an operator or )")
}

func (p *parser) call(name string, start int) int {
	f, known := p.functions[name]
	if !known {
		return p.failAt(start, "unknown function %q; %s", name, text.Suggest(name, slices.Sorted(maps.Keys(p.functions))))
	}
	opened := p.at - 1
	args := []int{p.comparison()}
	for outer := p.untaken; p.accept(","); p.untaken = outer {
		if name == "if" && p.code[args[0]].Op == Const && p.is(args[0], 0) == (len(args) == 1) {
			p.untaken++
		}
		args = append(args, p.comparison())
	}
	if f.arity == 0 {
		f.arity = min(len(args), mostArguments)
		p.functions[name] = f
	}
	if p.closeBracket(opened); len(args) != f.arity {
		return p.failAt(start, "%s takes %d argument(s), not %d", name, f.arity, len(args))
	}
	return f.build(p.Compiler, args)
}

func (p *parser) lookUp(name string, start int) int {
	if slot, known := p.names[name]; known {
		return slot
	}
	formula, defined := p.definitions[name]
	switch {
	case !defined:
		known := slices.AppendSeq(slices.Collect(maps.Keys(p.names)), maps.Keys(p.definitions))
		slices.Sort(known)
		return p.failAt(start, "unknown name %q; %s", name, text.Suggest(name, slices.Compact(known)))
	case p.failures[name] != nil:
		return p.fail(p.failures[name])
	case slices.Contains(p.opened, name):
		return p.failAt(start, "%s is defined in terms of itself (%s → %s)", name, strings.Join(p.opened, " → "), name)
	case len(p.opened) >= MaxDepth:
		return p.failAt(start, "definitions are nested more than %d deep; merge some", MaxDepth)
	}
	p.opened = append(p.opened, name)
	slot, err := p.Compile(formula)
	p.opened = p.opened[:len(p.opened)-1]
	if mistake := (*Error)(nil); errors.As(err, &mistake) {
		if mistake.Definition == "" {
			mistake.Definition = name
		}
		p.failures[name] = err
		return p.fail(err)
	}
	p.names[name] = slot
	return slot
}
