package logfile

import (
	"math"
	"regexp"
	"strings"
)

// packing is a date or a time of day written as one number, such as 101559 for 10:15:59.
type packing struct {
	name                  string
	date, clock, fraction int // digits
}

var packingName = regexp.MustCompile(`^((?:yy)?yymmdd)?(hh(?:mm(?:ss)?)?)?(f{0,9})(?:\.[fs]+)?$`)

// parsePacking reads a unit such as yyyymmdd or hhmmssfff.
func parsePacking(unit string) (packing, bool) {
	parts := packingName.FindStringSubmatch(strings.ToLower(unit))
	if parts == nil {
		return packing{}, false
	}
	p := packing{parts[0], len(parts[1]), len(parts[2]), len(parts[3])}
	return p, p.date+p.clock >= 4 && (p.fraction == 0 || p.clock == 6)
}

func packings(names string) (all []packing) {
	for name := range strings.FieldsSeq(names) {
		p, _ := parsePacking(name)
		all = append(all, p)
	}
	return all
}

var (
	// longPackings are too large to be seconds, and lie between the ranges of epoch stamps.
	longPackings = packings("yyyymmddhhmm yyyymmddhhmmss yyyymmddhhmmssfff")
	// shortPackings could as well be counts of some unit.
	shortPackings = packings("yyyymmdd yyyymmddhh hhmmss hhmmssfff hhmmssff hhmmssffffff hhmm yymmdd yymmddhhmmss")
)

func (p packing) digits() int { return p.date + p.clock + p.fraction }

// unpack returns the date that a number stands for, if there is one.
func (p packing) unpack(number Stamp) (d date, ok bool) {
	rest := number.whole
	take := func(digits int) int {
		size := int64(math.Pow10(digits))
		value := rest % size
		rest /= size
		return int(value)
	}
	d.fraction = (float64(take(p.fraction)) + number.rest) / math.Pow10(p.fraction)
	clock := take(p.clock) * int(math.Pow10(6-p.clock))
	d.fields, d.hour, d.minute, d.second = 3, clock/10000, clock/100%100, clock%100
	ok = number.float() >= 0 && (number.rest == 0 || p.clock == 6) && d.hour <= 24 && d.validTime()
	if p.date > 0 {
		day, month, year := take(2), take(2), take(p.date-4)
		if p.date == 6 {
			year += 2000
		}
		d.add(datePart{year, 4}, datePart{month, 2}, datePart{day, 2})
		_, exists := d.day(d.fittingOrders().first())
		ok = ok && exists && year >= 1970 && year < 2100
	}
	return d, ok && rest == 0
}

// step returns the seconds from one packed number to the next.
func (p packing) step(from, to Stamp) float64 {
	c := calendar{orders: anyOrder}
	var times [2]Stamp
	for i, number := range [...]Stamp{from, to} {
		d, _ := p.unpack(number)
		times[i], _ = c.read(d) // the caller has checked both
	}
	return times[1].Since(times[0])
}
