// Package rundir is a run's folder. docs/formats.md describes its files.
package rundir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/dirlock"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/trainer/checkpoint"
)

// The contents of a run's folder.
const (
	ConfigFile     = "config.toml"
	MetricsFile    = "metrics.csv"
	ResultFile     = "result.json"
	checkpointsDir = "checkpoints"
)

// Folder is a run on disk. Nothing in it holds a path, so it can be moved or copied.
type Folder string

// Path returns that of a file in the folder.
func (f Folder) Path(name string) string { return filepath.Join(string(f), name) }

// Has tells whether the folder has a file.
func (f Folder) Has(name string) bool {
	_, err := os.Stat(f.Path(name))
	return err == nil
}

// Vacant returns an error unless the folder is absent, or holds only what a run that was killed at its very start leaves.
func (f Folder) Vacant() error {
	entries, err := os.ReadDir(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fault.Input("%w", text.FileError(string(f), err))
	}
	for _, entry := range entries {
		if f.Has(ConfigFile) {
			return fault.Input("%s already holds a run; go on with it using hinf resume, or choose another folder", f)
		}
		if name := entry.Name(); name != dirlock.File && !atomicfile.IsLeftover(name) {
			return fault.Input("%s is not empty; choose another folder", f)
		}
	}
	return nil
}

// Create makes and locks the folder of a new run.
func (f Folder) Create() (unlock func(), err error) {
	if err := os.MkdirAll(string(f), 0o777); err != nil {
		return nil, atomicfile.Explain(string(f), err)
	}
	if unlock, err = dirlock.Lock(string(f)); err != nil {
		return nil, err
	}
	if err := f.Vacant(); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}

// Checkpoints opens the store of a folder that should be a run.
func (f Folder) Checkpoints() (*checkpoint.Store, error) {
	if !f.IsRun() {
		return nil, fault.Input("%s is not a run: it has no %s; give a folder that hinf train made", f, ConfigFile)
	}
	store, err := f.Store()
	if err != nil {
		return nil, fault.Input("%w", err)
	}
	return store, nil
}

// IsRun tells whether training has begun in the folder.
func (f Folder) IsRun() bool { return f.Has(ConfigFile) || f.Has(checkpointsDir) }

// Store opens the checkpoints, of which there may be none yet.
func (f Folder) Store() (*checkpoint.Store, error) { return checkpoint.Open(f.Path(checkpointsDir)) }

// Begin readies a locked folder for more training: it has the config, no result, and nothing half written.
func (f Folder) Begin(config []byte) error {
	atomicfile.Sweep(string(f))
	atomicfile.Sweep(f.Path(checkpointsDir))
	if err := os.Remove(f.Path(ResultFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return atomicfile.Explain(f.Path(ResultFile), err)
	}
	return atomicfile.Write(f.Path(ConfigFile), config)
}

// Newest returns the latest sound checkpoint that is preferred, or else the latest sound one.
// It returns nil if the store is empty. A nil preferred takes any.
func Newest(store *checkpoint.Store, preferred func(checkpoint.Entry) bool, warn func(string)) (*checkpoint.Checkpoint, string, error) {
	var sound []checkpoint.Entry
	for _, entry := range slices.Backward(store.Entries) {
		switch {
		case entry.Err == nil:
			sound = append(sound, entry)
		case sound != nil:
		case errors.Is(entry.Err, checkpoint.ErrNewer):
			return nil, "", fault.Input("%w", entry.Err)
		default:
			warn(fmt.Sprintf("skipping a damaged checkpoint: %v", entry.Err))
		}
	}
	if len(store.Entries) == 0 {
		return nil, "", nil
	}
	if sound == nil {
		return nil, "", fault.Input("%s: no good checkpoint is left; restore one from a copy, or remove this folder to start the run again",
			filepath.Dir(store.Entries[0].Path))
	}
	path := sound[0].Path
	if preferred != nil {
		path = sound[max(0, slices.IndexFunc(sound, preferred))].Path
	}
	saved, err := checkpoint.Read(path)
	return saved, path, err
}
