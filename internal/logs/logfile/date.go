package logfile

import (
	"bytes"
	"strings"
	"time"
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
	switch ahead := *s; {
	case d.count == 0 && n.digits == 4 && ahead.dayOfYear(n.value, d):
		*s = ahead
		return d.count == 3
	case d.count == 0 && d.fields == 0 && bytes.HasPrefix(s.rest, []byte(" day")):
		s.rest = bytes.TrimLeft(s.rest, " days,") // a duration, as Python writes it
		ok := n.digits <= 6 && d.readTime(s, s.number()) && d.fields == 3
		d.hour += 24 * n.value
		return ok
	case d.fields == 0 && (d.count == 3 || beforeColon && !startsDate && !endsDate && (d.count == 0 || d.count == 2)):
		return d.readTime(s, n)
	case d.count == 0 && n.digits == 8:
		return d.add(datePart{n.value / 10000, 4}, datePart{n.value / 100 % 100, 2}, datePart{n.value % 100, 2})
	}
	return d.add(n)
}

// dayOfYear reads what follows the year in ISO 8601's 2025-073 and 2025-W11-5, and adds the date if it exists.
func (s *scanner) dayOfYear(year int, d *date) (found bool) {
	var day time.Time
	var exists bool
	if rest, isWeek := bytes.CutPrefix(s.rest, []byte("-W")); isWeek {
		s.rest = rest
		week, dash, weekday := s.number().value, s.mark("-"), s.number().value
		fourth := time.Date(year, time.January, 4, 0, 0, 0, 0, time.UTC) // always in the first week
		day = fourth.AddDate(0, 0, 7*(week-1)+weekday-1-(int(fourth.Weekday())+6)%7)
		_, inWeek := day.ISOWeek()
		exists = dash && inWeek == week && weekday <= 7
	} else {
		dash, n := s.mark("-"), s.number()
		if !dash || n.digits != 3 {
			return false
		}
		day = time.Date(year, time.January, n.value, 0, 0, 0, 0, time.UTC)
		exists = day.Year() == year
	}
	if exists {
		d.add(datePart{day.Year(), 4}, datePart{int(day.Month()), 2}, datePart{day.Day(), 2})
	}
	return true
}

var (
	monthNames = strings.Fields(`january february march april may june july august september october november december
		januar februar märz april mai juni juli august september oktober november dezember
		janvier février mars avril mai juin juillet août septembre octobre novembre décembre
		enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre`)
	dayNames = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
	fillers  = strings.Fields("t at of de st nd rd th 年 月 日")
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
	return month >= 0 && d.add(datePart{value: month%12 + 1})
}
