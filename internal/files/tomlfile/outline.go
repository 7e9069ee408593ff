package tomlfile

import (
	"strings"

	"github.com/BurntSushi/toml"
)

// span is a stretch of a document, in bytes.
type span struct{ from, to int }

// assignment is one "key = value".
type assignment struct {
	path       []string // from the root
	table      *table
	key, value span
	scalars    []span // of the value, however deep its arrays are
}

// table is where assignments are written: the root, the lines under a header, or braces.
type table struct {
	path   []string
	inline bool
	end    int // of its last value, or else of its header or opening brace
}

// outline tells where each part of a valid document is written, which the TOML library does not.
type outline struct {
	text        string
	at          int
	tables      []*table
	assignments []*assignment
}

func newOutline(document string) *outline {
	o := &outline{text: document}
	current := o.open(nil, false)
	for o.skipBlanks(); o.at < len(o.text); o.skipBlanks() {
		if o.text[o.at] != '[' {
			o.assign(current)
			continue
		}
		o.skipAny("[")
		path, _ := o.key(']')
		o.skipAny("]")
		current = o.open(path, false)
	}
	return o
}

func (o *outline) open(path []string, inline bool) *table {
	t := &table{path: path, inline: inline, end: o.at}
	o.tables = append(o.tables, t)
	return t
}

func (o *outline) skipAny(characters string) {
	o.at = len(o.text) - len(strings.TrimLeft(o.text[o.at:], characters))
}

// skipBlanks passes white space, comments and commas.
func (o *outline) skipBlanks() {
	for o.skipAny(" \t\r\n,"); strings.HasPrefix(o.text[o.at:], "#"); o.skipAny(" \t\r\n,") {
		o.at = skipTo(o.text, o.at, "\n", false)
	}
}

// key reads a dotted key, up to the character that ends it.
func (o *outline) key(end byte) (path []string, written span) {
	written.from = o.at
	for o.text[o.at] != end {
		if isQuote(o.text[o.at]) {
			o.at = endOfString(o.text, o.at)
		} else {
			o.at++
		}
	}
	written.to = len(strings.TrimRight(o.text[:o.at], " \t"))
	meta, _ := toml.Decode(o.text[written.from:written.to]+" = 0", new(map[string]any)) // the document is valid
	keys := meta.Keys()
	return keys[len(keys)-1], written
}

func (o *outline) assign(t *table) {
	path, key := o.key('=')
	a := &assignment{path: append(t.path[:len(t.path):len(t.path)], path...), table: t, key: key}
	o.assignments = append(o.assignments, a)
	o.skipAny("= \t")
	a.value.from = o.at
	o.value(a)
	a.value.to, t.end = o.at, o.at
}

func (o *outline) value(a *assignment) {
	switch from, c := o.at, o.text[o.at]; {
	case c == '[':
		o.items(']', func() { o.value(a) })
	case c == '{':
		t := o.open(a.path, true)
		t.end++
		o.items('}', func() { o.assign(t) })
	case isQuote(c):
		o.at = endOfString(o.text, o.at)
		a.scalars = append(a.scalars, span{from, o.at})
	default:
		length := strings.IndexAny(o.text[from:]+"\n", ",]}#\r\n")
		o.at += len(strings.TrimRight(o.text[from:from+length], " \t"))
		a.scalars = append(a.scalars, span{from, o.at})
	}
}

// items reads what stands between a pair of brackets.
func (o *outline) items(closing byte, read func()) {
	o.at++
	for o.skipBlanks(); o.text[o.at] != closing; o.skipBlanks() {
		read()
	}
	o.at++
}

func isQuote(c byte) bool { return c == '"' || c == '\'' }

// endOfString returns the position after the string that opens at i.
func endOfString(document string, i int) int {
	c := document[i]
	quote := string(c)
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(document[i:], triple) {
		quote = triple
	}
	i = skipTo(document, i+len(quote), quote, c == '"') + len(quote)
	for len(quote) == 3 && i < len(document) && document[i] == c {
		i++
	}
	return i
}
