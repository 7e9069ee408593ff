// Package tomlfile parses TOML within limits, finds the lines that messages point to, and edits
// a document without disturbing its comments.
package tomlfile

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/hinf/hinf/internal/files/text"
)

// MaxNesting limits brackets within brackets, and the parts of a dotted key.
const MaxNesting = 16

// Parse returns the document's tree, or an error with the file's name and the line.
func Parse(name, document string) (map[string]any, error) {
	if line := tooDeep(document); line > 0 {
		return nil, fmt.Errorf("%s:%d: brackets or dots are nested deeper than the limit of %d; a matrix needs two levels, and commas between its numbers", name, line, MaxNesting)
	}
	tree := map[string]any{}
	_, err := toml.Decode(document, &tree)
	if syntax := (toml.ParseError{}); errors.As(err, &syntax) {
		lines := strings.Split(document, "\n")
		line := strings.TrimSpace(lines[max(0, min(syntax.Position.Line, len(lines))-1)])
		return nil, fmt.Errorf("%s:%d: not valid TOML: %.200s, in %q; %s", name, syntax.Position.Line, syntax.Message, text.Clip(line), advice(line))
	} else if err != nil {
		return nil, fmt.Errorf("%s: not valid TOML: %w", name, err)
	}
	return tree, nil
}

var commonSlips = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`^[^#]*[“”‘’„]`), `use straight quotes, "like these"`},
	{regexp.MustCompile(`^[^#]*[\x{a0}\x{200b}\x{feff}\x{2212}\x{2013}]`), "retype the line: it has an invisible character or a typographic dash"},
	{regexp.MustCompile(`^(%|//|;)`), "start a comment with #"},
	{regexp.MustCompile(`= *\[[^"#]*(;|\d +-?\d)`), `put a MATLAB-style matrix in quotes, as in "[0 1; -2 -3]"`},
	{regexp.MustCompile(`= *-?\d+,\d`), "write decimals with a point"},
	{regexp.MustCompile(`[=\[, -]\.\d|\d\.([^\d]|$)`), "give a decimal point a digit on each side, as in 0.5"},
	{regexp.MustCompile(`= *\pL`), `put text in quotes, and write infinity as inf`},
}

func advice(line string) string {
	for _, slip := range commonSlips {
		if slip.pattern.MatchString(line) {
			return slip.advice
		}
	}
	return "each line should be a [table] or key = value, with no key given twice"
}

// tooDeep returns the line at which nesting passes the limit, or 0. The parser is recursive, and
// slow on long dotted keys, so this runs first.
func tooDeep(document string) int {
	depth, dots := 0, 0
	for i := 0; i < len(document); i++ {
		switch c := document[i]; c {
		case '#':
			i = skipTo(document, i, "\n", false) - 1
		case '"', '\'':
			i = endOfString(document, i) - 1
		case '[', '{':
			depth++
		case ']', '}':
			depth = max(0, depth-1)
		case '.':
			dots++
		case ',', '=', '\n', ';':
			dots = 0
		}
		if depth > MaxNesting || dots > MaxNesting {
			return 1 + strings.Count(document[:i], "\n")
		}
	}
	return 0
}

func skipTo(document string, i int, end string, escapes bool) int {
	for ; i < len(document) && !strings.HasPrefix(document[i:], end); i++ {
		if escapes && document[i] == '\\' {
			i++
		}
	}
	return i
}

var tableHeader = regexp.MustCompile(`^\[(\pL[^\],]*)\]`)

// Place begins a message about a dotted key with the file, and the line if the key is written there.
func Place(name, document, key string) string {
	bare := strings.NewReplacer(" ", "", "\t", "", `"`, "", "'", "")
	table, number, nearest, wanted := "", 0, 0, bare.Replace(key)
	for line := range strings.Lines(document) {
		number++
		left, _, assigns := strings.Cut(line[:min(len(line), 300)], "=")
		path := bare.Replace(left)
		if header := tableHeader.FindStringSubmatch(path); header != nil {
			table, path = header[1]+".", header[1]
		} else if path = table + path; !assigns {
			continue
		} else if strings.HasPrefix(wanted, path+".") {
			nearest = number // an inline table
		}
		if path == wanted {
			nearest = number
			break
		}
	}
	if nearest == 0 {
		return fmt.Sprintf("%s: %s: ", name, text.Clip(key))
	}
	return fmt.Sprintf("%s:%d: %s: ", name, nearest, text.Clip(key))
}

// ParseSetting splits "table.key=value". A value that is not TOML is a number if it can be, and else text.
func ParseSetting(setting string) (key string, value any, err error) {
	key, written, ok := strings.Cut(setting, "=")
	key, written = strings.TrimSpace(key), strings.TrimSpace(written)
	if !ok || key == "" || written == "" || strings.Count(key, ".") > MaxNesting {
		return "", nil, errors.New("write it as table.key=value")
	}
	if tree, err := Parse("", "value = "+written); err == nil && len(tree) == 1 {
		return key, tree["value"], nil
	}
	if number, err := strconv.ParseFloat(written, 64); err == nil {
		return key, number, nil
	}
	return key, written, nil
}

// Set puts a value into the tree under a dotted key.
func Set(tree map[string]any, key string, value any) error {
	first, rest, nested := strings.Cut(key, ".")
	if !nested {
		tree[key] = value
		return nil
	}
	if tree[first] == nil {
		tree[first] = map[string]any{}
	}
	inner, ok := tree[first].(map[string]any)
	if !ok {
		return fmt.Errorf("%s is not a table; set it as a whole", first)
	}
	return Set(inner, rest, value)
}

// Number writes a float so that TOML reads it back exactly.
func Number(x float64) string {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return strings.TrimPrefix(strings.ToLower(fmt.Sprint(x)), "+")
	}
	written := strconv.FormatFloat(x, 'g', -1, 64)
	if !strings.ContainsAny(written, ".e") {
		written += ".0"
	}
	return written
}

// Value writes a string, an integer, or any other value of a tree, on one line.
func Value(value any) string {
	switch v := value.(type) {
	case float64:
		return Number(v)
	case []any:
		return List(v, Value)
	case map[string]any:
		var pairs []string
		for _, key := range slices.Sorted(maps.Keys(v)) {
			pairs = append(pairs, Key(key)+" = "+Value(v[key]))
		}
		return "{" + strings.Join(pairs, ", ") + "}"
	}
	line, _ := toml.Marshal(map[string]any{"v": value}) // scalars always can be written
	return strings.TrimSuffix(strings.TrimPrefix(string(line), "v = "), "\n")
}

// List writes an array.
func List[T any](items []T, write func(T) string) string {
	written := make([]string, len(items))
	for i, item := range items {
		written[i] = write(item)
	}
	return "[" + strings.Join(written, ", ") + "]"
}

// Key quotes a key if it needs that.
func Key(key string) string { return toml.Key{key}.String() }
