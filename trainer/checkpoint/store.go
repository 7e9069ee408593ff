package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/text"
)

const maxFileSize = 1 << 30

var fileName = regexp.MustCompile(`^\d+\.safetensors$`)

// Entry is one file in a store.
type Entry struct {
	Path string
	Progress
	Err error // why it cannot be used; Progress is then zero
}

// Store is a folder of checkpoints.
type Store struct {
	dir     string
	Entries []Entry // oldest first
}

// Open checks every checkpoint in the folder, which need not exist.
func Open(dir string) (*Store, error) {
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, text.FileError(dir, err)
	}
	s := &Store{dir: dir}
	for _, file := range files {
		if !fileName.MatchString(file.Name()) {
			continue
		}
		entry := Entry{Path: filepath.Join(dir, file.Name())}
		c, err := Read(entry.Path)
		if errors.Is(err, fs.ErrNotExist) {
			continue // pruned just now by a run in progress
		}
		if entry.Err = err; err == nil {
			entry.Progress = c.Progress
		}
		s.Entries = append(s.Entries, entry)
	}
	return s, nil
}

// Read loads one checkpoint. Its error names the file.
func Read(path string) (*Checkpoint, error) {
	file, err := text.ReadFile(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	c, err := Decode(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

// Best returns the path of the sound checkpoint with the least residual, or "".
func (s *Store) Best() string {
	sound := slices.DeleteFunc(slices.Clone(s.Entries), func(e Entry) bool { return e.Err != nil })
	if len(sound) == 0 {
		return ""
	}
	return slices.MinFunc(sound, func(a, b Entry) int { return cmp.Compare(a.Residual, b.Residual) }).Path
}

// Save writes the checkpoint, and only then prunes the store.
func (s *Store) Save(c *Checkpoint, keep int) error {
	file, err := c.Encode()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(s.dir, 0o777); err != nil {
		return atomicfile.Explain(s.dir, err)
	}
	path := filepath.Join(s.dir, fmt.Sprintf("%010d.safetensors", c.Iteration))
	if err := atomicfile.Write(path, file); err != nil {
		return err
	}
	s.Entries = append(slices.DeleteFunc(s.Entries, func(e Entry) bool { return e.Path == path }), Entry{Path: path, Progress: c.Progress})
	slices.SortFunc(s.Entries, func(a, b Entry) int { return cmp.Compare(a.Path, b.Path) })
	s.prune(path, keep)
	return nil
}

// prune leaves the best, the one just written and the last few. Damaged files do not count
// among those, and go once a sound one has overtaken them.
func (s *Store) prune(written string, keep int) {
	best := s.Best()
	for i := len(s.Entries) - 1; i >= 0; i-- {
		e := s.Entries[i]
		if e.Err == nil {
			keep--
		}
		needed := e.Path >= written || e.Path == best || e.Err == nil && keep >= 0
		if !needed && os.Remove(e.Path) == nil {
			s.Entries = slices.Delete(s.Entries, i, i+1)
		}
	}
}
