package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/plant"
)

func (a *app) solveCommand() *cobra.Command {
	return a.withJSON(a.withSet(&cobra.Command{
		Use:   "solve CONFIG",
		Short: "Solve the Riccati equation of a config's quadratic game",
		Long: "Solve the Riccati equation of a config's quadratic game. For the bounded cost this is the small-signal\n" +
			"filter, and for a plant of equations it is the filter at one operating point. For a sampled filter the equation\n" +
			"is the discrete one, and the gain corrects the prediction with the same row's readings.",
		Example: "  hinf solve motor.toml\n  hinf solve motor.toml --set game.gamma=inf --json",
		Args:    cobra.ExactArgs(1),
		RunE: abandonable(func(_ *cobra.Command, args []string) error {
			d, v, err := a.diagnose(args[0])
			if err != nil {
				return err
			}
			answer := solved{verdict: v, OperatingPoint: d.Point}
			if s := d.Solution; s != nil {
				answer.Gain, answer.PredictorGain, answer.P = matrix.Rows(s.Gain), matrix.Rows(s.PredictorGain), matrix.Rows(s.P)
				answer.Poles, answer.Residual, answer.GainError = s.Poles, &s.Residual, &s.GainError
				a.noteRates(d.Config)
			}
			return a.print(answer, func(w io.Writer) { answer.describe(w, d.Config.Model()) })
		}),
	}))
}

// noteRates goes with any steady gain that is shown.
func (a *app) noteRates(c *configs.Config) {
	if c.Sampled() && slices.Max(c.Periods()) > 1/c.Sampling.Rate {
		a.note("with sensors at several rates the gain never settles; the steady gain reported has every sensor on every row")
	}
}

// solved is what solve prints. A sampled filter with no steady gain has only the verdict.
type solved struct {
	verdict
	Gain           [][]float64  `json:"gain"`
	PredictorGain  [][]float64  `json:"predictor_gain,omitempty"`
	P              [][]float64  `json:"P"`
	Poles          [][2]float64 `json:"poles"`
	Residual       *float64     `json:"residual"`
	GainError      *float64     `json:"gain_error"`
	OperatingPoint []float64    `json:"operating_point,omitempty"`
}

func (s solved) describe(w io.Writer, m *plant.Plant) {
	if s.Gain == nil {
		fmt.Fprintln(w, "There is no steady gain. The sampled filter needs none: it works out a gain on each row.")
		return
	}
	if s.OperatingPoint != nil {
		fmt.Fprintf(w, "At %s:\n\n", text.Point(m.Variables(), s.OperatingPoint))
	}
	printGains(w, m, s.Gain, s.PredictorGain)
	const mostStates = 8 // for P to fit a terminal
	if len(m.States) <= mostStates {
		printMatrix(w, "P", s.P, m.States, m.States)
	}
	fmt.Fprintf(w, "Poles\t%s\nGamma\t%s\nResidual\t%.2g\n", text.Poles(s.Poles), s.describeGamma(), *s.Residual)
	fmt.Fprintf(w, "Gain error\t%.1g (relative, estimated)\n", *s.GainError)
}

func printGains(w io.Writer, m *plant.Plant, gain, predictorGain [][]float64) {
	printMatrix(w, "Gain", gain, m.States, m.Outputs)
	if predictorGain != nil {
		printMatrix(w, "Predictor gain", predictorGain, m.States, m.Outputs)
	}
}
