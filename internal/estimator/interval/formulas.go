package interval

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Formulas is a plant that is linear in its states, and whose parameters may be inexact. On each row the interval
// linearises it over the present box, and adds what that leaves out to the noise.
type Formulas struct {
	// Program gives the dynamics and then the outputs. Its variables are the states, the inputs, the parameters and the time.
	Program            *expr.Program
	Names              []string // of its results, for messages
	States, Inputs     int
	Values, Tolerances []float64 // of the parameters
	Low, High          []float64 // the range of the states and the inputs, which bounds the start; nil means none
}

// UsesTime tells whether the interval needs Interval.Time.
func (f *Formulas) UsesTime() bool {
	time := f.States + f.Inputs + len(f.Values)
	return f.Program.Reads(time, time+1)
}

// SetFormulas gives a plant that has no A and C those of a typical point, by which its blocks are sized.
// The error says why there can be no interval.
func (p *Plant) SetFormulas(f *Formulas) error {
	p.Formulas, p.A, p.B, p.C, p.D = f, nil, nil, nil, nil
	for result, name := range f.Names {
		c, err := f.translate(matrix.Range(0, f.States), []int{result})
		if err != nil {
			return fmt.Errorf("%s %w", name, err)
		}
		switch kind := c.kinds[c.Results[0]]; {
		case kind == nonlinear:
			return fmt.Errorf("%s is not linear in the states", name)
		case kind == varying && result >= f.States && p.isAngle(f.Inputs+result):
			return fmt.Errorf("%s is an angle, so its coefficients must be exact and constant", name)
		}
		typical, err := f.typical(c)
		if err != nil {
			return fmt.Errorf("%s %w", name, err)
		}
		if row := typical.slopes[:f.States]; result < f.States {
			p.A = append(p.A, row)
		} else {
			p.C = append(p.C, row)
		}
	}
	return nil
}

// typical encloses one formula at some inputs. They are off the middle of their range, where a coefficient is often zero.
func (f *Formulas) typical(c *code) (*form, error) {
	e := newEnclosure(c.Code, f.States, f.Inputs, f.Values, f.Tolerances)
	for _, share := range []float64{0.7, 0.4, 0.9, 0.15} {
		for i := 0; f.Low != nil && i < f.Inputs; i++ {
			e.inputs[i] = f.Low[f.States+i] + share*(f.High[f.States+i]-f.Low[f.States+i])
		}
		e.centres[e.time] = share
		if e.run(); !e.forms[c.Results[0]].lost {
			return &e.forms[c.Results[0]], nil
		}
	}
	return nil, errors.New("has no bound within the tolerances, as when a divisor may be zero")
}

// pattern has a one where a result reads a state.
func (f *Formulas) pattern() (dynamics, sensors [][]float64) {
	rows := make([][]float64, len(f.Names))
	for result := range rows {
		rows[result] = make([]float64, f.States)
		for _, i := range indices(f.States, func(i int) bool { return f.Program.Pick(result).Reads(i, i+1) }) {
			rows[result][i] = 1
		}
	}
	return rows[:f.States], rows[f.States:]
}

// Inexact is a block's share of the Formulas.
type Inexact struct {
	Code    []Instruction
	Results []int // the instructions that give its dynamics, and then its sensors
	// Spill is, for each state, the channel that takes the model's error in it; or −1 if that is only rounding.
	// Own is, for each parameter that moves several states, a channel that keeps those in step; or else −1.
	Spill, Own []int
	Low, High  []float64 // the first box, in the states' scales
	Tick       float64   // the seconds in a row, or 1 for a discrete plant

	formulas *Formulas
}

// admit makes a block of the typical plant follow the formulas instead. Its two inputs carry their offset and its slope.
func (b *Block) admit(p part) {
	f, n, results := p.Formulas, len(b.States), slices.Clone(b.States)
	for _, j := range b.Sensors {
		results = append(results, f.States+j)
	}
	c, _ := f.translate(b.States, results) // SetFormulas has checked them
	b.Inexact = &Inexact{Code: c.Code, Results: c.Results, Tick: p.tick(), formulas: f}
	b.Inputs, b.Plant = []int{0, 1}, slices.Insert(b.Plant, n*n, make([]float64, 4*n)...)
	for l, i := range b.States {
		low, high := -Unknown, Unknown
		if f.Low != nil && p.turns()[i] == 0 {
			low, high = max(low, f.Low[i]/b.Scale[l]), min(high, f.High[i]/b.Scale[l])
		}
		b.Inexact.Low, b.Inexact.High = append(b.Inexact.Low, low), append(b.Inexact.High, high)
	}
	for l, i := range b.States {
		channel := -1
		if own, _ := f.translate(b.States, []int{i}); own.inexact() {
			channel = b.channelOf(l)
		}
		b.Inexact.Spill = append(b.Inexact.Spill, channel)
	}
	for k := range f.Values {
		variable, channel := f.States+f.Inputs+k, -1
		if len(indices(n, func(l int) bool { return f.Program.Pick(b.States[l]).Reads(variable, variable+1) })) > 1 {
			channel = b.addChannel()
		}
		b.Inexact.Own = append(b.Inexact.Own, channel)
	}
}

// inexact tells whether the formulas have a parameter, or are not linear in the inputs and the time too.
func (c *code) inexact() bool {
	return slices.ContainsFunc(c.Code, func(in Instruction) bool {
		switch in.Op {
		case opConstant, opInput, opAdd:
			return false
		case opSymbol:
			return in.A > c.states
		}
		return in.Op == opChoose || min(c.kinds[in.A], c.kinds[in.B]) > fixed
	})
}

// channelOf returns one that drives a state alone, and adds it if there is none.
func (b *Block) channelOf(state int) int {
	n := len(b.States)
	for channel := range b.Channels {
		column := b.Plant[(n+4+channel)*n:][:n]
		if column[state] != 0 && math.Max(largest(column[:state]), largest(column[state+1:])) == 0 {
			return channel
		}
	}
	return b.addChannel()
}

func (b *Block) addChannel() int {
	b.Plant, b.Channels = append(b.Plant, make([]float64, len(b.States))...), b.Channels+1
	return b.Channels - 1
}
