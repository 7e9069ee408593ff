package tomlfile

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
)

// Edit gives a key a value, written as TOML, and leaves the rest of the document as it is, comments
// and order included. A key that is not there is added to the end of its table.
func Edit(document string, path []string, value string) (string, error) {
	if _, err := Parse("config", document); err != nil {
		return "", err
	}
	if _, err := Parse("value", "value = "+value); err != nil {
		return "", err
	}
	o := newOutline(document)
	if a := o.find(path); a != nil {
		document = o.replace(a, value)
	} else {
		document = o.insert(path, value)
	}
	_, err := Parse("config", document)
	return document, err
}

// Has tells whether the document is valid, and has a line or an inline entry for just that key.
func Has(document string, path []string) bool {
	_, err := Parse("config", document)
	return err == nil && newOutline(document).find(path) != nil
}

// Rename changes the last part of a key, if the document has it.
func Rename(document string, path []string, name string) string {
	if !Has(document, path) {
		return document
	}
	a := newOutline(document).find(path)
	renamed := append(slices.Clone(path[len(a.table.path):len(path)-1]), name)
	return splice(document, a.key, toml.Key(renamed).String())
}

func (o *outline) find(path []string) *assignment {
	if i := slices.IndexFunc(o.assignments, func(a *assignment) bool { return slices.Equal(a.path, path) }); i >= 0 {
		return o.assignments[i]
	}
	return nil
}

// replace changes an array of the same shape an element at a time, since comments may stand between them.
func (o *outline) replace(old *assignment, value string) string {
	written := newOutline("value = " + value)
	fresh := written.assignments[0]
	if o.shape(old) != written.shape(fresh) || strings.Contains(value, "{") {
		return splice(o.text, old.value, value)
	}
	document := o.text
	for i, s := range slices.Backward(fresh.scalars) {
		document = splice(document, old.scalars[i], written.text[s.from:s.to])
	}
	return document
}

// shape is a value's brackets, with a dot for each scalar.
func (o *outline) shape(a *assignment) string {
	var shape strings.Builder
	scalars := a.scalars
	for at := a.value.from; at < a.value.to; at++ {
		switch c := o.text[at]; {
		case len(scalars) > 0 && at == scalars[0].from:
			shape.WriteByte('.')
			at, scalars = scalars[0].to-1, scalars[1:]
		case c == '#':
			at = skipTo(o.text, at, "\n", false)
		case c == '[' || c == ']' || c == '{':
			shape.WriteByte(c)
		}
	}
	return shape.String()
}

func (o *outline) insert(path []string, value string) string {
	home := o.tables[0]
	for _, t := range o.tables {
		if len(t.path) > len(home.path) && len(t.path) < len(path) && slices.Equal(t.path, path[:len(t.path)]) {
			home = t
		}
	}
	line := toml.Key(path[len(home.path):]).String() + " = " + value
	begun := slices.ContainsFunc(o.assignments, func(a *assignment) bool { return a.table == home && a.path[0] == path[0] })
	switch last := len(path) - 1; {
	case home.inline && begun:
		return splice(o.text, span{home.end, home.end}, ", "+line)
	case home.inline:
		return splice(o.text, span{home.end, home.end}, line)
	case home.path == nil && !begun && last > 0:
		return strings.TrimRight(o.text, "\n") + "\n\n[" + toml.Key(path[:last]).String() + "]\n" + Key(path[last]) + " = " + value + "\n"
	case home.end == 0:
		return line + "\n" + o.text
	}
	end := skipTo(o.text, home.end, "\n", false)
	return o.text[:end] + "\n" + line + cmp.Or(o.text[end:], "\n")
}

// splice replaces a stretch of text. A comment that was lined up after it keeps its column if there is room.
func splice(document string, s span, with string) string {
	old, rest := document[s.from:s.to], document[s.to:]
	line, _, _ := strings.Cut(rest, "\n")
	code, _, commented := strings.Cut(line, "#")
	trimmed := strings.TrimRight(code, " ")
	if gap := len(code) - len(trimmed); commented && gap > 1 && !strings.ContainsAny(code, `"'`) && !strings.Contains(old+with, "\n") {
		gap = max(2, gap+utf8.RuneCountInString(old)-utf8.RuneCountInString(with))
		rest = trimmed + strings.Repeat(" ", gap) + rest[len(code):]
	}
	return document[:s.from] + with + rest
}
