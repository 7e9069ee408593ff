package logfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/hinf/hinf/internal/text"
)

// instant keeps whole units and their fraction apart. In one float, seconds since 1970 would be
// rounded to a fifth of a microsecond, and steady steps would seem to jitter.
type instant struct {
	whole    int64
	fraction float64
}

func (a instant) since(b instant) float64 {
	return float64(a.whole-b.whole) + (a.fraction - b.fraction)
}

// clock reads the time column: numbers, or timestamps counted from the first one.
type clock struct {
	perSecond   float64 // units of a number
	unitStated  bool
	started     bool
	layout      string // empty for numbers
	first, last instant
	lastText    []byte
}

var layouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05 Z07:00",
	"2006-01-02T15:04:05 Z0700", "2006-01-02T15:04:05 UTC", "2006/01/02T15:04:05", "20060102T150405Z0700", "20060102T150405",
	"2006-01-02T15:04", "2006-01-02", "15:04:05",
}

// parseTimestamp also takes a fraction after the seconds, which Go allows in any layout.
func (c *clock) parseTimestamp(cell []byte) (instant, bool) {
	written := string(cell)
	if len(written) > 10 && written[10] == ' ' {
		written = written[:10] + "T" + written[11:]
	}
	t, err := time.Parse(c.layout, written)
	for i := 0; err != nil && i < len(layouts); i++ {
		// A zone must not come or go halfway, nor a date.
		if sameKind := c.layout == "" || hasZone(c.layout) == hasZone(layouts[i]) && (c.layout[0] == '2') == (layouts[i][0] == '2'); sameKind {
			if t, err = time.Parse(layouts[i], written); err == nil {
				c.layout = layouts[i]
			}
		}
	}
	return instant{t.Unix(), float64(t.Nanosecond()) / 1e9}, err == nil
}

func hasZone(layout string) bool { return strings.Contains(layout, "Z") }

// splitNumber reads the digits on each side of the mark apart, for a number too large to hold them all.
func splitNumber(cell []byte, x float64) instant {
	if math.Abs(x) >= 1e5 && !bytes.ContainsAny(cell, "eE") {
		left, right, _ := strings.Cut(strings.Replace(string(cell), ",", ".", 1), ".")
		whole, err := strconv.ParseInt(left, 10, 64)
		if fraction, alsoErr := strconv.ParseFloat("0."+right, 64); err == nil && alsoErr == nil {
			return instant{whole, math.Copysign(fraction, x)}
		}
	}
	return instant{int64(x), x - math.Trunc(x)}
}

// read returns the time in seconds, and the step from the row before.
func (c *clock) read(cell []byte, numbers *numbers) (t, dt float64, err error) {
	var now instant
	ok := false
	if c.layout == "" {
		t, err = numbers.parse(cell)
		if ok = err == nil && math.Abs(t) < 4e18; ok {
			now, t = splitNumber(cell, t), t/c.perSecond
		} else if err != nil && !errors.Is(err, errNotNumber) {
			return 0, 0, err
		}
	}
	if !ok && len(cell) > 0 && (c.layout != "" || !c.started) {
		if now, ok = c.parseTimestamp(cell); !c.started {
			c.first, c.perSecond = now, 1
		}
		t = math.Round(now.since(c.first)*1e9) / 1e9
	}
	switch {
	case !ok && len(cell) == 0:
		return 0, 0, errors.New("the time is missing; fill it in, or remove the row")
	case !ok:
		return 0, 0, fmt.Errorf("%q is not a time like the others; write seconds, or ISO 8601 such as 2024-01-31T12:00:00.25", text.Clip(string(text.Repair(cell))))
	case t > 1e11 && !c.unitStated:
		return 0, 0, fmt.Errorf("%s is too large to be in seconds; give the unit, as in --unit t=ms", cell)
	case c.started:
		if dt = now.since(c.last) / c.perSecond; dt < 0 {
			return 0, 0, fmt.Errorf("time runs backward, from %s to %s; sort the rows, or split the log there", c.lastText, cell)
		}
	}
	c.started, c.last, c.lastText = true, now, append(c.lastText[:0], cell...)
	return t, dt, nil
}
