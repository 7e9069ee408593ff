package rundir

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/files/tfevents"
	"github.com/hinf/hinf/trainer/internal/method"
)

// MetricsLog appends to metrics.csv, and if asked to TensorBoard's event files.
type MetricsLog struct {
	file    *os.File
	columns []string // after the iteration; nil until there is a header
	row     []byte
	values  []float64
	last    int      // the iteration of the last row that was kept
	events  *os.File // nil without Mirror
}

// wholeRows returns the columns after the first, the length of the header and the whole rows up to an iteration, and the last one's iteration.
func wholeRows(r io.Reader, upTo int) (columns []string, length int64, last int) {
	lines := bufio.NewReader(r)
	for {
		line, err := lines.ReadSlice('\n')
		first, _, _ := strings.Cut(string(line), ",")
		iteration, bad := strconv.Atoi(first)
		switch commas := strings.Count(string(line), ","); {
		case err == nil && length == 0 && strings.HasSuffix(first, "iteration"):
			columns = strings.Split(strings.TrimSpace(string(line)), ",")[1:]
		case err != nil || length == 0 || bad != nil || iteration <= last || iteration > upTo || commas != len(columns):
			return columns, length, last
		default:
			last = iteration
		}
		length += int64(len(line))
	}
}

// OpenMetrics drops the rows after an iteration, which the run is about to write again.
func (f Folder) OpenMetrics(iteration int) (*MetricsLog, error) {
	path := f.Path(MetricsFile)
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, atomicfile.Explain(path, err)
	}
	columns, length, last := wholeRows(file, iteration)
	if err = file.Truncate(length); err == nil {
		_, err = file.Seek(length, io.SeekStart)
	}
	if err != nil {
		return nil, errors.Join(atomicfile.Explain(path, err), file.Close())
	}
	return &MetricsLog{file: file, columns: columns, last: last}, nil
}

// Write appends a row, after the header if it is the first. The header decides the columns.
func (l *MetricsLog) Write(iteration int, metrics []method.Metric) error {
	l.row = l.row[:0]
	if l.columns == nil {
		for _, m := range metrics {
			l.columns = append(l.columns, m.Name)
		}
		l.row = append(l.row, "iteration,"+strings.Join(l.columns, ",")+"\n"...)
	}
	l.row = strconv.AppendInt(l.row, int64(iteration), 10)
	l.values = l.values[:0]
	for _, name := range l.columns {
		value := math.NaN()
		if i := slices.IndexFunc(metrics, func(m method.Metric) bool { return m.Name == name }); i >= 0 {
			value = metrics[i].Value
		}
		l.row = strconv.AppendFloat(append(l.row, ','), value, 'g', -1, 64)
		l.values = append(l.values, value)
	}
	if _, err := l.file.Write(append(l.row, '\n')); err != nil || l.events == nil {
		return atomicfile.Explain(l.file.Name(), err)
	}
	_, err := l.events.Write(tfevents.Scalars(iteration, l.columns, l.values))
	return atomicfile.Explain(l.events.Name(), err)
}

// Sync puts the rows on the disk.
func (l *MetricsLog) Sync() error { return atomicfile.Explain(l.file.Name(), l.file.Sync()) }

// Close closes the files. Rows that matter have been synced, so it has no error.
func (l *MetricsLog) Close() { _, _ = l.file.Close(), l.events.Close() }

// LastRow returns the iteration of the last whole row of metrics, or 0.
func (f Folder) LastRow() int {
	file, err := os.Open(f.Path(MetricsFile))
	if err != nil {
		return 0
	}
	defer file.Close() //nolint:errcheck // nothing was written
	_, _, last := wholeRows(file, math.MaxInt)
	return last
}

// maxRows is more than a chart can show.
const maxRows = 4000

// ReadMetrics returns the rows, iteration included, thinned evenly to fewer than maxRows.
func (f Folder) ReadMetrics() ([][]method.Metric, error) {
	path := f.Path(MetricsFile)
	file, err := os.Open(path)
	if err != nil {
		return nil, text.FileError(path, err)
	}
	defer file.Close() //nolint:errcheck // nothing was written
	lines := bufio.NewScanner(text.NewReader(file))
	lines.Scan()
	names := strings.Split(strings.TrimSpace(lines.Text()), ",")
	var rows [][]method.Metric
	for number, stride := 0, 1; lines.Scan(); number++ {
		cells := strings.Split(strings.TrimSpace(lines.Text()), ",")
		if number%stride != 0 || len(cells) != len(names) {
			continue
		}
		row := make([]method.Metric, len(cells))
		for i, cell := range cells {
			row[i].Name = names[i]
			if row[i].Value, err = strconv.ParseFloat(cell, 64); err != nil {
				return nil, fmt.Errorf("%s:%d: %q is not a number; restore the file", path, number+2, text.Clip(cell))
			}
		}
		if rows = append(rows, row); len(rows) == maxRows {
			for i := range maxRows / 2 {
				rows[i] = rows[2*i]
			}
			rows, stride = rows[:maxRows/2], 2*stride
		}
	}
	return rows, lines.Err()
}
