package replay

import (
	"io"
	"math"

	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/logs/logfile"
	"github.com/hinf/hinf/models/filter"
)

// Log reads a filter's signals from a sensor log, a row at a time.
type Log struct {
	Scored []int // the state of each reference

	spec   *filter.Spec
	name   string
	reader *logfile.Reader
	row    Row
}

// Row is one sample, with NaN where a value is missing.
type Row struct {
	T, Dt           float64
	Inputs, Outputs []float64
	Std             []float64 // of each output; nil if the log has no such column
	Truth           []float64

	stamp logfile.Stamp
}

// Open finds the log's columns, as the options name them.
func Open(spec *filter.Spec, log io.Reader, options Options) (*Log, error) {
	return open(spec, log, options, nil)
}

func open(spec *filter.Spec, log io.Reader, options Options, beforeRead func()) (*Log, error) {
	time, signals, scored, err := options.columns(spec)
	if err != nil {
		return nil, err
	}
	timing := logfile.Options{Time: time, DateOrder: options.DateOrder, Rate: options.Rate, Warn: options.Warn, BeforeRead: beforeRead}
	if spec.Sampling == nil {
		timing.TimeConstant = spec.Kalman.Settle / 3 // the trained gain is given three of its slowest to settle
	} else if spec.Sampling.Period > 0 { // a fit may have yet to find it
		timing.Period, timing.FallbackRate = spec.Sampling.Period, 1/spec.Sampling.Period
	}
	reader, err := logfile.Open(options.Name, log, signals, timing)
	if err != nil {
		return nil, err
	}
	l := &Log{Scored: scored, spec: spec, name: options.Name, reader: reader}
	for j := range spec.Outputs {
		if reader.Has(len(spec.Inputs) + len(spec.Outputs) + j) {
			l.row.Std = make([]float64, len(spec.Outputs))
		}
	}
	if l.row.Std != nil && spec.Sampling == nil {
		l.row.Std = nil
		options.warn("a continuous filter ignores the readings' own deviations; to use them, add a table [sampling] to the config")
	}
	return l, nil
}

// Next returns the next row, which the call after it overwrites, or io.EOF.
func (l *Log) Next() (*Row, error) {
	read, err := l.reader.Next()
	if err != nil {
		return nil, err
	}
	m, r, row := len(l.spec.Inputs), len(l.spec.Outputs), &l.row
	row.T, row.Dt, row.stamp = read.T, read.Dt, read.Stamp
	row.Inputs, row.Outputs, row.Truth = read.Values[:m], read.Values[m:m+r], read.Values[m+2*r:]
	copy(row.Std, read.Values[m+r:])
	for j, std := range row.Std {
		if std <= 0 && !math.IsNaN(row.Outputs[j]) {
			return nil, fault.Input("%s: line %d: %s%s is %g, but a standard deviation is above zero; leave that cell empty to use the config's, or the reading's to skip it",
				l.name, l.Line(), l.spec.Outputs[j], stdSuffix, std)
		}
	}
	return row, nil
}

// Line is the number of the line that the last row came from.
func (l *Log) Line() int { return l.reader.Line() }
