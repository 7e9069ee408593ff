package rundir

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/tfevents"
)

// eventsName takes a time in seconds. TensorBoard reads a folder's files in the order of their names.
const eventsName = "events.out.tfevents.%d.hinf"

// Mirror makes the folder's event files hold the log's rows, now and as more are written. The rows vouch for the
// events, so those need no syncing: whatever is lost is written again here.
func (l *MetricsLog) Mirror(f Folder) error {
	last, stamp, err := f.trimEvents(l.last)
	if err != nil {
		return err
	}
	// Each start has a file of its own, since a TensorBoard that is watching never reads back in one.
	path := f.Path(fmt.Sprintf(eventsName, max(time.Now().Unix(), stamp+1)))
	if l.events, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return atomicfile.Explain(path, err)
	}
	events, rows := bufio.NewWriter(l.events), bufio.NewScanner(io.NewSectionReader(l.file, 0, math.MaxInt64))
	_, _ = events.Write(tfevents.Header(last + 1)) // Flush reports it
	for rows.Scan() {
		if iteration, values := parseRow(rows.Text()); iteration > last {
			_, _ = events.Write(tfevents.Scalars(iteration, l.columns, values))
		}
	}
	return atomicfile.Explain(path, errors.Join(rows.Err(), events.Flush()))
}

// parseRow gives the header the iteration 0, and a cell that is no number the value NaN.
func parseRow(row string) (iteration int, values []float64) {
	cells := strings.Split(strings.TrimSpace(row), ",")
	iteration, _ = strconv.Atoi(cells[0])
	for _, cell := range cells[1:] {
		value, err := strconv.ParseFloat(cell, 64)
		if err != nil {
			value = math.NaN()
		}
		values = append(values, value)
	}
	return iteration, values
}

// trimEvents drops the events after an iteration, and any that are torn. It returns the last iteration that is left,
// and the time in the newest file's name.
func (f Folder) trimEvents(iteration int) (last int, stamp int64, err error) {
	entries, err := os.ReadDir(string(f))
	if err != nil {
		return 0, 0, atomicfile.Explain(string(f), err)
	}
	for _, entry := range entries {
		var seconds int64
		if _, err := fmt.Sscanf(entry.Name(), eventsName, &seconds); err != nil || entry.Name() != fmt.Sprintf(eventsName, seconds) {
			continue
		}
		path := f.Path(entry.Name())
		data, err := os.ReadFile(path)
		length, reached := tfevents.Whole(data, iteration)
		if err == nil && length < len(data) {
			err = os.Truncate(path, int64(length))
		}
		if err != nil {
			return 0, 0, atomicfile.Explain(path, err)
		}
		last, stamp = max(last, reached), max(stamp, seconds)
	}
	return last, stamp, nil
}
