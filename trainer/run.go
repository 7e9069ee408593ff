package trainer

import (
	"fmt"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/fault"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/linear"
)

// Run is a run that ended well.
type Run struct {
	Config *configs.Config
	Result *Result
	Filter *filter.Spec

	folder folder
}

// Open loads a finished run. Overrides may change the [eval] table.
func Open(dir string, overrides ...string) (*Run, error) {
	f := folder(dir)
	store, err := f.checkpoints()
	if err != nil {
		return nil, err
	}
	result, err := f.readResult()
	if err != nil {
		return nil, err
	} else if result == nil {
		return nil, fault.Input("%s has not finished; finish it with hinf resume", f)
	} else if err := result.err(); err != nil {
		return nil, fmt.Errorf("%s has no filter: %w", f, err)
	}
	config, err := configs.Load(f.path(configFile), overrides...)
	if err != nil {
		return nil, err
	}
	// Checkpoints may have been deleted to save space; the result is enough without them.
	trained, err := configs.Load(f.path(configFile))
	if saved, path, _ := newest(store, anyCheckpoint, Options{}.warn); saved != nil {
		trained, err = configs.Parse(path, []byte(saved.Config))
	}
	if err != nil {
		return nil, err
	}
	if err := checkCompatible(trained, config); err != nil {
		return nil, err
	}

	run := &Run{Config: config, Result: result, folder: f}
	if config.Model().Equations != nil && len(result.OperatingPoint) != len(config.Model().Variables()) {
		return nil, fault.Input("%s: operating_point is missing; remove the file, and hinf resume writes it again", f.path(resultFile))
	}
	if run.Filter, err = newSpec(config, result); err != nil {
		return nil, err
	}
	if _, err := run.Filter.Schedule(); err != nil {
		return nil, fault.Input("%s: %w; remove the file, and hinf resume writes it again", f.path(resultFile), err)
	}
	return run, nil
}

// GameAt returns the run's quadratic game, linearised at an operating point if its plant has equations.
func (r *Run) GameAt(point []float64) linear.Game { return gameAt(r.Config, point) }

// Metrics returns the rows of metrics.csv, thinned evenly if there are many thousands.
func (r *Run) Metrics() ([]Metrics, error) { return readMetrics(r.folder.path(metricsFile)) }
