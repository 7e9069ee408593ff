// Package logfile reads sensor logs as loggers and spreadsheets write them, a row at a time.
// What it cannot read with certainty is an error that names the line and the column.
package logfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/hinf/hinf/internal/fault"
	"github.com/hinf/hinf/internal/text"
)

// Time is the name of the time column.
const Time = "t"

// Column is a signal to read.
type Column struct {
	Name     string
	Header   string // its name or number in the log; empty means Name
	Unit     string // the unit wanted; empty means unknown
	LogUnit  string // the unit that the log has it in; empty means what the log says
	Optional bool   // if the log lacks it, it is NaN on every row
}

// Options say how to read a log's time. The zero value needs a time column, and takes any step.
type Options struct {
	Time         Column  // its Header and LogUnit
	DateOrder    string  // "dmy", "mdy" or "ymd"; empty means that the log must settle it
	Rate         float64 // in hertz, in place of any time column
	FallbackRate float64 // in hertz, for a log that has no time column

	// Steps far from what these suggest are reported, with their likely unit. Zero means unknown.
	Period       float64 // the seconds from row to row that the filter expects
	TimeConstant float64 // the filter's slowest, in seconds; used if there is no Period

	Warn       func(string) // nil drops the warnings
	BeforeRead func()       // called before each wait for more of the log; may be nil
}

// Row is one sample. Values follow the columns asked for, with NaN where one is missing.
type Row struct {
	T, Dt  float64
	Stamp  Stamp // T, with all its digits
	Values []float64
}

// Reader reads one log.
type Reader struct {
	name string
	warn func(string)
	rate float64

	lines   *lines
	wanted  []Column
	columns []boundColumn // the time, if there is one, is last
	header  candidate
	numbers numbers
	clock   clock

	row                  Row
	cells                [][]byte
	line                 int
	rows, width, skipped int
}

type boundColumn struct {
	Column
	signal  int // its place among those wanted
	index   int // and among the cells
	heading heading
	factor  float64
}

// Open finds the header. A log that can seek, such as a file, is read ahead where its times leave a
// doubt, so pass it unwrapped. Any other is never waited on for more than the row that is asked for.
func Open(name string, log io.Reader, signals []Column, options Options) (*Reader, error) {
	r := &Reader{name: name, warn: options.Warn, rate: options.Rate, wanted: slices.Clone(signals), row: Row{Values: make([]float64, len(signals))}}
	if r.warn == nil {
		r.warn = func(string) {}
	}
	if options.BeforeRead != nil {
		log = announcedReader{log, options.BeforeRead}
	}
	r.lines = newLines(log)
	if time := options.Time; options.Rate == 0 {
		time.Name, time.Unit, time.Optional = Time, "s", options.FallbackRate > 0 && time.Header == ""
		r.wanted = append(r.wanted, time)
	}
	if err := r.findHeader(); err != nil {
		return nil, fault.Input("%w", err)
	}
	if r.rate == 0 && !r.Has(len(signals)) {
		r.rate = options.FallbackRate
		r.warn(fmt.Sprintf("%s: there is no time column, so the rows are taken at the filter's %g Hz; if there is one, name it with --map t=COLUMN", name, r.rate))
	}
	for i := range r.row.Values {
		r.row.Values[i] = math.NaN()
	}
	return r, nil
}

type announcedReader struct {
	io.Reader
	announce func()
}

func (a announcedReader) Read(p []byte) (int, error) {
	a.announce()
	return a.Reader.Read(p)
}

// Has tells whether the log has a column for the signal at this index.
func (r *Reader) Has(signal int) bool {
	return slices.ContainsFunc(r.columns, func(c boundColumn) bool { return c.signal == signal })
}

// Line is the number of the line that the last row came from.
func (r *Reader) Line() int { return r.line }

func (r *Reader) problem(column int, format string, args ...any) error {
	return r.problemAt(cmp.Or(r.line, r.lines.number), column, format, args...)
}

func (r *Reader) problemAt(line, column int, format string, args ...any) error {
	place := fmt.Sprintf("%s: line %d", r.name, line)
	if column > 0 {
		place += fmt.Sprintf(", column %d (%s)", column, text.Clip(r.header.headings[column-1].whole))
	}
	return fault.Input("%s: %s", place, fmt.Sprintf(format, args...))
}

// Next returns the next row, which the call after it overwrites, or io.EOF.
func (r *Reader) Next() (*Row, error) {
	for {
		line, err := r.lines.next()
		if r.line = r.lines.number; errors.Is(err, io.EOF) {
			return nil, r.finish()
		}
		if err == nil && (isComment(line, r.header.delimiter) || r.rows > 0 && bytes.Equal(line, r.header.text)) {
			continue
		}
		if err == nil {
			r.cells, err = r.lines.cells(line, r.header.delimiter, r.cells)
		}
		if err != nil {
			return nil, r.problem(0, "%v", err)
		}
		if !slices.ContainsFunc(r.cells, func(cell []byte) bool { return len(cell) > 0 }) {
			if r.rows > 0 {
				r.skipped++
			}
			continue
		}
		if r.rows == 0 {
			if r.readUnitsRow() {
				continue
			}
			if err := r.begin(); err != nil {
				return nil, err
			}
		}
		return &r.row, r.readRow()
	}
}

// readUnitsRow takes a row before the data as units or a description, if it has words and no number.
func (r *Reader) readUnitsRow() bool {
	words := false
	for _, c := range r.columns {
		if c.index >= len(r.cells) {
			continue
		}
		x, err := new(numbers).parse(r.cells[c.index])
		if _, isTime := new(clock).parseTimestamp(r.cells[c.index]); isTime || err == nil && !math.IsNaN(x) {
			return false
		}
		words = words || err != nil || string(r.cells[c.index]) == "-"
	}
	if !words && len(r.cells) >= len(r.header.headings) {
		return false
	}
	var unknown string
	for i := range r.columns {
		c := &r.columns[i]
		if c.index >= len(r.cells) {
			continue
		}
		written := string(text.Repair(r.cells[c.index]))
		if units[canonical(written)].quantity != "" {
			c.heading.unit = cmp.Or(c.heading.unit, written)
		} else if _, same := conversion(written, c.Unit); !same && canonical(written) != "" {
			unknown = written
		}
	}
	if unknown != "" {
		r.warn(fmt.Sprintf("%s: line %d has no numbers, and %q is no known unit; skipping it as a description", r.name, r.line, text.Clip(unknown)))
	}
	return true
}

// begin settles the units, and how many cells a row needs, once the first row of data is known.
func (r *Reader) begin() error {
	for i := range r.columns {
		c := &r.columns[i]
		r.width = max(r.width, c.index+1)
		given, known := cmp.Or(c.LogUnit, c.heading.unit), false
		c.factor, known = conversion(given, c.Unit)
		_, stamped := new(clock).parseTimestamp(r.cells[min(c.index, len(r.cells)-1)])
		switch quantity := units[canonical(given)]; {
		case c.Name == Time && stamped, canonical(given) == "":
		case !known && (c.LogUnit != "" || c.Name == Time):
			return r.problemAt(r.header.line, c.index+1, "cannot convert %q to %q; state a known unit with --unit %s=UNIT, and the filter's in [plant.units]", text.Clip(given), c.Unit, c.Name)
		case c.factor != 1:
			r.warn(fmt.Sprintf("%s: converting %s from %s to %s", r.name, c.Name, given, c.Unit))
		case !known && c.Unit != "":
			r.warn(fmt.Sprintf("%s: %s is marked %q, but the filter takes it in %s; reading it unchanged", r.name, c.Name, text.Clip(given), c.Unit))
		case !known && quantity.quantity != "" && quantity.size != 1:
			r.warn(fmt.Sprintf("%s: %s is in %s, and the filter does not say which unit it takes; reading it unchanged", r.name, c.Name, given))
		}
		if c.Name == Time {
			r.clock.perSecond, r.clock.unitStated = 1/c.factor, known
			if c.factor < 1 {
				r.clock.perSecond = math.Round(r.clock.perSecond)
			}
		}
	}
	// A row may leave off a trailing note, but not a number, or its cells could have shifted.
	for i, cell := range r.cells[:min(len(r.cells), len(r.header.headings))] {
		if x, err := new(numbers).parse(cell); err == nil && !math.IsNaN(x) {
			r.width = max(r.width, i+1)
		}
	}
	return nil
}

func (r *Reader) readRow() error {
	count, named := len(r.cells), len(r.header.headings)
	for count > named && len(r.cells[count-1]) == 0 {
		count--
	}
	if count < r.width || count > named {
		return r.problem(0, "the row has %d cells, but the header has %d; give every cell, even if empty, and quote any that holds a %q", count, named, r.header.delimiter)
	}
	for i := range r.columns {
		c := &r.columns[i]
		var err error
		if c.signal == len(r.row.Values) {
			r.row.T, r.row.Dt, err = r.clock.read(r.cells[c.index], &r.numbers)
		} else {
			r.row.Values[c.signal], err = r.numbers.parse(r.cells[c.index])
			r.row.Values[c.signal] *= c.factor
		}
		if err != nil {
			return r.problem(c.index+1, "%v", err)
		}
	}
	if r.rate > 0 {
		if r.row.T, r.row.Dt = float64(r.rows)/r.rate, float64(min(r.rows, 1))/r.rate; r.skipped > 0 {
			r.warn(fmt.Sprintf("%s: line %d follows an empty row, which was not counted as a sample; write NaN for a missing one", r.name, r.line))
			r.skipped = math.MinInt // once is enough
		}
	}
	r.row.Stamp = Stamp{r.row.T}
	r.rows++
	return nil
}

func (r *Reader) finish() error {
	if r.rows == 0 {
		return fault.Input("%s: there are no rows of data after the header on line %d; check that it is the right file", r.name, r.header.line)
	}
	if r.numbers.doubtful != "" && r.header.delimiter != ';' {
		return fault.Input("%s: the comma in %q was read as a decimal mark, but could group thousands; write the numbers with points and no separators", r.name, r.numbers.doubtful)
	}
	return io.EOF
}
