package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/trainer"
)

func (a *app) inspectCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:     "inspect RUN",
		Short:   "Show a run's state, and verify its checkpoints",
		Example: "  hinf inspect runs/motor\n  hinf inspect runs/motor --json",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			in, err := trainer.Inspect(args[0])
			if err != nil {
				return err
			}
			return a.print(in, func(w io.Writer) {
				if r := in.Result; r != nil && r.Iterations == 0 && r.Filter != "" {
					fmt.Fprintf(w, "Status\t%s\nTraining\tnone; the run ships the plain recursion, %s\n", in.Status, r.Filter)
					return
				}
				training, figure := in.Method+", "+in.Cost+" cost", "Residual"
				if in.Method == "logs" {
					training, figure = "logs: the fit, and then the networks", "Error out of fold, over the fitted filter's"
				}
				fmt.Fprintf(w, "Status\t%s\nIteration\t%d of %d\nTraining\t%s\n", in.Status, in.Iteration, in.Target, training)
				if r := in.Result; r != nil && r.Logs != nil {
					fmt.Fprintf(w, "Filter\t%s, with an error of %.3g on the logs; hinf eval says more\n", r.Filter, r.Logs.Error)
				}
				if in.Result != nil && in.Result.Message != "" {
					fmt.Fprintf(w, "Reason\t%s\n", in.Result.Message)
				}
				fmt.Fprintln(w, "\nCheckpoint\tIteration\t"+figure)
				for _, c := range in.Checkpoints {
					switch {
					case c.Problem != "":
						fmt.Fprintf(w, "%s\t\tdamaged: %s\n", c.File, c.Problem)
					case c.Best:
						fmt.Fprintf(w, "%s\t%d\t%.3g (best)\n", c.File, c.Iteration, c.Residual)
					default:
						fmt.Fprintf(w, "%s\t%d\t%.3g\n", c.File, c.Iteration, c.Residual)
					}
				}
			})
		},
	})
}
