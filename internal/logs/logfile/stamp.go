package logfile

import (
	"bytes"
	"math"
	"strconv"
	"strings"
)

// Stamp is a time that keeps whole units and the rest apart. In one float, seconds since 1970 would
// be rounded to a fifth of a microsecond, and steady steps would seem to jitter.
type Stamp struct {
	whole int64
	rest  float64 // of the same sign, and less than one unless whole is zero
}

const (
	longStamp    = 1e5  // below this a float holds nanoseconds
	largestStamp = 4e18 // the difference of two still fits an int64
)

func (s Stamp) float() float64 { return float64(s.whole) + s.rest }

// Since returns the time from an earlier stamp to this one.
func (s Stamp) Since(earlier Stamp) float64 {
	return float64(s.whole-earlier.whole) + (s.rest - earlier.rest)
}

// Append writes the time, with no exponent if it is large, so that it reads as it did in the log.
func (s Stamp) Append(line []byte) []byte {
	switch {
	case s.whole != 0:
		var buffer [32]byte
		return append(strconv.AppendInt(line, s.whole, 10), strconv.AppendFloat(buffer[:0], math.Abs(s.rest), 'f', -1, 64)[1:]...)
	case math.Abs(s.rest) >= 1:
		return strconv.AppendFloat(line, s.rest, 'f', -1, 64)
	}
	return strconv.AppendFloat(line, s.rest, 'g', -1, 64)
}

// inSeconds converts a stamp that has so many units to the second.
func (s Stamp) inSeconds(perSecond float64) Stamp {
	t := s.float() / perSecond
	if math.Abs(t) < longStamp || perSecond < 1 {
		return Stamp{rest: t}
	}
	units := int64(perSecond)
	rest := (float64(s.whole%units) + s.rest) / perSecond
	return Stamp{s.whole/units + int64(rest), rest - math.Trunc(rest)}
}

// splitNumber reads the digits on each side of the mark apart, if the cell's value x cannot hold them all.
func splitNumber(cell []byte, x float64) Stamp {
	rounded := Stamp{int64(x), x - math.Trunc(x)}
	if math.Abs(x) < longStamp {
		return rounded
	}
	left, right := cell, []byte(nil)
	if mark := bytes.IndexAny(cell, ".,"); mark >= 0 {
		left, right = cell[:mark], cell[mark+1:]
	}
	if e := bytes.IndexAny(right, "eE"); e >= 0 {
		shift, err := strconv.Atoi(string(right[e+1:]))
		if err != nil || shift < 0 || shift > 19 {
			return rounded
		}
		digits := []byte(string(left) + string(right[:e]) + strings.Repeat("0", shift))
		left, right = digits[:len(left)+shift], digits[len(left)+shift:]
	}
	whole, err := strconv.ParseInt(string(left), 10, 64)
	rest, alsoErr := strconv.ParseFloat("0."+string(right), 64)
	if err != nil || alsoErr != nil {
		return rounded
	}
	return Stamp{whole, math.Copysign(rest, x)}
}
