// Package csvtext writes CSV in which a user's text stays text.
package csvtext

import (
	"bytes"
	"encoding/csv"
	"strconv"
	"strings"
)

// Encode writes the rows. A cell that a spreadsheet would run as a formula gets a leading apostrophe.
func Encode(rows ...[]string) []byte {
	var out bytes.Buffer
	w := csv.NewWriter(&out)
	for _, row := range rows {
		safe := make([]string, len(row))
		for i, cell := range row {
			safe[i] = cell
			if _, err := strconv.ParseFloat(cell, 64); err != nil && strings.IndexAny(strings.TrimLeft(cell, " \t\r"), "=+-@") == 0 {
				safe[i] = "'" + cell
			}
		}
		_ = w.Write(safe) // a buffer takes anything
	}
	w.Flush()
	return out.Bytes()
}

// Number writes a float so that it reads back exactly.
func Number(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
