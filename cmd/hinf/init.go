package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/configs"
)

func (a *app) initCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:       "init [PRESET]",
		Short:     "Print a commented config, or list the presets",
		Example:   "  hinf init\n  hinf init dc-motor > motor.toml",
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: configs.Presets(),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.listPresets()
			}
			preset, err := configs.Preset(args[0])
			if err != nil {
				return err
			}
			if a.json {
				return a.printJSON(map[string]string{"name": args[0], "config": string(preset)})
			}
			_, err = a.stdout.Write(preset)
			return err
		},
	})
}

func (a *app) listPresets() error {
	summaries := map[string]string{}
	for _, name := range configs.Presets() {
		preset, err := configs.Preset(name)
		if err != nil {
			return err
		}
		summaries[name], _, _ = strings.Cut(strings.TrimPrefix(string(preset), "# "), "\n")
	}
	return a.print(map[string]any{"presets": summaries}, func(w io.Writer) {
		for _, name := range configs.Presets() {
			fmt.Fprintf(w, "%s\t%s\n", name, summaries[name])
		}
	})
}
