package export

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hinf/hinf/internal/estimator/interval"
)

// intervalHeader is what the interval's templates read. They mirror package interval, file for file, and always
// work in double: in float, the rounding that they allow for would be as wide as the bounds.
type intervalHeader struct {
	*interval.Design
	// Most has the largest of each size over the blocks, and at least 1, since C has no empty arrays.
	Most      struct{ States, Inputs, Sensors, Channels, Nodes, Stages, Rows, Columns, Forms int }
	Tables    []*interval.Table // that the formulas read
	Unclipped bool
	Limits    string // how float.h names those of the header's type
}

// newIntervalHeader returns nil for a filter without the interval, or with one that bounds nothing.
func newIntervalHeader(v *interval.Interval, kind string) *intervalHeader {
	if v == nil || len(v.Blocks) == 0 {
		return nil
	}
	h := &intervalHeader{Design: v.Design, Limits: "DBL"}
	if kind == "float" {
		h.Limits = "FLT"
	}
	for _, b := range v.Blocks {
		m := &h.Most
		m.States, m.Inputs, m.Sensors = max(1, m.States, len(b.States)), max(1, m.Inputs, len(b.Inputs)), max(1, m.Sensors, len(b.Sensors))
		m.Channels, m.Nodes = max(1, m.Channels, b.Channels), max(2, m.Nodes, b.Nodes)
		m.Stages, m.Rows, m.Columns = max(m.Stages, b.Stages()), max(1, m.Rows, b.Rows), max(1, m.Columns, b.Columns())
		for i := 0; b.Inexact != nil && i < len(b.Inexact.Code); i++ {
			m.Forms = max(m.Forms, i+1)
			if table := b.Inexact.Code[i].Table; table != nil && h.TableNumber(table) < 0 {
				h.Tables = append(h.Tables, table)
			}
		}
	}
	return h
}

func (h *intervalHeader) TableNumber(table *interval.Table) int { return slices.Index(h.Tables, table) }

// Double writes a number in full, and never as an integer, which might not fit in one.
func (*intervalHeader) Double(x float64) string {
	written := strconv.FormatFloat(x, 'g', -1, 64)
	if !strings.ContainsAny(written, ".e") {
		written += ".0"
	}
	return written
}

// Peaks writes −1 for a state that has none.
func (h *intervalHeader) Peaks() string {
	return initialiser(h.Peak, func(peak float64) string {
		if math.IsInf(peak, 1) {
			peak = -1
		}
		return h.Double(peak)
	})
}

// Doubles, Ints and Flags write an array's initialiser.
func (h *intervalHeader) Doubles(values []float64) string { return initialiser(values, h.Double) }

func (*intervalHeader) Ints(values []int) string { return initialiser(values, strconv.Itoa) }

func (*intervalHeader) Flags(values []bool) string {
	return initialiser(values, func(set bool) string { return map[bool]string{false: "0", true: "1"}[set] })
}

// Taps writes an estimator's, and one of no weight beyond its horizon, which ends them.
func (h *intervalHeader) Taps(e interval.Estimator) string {
	return initialiser(append(e.Taps[:len(e.Taps):len(e.Taps)], interval.Tap{Lag: math.MaxFloat32}), func(tap interval.Tap) string {
		return fmt.Sprintf("{%s, %s, %d}", h.Double(tap.Lag), h.Double(tap.Weight), tap.Sensor)
	})
}

func initialiser[T any](values []T, write func(T) string) string {
	const lineLength = 100
	if len(values) == 0 {
		return "{0}"
	}
	var out strings.Builder
	line := 0
	for i, value := range values {
		if i > 0 && out.Len()-line > lineLength {
			line = out.Len()
			out.WriteString(",\n        ")
		} else if i > 0 {
			out.WriteString(", ")
		}
		out.WriteString(write(value))
	}
	return "{" + out.String() + "}"
}
