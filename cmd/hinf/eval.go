package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/experiments/evaluate"
	"github.com/hinf/hinf/trainer"
)

func (a *app) evalCommand() *cobra.Command {
	var full bool
	cmd := &cobra.Command{
		Use:   "eval RUN",
		Short: "Judge a filter on its logs and beside the Kalman filter, and compute its guarantees",
		Example: "  hinf eval runs/car\n  hinf eval runs/car --full\n" +
			"  hinf eval runs/car --set eval.trials=100 --set 'eval.noise=[\"uniform\", \"worst\"]'\n" +
			"  hinf eval runs/car --set eval.plant.mass=1650 --json",
		Args: cobra.ExactArgs(1),
		RunE: abandonable(func(cmd *cobra.Command, args []string) error {
			run, err := trainer.Open(args[0], a.overrides...)
			if err != nil {
				return err
			}
			evaluation, verdict := evaluate.Run(cmd.Context(), run)
			if evaluation == nil {
				return verdict
			}
			err = a.print(evaluation, func(w io.Writer) {
				fmt.Fprintln(w, strings.Join(evaluation.Verdict, "\n"))
				tables := evaluation.Summary(run.Config.Model())
				if full {
					tables = append(tables[:min(1, len(tables))], evaluation.Tables(run.Config.Model())...)
				}
				if evaluation.Logs != nil {
					printTables(w, evaluation.Logs.Tables())
				}
				printTables(w, tables)
			})
			for _, note := range evaluation.Notes {
				a.note(note)
			}
			for _, warning := range evaluation.Warnings {
				a.warn(warning)
			}
			return errors.Join(verdict, err)
		}),
	}
	cmd.Flags().BoolVar(&full, "full", false, "also print every filter's guarantees, and its errors under each noise")
	return a.withJSON(a.withSet(cmd))
}

func printTables(w io.Writer, tables []evaluate.Table) {
	for _, table := range tables {
		fmt.Fprintf(w, "\n%s\n", table.Title)
		printRows(w, table.Rows)
		for _, remark := range table.Remarks {
			fmt.Fprintln(w, remark)
		}
	}
}
