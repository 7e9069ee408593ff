package logfile

import (
	"math"
	"strings"
)

type unit struct {
	quantity string
	size     float64 // in SI
}

const degree = math.Pi / 180

var units = map[string]unit{
	"s": {"time", 1}, "ms": {"time", 1e-3}, "us": {"time", 1e-6}, "ns": {"time", 1e-9}, "min": {"time", 60}, "h": {"time", 3600},
	"rad": {"angle", 1}, "mrad": {"angle", 1e-3}, "deg": {"angle", degree},
	"rad/s": {"turn", 1}, "deg/s": {"turn", degree}, "rpm": {"turn", math.Pi / 30},
	"m": {"length", 1}, "cm": {"length", 0.01}, "mm": {"length", 1e-3}, "km": {"length", 1e3}, "ft": {"length", 0.3048},
	"m/s": {"speed", 1}, "km/h": {"speed", 1 / 3.6}, "mph": {"speed", 0.44704}, "kn": {"speed", 1852.0 / 3600},
	"m/s2": {"acceleration", 1}, "g": {"acceleration", 9.80665},
	"a": {"current", 1}, "ma": {"current", 1e-3}, "v": {"voltage", 1}, "mv": {"voltage", 1e-3},
}

var spellings = strings.NewReplacer(
	"milliseconds", "ms", "microseconds", "us", "nanoseconds", "ns", "msec", "ms", "usec", "us", "µ", "u", "μ", "u", "minutes", "min", "hours", "h",
	"seconds", "s", "second", "s", "secs", "s", "sec", "s", "radians", "rad", "degrees", "deg", "°", "deg", "dps", "deg/s",
	"kph", "km/h", "kmh", "km/h", "/s/s", "/s2", "²", "2", "^", "", "*", "", "·", "", " ", "", "(", "", ")", "", "[", "", "]", "",
)

func canonical(written string) string {
	return strings.Trim(spellings.Replace(strings.ToLower(written)), "-")
}

// conversion returns the factor from one unit to another, if both are known and measure the same thing.
func conversion(from, to string) (factor float64, ok bool) {
	from, to = canonical(from), canonical(to)
	if a, b := units[from], units[to]; a.quantity != "" && a.quantity == b.quantity {
		return a.size / b.size, true
	}
	return 1, from == to
}
