package configs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/logs/logfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/plant"
)

// Table is an entry of plant.tables: its points, or the file that has them. Loading a config reads
// the file and keeps only the points, so that a run does not depend on it.
type Table struct {
	X    []float64  `key:"x"`
	Y    []float64  `key:"y"`
	Z    *mat.Dense `key:"z"` // with it, the table has two arguments
	File string     `key:"file"`
}

// tables returns each table with x rising, since data sheets list them either way.
func (b *plantBuilder) tables() map[string]plant.Table {
	if len(b.Tables) == 0 {
		return nil
	}
	tables := map[string]plant.Table{}
	for _, name := range slices.Sorted(maps.Keys(b.Tables)) {
		t := b.Tables[name]
		if t.File != "" {
			t = b.readTable(name, t)
		}
		tables[name] = rising(plant.Table{X: t.X, Y: t.Y, Z: matrix.Rows(t.Z)})
		b.Tables[name] = Table{X: t.X, Y: t.Y, Z: matrix.FromRows(tables[name].Z)}
	}
	return tables
}

// rising reverses each axis that falls, in place.
func rising(t plant.Table) plant.Table {
	falls := func(axis []float64) bool { return len(axis) > 0 && axis[0] > axis[len(axis)-1] }
	if falls(t.X) {
		slices.Reverse(t.X)
		if slices.Reverse(t.Z); t.Z == nil {
			slices.Reverse(t.Y)
		}
	}
	if t.Z != nil && falls(t.Y) {
		for _, row := range append([][]float64{t.Y}, t.Z...) {
			slices.Reverse(row)
		}
	}
	return t
}

func (b *plantBuilder) networks() map[string]plant.Network {
	if len(b.Networks) == 0 {
		return nil
	}
	networks := map[string]plant.Network{}
	for name, network := range b.Networks {
		networks[name] = plant.Network{Scale: network.Scale}
	}
	return networks
}

// readTable looks for the file beside the config, and then where the command runs.
func (b *plantBuilder) readTable(name string, t Table) Table {
	key := "tables." + name
	if t.X != nil && !slices.Contains(b.overridden, b.table+"."+key+".file") && b.table == "plant" {
		b.fail(key, "it has both a file and points; remove one of the two")
	}
	path := filepath.Join(filepath.Dir(b.name), t.File)
	if _, err := os.Stat(path); filepath.IsAbs(t.File) || err != nil {
		path = t.File
	}
	data, err := text.ReadFile(path, maxFileSize)
	if err == nil {
		t, err = parseTable(name, path, data)
	}
	if err != nil {
		b.fail(key, "%v", err)
	}
	return t
}

var emptyRow = regexp.MustCompile(`(?m)^[ \t,;]*$`)

// parseTable takes the first two columns, in any form that a log may have. If one is headed by the table's name, that is y.
func parseTable(name, path string, data []byte) (Table, error) {
	data = emptyRow.ReplaceAll(text.Decode(data), []byte("#")) // in a log it could be a sample
	for _, x := range []string{"1", "2"} {
		if t, err := parseColumns(path, data, x, name); err == nil && !slices.Equal(t.X, t.Y) {
			return t, nil
		}
	}
	return parseColumns(path, data, "1", "2")
}

func parseColumns(path string, data []byte, x, y string) (t Table, err error) {
	var doubts []error
	rows, err := logfile.Open(path, bytes.NewReader(data), []logfile.Column{{Name: "x", Header: x}, {Name: "y", Header: y}},
		logfile.Options{Rate: 1, Warn: func(doubt string) { doubts = append(doubts, errors.New(doubt)) }})
	for err == nil {
		var row *logfile.Row
		if row, err = rows.Next(); err == nil && !matrix.Finite(row.Values...) {
			err = fmt.Errorf("%s: line %d: a number is missing; fill it in, or remove the line", path, rows.Line())
		} else if err == nil {
			t.X, t.Y = append(t.X, row.Values[0]), append(t.Y, row.Values[1])
		}
	}
	if errors.Is(err, io.EOF) {
		err = errors.Join(doubts...)
	}
	return t, err
}
