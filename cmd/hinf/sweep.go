package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hinf/hinf/experiments/sweep"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/files/text"
)

func (a *app) sweepCommand() *cobra.Command {
	var options sweep.Options
	cmd := &cobra.Command{
		Use:   "sweep SWEEP [-- SBATCH OPTIONS]",
		Short: "Train and rank many variations of a config, here or on Slurm",
		Long: "Train and rank every combination of the values in a sweep file:\n\n" +
			"  base = \"motor.toml\"\n  rank_by = \"peak_error.speed\"\n  [values]\n  game.gamma = [3, 5, 10]\n  train.seed = [0, 1, 2]\n\n" +
			"Running the same command again goes on with whatever is unfinished.",
		Example: "  hinf sweep gammas.toml --out runs/gammas\n  hinf sweep gammas.toml --out /shared/gammas --slurm -- --partition=short --time=10",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if options.Sbatch = args[1:]; len(args) > 1 && (!options.Slurm || cmd.ArgsLenAtDash() != 1) {
				return fault.Input("give one sweep file; options for sbatch go after --, and need --slurm")
			}
			if options.Jobs < 0 {
				return fault.Input("--jobs %d: give a positive number", options.Jobs)
			}
			plan, err := sweep.Load(args[0], a.overrides...)
			if err != nil {
				return err
			}
			progress := newProgress(a.stderr)
			options.Warn, options.Progress = a.warn, func(done, total int) { progress.show(done, total, "points") }
			summary, err := plan.Run(cmd.Context(), options)
			if progress.close(); errors.Is(err, context.Canceled) {
				return fmt.Errorf("the sweep stopped: %w\nRun the same command to go on", err)
			} else if err != nil {
				return err
			}
			return errors.Join(a.print(summary, func(w io.Writer) { describeSweep(w, summary, options.Dir) }), sweepVerdict(summary, options.Dir))
		},
	}
	cmd.Flags().StringVar(&options.Dir, "out", "", "the sweep's `folder`")
	cmd.Flags().IntVar(&options.Jobs, "jobs", 0, "points at a time (default: one for each core); on Slurm, for each array")
	cmd.Flags().BoolVar(&options.Slurm, "slurm", false, "run the points as Slurm job arrays, on a shared filesystem")
	_ = cmd.MarkFlagRequired("out") // the flag exists
	return a.withJSON(a.withSet(cmd))
}

func describeSweep(w io.Writer, summary *sweep.Summary, dir string) {
	fmt.Fprintf(w, "Rank\tSetting\t%s\tGood runs\n", summary.RankBy)
	for i, s := range summary.Ranking[:min(len(summary.Ranking), 20)] {
		figure := strings.TrimSuffix(strings.TrimSuffix(fmt.Sprintf("%.6g ± %.2g", s.Mean, s.Spread), " ± NaN"), "NaN")
		fmt.Fprintf(w, "%d\t%s\t%s\t%d of %d\n", i+1, text.Clip(s.Label), figure, s.Runs-s.Failed, s.Runs)
	}
	fmt.Fprintln(w, "\nsummary.csv, ranking.csv and summary.png are in", dir)
}

func sweepVerdict(summary *sweep.Summary, dir string) error {
	switch {
	case summary.Unfinished > 0:
		return fmt.Errorf("%d of %d points are unfinished; run the same command to go on", summary.Unfinished, summary.Points)
	case summary.Failed > 0:
		return fmt.Errorf("%d of %d points failed; %s says why", summary.Failed, summary.Points, filepath.Join(dir, "summary.csv"))
	}
	return nil
}

func (a *app) sweepTaskCommand() *cobra.Command {
	return &cobra.Command{
		Use:    sweep.TaskCommand + " DIR POINT",
		Hidden: true,
		Args:   cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			return sweep.RunPoint(cmd.Context(), args[0], args[1], a.warn)
		},
	}
}
