package trainer

import (
	"errors"
	"path/filepath"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/files/dirlock"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/trainer/checkpoint"
	"github.com/hinf/hinf/trainer/internal/rundir"
)

// Inspection is the state of a run's folder.
type Inspection struct {
	// Status is the result's, or "running", or "stopped" for a run that awaits Resume.
	Status      string           `json:"status"`
	Iteration   int              `json:"iteration"` // of the newest good checkpoint
	Target      int              `json:"target"`
	Method      string           `json:"method"`
	Cost        string           `json:"cost"`
	Checkpoints []CheckpointInfo `json:"checkpoints"`
	Result      *Result          `json:"result"`
}

// CheckpointInfo describes one checkpoint file.
type CheckpointInfo struct {
	File      string  `json:"file"`
	Iteration int     `json:"iteration"`
	Residual  float64 `json:"residual"`
	Best      bool    `json:"best"`
	Problem   string  `json:"problem,omitempty"` // why it cannot be used
}

// Inspect verifies and describes a run without changing it.
func Inspect(dir string) (*Inspection, error) {
	f := rundir.Folder(dir)
	store, err := f.Checkpoints()
	if err != nil {
		return nil, err
	}
	config, err := configs.Load(f.Path(rundir.ConfigFile))
	if err != nil {
		return nil, err
	}
	in := &Inspection{Status: "stopped", Target: config.Train.Iterations, Method: config.Train.Method, Cost: config.Game.Cost, Checkpoints: []CheckpointInfo{}}
	best := store.Best()
	for i, entry := range store.Entries {
		info := CheckpointInfo{File: filepath.Base(entry.Path), Iteration: entry.Iteration, Residual: entry.Residual, Best: entry.Path == best}
		if errors.Is(entry.Err, checkpoint.ErrNewer) && i == len(store.Entries)-1 {
			return nil, fault.Input("%w", entry.Err)
		} else if entry.Err != nil {
			info.Problem = entry.Err.Error()
		}
		in.Iteration, in.Checkpoints = max(in.Iteration, entry.Iteration), append(in.Checkpoints, info)
	}
	if in.Result, err = readResult(f); err != nil {
		return nil, err
	}
	if in.Result != nil {
		in.Status = string(in.Result.Status)
	} else if dirlock.Held(dir) {
		in.Status = "running"
	}
	return in, nil
}
