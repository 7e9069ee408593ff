package logfile

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
)

// date is a date, a time of day or both, as written. Which part is the day is for a calendar to say.
// Libraries that take many layouts guess that, and Go's own knows neither 24:00 nor leap seconds.
type date struct {
	parts [3]datePart
	count int // of parts

	fields               int // of the time of day; 0 if there is none
	hour, minute, second int
	fraction             float64
	onlyTwoFields        bool // such as 12:30, with nothing to tell hours from minutes

	zone   string // the standard time that offset is counted from; empty if there is none
	offset int    // in seconds
}

type datePart struct{ value, digits int } // a month's name has no digits

// scanner reads a cell from the left.
type scanner struct{ rest []byte }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// number takes a run of digits. Those past the eighteenth are counted, and add nothing.
func (s *scanner) number() (n datePart) {
	for ; len(s.rest) > 0 && isDigit(s.rest[0]); s.rest = s.rest[1:] {
		if n.digits++; n.digits <= 18 {
			n.value = 10*n.value + int(s.rest[0]-'0')
		}
	}
	return n
}

// mark takes one of the given characters, if a digit follows it.
func (s *scanner) mark(marks string) bool {
	found := len(s.rest) > 1 && strings.IndexByte(marks, s.rest[0]) >= 0 && isDigit(s.rest[1])
	if found {
		s.rest = s.rest[1:]
	}
	return found
}

func (s *scanner) word() (word []byte) {
	length := bytes.IndexFunc(s.rest, func(r rune) bool { return !unicode.IsLetter(r) })
	if length < 0 {
		length = len(s.rest)
	}
	word, s.rest = s.rest[:length], s.rest[length:]
	return word
}

func (s *scanner) spaces() { s.rest = bytes.TrimLeftFunc(s.rest, unicode.IsSpace) }

// parseDate reads a cell that is not a plain number.
func parseDate(cell []byte) (d date, ok bool) {
	for s := (scanner{cell}); len(s.rest) > 0; {
		r, size := utf8.DecodeRune(s.rest)
		switch {
		case isDigit(s.rest[0]):
			ok = d.readNumber(&s)
		case unicode.IsLetter(r):
			ok = d.readWord(s.word())
		default:
			begun := d.count > 0 || d.fields > 0 // a sign in front is no separator
			s.rest, ok = s.rest[size:], unicode.IsSpace(r) || strings.ContainsRune(",[]", r) || begun && strings.ContainsRune("-/._:", r) || r == '.' && ok
		}
		if !ok {
			return d, false
		}
	}
	if d.onlyTwoFields = d.onlyTwoFields && d.count == 0; d.fields == 2 && d.fraction != 0 && d.count > 0 {
		return d, false // a fraction of a minute
	}
	return d, d.count == 3 || d.count == 0 && d.fields > 0
}

func (d *date) add(parts ...datePart) bool {
	fits := d.count+len(parts) <= len(d.parts)
	d.count += copy(d.parts[d.count:], parts)
	return fits
}

func (d *date) readNumber(s *scanner) bool {
	n := s.number()
	beforeColon := len(s.rest) > 0 && s.rest[0] == ':'
	startsDate := n.digits == 4 && d.count == 0 && bytes.Count(s.rest, []byte(":")) > 2 // 2025:03:14 12:00:00
	endsDate := n.digits == 4 && d.count == 2                                           // 14/Mar/2025:12:00:00
	switch {
	case d.fields == 0 && (d.count == 3 || beforeColon && !startsDate && !endsDate && (d.count == 0 || d.count == 2)):
		return d.readTime(s, n)
	case d.count == 0 && n.digits == 8:
		return d.add(datePart{n.value / 10000, 4}, datePart{n.value / 100 % 100, 2}, datePart{n.value % 100, 2})
	}
	return d.add(n)
}

var (
	monthNames = strings.Fields("january february march april may june july august september october november december")
	dayNames   = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
	fillers    = strings.Fields("t at of st nd rd th 年 月 日")
)

// indexOfName finds the name that a word is, or shortens to three letters or more.
func indexOfName(names []string, word []byte) int {
	for i, name := range names {
		if len(word) >= min(3, len(name)) && len(word) <= len(name) && bytes.EqualFold(word, []byte(name[:len(word)])) {
			return i
		}
	}
	return -1
}

func (d *date) readWord(word []byte) bool {
	if indexOfName(fillers, word) >= 0 || indexOfName(dayNames, word) >= 0 {
		return true
	}
	month := indexOfName(monthNames, word)
	return month >= 0 && d.add(datePart{value: month + 1})
}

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
