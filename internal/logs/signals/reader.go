package signals

import (
	"math"
	"slices"

	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/logs/logfile"
)

// Reader gives a log's rows in order, in memory that does not grow.
type Reader struct {
	Scored []int // the state of each reference

	layout Layout
	name   string
	reader *logfile.Reader
	pseudo []int
	row    Row
}

// Open finds the columns, in the main log or in the files that go with it, each on its own clock.
func Open(layout Layout, log Source, with []Source, options Options) (*Reader, error) {
	time, signals, scored, err := options.columns(layout)
	if err != nil {
		return nil, err
	}
	timing := logfile.Options{Time: time, DateOrder: options.DateOrder, Rate: options.Rate, Warn: options.Warn, BeforeRead: options.BeforeRead, TimeConstant: layout.TimeConstant}
	if layout.Period > 0 { // a fit may have yet to find it
		timing.Period, timing.FallbackRate = layout.Period, 1/layout.Period
	}
	reader, err := logfile.Open(log.Name, log.Text, signals, timing)
	if err != nil {
		return nil, err
	}
	r := &Reader{Scored: scored, layout: layout, name: log.Name, reader: reader}
	for j, name := range layout.Outputs {
		if reader.Has(len(layout.Inputs) + len(layout.Outputs) + j) {
			r.row.Std = make([]float64, len(layout.Outputs))
		}
		if slices.Contains(layout.Pseudo, name) {
			r.pseudo = append(r.pseudo, j)
		}
	}
	if r.row.Std != nil && layout.Continuous {
		r.row.Std = nil
		options.warn(log.Name, "a continuous filter ignores the readings' own deviations; to use them, add a table [sampling] to the config")
	}
	return r, nil
}

// Next returns the next row, which the call after it overwrites, or io.EOF.
func (r *Reader) Next() (*Row, error) {
	read, err := r.reader.Next()
	if err != nil {
		return nil, err
	}
	m, p, row := len(r.layout.Inputs), len(r.layout.Outputs), &r.row
	row.T, row.Dt, row.Stamp, row.Line = read.T, read.Dt, read.Stamp, r.reader.Line()
	row.Inputs, row.Outputs, row.Truth = read.Values[:m], read.Values[m:m+p], read.Values[m+2*p:]
	copy(row.Std, read.Values[m+p:])
	for _, j := range r.pseudo {
		row.Outputs[j] = 0
	}
	for j, std := range row.Std {
		if std <= 0 && !math.IsNaN(row.Outputs[j]) {
			return nil, fault.Input("%s: line %d: %s%s is %g, but a standard deviation is above zero; leave that cell empty to use the config's, or the reading's to skip it",
				r.name, row.Line, r.layout.Outputs[j], StdSuffix, std)
		}
	}
	return row, nil
}
