package logfile

import (
	"bytes"
	"unicode"
)

// readTime reads a time of day from its first number on, with any AM or PM and zone.
func (d *date) readTime(s *scanner, first datePart) bool {
	marks, fields := ":", [3]int{first.value}
	if d.fields = 1; d.count == 3 {
		marks = ":.-_" // as in the names of files
	}
	switch {
	case d.count == 3 && first.digits == 6:
		fields, d.fields = [3]int{first.value / 10000, first.value / 100 % 100, first.value % 100}, 3
	case d.count == 3 && first.digits == 4:
		fields, d.fields = [3]int{first.value / 100, first.value % 100}, 2
	case first.digits > 6:
		return false
	default:
		for ; d.fields < 3; d.fields++ {
			before := s.rest
			if !s.mark(marks) {
				break
			}
			field := s.number()
			if fields[d.fields], marks = field.value, string(before[:1]); field.digits > 2 {
				return false
			}
		}
	}
	d.hour, d.minute, d.second = fields[0], fields[1], fields[2]
	plain := !d.readFraction(s)
	if d.fields == 2 && !plain && d.count == 0 { // a stopwatch's 12:30.5
		d.hour, d.minute, d.second, d.fields = d.hour/60, d.hour%60, d.minute, 3
	}
	halfDay, ok := d.readHalfDay(s)
	ok = ok && d.readZone(s)
	d.onlyTwoFields = d.fields == 2 && !halfDay && d.zone == ""
	return ok && (d.fields > 1 || plain)
}

func (d *date) readFraction(s *scanner) bool {
	before, afterColon := *s, d.fields == 3 && s.mark(":")
	if !afterColon && !s.mark(".,") {
		return false
	}
	n, scale := s.number(), 1.0
	if afterColon && n.digits != 3 { // milliseconds, but not a video's frames
		*s = before
		return false
	}
	for range min(n.digits, 18) {
		scale *= 10
	}
	d.fraction = float64(n.value) / scale
	return true
}

func (d *date) readHalfDay(s *scanner) (found, ok bool) {
	ahead := *s
	ahead.spaces()
	for i, mark := range []string{"am", "pm", "a.m.", "p.m."} {
		if len(ahead.rest) >= len(mark) && bytes.EqualFold(ahead.rest[:len(mark)], []byte(mark)) {
			s.rest, ok = ahead.rest[len(mark):], d.hour <= 12
			d.hour = d.hour%12 + 12*(i%2)
			return true, ok
		}
	}
	return false, true
}

const utc = "UTC"

// standardTimes gives the zone that each summer time is an hour ahead of. Other names need no table,
// since steps do not depend on a zone that stays the same.
var standardTimes = map[string]string{
	"BST": utc, "WEST": "WET", "CEST": "CET", "MESZ": "MEZ", "EEST": "EET", "ADT": "AST", "EDT": "EST", "CDT": "CST",
	"MDT": "MST", "PDT": "PST", "AKDT": "AKST", "AEDT": "AEST", "ACDT": "ACST", "NZDT": "NZST",
}

func (d *date) readZone(s *scanner) bool {
	ahead := *s
	if ahead.spaces(); d.readZoneName(ahead.word()) {
		*s = ahead
	}
	ahead = *s
	ahead.spaces()
	if sign := ahead.rest; ahead.mark("+-") {
		n := ahead.number()
		hours, minutes := n.value, 0
		if n.digits > 2 {
			hours, minutes = n.value/100, n.value%100
		} else if ahead.mark(":") {
			minutes = ahead.number().value
		}
		if d.zone, d.offset = utc, 3600*hours+60*minutes; sign[0] == '-' {
			d.offset = -d.offset
		}
		// The zone's name may follow its offset, as in "+0100 CET" and "+01:00[Europe/Paris]".
		if *s = ahead; !bytes.ContainsAny(s.rest, "0123456789") {
			s.rest = nil
		}
		return hours <= 14 && minutes < 60
	}
	return true
}

func (d *date) readZoneName(name []byte) bool {
	switch standard, summer := standardTimes[string(name)]; {
	case string(name) == "Z", string(name) == "z", string(name) == "GMT", string(name) == utc:
		d.zone = utc
	case summer:
		d.zone, d.offset = standard, 3600
	case len(name) >= 3 && len(name) <= 5 && !bytes.ContainsFunc(name, unicode.IsLower) && indexOfName(monthNames, name) < 0:
		d.zone = string(name)
	}
	return d.zone != ""
}
