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

	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/files/text"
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

	// Tentative means that Header and LogUnit were given with another file in mind, and yield to what this one has.
	Tentative bool
}

// Options say how to read a log's time. The zero value needs a time column, and takes any step.
type Options struct {
	Time         Column  // its Header and LogUnit
	DateOrder    string  // "dmy", "mdy" or "ymd"; empty means that the log must settle it
	Rate         float64 // in hertz, in place of any time column
	FallbackRate float64 // in hertz, for a log that has no time column

	Partial bool // the log is one of several, and may have any of the optional columns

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
	name    string
	options Options
	rate    float64          // 0 if there is a time column
	again   func() io.Reader // the log from its start; nil if it cannot be read twice

	lines   *lines
	wanted  []Column
	columns []boundColumn // the time, if there is one, is last
	header  candidate
	numbers numbers
	clock   clock
	day     int // the cell with the date that goes with a time of day, or -1

	row                  Row
	cells                [][]byte
	line                 int
	rows, width, skipped int
	descriptions         int // rows between the header and the data
	doubtedComment       bool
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
	again := rereader(log)
	r, err := open(name, log, signals, options)
	if err != nil {
		return nil, err
	}
	r.again, r.clock.calendar.settle = again, r.settleDateOrder
	return r, r.judgePaceAhead()
}

func open(name string, log io.Reader, signals []Column, options Options) (*Reader, error) {
	r := &Reader{name: name, options: options, rate: options.Rate, wanted: slices.Clone(signals), day: -1}
	r.row.Values = slices.Repeat([]float64{math.NaN()}, len(signals))
	orders, err := parseDateOrder(options.DateOrder)
	if err != nil {
		return nil, err
	}
	warn := func(message string) { r.warn(name + ": " + message) }
	r.clock = clock{warn: warn, calendar: calendar{orders: orders}, pace: pace{period: options.Period, timeConstant: options.TimeConstant, warn: warn}}
	if options.BeforeRead != nil {
		log = announcedReader{log, options.BeforeRead}
	}
	if log, err = decompress(log); err != nil {
		return nil, fault.Input("%s: %w", name, err)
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
		warn(fmt.Sprintf("there is no time column, so the rows are taken at the filter's %g Hz; if there is one, name it with --map t=COLUMN", r.rate))
	}
	return r, nil
}

func (r *Reader) warn(message string) {
	if r.options.Warn != nil {
		r.options.Warn(message)
	}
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

// Stated tells whether the log or the user gives the unit of the signal at this index, once a row has been read.
func (r *Reader) Stated(signal int) bool {
	return slices.ContainsFunc(r.columns, func(c boundColumn) bool { return c.signal == signal && canonical(c.LogUnit+c.heading.unit) != "" })
}

// Line is the number of the line that the last row came from.
func (r *Reader) Line() int { return r.line }

func (r *Reader) problem(column int, format string, args ...any) error {
	return r.problemAt(cmp.Or(r.line, r.lines.number), column, format, args...)
}

func (r *Reader) problemAt(line, column int, format string, args ...any) error {
	place := fmt.Sprintf("%s: line %d", r.name, line)
	if column > 0 {
		place += fmt.Sprintf(", column %d", column)
		if name := r.header.headings[column-1].whole; name != "" {
			place += " (" + text.Clip(name) + ")"
		}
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
		if err == nil && r.rows > 0 && bytes.Equal(line, r.header.text) {
			continue
		}
		if err == nil && isComment(line, r.header.delimiter) {
			r.doubtComment(line)
			continue
		}
		if err == nil {
			r.cells, err = r.lines.cells(line, r.header.delimiter, r.cells)
		}
		if err != nil {
			return nil, r.problem(0, "%v", err)
		}
		if !slices.ContainsFunc(r.cells, isFilled) {
			if r.rows > 0 {
				r.skipped++
			}
			continue
		}
		if r.rows == 0 {
			if r.descriptions < mostDescriptions && r.readUnitsRow() {
				r.descriptions++
				continue
			}
			if err := r.begin(); err != nil {
				return nil, err
			}
		}
		return &r.row, r.readRow()
	}
}

func (r *Reader) readRow() error {
	count, named := len(r.cells), len(r.header.headings)
	for count > named && len(r.cells[count-1]) == 0 {
		count--
	}
	if count == 1 && r.width > 1 && isOtherwiseSeparated(r.cells[0]) {
		return r.problem(0, "the header's cells are separated by %q, but this row's are not; use one separator throughout", r.header.delimiter)
	}
	if count < r.width || count > named {
		return r.problem(0, "the row has %d cells, but the header has %d; give every cell, even if empty, and quote any that holds a %q", count, named, r.header.delimiter)
	}
	if r.day >= 0 {
		if err := r.clock.readDay(r.cells[r.day]); err != nil {
			return r.problem(r.day+1, "%v", err)
		}
	}
	for i := range r.columns {
		c := &r.columns[i]
		var err error
		if c.signal == len(r.row.Values) {
			r.row.Stamp, r.row.Dt, err = r.clock.read(r.cells[c.index], &r.numbers)
		} else {
			r.row.Values[c.signal], err = r.numbers.parse(r.cells[c.index])
			r.row.Values[c.signal] *= c.factor
		}
		if err != nil {
			return r.problem(c.index+1, "%v", err)
		}
	}
	if r.rate > 0 {
		r.row.Stamp, r.row.Dt = Stamp{rest: float64(r.rows) / r.rate}, float64(min(r.rows, 1))/r.rate
		if r.skipped > 0 {
			r.warn(fmt.Sprintf("%s: line %d follows an empty row, which was not counted as a sample; write NaN for a missing one", r.name, r.line))
			r.skipped = math.MinInt // once is enough
		}
	}
	r.row.T = r.row.Stamp.float()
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
	if err := r.clock.pace.judge(); err != nil {
		return r.problemAt(r.line-1, r.columns[len(r.columns)-1].index+1, "%v", err)
	}
	return io.EOF
}
