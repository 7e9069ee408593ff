package logfile

import (
	"math"
	"strconv"
)

// Stamp is a time in seconds.
type Stamp struct{ seconds float64 }

// Append writes the time, with no exponent if it is large, so that it reads as it did in the log.
func (s Stamp) Append(line []byte) []byte {
	if math.Abs(s.seconds) >= 1 {
		return strconv.AppendFloat(line, s.seconds, 'f', -1, 64)
	}
	return strconv.AppendFloat(line, s.seconds, 'g', -1, 64)
}
