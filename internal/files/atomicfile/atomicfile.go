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
	"sync"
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
// Symbolic links are followed, and an old file's permissions are kept.
func Stream(path string, fill func(io.Writer) error) error {
	if standard := Standard(path); standard != nil {
		return fill(explainingWriter{standard, path})
	}
	target, err := follow(path)
	if err != nil {
		return Explain(path, err)
	}
	old, err := os.Stat(target)
	if err == nil && !old.Mode().IsRegular() || descriptor.MatchString(target) { // a device, a pipe or an open file must not be replaced
		file, err := os.OpenFile(target, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return Explain(path, err)
		}
		return cmp.Or(fill(explainingWriter{file, path}), Explain(path, file.Close()))
	}
	file, err := begin(filepath.Dir(target), old)
	if err != nil {
		return Explain(path, err)
	}
	defer end(file)
	if err := cmp.Or(fill(explainingWriter{file, path}), Explain(path, file.Sync()), Explain(path, file.Close())); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), target); err != nil {
		return Explain(path, err)
	}
	return Explain(path, syncFolder(filepath.Dir(target)))
}

// unfinished holds the temporary files that are being filled.
var unfinished = struct {
	sync.Mutex
	files map[*os.File]bool
}{files: map[*os.File]bool{}}

// begin makes the temporary file that is to replace old, which may be nil.
func begin(folder string, old fs.FileInfo) (*os.File, error) {
	unfinished.Lock()
	defer unfinished.Unlock()
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = 0o600 // until it has the old one's
	}
	file, err := os.OpenFile(filepath.Join(folder, "."+rand.Text()+suffix), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, err
	}
	if unfinished.files[file] = true; old != nil {
		inherit(file, old)
	}
	return file, nil
}

func end(file *os.File) {
	unfinished.Lock()
	defer unfinished.Unlock()
	discard(file)
	delete(unfinished.files, file)
}

// discard does nothing to a file that has been closed and renamed. What it cannot remove is left to Sweep.
func discard(file *os.File) {
	_ = file.Close()
	_ = os.Remove(file.Name())
}

// Abandon removes the temporary files of writes that are under way, and blocks any later write.
// It is for a program that is about to exit without waiting for them.
func Abandon() {
	unfinished.Lock()
	for file := range unfinished.files {
		discard(file)
	}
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
