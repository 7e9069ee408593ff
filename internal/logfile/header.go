package logfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/hinf/hinf/internal/text"
)

const (
	maxPreamble     = 2000    // lines before the header
	maxBrokenHeader = 1 << 14 // bytes in a header that spans lines
)

// heading is a header's cell, taken apart.
type heading struct{ whole, name, unit string }

var (
	bracketedUnit = regexp.MustCompile(`^(.+?)[ _]*(?:\((.*)\)|\[(.*)\]|\{(.*)\}| / (.*)| in (.*))$`)
	timeSuffix    = regexp.MustCompile(`(?i)^(t|time|timestamp)[_ /](s|secs?|seconds|ms|us|µs|ns)$`)
	separators    = strings.NewReplacer(" ", "", "_", "", "-", "", "\u00a0", "")
)

func parseHeading(cell string) heading {
	h := heading{whole: cell, name: cell}
	for _, pattern := range []*regexp.Regexp{bracketedUnit, timeSuffix} {
		if parts := pattern.FindStringSubmatch(cell); parts != nil {
			h.name, h.unit = parts[1], strings.Join(parts[2:], "")
		}
	}
	return h
}

func fold(name string) string { return separators.Replace(strings.ToLower(name)) }

func parseHeadings(cells [][]byte, delimiter byte) []heading {
	var written []string
	for i, cell := range cells {
		s := strings.ReplaceAll(string(text.Repair(cell)), `""`, `"`)
		if i == 0 {
			if s = strings.TrimLeft(s, "#%/ "); s == "" && delimiter == spaces {
				continue
			}
		}
		// Between spaces, a unit belongs to the name before it.
		if last := len(written) - 1; delimiter == spaces && last >= 0 && (strings.HasPrefix(s, "(") || strings.HasPrefix(s, "[") || openBracket(written[last])) {
			written[last] += " " + s
		} else {
			written = append(written, s)
		}
	}
	headings := make([]heading, len(written))
	for i, s := range written {
		headings[i] = parseHeading(s)
	}
	return headings
}

func openBracket(s string) bool {
	return strings.LastIndexAny(s, "([") > strings.LastIndexAny(s, ")]") && len(s) < 100
}

// timeNames are tried in order.
var timeNames = []string{"t", "time", "timestamp", "datetime", "seconds", "elapsed"}

// find returns the cells that best match a column. An exact match beats a loose one, so that V and v can differ.
func (c Column) find(headings []heading, all []Column) []int {
	names := []string{c.Header}
	if c.Header == "" {
		names = []string{c.Name}
		if c.Name == Time {
			names = timeNames
		}
	}
	for _, name := range names {
		for strictness := range 3 {
			var found []int
			for i, h := range headings {
				another := func(o Column) bool {
					return o.Name != c.Name && o.Header == "" && (o.Name == h.name || o.Name == h.whole)
				}
				if strictness == 0 && h.whole == name || strictness == 1 && h.name == name ||
					strictness == 2 && (fold(h.name) == fold(name) || fold(h.whole) == fold(name)) && !slices.ContainsFunc(all, another) {
					found = append(found, i)
				}
			}
			if found != nil {
				return found
			}
		}
	}
	return nil
}

// candidate is one reading of a line as the header.
type candidate struct {
	first, line int // where it starts and ends
	matches     int
	lacks       bool // a column that is not optional
	delimiter   byte
	text        []byte
	headings    []heading
	open        bool // the line ends inside a quote
}

func (r *Reader) readAsHeader(line []byte) (best candidate) {
	for _, delimiter := range []byte{',', ';', '\t', '|', spaces} {
		cells, closed := splitCells(line, delimiter, nil)
		c := candidate{first: r.lines.number, line: r.lines.number, delimiter: delimiter, open: !closed, text: bytes.Clone(line), headings: parseHeadings(cells[:min(len(cells), 20000)], delimiter)}
		for _, column := range r.wanted {
			if column.find(c.headings, r.wanted) != nil {
				c.matches++
			} else if !column.Optional {
				c.lacks = true
			}
		}
		wider := delimiter != spaces && len(c.headings) > len(best.headings)
		if best.line == 0 || c.matches > best.matches || c.matches == best.matches && wider {
			best = c
		}
	}
	return best
}

// findHeader reads up to the first row of data. The header is the last line before it that names
// every column, since a title or a comment may name them too; but a comment never displaces a plain line.
func (r *Reader) findHeader() error {
	var best candidate
	var since [][]byte
	var previous candidate
	for dataLines, found := 0, false; !found && dataLines < 20 && r.lines.number < maxPreamble; {
		line, err := r.lines.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return r.problem(0, "%v", err)
		}
		c, data := r.readAsHeader(line), looksLikeData(line)
		if previous.open && len(previous.text) < maxBrokenHeader {
			// A spreadsheet's heading may hold a line break, often before the unit.
			line := slices.Concat(previous.text, []byte{' '}, line)
			if joined := r.readAsHeader(line); joined.matches > 0 && joined.matches >= c.matches {
				joined.first = previous.first
				c = joined
			}
		}
		previous = c
		complete, settled := !c.lacks, best.line > 0 && !best.lacks
		switch {
		case complete && (!settled || !isComment(line, c.delimiter) || isComment(best.text, best.delimiter)),
			c.matches > best.matches, best.matches == 0 && !data && len(c.headings) > len(best.headings):
			best, since, dataLines = c, nil, 0
		case settled:
			since, found = append(since, bytes.Clone(line)), data
		case data && isAllNumbers(line):
			dataLines++
		}
	}
	r.lines.rewind(best.line, since)
	return r.adopt(best)
}

func (r *Reader) adopt(header candidate) error {
	if header.line == 0 {
		return fmt.Errorf("%s: there is no header; add a first row that names the columns: %s", r.name, r.wantedNames())
	}
	if header.open && header.matches > 0 {
		return fmt.Errorf("%s: line %d: a quote in the header is never closed; close it or remove it", r.name, header.first)
	}
	var names []string
	for _, h := range header.headings {
		names = append(names, text.Clip(h.name))
	}
	var problems []error
	for signal, column := range r.wanted {
		found := column.find(header.headings, r.wanted)
		switch {
		case len(found) == 1:
			r.columns = append(r.columns, boundColumn{Column: column, signal: signal, index: found[0], heading: header.headings[found[0]]})
		case len(found) > 1:
			problems = append(problems, r.problemAt(header.line, 0, "columns %d and %d could both be %s; rename one", found[0]+1, found[1]+1, column.Name))
		case column.Optional:
		case column.Header != "":
			problems = append(problems, r.problemAt(header.line, 0, "there is no column %q; %s", column.Header, text.Suggest(column.Header, names)))
		case column.Name == Time:
			problems = append(problems, r.problemAt(header.line, 0, "there is no time column t; name it with --map t=COLUMN, or give --rate"))
		default:
			problems = append(problems, r.problemAt(header.line, 0, "there is no column %q among %s; name it with --map %s=COLUMN",
				column.Name, text.Clip(strings.Join(names, ", ")), column.Name))
		}
	}
	r.header = header
	return errors.Join(problems...)
}

func (r *Reader) wantedNames() string {
	var names []string
	for _, c := range r.wanted {
		if !c.Optional {
			names = append(names, c.Name)
		}
	}
	return strings.Join(names, ", ")
}

var numberCell = regexp.MustCompile(`(?:^|[,;|\s])["']?[-+−]?[.,]?\d[-+\d.,:eETZ/]*["']?(?:$|[,;|\s])`)

// looksLikeData tells whether a line is no comment and has a cell that is a number or a time.
func looksLikeData(line []byte) bool { return !isComment(line, ';') && numberCell.Match(line) }

func isAllNumbers(line []byte) bool {
	return !bytes.ContainsFunc(line, func(r rune) bool { return unicode.IsLetter(r) && !strings.ContainsRune("eETZ", r) })
}

var spreadsheetError = regexp.MustCompile(`^#(N/A|NV|DIV/0|VALUE|REF|NUM|NAME|NULL|#####)\b|^#+(?:[,;\t])`)

func isComment(line []byte, delimiter byte) bool {
	line = bytes.TrimLeft(line, ` "`)
	if len(line) == 0 {
		return false
	}
	switch line[0] {
	case '#':
		return !spreadsheetError.Match(line)
	case ';':
		return delimiter != ';'
	case '/':
		return bytes.HasPrefix(line, []byte("//"))
	}
	return line[0] == '%'
}
