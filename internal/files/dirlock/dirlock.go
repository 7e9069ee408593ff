// Package dirlock keeps two processes from working in one folder. It uses the operating system's
// lock, which ends with the process however that ends.
package dirlock

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/fault"
)

// File is the name of the empty file that carries the lock.
const File = ".lock"

// Lock takes the folder's lock, or returns an error at once.
func Lock(dir string) (unlock func(), err error) {
	// NFS locks only files that are open for writing.
	lock := flock.New(filepath.Join(dir, File), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	// The short wait outlasts an inspection, and a process that is just dying.
	ctx, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
	defer cancel()
	locked, err := lock.TryLockContext(ctx, 10*time.Millisecond)
	if err != nil && !errors.Is(err, context.DeadlineExceeded) {
		return nil, atomicfile.Explain(dir, err)
	}
	if !locked {
		return nil, fault.Input("%s is locked: another process is running in it; wait for it, or stop it", dir)
	}
	return func() { _ = lock.Unlock() }, nil // closing the file releases it anyway
}

// Held tells whether some process has the lock.
func Held(dir string) bool {
	lock := flock.New(filepath.Join(dir, File), flock.SetFlag(os.O_RDONLY))
	defer lock.Close() //nolint:errcheck // nothing was written
	locked, err := lock.TryRLock()
	return err == nil && !locked
}
