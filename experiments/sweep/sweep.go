// Package sweep trains and evaluates every combination of some values of a config's keys, on this
// machine or as Slurm job arrays.
//
//	plan, err := sweep.Load("gammas.toml")
//	summary, err := plan.Run(ctx, sweep.Options{Dir: "runs/gammas"})
//
// It can be killed at any moment; running it again repeats no finished work.
package sweep

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/dirlock"
	"github.com/hinf/hinf/internal/files/jsonfile"
)

// Options say where and how a sweep runs.
type Options struct {
	Dir  string
	Jobs int // points at a time; zero means one for each core, or on Slurm no limit

	Slurm  bool
	Sbatch []string // passed on to sbatch

	// These are never called at the same time, and may be nil.
	Progress func(done, total int)
	Warn     func(message string)
}

// Run finishes every point that it can, and writes the summary. Points that fail are in the summary, and are no error.
func (p *Plan) Run(ctx context.Context, options Options) (*Summary, error) {
	if options.Progress == nil {
		options.Progress = func(int, int) {}
	}
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	for _, folder := range []string{"configs", "outcomes", "runs"} {
		if err := os.MkdirAll(filepath.Join(options.Dir, folder), 0o777); err != nil {
			return nil, atomicfile.Explain(options.Dir, err)
		}
	}
	unlock, err := dirlock.Lock(options.Dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := p.writeConfigs(ctx, options.Dir); err != nil {
		return nil, err
	}
	run := p.runHere
	if options.Slurm {
		run = p.runOnSlurm
	}
	if err := run(ctx, options); err != nil {
		return nil, err
	}
	return p.summarise(options.Dir)
}

// pending lists the points that have no outcome.
func (p *Plan) pending(dir string) (names []string, err error) {
	for _, at := range p.points {
		o, err := readOutcome(dir, at.name)
		if err != nil {
			return nil, err
		}
		if o.Status == unfinished {
			names = append(names, at.name)
		}
	}
	return names, nil
}

// writeConfigs gives each point a config of its own, which is all that a task on another machine needs.
func (p *Plan) writeConfigs(ctx context.Context, dir string) error {
	for _, at := range p.points {
		if _, err := os.Stat(configPath(dir, at.name)); err == nil {
			continue
		}
		config, err := p.config(at)
		if err != nil {
			err = jsonfile.Write(outcomePath(dir, at.name), refused(filepath.Dir(p.baseName), err))
		} else {
			err = atomicfile.Write(configPath(dir, at.name), config.TOML())
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (p *Plan) runHere(ctx context.Context, options Options) error {
	names, err := p.pending(options.Dir)
	if err != nil {
		return err
	}
	var group errgroup.Group
	var reporting sync.Mutex
	group.SetLimit(cmp.Or(options.Jobs, runtime.GOMAXPROCS(0)))
	done := len(p.points) - len(names)
	options.Progress(done, len(p.points))
	warn := func(message string) {
		reporting.Lock()
		defer reporting.Unlock()
		options.Warn(message)
	}
	for _, name := range names {
		group.Go(func() error {
			err := ctx.Err()
			if err == nil {
				err = RunPoint(ctx, options.Dir, name, warn)
			}
			if ctx.Err() != nil {
				return nil
			} else if err != nil {
				warn(fmt.Sprintf("%s is unfinished: %v", name, err))
			}
			reporting.Lock()
			defer reporting.Unlock()
			done++
			options.Progress(done, len(p.points))
			return nil
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}
