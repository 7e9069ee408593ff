package expr

import (
	"errors"
	"fmt"
	"sort"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// MaxTablePoints limits one table.
const MaxTablePoints = 10_000

// Table is a function that runs straight between its points. Beyond its ends it keeps the end
// slopes, since a flat stretch would hide the argument from a filter for good.
type Table struct{ X, Y []float64 }

// Segment returns the index of the point that begins the piece on which x lies.
func (t *Table) Segment(x float64) int {
	return sort.Search(len(t.X)-2, func(i int) bool { return t.X[i+1] > x })
}

// Slope returns the slope of a segment.
func (t *Table) Slope(segment int) float64 {
	return (t.Y[segment+1] - t.Y[segment]) / (t.X[segment+1] - t.X[segment])
}

func (t *Table) at(x float64) float64 {
	i := t.Segment(x)
	return t.Y[i] + t.Slope(i)*(x-t.X[i])
}

// AddTable makes the table a function of one argument. A faulty one is known all the same, so that
// the formulas that use it are not blamed.
func (c *Compiler) AddTable(name string, table *Table) error {
	if _, taken := c.functions[name]; taken || !ValidName(name) {
		return errors.New("a formula cannot call a table by this name; use letters, digits and _, and no function's name")
	}
	if err := table.check(); err != nil {
		c.functions[name] = primitive(Neg)
		return err
	}
	c.functions[name] = function{1, func(c *Compiler, x []int) int { return c.emit(Instruction{Op: Lookup, A: x[0], Table: table}) }}
	return nil
}

func (t *Table) check() error {
	if len(t.X) != len(t.Y) || len(t.X) < 2 || len(t.X) > MaxTablePoints {
		return fmt.Errorf("x has %d numbers and y has %d; give both the same number, from 2 to %d", len(t.X), len(t.Y), MaxTablePoints)
	}
	for i := range len(t.X) - 1 {
		if !(t.X[i+1] > t.X[i]) || !matrix.Finite(t.X[i+1]-t.X[i], t.Slope(i)) {
			return fmt.Errorf("x goes from %g to %g at point %d; give each x once, in order, with a finite y", t.X[i], t.X[i+1], i+2)
		}
	}
	return nil
}
