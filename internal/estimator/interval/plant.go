package interval

import (
	"math"
	"slices"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// Plant is x' = Ax + Bu + Gw, y = Cx + Du + v with |w| ≤ WMax and |v| ≤ VMax; for a discrete one, x' is the next state.
type Plant struct {
	A, B, C, D, G [][]float64 // B and D are nil without inputs
	WMax, VMax    []float64
	Inputs        int
	Formulas      *Formulas // nil for matrices; see SetFormulas
	Margin        float64   // the promised peak over the floor; zero means the default

	Discrete   bool
	HoldInputs bool      // they keep their value until the next row, and do not run straight to it
	MeanInputs bool      // they have had their value since the row before
	Pseudo     []int     // the sensors that read zero on every row
	Period     float64   // seconds between rows
	Periods    []float64 // between each sensor's readings; nil means every row
	Angles     []bool    // for the states, the inputs and the outputs; nil means none
	// ClipForecasts has Clip act on rows whose reading is missing too.
	ClipForecasts bool
	// Least and Greatest are the limits of the estimate. The interval does not rely on them.
	Least, Greatest []float64

	// Kalman has the Kalman filter's gain column for each row of the schedule's cycle and each sensor, in their order;
	// it is zero for a sensor that is not read. The promised peak is kept below that filter's. It may be nil.
	Kalman [][][]float64
}

// Clone returns a plant that shares no matrix or list with this one, and has no Kalman gains.
func (p Plant) Clone() *Plant {
	for _, m := range []*[][]float64{&p.A, &p.B, &p.C, &p.D, &p.G} {
		*m = matrix.Rows(matrix.FromRows(*m))
	}
	p.WMax, p.VMax, p.Periods, p.Angles, p.Kalman = slices.Clone(p.WMax), slices.Clone(p.VMax), slices.Clone(p.Periods), slices.Clone(p.Angles), nil
	return &p
}

func (p *Plant) isAngle(signal int) bool { return p.Angles != nil && p.Angles[signal] }

// tick is the time by which the dynamics are multiplied for one row.
func (p *Plant) tick() float64 {
	if p.Discrete {
		return 1
	}
	return p.Period
}

// every returns the rows between a sensor's readings in the nominal schedule, in which all are read on row 0.
func (p *Plant) every(sensor int) int {
	const most = 1 << 30
	if p.Periods == nil {
		return 1
	}
	return int(max(1, min(most, math.Round(p.Periods[sensor]/p.Period))))
}

// Thin makes NaN of the readings that the nominal schedule does not have on a row, and returns them.
func (p *Plant) Thin(row int, readings []float64) []float64 {
	for j := range readings {
		if row%p.every(j) != 0 {
			readings[j] = math.NaN()
		}
	}
	return readings
}

// mostCycle is the longest schedule, in rows, over which a peak error is proven.
const mostCycle = 1 << 14

// Cycle returns the rows after which the nominal schedule repeats; or, if that is very many, some large number.
func (p *Plant) Cycle() int { return p.cycleOf(matrix.Range(0, len(p.C))) }

func (p *Plant) cycleOf(sensors []int) int {
	cycle := 1
	for _, j := range sensors {
		for step := cycle; cycle%p.every(j) != 0 && cycle <= mostCycle; {
			cycle += step
		}
	}
	return cycle
}

// turns returns the amount by which each state can change unseen because a signal wraps, or zero.
func (p *Plant) turns() []float64 {
	n := len(p.A)
	turns := make([]float64, n)
	for i := range turns {
		for j, row := range p.C {
			if row[i] != 0 && p.isAngle(n+p.Inputs+j) {
				turns[i] = 2 * math.Pi / math.Abs(row[i])
			}
		}
		if p.isAngle(i) {
			turns[i] = 2 * math.Pi
		}
	}
	return turns
}

// part is some of a plant's states, with the signals that touch them.
type part struct {
	*Plant
	states, inputs, channels, sensors []int
}

// split returns the parts that share no state, noise or sensor. A sensor that reads no state is in none.
func (p *Plant) split() (parts []part) {
	n, a, c, inputs := len(p.A), p.A, p.C, p.Inputs
	if p.Formulas != nil {
		a, c = p.Formulas.pattern()
		inputs = 0
	}
	group := matrix.Range(0, n)
	link := func(touches func(state int) bool) {
		first := slices.IndexFunc(matrix.Range(0, n), touches)
		for i := range n {
			if touches(i) {
				from, to := group[i], group[first]
				for k := range group {
					if group[k] == from {
						group[k] = to
					}
				}
			}
		}
	}
	drives := func(state, channel int) bool { return p.G[state][channel]*p.WMax[channel] != 0 }
	for k, row := range a {
		link(func(i int) bool { return i == k || row[i] != 0 })
	}
	for _, row := range c {
		link(func(i int) bool { return row[i] != 0 })
	}
	for channel := range p.WMax {
		link(func(i int) bool { return drives(i, channel) })
	}
	for _, g := range slices.Compact(slices.Sorted(slices.Values(group))) {
		t := part{Plant: p, states: indices(n, func(i int) bool { return group[i] == g })}
		t.sensors = indices(len(p.C), func(j int) bool { return slices.ContainsFunc(t.states, func(i int) bool { return c[j][i] != 0 }) })
		t.channels = indices(len(p.WMax), func(k int) bool { return slices.ContainsFunc(t.states, func(i int) bool { return drives(i, k) }) })
		t.inputs = indices(inputs, func(k int) bool {
			reaches := func(m [][]float64) func(int) bool { return func(i int) bool { return m[i][k] != 0 } }
			return slices.ContainsFunc(t.states, reaches(p.B)) || slices.ContainsFunc(t.sensors, reaches(p.D))
		})
		parts = append(parts, t)
	}
	return parts
}

func indices(count int, keep func(int) bool) []int {
	return slices.DeleteFunc(matrix.Range(0, count), func(i int) bool { return !keep(i) })
}

// block returns the part in the given scales, with the least settings that run.
func (p part) block(scales []float64) *Block {
	n := len(p.states)
	b := &Block{States: p.states, Inputs: p.inputs, Sensors: p.sensors, Channels: len(p.channels), Discrete: p.Discrete, Nodes: 2}
	b.cycle = p.cycleOf(p.sensors)
	for _, scale := range scales {
		b.Scale = append(b.Scale, math.Exp2(math.Round(math.Log2(scale))))
	}
	addColumn := func(m [][]float64, j int, factor float64) {
		for l, i := range p.states {
			b.Plant = append(b.Plant, m[i][j]*factor*p.tick()/b.Scale[l])
		}
	}
	for l, j := range p.states {
		addColumn(p.A, j, b.Scale[l])
	}
	for _, j := range p.inputs {
		addColumn(p.B, j, 1)
	}
	b.Plant = append(b.Plant, make([]float64, n*len(p.inputs))...)
	for _, j := range p.channels {
		addColumn(p.G, j, p.WMax[j])
	}
	for _, j := range p.sensors {
		for l, i := range p.states {
			b.C = append(b.C, p.C[j][i]*b.Scale[l])
		}
		for _, k := range p.inputs {
			b.D = append(b.D, p.D[j][k])
		}
		b.VMax, b.Every, b.Wraps = append(b.VMax, p.VMax[j]), append(b.Every, float64(p.every(j))), append(b.Wraps, p.isAngle(len(p.A)+p.Inputs+j))
	}
	if b.Stride = 1; len(b.Every) > 0 {
		b.Stride = slices.Min(b.Every)
	}
	b.setWindow(1)
	return b
}
