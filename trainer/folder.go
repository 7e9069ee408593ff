package trainer

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/hinf/hinf/internal/atomicfile"
	"github.com/hinf/hinf/internal/dirlock"
	"github.com/hinf/hinf/internal/fault"
	"github.com/hinf/hinf/internal/jsonfile"
	"github.com/hinf/hinf/internal/text"
	"github.com/hinf/hinf/trainer/checkpoint"
)

// The contents of a run's folder.
const (
	configFile     = "config.toml"
	metricsFile    = "metrics.csv"
	resultFile     = "result.json"
	checkpointsDir = "checkpoints"
)

// folder is a run on disk. Nothing in it holds a path, so it can be moved or copied.
type folder string

func (f folder) path(name string) string { return filepath.Join(string(f), name) }

func (f folder) has(name string) bool {
	_, err := os.Stat(f.path(name))
	return err == nil
}

// vacant returns an error unless the folder is absent, or holds only what a run that was killed at its very start leaves.
func (f folder) vacant() error {
	entries, err := os.ReadDir(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fault.Input("%w", text.FileError(string(f), err))
	}
	for _, entry := range entries {
		if f.has(configFile) {
			return fault.Input("%s already holds a run; go on with it using hinf resume, or choose another folder", f)
		}
		if name := entry.Name(); name != dirlock.File && !atomicfile.IsLeftover(name) {
			return fault.Input("%s is not empty; choose another folder", f)
		}
	}
	return nil
}

func (f folder) create() (unlock func(), err error) {
	if err := os.MkdirAll(string(f), 0o777); err != nil {
		return nil, atomicfile.Explain(string(f), err)
	}
	if unlock, err = dirlock.Lock(string(f)); err != nil {
		return nil, err
	}
	if err := f.vacant(); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}

// checkpoints opens the store of a folder that should be a run.
func (f folder) checkpoints() (*checkpoint.Store, error) {
	if !f.has(configFile) && !f.has(checkpointsDir) {
		return nil, fault.Input("%s is not a run: it has no %s; give a folder that hinf train made", f, configFile)
	}
	store, err := checkpoint.Open(f.path(checkpointsDir))
	if err != nil {
		return nil, fault.Input("%w", err)
	}
	return store, nil
}

// newest returns the latest sound checkpoint that is preferred, or else the latest sound one.
// It returns nil if the store is empty.
func newest(store *checkpoint.Store, preferred func(checkpoint.Entry) bool, warn func(string)) (*checkpoint.Checkpoint, string, error) {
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
	path := sound[max(0, slices.IndexFunc(sound, preferred))].Path
	saved, err := checkpoint.Read(path)
	return saved, path, err
}

func anyCheckpoint(checkpoint.Entry) bool { return true }

// readResult returns nil if the run has not ended.
func (f folder) readResult() (*Result, error) {
	path := f.path(resultFile)
	data, err := text.ReadFile(path, 1<<28)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, fault.Input("%w", err)
	}
	data = text.Decode(data)
	var version struct{ Format int }
	if json.Unmarshal(data, &version) == nil && version.Format > resultFormat {
		return nil, fault.Input("%s: this is result format %d, newer than the %d that this hinf reads; %w", path, version.Format, resultFormat, checkpoint.ErrNewer)
	}
	result := &Result{}
	if err := json.Unmarshal(data, result); err != nil || !result.whole() {
		return nil, fault.Input("%s is damaged; hinf resume writes it again", path)
	}
	return result, nil
}

func (f folder) writeResult(result *Result) error { return jsonfile.Write(f.path(resultFile), result) }
