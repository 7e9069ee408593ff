package fitting

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/files/tomlfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
)

// document is the user's config file, as it is being rewritten. The first edit that fails is kept for parse to return.
type document struct {
	path, text string
	crlf       bool
	err        error
}

// openDocument returns the config, and its text with the overrides written in.
func openDocument(path string, overrides []string) (*document, *configs.Config, error) {
	data, err := text.ReadFile(path, maxLogSize)
	if err != nil {
		return nil, nil, fault.Input("%w", err)
	}
	c, err := configs.Parse(path, data, overrides...)
	if err != nil {
		return nil, nil, err
	}
	d := &document{path: path, text: string(text.Decode(data)), crlf: bytes.Contains(data, []byte("\r\n"))}
	for _, override := range overrides {
		key, value, _ := tomlfile.ParseSetting(override) // it has been parsed once
		if path := strings.Split(key, "."); !d.replacePoints(path, c) {
			d.override(path, value)
		}
	}
	return d, c, nil
}

// replacePoints handles an override of a table's file where the document has points, since it cannot have both.
func (d *document) replacePoints(path []string, c *configs.Config) bool {
	if len(path) != 4 || path[0] != "plant" || path[1] != "tables" || path[3] != "file" {
		return false
	}
	name := path[2]
	if !tomlfile.Has(d.text, []string{"plant", "tables", name, "x"}) {
		return false
	}
	d.set(tomlfile.List(c.Plant.Tables[name].X, number), "plant", "tables", name, "x")
	d.set(tomlfile.List(c.Plant.Tables[name].Y, number), "plant", "tables", name, "y")
	return true
}

// override writes a table a key at a time, since the file may have it under a header.
func (d *document) override(path []string, value any) {
	table, isTable := value.(map[string]any)
	if !isTable || tomlfile.Has(d.text, path) {
		d.set(tomlfile.Value(value), path...)
		return
	}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		d.override(append(slices.Clone(path), key), table[key])
	}
}

// rivals are keys of which a config has one at most, so that setting one takes the other's place.
var rivals = map[string]string{"game.v_std": "R", "game.R": "v_std"}

func (d *document) set(value string, path ...string) {
	if rival := rivals[strings.Join(path, ".")]; rival != "" {
		d.text = tomlfile.Rename(d.text, []string{path[0], rival}, path[1])
	}
	if edited, err := tomlfile.Edit(d.text, path, value); err == nil {
		d.text = edited
	} else if d.err == nil {
		d.err = fault.Input("%s: cannot write %s into it; give that key a line of its own", d.path, strings.Join(path, "."))
	}
}

func (d *document) parse(overrides ...string) (*configs.Config, error) {
	if d.err != nil {
		return nil, d.err
	}
	if tomlfile.Has(d.text, []string{"format"}) {
		d.set("2", "format") // the sampled filter's
	}
	return configs.Parse(d.path, []byte(d.text), overrides...)
}

// addSampling gives a config of the continuous filter the logs' rates.
func (d *document) addSampling(c *configs.Config, logs []*log) (*configs.Config, error) {
	const slower = 0.75 // of the rows' rate; a sensor that only misses a few rows has no rate of its own
	rate := typicalRate(logs, func(row) bool { return true })
	if rate == 0 {
		return nil, fault.Input("%s: time does not advance in it; check its time column, or give --rate", logs[0].name)
	}
	d.set(number(rate), "sampling", "rate")
	rates := map[string]any{}
	for j, name := range c.Model().Outputs {
		if own := typicalRate(logs, func(r row) bool { return present(r.outputs[j]) }); own > 0 && own < slower*rate {
			rates[name] = own
		}
	}
	if len(rates) > 0 {
		d.set(tomlfile.Value(rates), "sampling", "rates")
	}
	return d.parse()
}

// Significant digits that are written. Parameters get more if the logs resolve more.
const parameterDigits, noiseDigits, boundDigits = 5, 4, 3

func round(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // it reads what it writes
	return rounded
}

// rounded returns the values as they are written, so that what is reported is the file's.
// A resolution is the least change in a parameter that the logs can tell, or zero if that is not known.
func (u unknowns) rounded(values, resolutions []float64) []float64 {
	const spareDigits, allDigits = 2, 17
	values = slices.Clone(values)
	for i, x := range values[:u.parameters] {
		digits := float64(parameterDigits)
		if resolved := math.Log10(math.Abs(x) / resolutions[i]); resolutions[i] > 0 {
			digits = min(max(digits, math.Ceil(resolved)+spareDigits), allDigits)
		}
		values[i] = u.list[i].clamp(round(x, int(digits)))
	}
	return values
}

func number(x float64) string { return tomlfile.Number(x) }

// numbers writes a list, or a single number as itself.
func numbers(list []float64) string {
	if len(list) == 1 {
		return number(list[0])
	}
	return tomlfile.List(list, number)
}

func rows(m *mat.Dense) string {
	return tomlfile.List(matrix.Rows(m), func(row []float64) string { return tomlfile.List(row, number) })
}

// write puts the values into a document. Weights with correlations keep every digit, lest rounding make them indefinite.
func (p *problem) write(d *document, values []float64) {
	for i, name := range p.config.Fit.Parameters {
		if p.config.Plant.Kind == "bicycle" {
			d.set(number(values[i]), "plant", name)
		} else {
			d.set(number(values[i]), "plant", "parameters", name)
		}
	}
	q, r, n := p.weights(values)
	diagonal := func(list []float64) string {
		for i := 0; n == nil && i < len(list); i++ {
			list[i] = round(list[i], noiseDigits)
		}
		return numbers(list)
	}
	if keep := p.config.Fit.Keep; !slices.Contains(keep, "Q") && isDiagonal(q) {
		d.set(diagonal(matrix.DiagonalOf(q)), "game", "Q")
	} else if !slices.Contains(keep, "Q") {
		d.set(rows(q), "game", "Q")
	}
	if keep := p.config.Fit.Keep; !slices.Contains(keep, "v_std") && isDiagonal(r) {
		d.set(diagonal(p.deviations(values)), "game", "v_std")
	} else if !slices.Contains(keep, "v_std") {
		d.set(rows(r), "game", "R")
	}
	if n != nil {
		d.set(rows(n), "game", "N")
	}
}

// checkFree refuses an output that is there already, or has no folder.
func checkFree(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return fault.Input("%s is there already, and hinf fit never overwrites; give --out another name, or remove it", path)
	}
	return checkFolder(path)
}

func checkFolder(path string) error {
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fault.Input("%s: there is no folder %s; make it first", path, filepath.Dir(path))
	}
	return nil
}

// save writes a new file. A table's file that lies beside the old config is named from the new one's folder.
func (d *document) save(path string) error {
	tree, _ := tomlfile.Parse(d.path, d.text) // every edit was checked
	plant, _ := tree["plant"].(map[string]any)
	tables, _ := plant["tables"].(map[string]any)
	for name, table := range tables {
		entry, _ := table.(map[string]any)
		if file, _ := entry["file"].(string); file != "" && !filepath.IsAbs(file) {
			if moved := relocate(file, d.path, path); moved != file {
				d.set(tomlfile.Value(moved), "plant", "tables", name, "file")
			}
		}
	}
	written := d.text
	if d.crlf {
		written = strings.ReplaceAll(written, "\n", "\r\n")
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return atomicfile.Explain(path, err)
	}
	_, err = fmt.Fprint(file, written)
	if err = cmp.Or(err, file.Sync(), file.Close()); err != nil {
		_ = os.Remove(path) // half a config is worse than none, and the error is reported
	}
	return atomicfile.Explain(path, err)
}

func relocate(file, from, to string) string {
	target, errTarget := filepath.Abs(filepath.Join(filepath.Dir(from), file))
	folder, errFolder := filepath.Abs(filepath.Dir(to))
	if _, err := os.Stat(target); cmp.Or(err, errTarget, errFolder) != nil || filepath.Join(folder, file) == target {
		return file
	}
	if relative, err := filepath.Rel(folder, target); err == nil {
		target = relative
	}
	return filepath.ToSlash(target)
}
