package atomicfile

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"syscall"
)

const maxLinks = 40 // as in Linux

// descriptor matches the names of files that a process has open, where /dev/stdout leads.
var descriptor = regexp.MustCompile(`^/(dev|proc/.+)/fd/\d+$`)

// follow returns the name that a path's symbolic links lead to, which need not exist yet.
func follow(path string) (string, error) {
	for range maxLinks {
		// Split, unlike Dir, leaves "link/.." for the system to resolve.
		folder, name := filepath.Split(path)
		folder, err := filepath.EvalSymlinks(folder + ".")
		if err != nil {
			return "", err
		}
		path = filepath.Join(folder, name)
		next, err := os.Readlink(path)
		if err != nil || descriptor.MatchString(path) {
			return path, nil //nolint:nilerr // it is no link
		}
		if path = next; !filepath.IsAbs(next) {
			path = folder + string(filepath.Separator) + next
		}
	}
	return "", syscall.ELOOP
}

// Standard returns os.Stdout or os.Stderr if path is a name for it, such as /dev/stdout, or else nil.
func Standard(path string) *os.File {
	if target, err := follow(path); err == nil && descriptor.MatchString(target) {
		return map[string]*os.File{"1": os.Stdout, "2": os.Stderr}[filepath.Base(target)]
	}
	return nil
}

// inherit gives a new file the permissions of the one that it replaces, and its owner if that is allowed.
func inherit(file *os.File, old fs.FileInfo) {
	inheritOwner(file, old)
	_ = file.Chmod(old.Mode().Perm()) // some filesystems have no modes
}
