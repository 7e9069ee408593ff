package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/hinf/hinf/internal/jsonfile"
)

func (a *app) printJSON(value any) error {
	data, err := jsonfile.Marshal(value)
	if err != nil {
		return err
	}
	a.printed = true
	_, err = a.stdout.Write(data)
	return err
}

// print writes the value as JSON, or else what describe writes, with tab-separated columns lined up.
func (a *app) print(value any, describe func(w io.Writer)) error {
	if a.json {
		return a.printJSON(value)
	}
	return tabulate(a.stdout, describe)
}

func tabulate(out io.Writer, describe func(w io.Writer)) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	describe(table)
	return table.Flush()
}

func (a *app) note(message string) { fmt.Fprintln(a.stderr, "note:", message) }
func (a *app) warn(message string) { fmt.Fprintln(a.stderr, "warning:", message) }

func printMatrix(w io.Writer, title string, rows [][]float64, rowNames, columnNames []string) {
	fmt.Fprintf(w, "%s\t%s\n", title, strings.Join(columnNames, "\t"))
	for i, row := range rows {
		fmt.Fprintf(w, "  %s", rowNames[i])
		for _, x := range row {
			fmt.Fprintf(w, "\t%.6g", x)
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintln(w)
}
