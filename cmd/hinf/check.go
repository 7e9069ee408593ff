package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/jsonfile"
	"github.com/hinf/hinf/trainer"
)

// verdict is what check and solve both print.
type verdict struct {
	Status       string          `json:"status"`
	Gamma        jsonfile.Number `json:"gamma"`
	GammaMin     float64         `json:"gamma_min"`
	Unobservable *trainer.Corner `json:"unobservable,omitempty"`
	Notes        []string        `json:"notes,omitempty"`
}

func (a *app) diagnose(path string) (*trainer.Diagnosis, verdict, error) {
	config, err := configs.Load(path, a.overrides...)
	if err != nil {
		return nil, verdict{}, err
	}
	d, err := trainer.Diagnose(config)
	if err != nil {
		return nil, verdict{}, err
	}
	for _, note := range d.Notes {
		a.note(note)
	}
	least, err := d.GammaMin()
	return d, verdict{Status: "ok", Gamma: jsonfile.Number(d.Config.Game.Gamma), GammaMin: least, Unobservable: d.Unobservable, Notes: d.Notes}, err
}

func (a *app) checkCommand() *cobra.Command {
	return a.withJSON(a.withSet(&cobra.Command{
		Use:     "check CONFIG",
		Short:   "Validate a config, and say whether its problem has a solution",
		Example: "  hinf check motor.toml\n  hinf check motor.toml --set game.gamma=0.5",
		Args:    cobra.ExactArgs(1),
		RunE: abandonable(func(_ *cobra.Command, args []string) error {
			d, verdict, err := a.diagnose(args[0])
			if err != nil {
				return err
			}
			if err := d.Trainable(); err != nil {
				return err
			}
			return a.print(verdict, func(w io.Writer) {
				m, c := d.Config.Model(), d.Config
				fmt.Fprintf(w, "%s is valid, and its problem has a solution.\n", args[0])
				fmt.Fprintf(w, "Plant\t%s\n", m.Size())
				fmt.Fprintf(w, "Game\t%s cost, gamma %.6g (the least feasible is %.6g)\n", c.Game.Cost, verdict.Gamma, verdict.GammaMin)
				fmt.Fprintf(w, "Training\t%s, with a %s value and a %s gain\n", c.Train.Method, c.Value.Network, c.Gain.Network)
			})
		}),
	}))
}
