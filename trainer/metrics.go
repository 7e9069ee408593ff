package trainer

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/hinf/hinf/internal/atomicfile"
	"github.com/hinf/hinf/internal/text"
)

// Metrics is a row of metrics.csv. The losses are in scaled units, and the noise loss is −GainLoss.
type Metrics struct {
	Iteration, Target   int // Target is train.iterations
	ValueLoss, GainLoss float64
	Residual            float64 // mean |H| over the mean costs, on the training samples
	Coverage            float64 // the share of the region, or of the range, reached so far
	// ValueError and GainError are the paper's e_ω and e_θ, or NaN where there is no Riccati answer.
	ValueError, GainError float64
}

// metricsLog appends to metrics.csv.
type metricsLog struct {
	file  *os.File
	empty bool
	row   []byte
}

// wholeRows returns the length of the header and the whole rows up to an iteration, and the last one's iteration.
func wholeRows(r io.Reader, upTo int) (length int64, last int) {
	lines, columns := bufio.NewReader(r), 0
	for {
		line, err := lines.ReadSlice('\n')
		first, _, _ := strings.Cut(string(line), ",")
		iteration, bad := strconv.Atoi(first)
		switch commas := strings.Count(string(line), ","); {
		case err == nil && length == 0 && strings.HasSuffix(first, "iteration"):
			columns = commas
		case err != nil || length == 0 || bad != nil || iteration <= last || iteration > upTo || commas != columns:
			return length, last
		default:
			last = iteration
		}
		length += int64(len(line))
	}
}

// openMetrics drops the rows after an iteration, which the run is about to write again.
func openMetrics(path string, iteration int) (*metricsLog, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, atomicfile.Explain(path, err)
	}
	length, _ := wholeRows(file, iteration)
	if err = file.Truncate(length); err == nil {
		_, err = file.Seek(length, io.SeekStart)
	}
	if err != nil {
		return nil, errors.Join(atomicfile.Explain(path, err), file.Close())
	}
	return &metricsLog{file: file, empty: length == 0}, nil
}

func (l *metricsLog) write(m Metrics, exact *reference) error {
	header, values := "iteration,value_loss,gain_loss,noise_loss,residual,coverage", []float64{m.ValueLoss, m.GainLoss, -m.GainLoss, m.Residual, m.Coverage}
	if exact != nil && exact.omega != nil {
		header, values = header+",e_omega", append(values, m.ValueError)
	}
	if exact != nil {
		header, values = header+",e_theta", append(values, m.GainError)
	}
	l.row = l.row[:0]
	if l.empty {
		l.row, l.empty = append(l.row, header+"\n"...), false
	}
	l.row = strconv.AppendInt(l.row, int64(m.Iteration), 10)
	for _, x := range values {
		l.row = strconv.AppendFloat(append(l.row, ','), x, 'g', -1, 64)
	}
	_, err := l.file.Write(append(l.row, '\n'))
	return atomicfile.Explain(l.file.Name(), err)
}

func (l *metricsLog) sync() error { return atomicfile.Explain(l.file.Name(), l.file.Sync()) }

// readMetrics returns at most a few thousand rows, evenly spread.
func readMetrics(path string) ([]Metrics, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, text.FileError(path, err)
	}
	defer file.Close() //nolint:errcheck // nothing was written
	lines := bufio.NewScanner(text.NewReader(file))
	lines.Scan()
	names := strings.Split(strings.TrimSpace(lines.Text()), ",")
	var rows []Metrics
	for number, stride := 0, 1; lines.Scan(); number++ {
		cells := strings.Split(strings.TrimSpace(lines.Text()), ",")
		if number%stride != 0 || len(cells) != len(names) {
			continue
		}
		m, iteration := Metrics{ValueError: math.NaN(), GainError: math.NaN()}, 0.0
		fields := map[string]*float64{
			"iteration": &iteration, "value_loss": &m.ValueLoss, "gain_loss": &m.GainLoss, "residual": &m.Residual,
			"coverage": &m.Coverage, "e_omega": &m.ValueError, "e_theta": &m.GainError,
		}
		for i, cell := range cells {
			if field := fields[names[i]]; field != nil {
				if *field, err = strconv.ParseFloat(cell, 64); err != nil {
					return nil, fmt.Errorf("%s:%d: %q is not a number; restore the file", path, number+2, text.Clip(cell))
				}
			}
		}
		m.Iteration = int(iteration)
		if rows = append(rows, m); len(rows) == 4000 {
			for i := range 2000 {
				rows[i] = rows[2*i]
			}
			rows, stride = rows[:2000], 2*stride
		}
	}
	return rows, lines.Err()
}
