package fromlogs

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/trainer/internal/tape"
	"github.com/hinf/hinf/trainer/internal/traced"
)

// batch takes several runs through the graphs side by side, a column each, and then pulls their loss back to the weights.
type batch struct {
	goal
	rows     pattern
	columns  int
	networks *networks

	active                 map[traced.Cell]bool
	variables              map[traced.Cell]*tape.Variable
	memory                 []traced.Cell // of the recursion, which the graphs carry
	start, piece, row, end *tape.Stage   // the first two may be nil
	gradients              [][][]float64 // for each tensor, the stages' parts
	tape                   tape.Tape

	// The values that each row supplies.
	dt, from, part, moving               []float64
	now, has, given, own, truth, counted [][]float64
	lanes                                []lane
}

// lane is one of the runs.
type lane struct {
	*run
	next              int // row
	pieces, unstepped float64
	counts            []float64 // of each sum's terms
}

func newBatch(p *program, g goal, rows pattern, columns int, n *networks) (b *batch, err error) {
	b = &batch{goal: g, rows: rows, columns: columns, networks: n, active: p.active, variables: map[traced.Cell]*tape.Variable{}, gradients: make([][][]float64, len(n.tensors()))}
	for i, into := range []**tape.Stage{&b.start, &b.piece, &b.row, &b.end} {
		if *into, err = b.compile(p, []traced.Stage{p.start, p.piece, p.row, p.end}[i]); err != nil {
			return nil, err
		}
	}
	for c := range b.variables {
		if p.IsMemory(c) {
			b.memory = append(b.memory, c)
		}
	}
	r := p.Recursion
	b.dt, b.from, b.part, b.moving = b.values(traced.Dt, 1)[0], b.values(traced.From, 1)[0], b.values(traced.Part, 1)[0], b.values(movingField, 1)[0]
	b.now, b.has, b.given, b.own = b.values(traced.Now, r.Inputs), b.values(traced.Has, r.Outputs), b.values(traced.Given, r.Outputs), b.values(traced.Own, r.Outputs)
	b.truth, b.counted = b.values(truthField, len(g.scored)), b.values(countedField, len(g.targets)+1)
	return b, nil
}

func (b *batch) variable(c traced.Cell) *tape.Variable {
	if b.variables[c] == nil {
		b.variables[c] = tape.NewVariable(1, b.columns, b.active[c])
	}
	return b.variables[c]
}

func (b *batch) values(field string, count int) (values [][]float64) {
	for i := range count {
		values = append(values, b.variable(traced.Cell{Field: field, Index: i}).Value)
	}
	return values
}

// set gives cells the same value in every run.
func (b *batch) set(cells map[string][]float64) {
	for field, values := range cells {
		for i, column := range b.values(field, len(values)) {
			for k := range column {
				column[k] = values[i]
			}
		}
	}
}

// begin takes each run's first rows with the filter itself, since its search for a start is decided and not differentiated.
func (b *batch) begin(r *recursion.Recursion, runs []*run) {
	const longestStart = 100 // rows
	readers := make([]func() float64, len(b.memory))
	for i, c := range b.memory {
		readers[i] = c.Reader(r)
	}
	b.lanes = b.lanes[:0]
	for k, u := range runs {
		l := lane{run: u, next: u.First, counts: make([]float64, len(b.counted))}
		for u.begin(r); r.Starting() && l.next < min(u.First+longestStart, u.End-1); l.next++ {
			row := u.Log.Row(l.next)
			r.Step(row.Dt, row.Inputs, row.Outputs, row.Std)
		}
		for i, c := range b.memory {
			b.variables[c].Value[k] = readers[i]()
		}
		for i, input := range r.LastInputs() {
			b.now[i][k] = input
		}
		b.lanes = append(b.lanes, l)
	}
	for _, sum := range b.values(sumField, len(b.counted)) {
		clear(sum)
	}
}

// supply gives a lane its next row. One that has ended repeats its last, which then does not count.
func (b *batch) supply(r *recursion.Recursion, k int) {
	l := &b.lanes[k]
	row, counts := l.Log.Row(min(l.next, l.End-1)), l.next < l.End && l.next >= l.firstScored()
	l.next++
	if b.dt[k], l.pieces = row.Dt, 0; row.Dt > 0 {
		l.pieces = r.Pieces(l.unstepped + row.Dt)
	}
	if l.unstepped += row.Dt; l.pieces > 0 {
		l.unstepped = 0
	}
	for i, u := range row.Inputs {
		if !math.IsNaN(u) {
			b.now[i][k] = u
		}
	}
	readings := len(b.targets)
	for j, y := range row.Outputs {
		if b.has[j][k], b.given[j][k], b.own[j][k] = 1, y, 0; math.IsNaN(y) {
			b.has[j][k], b.given[j][k] = 0, 0
		} else if row.Std != nil && row.Std[j] > 0 {
			b.own[j][k] = row.Std[j]
		}
		if b.counted[readings][k] = 0; counts {
			b.counted[readings][k], l.counts[readings] = 1, l.counts[readings]+b.has[j][k]
		}
	}
	for t, references := range b.targets {
		counted := counts
		for _, i := range references {
			if b.truth[i][k] = row.Truth[i]; math.IsNaN(row.Truth[i]) {
				b.truth[i][k], counted = 0, false
			}
		}
		if b.counted[t][k] = 0; counted {
			b.counted[t][k], l.counts[t] = 1, l.counts[t]+1
		}
	}
}

// forward returns the mean loss of a run for each column. The recursion has the batch's weights, and the cells that were set.
func (b *batch) forward(r *recursion.Recursion, runs []*run) float64 {
	b.begin(r, runs)
	b.tape.Clear()
	rows := 0
	for _, l := range b.lanes {
		rows = max(rows, l.End-l.next)
	}
	for row := range rows {
		most := 0.0
		for k := range b.lanes {
			b.supply(r, k)
			most = max(most, b.lanes[k].pieces)
		}
		for piece := 0.0; piece < most || piece == 0 && row == 0; piece++ {
			for k, l := range b.lanes {
				if b.moving[k], b.from[k], b.part[k] = 0, 0, 0; piece < l.pieces {
					b.moving[k], b.from[k], b.part[k] = 1, piece/l.pieces, 1/l.pieces
				}
			}
			if row == 0 && piece == 0 && b.start != nil {
				b.tape.Run(b.start)
			}
			if b.piece != nil {
				b.tape.Run(b.piece)
			}
		}
		b.tape.Run(b.row)
	}
	for i, shares := range b.values(shareField, len(b.counted)) {
		for k, l := range b.lanes {
			shares[k] = 1 / max(1, l.counts[i])
		}
	}
	b.tape.Run(b.end)
	return floats.Sum(b.values(lossField, 1)[0]) / float64(b.columns)
}

// backward writes the gradient of the last forward's loss by each tensor.
func (b *batch) backward(gradients [][]float64) {
	for _, v := range b.variables {
		clear(v.Cotangent)
	}
	floats.AddConst(1/float64(b.columns), b.variable(traced.Cell{Field: lossField}).Cotangent)
	b.tape.PullBack()
	for i, sum := range gradients {
		clear(sum)
		for _, part := range b.gradients[i] {
			floats.Add(sum, part)
			clear(part)
		}
	}
}
