// Package export writes a filter for use outside Go: as a C header or a MAT-file.
package export

import (
	"bytes"
	"embed"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/filter"
)

//go:embed *.tmpl
var templates embed.FS

// COptions shape the header.
type COptions struct {
	Rate   float64 // in hertz; a sampled filter needs none
	Type   string  // "double" or "float"
	Prefix string  // of every name in it
}

var identifier = regexp.MustCompile(`^[A-Za-z]\w{0,30}$`)

// header is what the templates read.
type header struct {
	COptions
	*filter.Spec
	Macro  string // Prefix in capitals
	Rest   []float64
	Linear *linearStep
	Pieces int // of a step, for equations

	Model, Linearised, Features *expr.Program
	Tables                      []*expr.Table

	err error
}

// C returns one C99 header that needs no heap and, for a linear plant, no other header.
func C(spec *filter.Spec, options COptions) ([]byte, error) {
	switch {
	case options.Type != "double" && options.Type != "float":
		return nil, fault.Input("--type %q: use double or float", options.Type)
	case !identifier.MatchString(options.Prefix):
		return nil, fault.Input("--prefix %q: use a letter and then up to 30 letters, digits or _", options.Prefix)
	}
	h := &header{COptions: options, Spec: spec, Macro: strings.ToUpper(options.Prefix), Rest: make([]float64, len(spec.States))}
	if spec.Sampling != nil {
		sampled, err := newSampledHeader(h)
		if err != nil {
			return nil, err
		}
		return h.render("sampled.h.tmpl", sampled)
	}
	if spec.Equations == nil {
		h.Linear = newLinearStep(spec, options.Rate)
	} else {
		equations, mistakes := spec.Equations.Compile(spec.States, spec.Inputs, spec.Outputs)
		if mistakes != nil {
			return nil, mistakes[0]
		}
		h.Model, h.Linearised, h.Features = equations.Model(), equations.Linearised(), equations.Features()
		h.Rest, h.Pieces = equations.Rest()[:len(spec.States)], spec.Pieces(1/options.Rate)
		h.gatherTables(h.Linearised, h.Features)
	}
	return h.render("header.h.tmpl", h)
}

// render runs a template, in which hinf_ and HINF_ stand for the prefix.
func (h *header) render(name string, data any) ([]byte, error) {
	page := template.New("").Funcs(template.FuncMap{
		"number": h.number, "list": h.list, "table": h.table, "program": h.program, "libm": h.call, "names": names, "flat": flat,
		"add": func(a, b int) int { return a + b }, "dt": func() float64 { return 1 / h.Rate / float64(max(h.Pieces, 1)) },
	})
	files, _ := templates.ReadDir(".") // they are embedded
	for _, file := range files {
		source, _ := templates.ReadFile(file.Name())
		if _, err := page.New(file.Name()).Parse(strings.NewReplacer("hinf_", h.Prefix+"_", "HINF_", h.Macro+"_").Replace(string(source))); err != nil {
			return nil, err
		}
	}
	var out bytes.Buffer
	if err := page.ExecuteTemplate(&out, name, data); err != nil {
		return nil, err
	}
	return out.Bytes(), h.err
}

func flat(rows [][]float64) []float64 { return slices.Concat(rows...) }

func (h *header) number(x float64) string {
	bits, suffix := 64, ""
	if h.Type == "float" {
		bits, suffix, x = 32, "f", float64(float32(x))
	}
	if !matrix.Finite(x) {
		h.err = fault.Input("a coefficient is too large for %s; use --type double, another --rate, or other units", h.Type)
	}
	written := strconv.FormatFloat(math.Abs(x), 'g', -1, bits)
	if !strings.ContainsAny(written, ".e") {
		written += ".0"
	}
	if x < 0 {
		written = "-" + written
	}
	return written + suffix
}

func (h *header) list(values []float64) string {
	written := make([]string, len(values))
	for i, x := range values {
		if written[i] = h.number(x); i > 0 && i%4 == 0 {
			written[i] = "\n        " + written[i]
		}
	}
	return "{" + strings.ReplaceAll(strings.Join(written, ", "), " \n", "\n") + "}"
}

func (h *header) table(rows [][]float64) string {
	var out strings.Builder
	for _, row := range rows {
		fmt.Fprintf(&out, "\n        %s,", h.list(row))
	}
	return "{" + out.String() + "\n    }"
}

// call names a function of math.h for the header's type.
func (h *header) call(name string) string {
	if h.Type == "float" {
		return name + "f"
	}
	return name
}

var unsafeInComment = regexp.MustCompile(`[^\pL\pN _.,:;()\[\]<>=+-]`)

// names lists signals for a comment, from which their text must not be able to escape.
func names(list []string) string {
	if len(list) == 0 {
		return "none; pass a null pointer"
	}
	return unsafeInComment.ReplaceAllString(strings.Join(list, ", "), "_")
}

var (
	cFunctions = map[expr.Op]string{
		expr.Sqrt: "sqrt", expr.Exp: "exp", expr.Log: "log", expr.Sin: "sin", expr.Cos: "cos",
		expr.Asin: "asin", expr.Atan: "atan", expr.Tanh: "tanh", expr.Abs: "fabs",
	}
	cOperators = map[expr.Op]string{expr.Add: "+", expr.Sub: "-", expr.Mul: "*", expr.Div: "/"}
)

// gatherTables lists the tables that the programs read. A program may be nil.
func (h *header) gatherTables(programs ...*expr.Program) {
	for _, p := range programs {
		for i := 0; p != nil && i < len(p.Code); i++ {
			if table := p.Code[i].Table; table != nil && !slices.Contains(h.Tables, table) {
				h.Tables = append(h.Tables, table)
			}
		}
	}
}

// program writes statements that fill out from point.
func (h *header) program(p *expr.Program) string {
	var out strings.Builder
	for i, in := range p.Code {
		a, b := fmt.Sprint("t", in.A), fmt.Sprint("t", in.B)
		var value string
		switch in.Op {
		case expr.Const:
			value = h.number(in.Value)
		case expr.Var:
			value = fmt.Sprintf("point[%d]", in.A)
		case expr.Neg:
			value = "-" + a
		case expr.Pow:
			value = fmt.Sprintf("%s(%s, %s)", h.call("pow"), a, h.number(in.Value))
		case expr.Atan2:
			value = fmt.Sprintf("%s(%s, %s)", h.call("atan2"), a, b)
		case expr.Sign:
			value = fmt.Sprintf("(%s)((%s > 0) - (%[2]s < 0))", h.Type, a)
		case expr.Lookup, expr.Slope:
			table, wantsSlope := fmt.Sprint(h.Prefix, "_table", slices.Index(h.Tables, in.Table)), int(in.Op-expr.Lookup)
			value = fmt.Sprintf("%s_lookup(%s_x, %[2]s_y, %d, %s, %d)", h.Prefix, table, len(in.Table.X), a, wantsSlope)
		case expr.Gate:
			value = fmt.Sprintf("%s > 0 ? 0 : %s", b, a)
		case expr.Add, expr.Sub, expr.Mul, expr.Div:
			value = fmt.Sprintf("%s %s %s", a, cOperators[in.Op], b)
		default:
			value = fmt.Sprintf("%s(%s)", h.call(cFunctions[in.Op]), a)
		}
		fmt.Fprintf(&out, "    const %s_real t%d = %s;\n", h.Prefix, i, value)
	}
	for i, slot := range p.Results {
		fmt.Fprintf(&out, "    out[%d] = t%d;\n", i, slot)
	}
	return out.String() + "    (void)point;"
}
