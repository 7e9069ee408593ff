//go:build unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/hinf/hinf/internal/testkit/testneeds"
)

const storedFilter, shortLog = "../../models/filter/testdata/format1/bicycle.json", "t,delta,ay,yaw_rate\n0,0,0,0\n"

func TestStandardOutputByAnyName(t *testing.T) {
	// A link of the test's own stands in for /dev/stdout, which a fault here would replace.
	link := filepath.Join(t.TempDir(), "stdout")
	check(t, os.Symlink("/dev/fd/1", link))
	for _, command := range [][]string{{"filter", storedFilter, write(t, "log.csv", shortLog)}, {"export", storedFilter, "--format", "json"}} {
		want, _ := hinf(t, 0, append(command, "--out", "-")...)
		file := must(os.Create(filepath.Join(t.TempDir(), "out")))
		cmd := exec.Command(binary, append(command, "--out", link)...)
		cmd.Stdout = file
		fmt.Fprint(file, "before ")
		check(t, cmd.Run())
		fmt.Fprint(file, " after")
		check(t, file.Close())
		if got := read(file.Name()); got != "before "+want+" after" || !strings.Contains(want, "beta") {
			t.Errorf("%s: got %.80q, want %.80q in it", command[0], got, want)
		}
	}
	_, stderr := hinf(t, 2, "train", presetPath("tracking"), "--out", "-")
	contains(t, stderr, "writes a folder")
}

func TestAnInterruptionLeavesNoPartialFile(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		dir := t.TempDir()
		cmd := exec.Command(binary, "filter", storedFilter, "-", "--out", filepath.Join(dir, "estimates.csv"))
		fmt.Fprint(must(cmd.StdinPipe()), shortLog)
		p := launch(t, cmd)
		p.until(func() bool { return len(must(os.ReadDir(dir))) > 0 })
		if status := p.stop(signal); status != exitInterrupted || len(must(os.ReadDir(dir))) > 0 {
			t.Errorf("%v: exit %d, leaving %v", signal, status, must(os.ReadDir(dir)))
		}
	}
}

func TestTheVersionIsTheCommitAtTheTimeOfTheBuild(t *testing.T) {
	git, clone, built := testneeds.Program(t, "git"), t.TempDir(), time.Date(2024, 6, 1, 0, 0, 0, 0, time.UTC)
	inClone := func(args ...string) string {
		return string(must(exec.Command(git, append([]string{"-C", clone, "-c", "user.name=a", "-c", "user.email=a@example.com"}, args...)...).Output()))
	}
	inClone("init")
	for _, when := range []time.Time{built.Add(-time.Hour), built.Add(time.Hour)} {
		t.Setenv("GIT_COMMITTER_DATE", when.Format(time.RFC3339))
		inClone("commit", "--allow-empty", "--no-gpg-sign", "-m", "a change")
	}
	if got, want := commitAt(clone, built), inClone("rev-parse", "HEAD~")[:12]; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	stdout, _ := hinf(t, 0, "--version")
	contains(t, stdout, "hinf version "+version())
}
