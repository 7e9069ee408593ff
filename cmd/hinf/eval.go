package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/experiments/evaluate"
	"github.com/hinf/hinf/trainer"
)

func (a *app) evalCommand() *cobra.Command {
	return a.withJSON(a.withSet(&cobra.Command{
		Use:   "eval RUN",
		Short: "Compare a filter with the H∞ and Kalman filters, and compute its guarantees",
		Example: "  hinf eval runs/car\n" +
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
				for _, table := range evaluation.Tables(run.Config.Model()) {
					fmt.Fprintln(w, table.Title)
					printRows(w, table.Rows)
					for _, remark := range table.Remarks {
						fmt.Fprintln(w, remark)
					}
					fmt.Fprintln(w)
				}
			})
			for _, note := range evaluation.Notes {
				a.note(note)
			}
			for _, warning := range evaluation.Warnings {
				a.warn(warning)
			}
			return errors.Join(verdict, err)
		}),
	}))
}
