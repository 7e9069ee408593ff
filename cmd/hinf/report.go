package main

import (
	"cmp"
	"errors"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/experiments/report"
	"github.com/hinf/hinf/trainer"
)

func (a *app) reportCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:     "report RUN",
		Short:   "Write RUN/report.html, with figures and the evaluation",
		Example: "  hinf report runs/car\n  hinf report runs/car --set eval.trials=100 --out car.html",
		Args:    cobra.ExactArgs(1),
		RunE: abandonable(func(cmd *cobra.Command, args []string) error {
			if err := spare(args[0], out); err != nil {
				return err
			}
			run, err := trainer.Open(args[0], a.overrides...)
			if err != nil {
				return err
			}
			whole, err := filepath.Abs(args[0])
			if err != nil {
				return err
			}
			page, verdict := report.HTML(cmd.Context(), run, filepath.Base(whole))
			if page == nil {
				return verdict
			}
			return errors.Join(a.wrote(cmp.Or(out, filepath.Join(args[0], "report.html")), page), verdict)
		}),
	}
	cmd.Flags().StringVar(&out, "out", "", "write this `file` instead")
	return a.withJSON(a.withSet(cmd))
}
