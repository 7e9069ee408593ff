// Package trainer learns H∞ filters by policy iteration on the Hamiltonian of a zero-sum game.
//
//	config, err := configs.Load("motor.toml")
//	result, err := trainer.Train(ctx, config, trainer.Options{Dir: "runs/motor"})
//
// However a run is stopped, Resume ends with the bits of one that never was, on the same machine
// and build. The Hamiltonian is in hamiltonian.go, and the paper's Algorithm 1 in ternary.go.
package trainer

import (
	"context"
	"errors"
	"os"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/atomicfile"
	"github.com/hinf/hinf/models/network"
	"github.com/hinf/hinf/trainer/checkpoint"
)

// Options are the parts of a run that a config cannot hold. The zero value trains in memory, silently.
type Options struct {
	// Dir is the run's folder. Train needs it to be new or empty. Empty means that nothing is stored.
	Dir string
	// From is an earlier run whose weights Train starts from. Empty means a cold start.
	From string
	// Value is the value network, which should start near ‖x‖². Nil means the one that the config names.
	// Resume must be given the same network.
	Value network.Function
	// Observers are called with each row of metrics, on the training goroutine.
	Observers []func(Metrics)
	// Note receives what the diagnosis found, and Warn what was skipped or could not be done. Nil drops them.
	Note, Warn func(message string)
}

func (o Options) warn(message string) {
	if o.Warn != nil {
		o.Warn(message)
	}
}

// Train runs a config from the start.
//
// If the context ends, it saves a checkpoint and returns an error that wraps the context's.
// If training fails, it returns both a Result that says so and an error that wraps ErrFailed.
func Train(ctx context.Context, config *configs.Config, options Options) (*Result, error) {
	f := folder(options.Dir)
	if f != "" {
		if err := f.vacant(); err != nil {
			return nil, err
		}
	}
	s, err := start(config, options)
	if err != nil {
		return nil, err
	}
	if f == "" {
		return s.conclude(s.run(ctx, options.observer(nil, nil), func() error { return nil }))
	}
	unlock, err := f.create()
	if err != nil {
		return nil, err
	}
	defer unlock()
	store, err := checkpoint.Open(f.path(checkpointsDir))
	if err != nil {
		return nil, err
	}
	// The config alone cannot restart a warm start, so its weights go to disk first.
	if options.From != "" {
		if err := s.save(store); err != nil {
			return nil, err
		}
	}
	return s.trainIn(ctx, f, store, options)
}

// start diagnoses the problem and builds its session.
func start(config *configs.Config, options Options) (*session, error) {
	if options.Value != nil {
		var err error
		if config, err = config.With("value.network=custom"); err != nil {
			return nil, err
		}
	}
	diagnosis, err := Diagnose(config)
	if err != nil {
		return nil, err
	}
	for _, note := range diagnosis.Notes {
		if options.Note != nil {
			options.Note(note)
		}
	}
	scaling, err := newScaling(diagnosis)
	if err != nil {
		return nil, err
	}
	var s *session
	if options.From != "" {
		s, err = startWarm(diagnosis.Config, scaling, options)
	} else {
		s, err = newSession(diagnosis.Config, scaling, options.Value)
	}
	if err != nil {
		return nil, err
	}
	if first := finiteOrNil(s.residual()); first != nil {
		s.FirstResidual = *first
	}
	return s, nil
}

func (o Options) observer(log *metricsLog, exact *reference) func(Metrics) error {
	return func(m Metrics) error {
		for _, observe := range o.Observers {
			observe(m)
		}
		if log == nil {
			return nil
		}
		return log.write(m, exact)
	}
}

func (s *session) save(store *checkpoint.Store) error {
	snapshot, err := s.snapshot()
	if err != nil {
		return err
	}
	return store.Save(snapshot, s.config.Train.KeepCheckpoints)
}

// trainIn runs the session in a folder that is locked.
func (s *session) trainIn(ctx context.Context, f folder, store *checkpoint.Store, options Options) (*Result, error) {
	atomicfile.Sweep(string(f))
	atomicfile.Sweep(f.path(checkpointsDir))
	if err := os.Remove(f.path(resultFile)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, atomicfile.Explain(f.path(resultFile), err)
	}
	if err := atomicfile.Write(f.path(configFile), s.config.TOML()); err != nil {
		return nil, err
	}
	log, err := openMetrics(f.path(metricsFile), s.Iteration)
	if err != nil {
		return nil, err
	}
	defer log.file.Close() //nolint:errcheck // it is synced before every checkpoint
	result, err := s.conclude(s.run(ctx, options.observer(log, s.exact), func() error {
		// A checkpoint vouches for the rows before it, so they reach the disk first.
		if err := log.sync(); err != nil {
			return err
		}
		return s.save(store)
	}))
	if result != nil {
		if err := f.writeResult(result); err != nil {
			return nil, err
		}
	}
	return result, err
}

// conclude turns the end of run into a result. An interruption or a disk error has none.
func (s *session) conclude(err error) (*Result, error) {
	var result *Result
	if err == nil {
		result, err = s.result()
	}
	if errors.Is(err, ErrFailed) {
		return s.failedResult(err), err
	} else if err != nil {
		return nil, err
	}
	return result, nil
}
