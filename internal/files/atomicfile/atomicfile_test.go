//go:build unix

package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"testing"
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func holds(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("%s: got %q and %v, want %q", path, got, err, want)
	}
}

func TestLinksAreFollowed(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.MkdirAll("a/b", 0o777), os.Symlink("a/b", "folder"), os.Symlink("../file", "a/b/second"), os.Symlink("folder/second", "first"))
	for _, contents := range []string{"made", "replaced"} {
		check(t, Write("first", []byte(contents)))
		holds(t, "a/file", contents)
	}
	check(t, os.Symlink("loop", "loop"))
	if Write("loop", nil) == nil {
		t.Error("a link to itself was replaced")
	}
}

func TestTheModeIsKeptFromTheFirstByte(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, mode := range []fs.FileMode{0o600, 0o664, 0o755} {
		allHaveIt := func() {
			entries, _ := os.ReadDir(".")
			for _, entry := range entries {
				if info, err := entry.Info(); err != nil || info.Mode() != mode {
					t.Errorf("got %v and %v, want %v", info, err, mode)
				}
			}
		}
		check(t, os.WriteFile("file", nil, mode), os.Chmod("file", mode), Stream("file", func(io.Writer) error { allHaveIt(); return nil }))
		allHaveIt()
	}
}

func TestAFailedWriteLeavesOnlyTheOldFile(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, Write("file", []byte("old")))
	err := Stream("file", func(w io.Writer) error { fmt.Fprint(w, "new"); return io.ErrUnexpectedEOF })
	if entries, _ := os.ReadDir("."); !errors.Is(err, io.ErrUnexpectedEOF) || len(entries) != 1 {
		t.Errorf("got %v and %v", err, entries)
	}
	holds(t, "file", "old")
}

func TestAnOpenFileIsWrittenWhereItIs(t *testing.T) {
	file, err := os.Create(t.TempDir() + "/file")
	check(t, err)
	fmt.Fprint(file, "first ")
	check(t, Write(fmt.Sprint("/dev/fd/", file.Fd()), []byte("second")), file.Close())
	holds(t, file.Name(), "first second")
}
