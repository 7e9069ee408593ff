// Package atomicfile replaces files so that a crash leaves the old contents or the new.
// It stands in for google/renameio, which has no Windows build and does not sync the folder.
package atomicfile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
)

const suffix = ".partial"

// Write puts data at path, and returns once both it and its name are on the disk.
func Write(path string, data []byte) error {
	return Stream(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Stream is Write for contents that are made as they go. If fill fails, the old file stays.
func Stream(path string, fill func(io.Writer) error) error {
	temporary, flags := filepath.Join(filepath.Dir(path), "."+rand.Text()+suffix), os.O_WRONLY|os.O_CREATE|os.O_EXCL
	info, err := os.Stat(path)
	special := err == nil && !info.Mode().IsRegular() // a device or a pipe must not be replaced
	if special {
		temporary, flags = path, os.O_WRONLY
	}
	file, err := os.OpenFile(temporary, flags, 0o666)
	if err != nil {
		return Explain(path, err)
	}
	if err = fill(explainingWriter{file, path}); special {
		return cmp.Or(err, Explain(path, file.Close()))
	}
	if err = cmp.Or(err, Explain(path, file.Sync()), Explain(path, file.Close())); err == nil {
		err = Explain(path, os.Rename(temporary, path))
	}
	if err != nil {
		_ = os.Remove(temporary) // Sweep gets it otherwise
		return err
	}
	return Explain(path, syncFolder(filepath.Dir(path)))
}

type explainingWriter struct {
	file *os.File
	path string
}

func (w explainingWriter) Write(p []byte) (int, error) {
	n, err := w.file.Write(p)
	return n, Explain(w.path, err)
}

func syncFolder(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot open a folder for syncing
	}
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	if err = folder.Sync(); errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil // some network filesystems do not offer it
	}
	return errors.Join(err, folder.Close())
}

// IsLeftover tells whether a file name is that of an unfinished Write.
func IsLeftover(name string) bool {
	return strings.HasPrefix(name, ".") && strings.HasSuffix(name, suffix)
}

// Sweep removes what killed writers left in a folder. No one else may be writing there.
func Sweep(folder string) {
	entries, _ := os.ReadDir(folder) // leftovers do no harm, so neither does failing to remove them
	for _, entry := range entries {
		if IsLeftover(entry.Name()) {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}

// Explain words a failure to write, with its mend. It returns nil for nil.
func Explain(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		err = pathError.Err
	}
	mend := "check that the folder exists and can be written to"
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		mend = "free some disk space, or move the folder"
	}
	return fmt.Errorf("cannot write %s: %w; %s", path, err, mend)
}
