package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/internal/text"
)

func (a *app) solveCommand() *cobra.Command {
	return a.withJSON(a.withSet(&cobra.Command{
		Use:   "solve CONFIG",
		Short: "Solve the Riccati equation of a config's quadratic game",
		Long: "Solve the Riccati equation of a config's quadratic game. For the bounded cost this is the small-signal\n" +
			"filter, and for a plant of equations it is the filter at one operating point.",
		Example: "  hinf solve motor.toml\n  hinf solve motor.toml --set game.gamma=inf --json",
		Args:    cobra.ExactArgs(1),
		RunE: abandonable(func(_ *cobra.Command, args []string) error {
			d, v, err := a.diagnose(args[0])
			if err != nil {
				return err
			}
			answer := struct {
				verdict
				Gain           [][]float64  `json:"gain"`
				P              [][]float64  `json:"P"`
				Poles          [][2]float64 `json:"poles"`
				Residual       float64      `json:"residual"`
				OperatingPoint []float64    `json:"operating_point,omitempty"`
			}{v, matrix.Rows(d.Solution.Gain), matrix.Rows(d.Solution.P), d.Solution.Poles, d.Solution.Residual, d.Point}
			return a.print(answer, func(w io.Writer) {
				m := d.Config.Model()
				if d.Point != nil {
					fmt.Fprintf(w, "At %s:\n\n", text.Point(m.Variables(), d.Point))
				}
				printMatrix(w, "Gain", answer.Gain, m.States, m.Outputs)
				if len(m.States) <= 8 {
					printMatrix(w, "P", answer.P, m.States, m.States)
				}
				fmt.Fprintf(w, "Poles\t%s\nGamma\t%.6g (the least feasible is %.6g)\n", text.Poles(answer.Poles), v.Gamma, v.GammaMin)
				fmt.Fprintf(w, "Residual\t%.2g\n", answer.Residual)
			})
		}),
	}))
}
