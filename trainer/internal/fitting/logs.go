package fitting

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/experiments/replay"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/plant"
)

// log is a sensor log in memory.
type log struct {
	name string
	text []byte
	rows []row

	heldOut int // the first row that is
	// A sensor's first readings, as many as there are states, may only serve to find the start.
	// Each is scored from the row after those.
	scoredFrom []int
	started    int // the row by which the estimate has left its start behind
}

type row struct {
	line                               int
	t, dt                              float64
	inputs, outputs, deviations, truth []float64
	kept                               []float64 // the outputs without the outliers
}

// part is the rows that a pass covers.
type part bool

const (
	whole          part = false
	withoutHeldOut part = true
)

// maxLogSize is far more than a fit needs, and leaves room in memory for the rows.
const maxLogSize = 256 << 20

// readLog also returns the state of each reference.
func readLog(c *configs.Config, path string, o Options) (l *log, scored []int, err error) {
	l = &log{name: path}
	if path != "-" {
		l.text, err = text.ReadFile(path, maxLogSize)
	} else if l.name = "standard input"; o.Stdin != nil {
		if l.text, err = io.ReadAll(io.LimitReader(o.Stdin, maxLogSize+1)); len(l.text) > maxLogSize {
			err = fmt.Errorf("%s is larger than the limit of %d MiB; fit a part of it", l.name, maxLogSize>>20)
		}
	}
	if err != nil {
		return nil, nil, fault.Input("%w", err)
	}
	m := c.Model()
	spec := &filter.Spec{States: m.States, Inputs: m.Inputs, Outputs: m.Outputs, Units: m.Units, Sampling: &filter.Sampling{}}
	if c.Sampled() {
		spec = c.SampledFilter()
	}
	o.Reading.Name = l.name
	reader, err := replay.Open(spec, bytes.NewReader(l.text), o.Reading)
	for err == nil {
		var r *replay.Row
		if r, err = reader.Next(); err == nil {
			outputs := slices.Clone(r.Outputs)
			l.rows = append(l.rows, row{reader.Line(), r.T, r.Dt, slices.Clone(r.Inputs), outputs, slices.Clone(r.Std), slices.Clone(r.Truth), outputs})
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	l.divide(m, cmp.Or(c.Fit.HeldOut, defaultHeldOut))
	return l, reader.Scored, nil
}

// defaultHeldOut is the last share of each log that is held out.
const defaultHeldOut = 0.3

func (l *log) divide(m *plant.Plant, share float64) {
	l.heldOut = int(math.Round(float64(len(l.rows)) * (1 - share)))
	for j := range m.Outputs {
		k := 0
		for count := 0; k < len(l.rows) && count < len(m.States); k++ {
			if present(l.rows[k].outputs[j]) {
				count++
			}
		}
		l.scoredFrom = append(l.scoredFrom, k)
	}
	const startingRows, mostShare = 20, 0.1
	l.started = max(slices.Min(l.scoredFrom), min(startingRows, int(mostShare*float64(len(l.rows)))))
}

func (l *log) end(p part) int {
	if p == withoutHeldOut {
		return l.heldOut
	}
	return len(l.rows)
}

// counts tells whether a row has a reading of that sensor which is scored.
func (l *log) counts(k, sensor int) bool {
	return k >= l.scoredFrom[sensor] && present(l.rows[k].kept[sensor])
}

func (l *log) keepAll() {
	for k := range l.rows {
		l.rows[k].kept = l.rows[k].outputs
	}
}

func (l *log) setAside(sensor int, rows []int) {
	for _, k := range rows {
		l.rows[k].kept = slices.Clone(l.rows[k].kept)
		l.rows[k].kept[sensor] = math.NaN()
	}
}

func (l *log) diverged(k int) error {
	return fmt.Errorf("%s: line %d: the estimate is no longer finite; check the values and units there, and the first guesses of the parameters", l.name, l.rows[k].line)
}

func (p *problem) rows(part part) (count int) {
	for _, l := range p.logs {
		count += l.end(part)
	}
	return count
}

// readings counts those of a sensor that are scored.
func (p *problem) readings(part part, sensor int) (count int) {
	for _, l := range p.logs {
		for k := range l.end(part) {
			if l.counts(k, sensor) {
				count++
			}
		}
	}
	return count
}

// excerpt returns the problem on a few windows spread over a part of long logs, which is enough to size the noise.
func (p *problem) excerpt(part part) *problem {
	const windows, leastRows, leastReadings = 4, 1000, 100 // in each window
	rows, length := p.rows(part), leastRows
	for j := range p.base.Outputs {
		if readings := p.readings(part, j); readings > 0 {
			length = max(length, leastReadings*rows/readings)
		}
	}
	if 2*windows*length > rows {
		return p
	}
	short, passed := *p, 0
	short.logs, short.initial = nil, nil
	for _, l := range p.logs {
		for w := range windows {
			if middle := rows*(2*w+1)/(2*windows) - passed; middle >= 0 && middle < l.end(part) {
				window := &log{name: l.name, rows: slices.Clone(l.rows[max(0, middle-length/2):min(l.end(part), middle+length/2)])}
				window.divide(p.config.Model(), 0)
				short.logs = append(short.logs, window)
			}
		}
		passed += l.end(part)
	}
	return &short
}

// typicalRate is the inverse of the median time between the rows that are chosen, or zero if there is none.
func typicalRate(logs []*log, chosen func(row) bool) float64 {
	var intervals []float64
	for _, l := range logs {
		elapsed := math.Inf(-1)
		for _, r := range l.rows {
			if elapsed += r.dt; chosen(r) {
				if elapsed > 0 {
					intervals = append(intervals, elapsed)
				}
				elapsed = 0
			}
		}
	}
	if slices.Sort(intervals); intervals == nil {
		return 0
	}
	return round(1/intervals[len(intervals)/2], noiseDigits)
}
