// Package replay runs a filter over a sensor log, and scores it against reference columns.
package replay

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/hinf/hinf/internal/chart"
	"github.com/hinf/hinf/internal/csvtext"
	"github.com/hinf/hinf/internal/fault"
	"github.com/hinf/hinf/internal/jsonfile"
	"github.com/hinf/hinf/internal/logfile"
	"github.com/hinf/hinf/models/filter"
)

// Options are the flags of hinf filter.
type Options struct {
	Name    string    // of the log, for messages
	Map     []string  // "signal=column"
	Units   []string  // "signal=unit", for what the log has
	Truth   []string  // "state=column", or a column whose name holds the state's
	Rate    float64   // in hertz; 0 means that the log has a time column
	Initial []float64 // nil means the filter's own
	Plot    string    // a file to draw; empty means none
	Warn    func(string)

	DateOrder string // "dmy", "mdy" or "ymd"; empty means that the log must settle it
}

// Summary describes a finished replay.
type Summary struct {
	Rows   int     `json:"rows"`
	Errors []Error `json:"errors,omitempty"`
}

// Error is how far one filter was from the reference for one state.
type Error struct {
	Filter string          `json:"filter"`
	State  string          `json:"state"`
	Unit   string          `json:"unit,omitempty"`
	RMS    jsonfile.Number `json:"rms"`
	Peak   jsonfile.Number `json:"peak"`
}

// contender is one filter with its running errors.
type contender struct {
	name          string
	filter        *filter.Filter
	estimate      []float64
	squares, peak []float64
	count         []int
}

// Run writes the estimates as CSV. Memory does not grow with the log, and each row is written
// before the next is waited for.
func Run(spec *filter.Spec, log io.Reader, out io.Writer, options Options) (*Summary, error) {
	time, signals, scored, err := options.columns(spec)
	if err != nil {
		return nil, err
	}
	contenders, err := newContenders(spec, options, len(scored))
	if err != nil {
		return nil, err
	}
	var drawn *sketch
	if options.Plot != "" {
		if _, err := chart.FormatOf(options.Plot); err != nil {
			return nil, err
		}
		drawn = newSketch(spec, len(contenders), scored)
	}
	writer := bufio.NewWriterSize(out, 64<<10)
	defer writer.Flush() //nolint:errcheck // on success it is checked below
	reader, err := logfile.Open(options.Name, log, signals, logfile.Options{
		Time: time, DateOrder: options.DateOrder, Rate: options.Rate, TimeConstant: slowestTimeConstant(spec), Warn: options.Warn,
		BeforeRead: func() { _ = writer.Flush() }, // the writer keeps its error for the next Write
	})
	if err != nil {
		return nil, err
	}

	m, r := len(spec.Inputs), len(spec.Outputs)
	summary, watch, line := &Summary{}, newWatch(spec), csvtext.Encode(append([]string{logfile.Time}, spec.States...))
	for ; ; summary.Rows++ {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		inputs, outputs, truth := row.Values[:m], row.Values[m:m+r], row.Values[m+r:]
		for i, c := range contenders {
			// A baseline that breaks down keeps its last estimate, and is scored on that.
			if c.estimate, err = c.filter.Step(row.Dt, inputs, outputs); err != nil && i == 0 {
				return nil, fmt.Errorf("%s: line %d: the estimate is no longer finite; check the values and units there, and that they are within the plant's range", options.Name, reader.Line())
			}
			c.score(scored, truth)
		}
		watch.observe(contenders[0], inputs, outputs)
		drawn.observe(row.T, contenders, truth)

		line = row.Stamp.Append(line)
		for _, x := range contenders[0].estimate {
			line = strconv.AppendFloat(append(line, ','), x, 'g', -1, 64)
		}
		if _, err := writer.Write(append(line, '\n')); err != nil {
			return nil, err
		}
		line = line[:0]
	}
	if err := writer.Flush(); err != nil {
		return nil, err
	}
	watch.report(options, summary.Rows)
	for k, state := range scored {
		for _, c := range contenders {
			name := spec.States[state]
			summary.Errors = append(summary.Errors, Error{
				Filter: c.name, State: name, Unit: spec.Units[name],
				RMS: jsonfile.Number(math.Sqrt(c.squares[k] / float64(c.count[k]))), Peak: jsonfile.Number(c.peak[k]),
			})
		}
	}
	if drawn == nil {
		return summary, nil
	}
	return summary, drawn.figure(spec, contenders).Save(options.Plot)
}

// slowestTimeConstant is that of the trained gain, which is given three of them to settle.
func slowestTimeConstant(spec *filter.Spec) float64 { return spec.Kalman.Settle / 3 }

// newContenders returns the trained filter, and after it the baselines if there is a truth to score them on.
func newContenders(spec *filter.Spec, options Options, scored int) ([]*contender, error) {
	var contenders []*contender
	var problems []error
	add := func(name string, build func(*filter.Spec) (*filter.Filter, error), spec *filter.Spec) {
		f, err := build(spec)
		if err == nil && f.Reset(options.Initial) != nil {
			err = fault.Input("--initial needs %d finite numbers, one for each state", len(spec.States))
		}
		problems = append(problems, err)
		contenders = append(contenders, &contender{name: name, filter: f, squares: make([]float64, scored), peak: make([]float64, scored), count: make([]int, scored)})
	}
	if add("learned", filter.New, spec); scored == 0 || problems[0] != nil {
		return contenders, problems[0]
	}
	for _, name := range slices.Sorted(maps.Keys(spec.Baselines)) {
		add(name, filter.New, spec.WithGain(spec.Baselines[name]))
	}
	if spec.Equations != nil {
		add("ekf", filter.NewKalman, spec)
	}
	return contenders, errors.Join(problems...)
}

func (c *contender) score(states []int, truth []float64) {
	for k, state := range states {
		if miss := math.Abs(c.estimate[state] - truth[k]); !math.IsNaN(miss) {
			c.squares[k], c.peak[k], c.count[k] = c.squares[k]+miss*miss, max(c.peak[k], miss), c.count[k]+1
		}
	}
}
