package evaluate

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/hinf/hinf/internal/files/jsonfile"
)

// Tables lays out the errors of each target, log by log, and then the fitted values.
func (l *Logs) Tables() (tables []Table) {
	where, headings := "on the logs", []string{"log", l.plainName()}
	if l.Folds > 0 {
		where, headings = "out of fold", []string{"log", "guesses", "fitted " + l.plainName()}
	}
	if l.Networks != nil && l.Networks.Won {
		headings = append(headings, learned)
	} else if l.Networks != nil {
		headings = append(headings, learned+" (not shipped)")
	}
	for _, overall := range l.Overall {
		t := Table{Title: "Error in predicting the readings, " + where, Rows: [][]string{headings}}
		if l.Goal == "reference" {
			t.Title = fmt.Sprintf("RMS error of %s, %s", printable(overall.Target), where)
		}
		if overall.Unit != "" {
			t.Title += " (" + printable(overall.Unit) + ")"
		}
		overall.Log = "overall"
		for _, s := range append(slices.Clone(l.Scores), overall) {
			row, figures := []string{printable(s.Log)}, []jsonfile.Number{s.Guesses, s.Fitted, s.Learned}
			if l.Folds == 0 {
				figures = figures[1:]
			}
			for _, x := range figures[:len(headings)-1] {
				row = append(row, scoreText(x))
			}
			if s.Target == overall.Target {
				t.Rows = append(t.Rows, row)
			}
		}
		tables = append(tables, t)
	}
	if len(tables) > 0 {
		tables[len(tables)-1].Remarks = l.remarks()
	}
	if fitted := l.fittedValues(); l.keptTheFit() && len(fitted.Rows) > 1 {
		tables = append(tables, fitted)
	}
	return tables
}

func (l *Logs) remarks() (remarks []string) {
	if l.Folds == 0 {
		remarks = append(remarks, "Nothing was trained on these logs. If the config was fitted to them, expect larger errors on others.")
	} else {
		remarks = append(remarks, fmt.Sprintf("Each row was left out of its filter's fit and training, in %d folds.", l.Folds))
	}
	if l.Folds > 0 && !l.keptTheFit() {
		remarks = append(remarks, "The fit was no better than the guesses, so the run keeps those.")
	}
	if l.Folds > 0 && l.Networks != nil && l.Networks.Won {
		remarks = append(remarks, "The folds also chose when to stop, so the learned errors are a little hopeful.")
	}
	if l.Goal != "reference" {
		remarks = append(remarks, "With no reference, this is the typical size of the innovations. It is not the error of any state.")
	}
	return remarks
}

var longNumber = regexp.MustCompile(`\d+\.\d{4,}(e[-+]?\d+)?`)

func (l *Logs) fittedValues() Table {
	t := Table{Title: "Fitted to all the logs", Rows: [][]string{{"key", "value"}}}
	for _, setting := range l.Fitted {
		key, value, _ := strings.Cut(setting, "=")
		value = longNumber.ReplaceAllStringFunc(value, func(number string) string {
			x, _ := strconv.ParseFloat(number, 64) // the pattern is of a number
			return fmt.Sprintf("%.4g", x)
		})
		if key != "game.cost" && key != "game.gamma" { // those are set, and not fitted
			t.Rows = append(t.Rows, []string{printable(key), printable(value)})
		}
	}
	return t
}

// printable quotes a name that would break a table, or steer a terminal.
func printable(name string) string {
	if strings.ContainsFunc(name, unicode.IsControl) {
		return strconv.Quote(name)
	}
	return name
}
