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

var units = withPrefixes(map[string]unit{
	"s": {"time", 1}, "ms": {"time", 1e-3}, "us": {"time", 1e-6}, "ns": {"time", 1e-9}, "100ns": {"time", 1e-7},
	"min": {"time", 60}, "h": {"time", 3600}, "d": {"time", secondsPerDay},
	"rad": {"angle", 1}, "mrad": {"angle", 1e-3}, "deg": {"angle", degree},
	"rad/s": {"turn", 1}, "deg/s": {"turn", degree}, "rpm": {"turn", math.Pi / 30},
	"cm": {"length", 0.01}, "ft": {"length", 0.3048}, "MM": {"length", 1e-3},
	"m/s": {"speed", 1}, "km/h": {"speed", 1 / 3.6}, "mph": {"speed", 0.44704}, "kn": {"speed", 1852.0 / 3600},
	"m/s2": {"acceleration", 1}, "g": {"acceleration", 9.80665},
	"ma": {"current", 1e-3}, "mv": {"voltage", 1e-3},
	"hPa": {"pressure", 100}, "bar": {"pressure", 1e5}, "mbar": {"pressure", 100},
}, map[string]unit{
	"m": {"length", 1}, "A": {"current", 1}, "V": {"voltage", 1}, "W": {"power", 1}, "Pa": {"pressure", 1}, "N": {"force", 1},
	"Nm": {"torque", 1}, "J": {"energy", 1}, "Wh": {"energy", 3600}, "Ah": {"charge", 3600}, "Hz": {"frequency", 1}, "Ohm": {"resistance", 1},
})

func withPrefixes(all, bases map[string]unit) map[string]unit {
	for prefix, factor := range map[string]float64{"n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6, "G": 1e9} {
		for symbol, base := range bases {
			all[prefix+symbol] = unit{base.quantity, factor * base.size}
		}
	}
	return all
}

var (
	symbols = strings.NewReplacer(
		"µ", "u", "μ", "u", "°", "deg", "Ω", "Ohm", "\u2126", "Ohm", "²", "2", "^", "", "*", "", "·", "", " ", "", "(", "", ")", "", "[", "", "]", "",
	)
	spellings = strings.NewReplacer(
		"milliseconds", "ms", "microseconds", "us", "nanoseconds", "ns", "millis", "ms", "micros", "us", "nanos", "ns", "minutes", "min",
		"hours", "h", "days", "d", "day", "d", "seconds", "s", "second", "s", "secs", "s", "sec", "s", "radians", "rad", "degrees", "deg",
		"dps", "deg/s", "kph", "km/h", "kmh", "km/h", "/s/s", "/s2",
	)
)

// canonical drops what does not change a unit's meaning. It keeps the case, which may.
func canonical(written string) string { return strings.Trim(symbols.Replace(written), "-") }

func loosely(written string) string { return spellings.Replace(strings.ToLower(canonical(written))) }

// findUnit looks a unit up as it is written, or else in any case if that leaves only one of the
// given quantity: KM/H is km/h, but mw could be mW or MW. An empty quantity stands for any.
func findUnit(written, quantity string) (found unit) {
	if exact, ok := units[canonical(written)]; ok {
		return exact
	}
	loose := loosely(written)
	for symbol, u := range units {
		if strings.EqualFold(symbol, loose) && (quantity == "" || quantity == u.quantity) {
			if found.quantity != "" && found != u {
				return unit{}
			}
			found = u
		}
	}
	return found
}

// conversion returns the factor from one unit to another, if they are the same, or are both known and measure the same thing.
func conversion(from, to string) (factor float64, ok bool) {
	b := findUnit(to, findUnit(from, "").quantity)
	a := findUnit(from, b.quantity)
	if a.quantity != "" && a.quantity == b.quantity {
		return a.size / b.size, true
	}
	from, to = canonical(from), canonical(to)
	if from == to || loosely(from) != loosely(to) || a.quantity != "" || b.quantity != "" {
		return 1, from == to
	}
	milliOrMega := len(from) > 1 && from[0] != to[0] && strings.EqualFold(from[:1], "m")
	return 1, !milliOrMega
}
