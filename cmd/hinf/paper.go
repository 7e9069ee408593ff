package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/experiments/paper"
)

func (a *app) paperCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:     "paper",
		Short:   "Reproduce the paper's convergence figure and Table I",
		Example: "  hinf paper --out runs/paper",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			results, err := paper.Reproduce(cmd.Context(), out, func(stage string) { fmt.Fprintln(a.stderr, stage) })
			if err != nil {
				return err
			}
			return a.print(results, func(w io.Writer) {
				fmt.Fprintf(w, "First example, the worst of ten seeds: e_ω = %.1e, e_θ = %.1e. The paper has about 1e-3.\n\n", results.ValueError, results.GainError)
				fmt.Fprintln(w, "Table I, as 1e4·√∫e²dt")
				printRows(w, results.Lines())
				fmt.Fprintln(w, "\nThe figure and the tables are in", out)
			})
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "the `folder` to write into")
	_ = cmd.MarkFlagRequired("out") // the flag exists
	return a.withJSON(cmd)
}
