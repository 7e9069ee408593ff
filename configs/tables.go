package configs

import (
	"maps"
	"slices"

	"github.com/hinf/hinf/models/plant"
)

// Table is an entry of plant.tables: its points, or the file that has them. Loading a config reads
// the file and keeps only the points, so that a run does not depend on it.
type Table struct {
	X    []float64 `key:"x"`
	Y    []float64 `key:"y"`
	File string    `key:"file"`
}

// tables returns each table with x rising, since data sheets list them either way.
func (b *plantBuilder) tables() map[string]plant.Table {
	if len(b.Tables) == 0 {
		return nil
	}
	tables := map[string]plant.Table{}
	for _, name := range slices.Sorted(maps.Keys(b.Tables)) {
		t := b.Tables[name]
		if len(t.X) > 0 && t.X[0] > t.X[len(t.X)-1] {
			slices.Reverse(t.X)
			slices.Reverse(t.Y)
		}
		b.Tables[name], tables[name] = Table{X: t.X, Y: t.Y}, plant.Table{X: t.X, Y: t.Y}
	}
	return tables
}
