//go:build unix

package main

import (
	"bytes"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

func sameEnd(t *testing.T, dir, want string) {
	t.Helper()
	last := filepath.Base(slices.Max(matches(want, "checkpoints", "[0-9]*")))
	for _, name := range []string{"result.json", "metrics.csv", "checkpoints/" + last} {
		if read(dir, name) != read(want, name) {
			t.Errorf("%s differs from that of the unbroken run", name)
		}
	}
}

// reached returns the iteration of the last row of metrics.
func reached(dir string) int {
	data, _ := os.ReadFile(filepath.Join(dir, "metrics.csv"))
	lines := bytes.Split(data, []byte("\n"))
	first, _, _ := bytes.Cut(lines[max(0, len(lines)-2)], []byte(","))
	iteration, _ := strconv.Atoi(string(first))
	return iteration
}

// Kills are aimed by the run's own progress, so that they land however fast the machine is.
func TestKilledAtRandomMoments(t *testing.T) {
	random, kills, duringSaves := rand.New(rand.NewPCG(1, 2)), 0, 0
	for _, c := range []struct {
		preset     string
		iterations int
		overrides  []string
	}{
		{"bicycle-linear", 25000, []string{"train.checkpoint_every=100"}},
		{"bicycle-bounded", 3000, []string{"train.checkpoint_every=30", "train.metrics_every=10"}},
		{"bicycle-bounded", 60, []string{"train.method=newton", "train.checkpoint_every=1"}},
	} {
		overrides := append(c.overrides, "train.tolerance=0", "train.iterations="+strconv.Itoa(c.iterations))
		want := trainedRun(t, presetPath(c.preset), overrides...)
		for landed, saving := 0, 0; landed < 20 || saving == 0 && landed < 200; {
			dir := filepath.Join(t.TempDir(), "run")
			for round := 0; ; round++ {
				args := []string{"resume", dir}
				if !exists(filepath.Join(dir, "config.toml")) {
					args = append([]string{"train", presetPath(c.preset), "--out", dir}, set(overrides...)...)
				}
				stale := matches(dir, "checkpoints", ".*.partial")
				midSave := func() bool {
					return slices.ContainsFunc(matches(dir, "checkpoints", ".*.partial"), func(path string) bool { return !slices.Contains(stale, path) })
				}
				target := reached(dir) + random.IntN(c.iterations/8)
				p := launch(t, exec.Command(binary, args...))
				switch round % 3 {
				case 0: // as it starts
					time.Sleep(time.Duration(random.IntN(30_000)) * time.Microsecond)
				case 1:
					p.until(func() bool { return reached(dir) > target })
					time.Sleep(time.Duration(random.IntN(2000)) * time.Microsecond)
				case 2:
					p.until(func() bool { return reached(dir) > target })
					p.until(midSave)
				}
				if status := p.stop(os.Kill); status == 0 {
					break
				} else if status != -1 || strings.Contains(p.stderr.String(), "damaged") {
					t.Fatalf("exit %d: %s", status, &p.stderr)
				}
				if landed, kills = landed+1, kills+1; midSave() {
					saving, duringSaves = saving+1, duringSaves+1
				}
			}
			sameEnd(t, dir, want)
		}
	}
	if t.Logf("%d kills, %d of them during a save", kills, duringSaves); kills < 50 || duringSaves == 0 {
		t.Fail()
	}
}

func TestSignalsSaveAndASecondProcessIsTurnedAway(t *testing.T) {
	overrides := []string{"train.iterations=8000", "train.checkpoint_every=100000"}
	want := trainedRun(t, presetPath("bicycle-bounded"), overrides...)
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		dir := filepath.Join(t.TempDir(), "it's a run")
		p := launch(t, exec.Command(binary, append([]string{"train", presetPath("bicycle-bounded"), "--out", dir}, set(overrides...)...)...))
		p.until(func() bool { return reached(dir) > 0 })
		check(t, p.Process.Signal(syscall.SIGSTOP))
		_, stderr := hinf(t, 2, "resume", dir)
		stdout, _ := hinf(t, 0, "inspect", dir)
		contains(t, stderr+stdout, "another process", "running")
		check(t, p.Process.Signal(signal))
		if status := p.stop(syscall.SIGCONT); status != 130 || len(matches(dir, "checkpoints", "*")) != 1 {
			t.Fatalf("exit %d: %s", status, &p.stderr)
		}
		// The printed command must work as it stands.
		_, command, _ := strings.Cut(p.stderr.String(), "To go on: hinf")
		check(t, exec.Command("sh", "-c", binary+command).Run())
		sameEnd(t, dir, want)
	}
}

func TestADiskThatCannotBeWrittenLosesNothing(t *testing.T) {
	first := []string{"train.iterations=300", "train.checkpoint_every=100"}
	dir, want := trainedRun(t, presetPath("bicycle-bounded"), first...), trainedRun(t, presetPath("bicycle-bounded"), first...)
	longer := append([]string{"resume", dir}, set("train.iterations=600")...)

	// A limit on the size of files stands in for a full disk: the write fails partway.
	full := launch(t, exec.Command("sh", append([]string{"-c", `ulimit -f 100 && exec "$0" "$@"`, binary}, longer...)...))
	if full.status() != 1 || len(matches(dir, "checkpoints", ".*")) > 0 {
		t.Errorf("exit %d, leaving %v", full.status(), matches(dir, "checkpoints", "*"))
	}
	contains(t, full.stderr.String(), "cannot write", "0000000400.safetensors", "free some disk space")

	cmd := exec.Command(binary, longer...)
	if os.Geteuid() == 0 { // root may write anywhere
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		for _, parent := range []string{filepath.Dir(binary), filepath.Dir(dir), filepath.Dir(filepath.Dir(dir))} {
			check(t, os.Chmod(parent, 0o755))
		}
	}
	check(t, os.Chmod(dir, 0o555))
	readOnly := launch(t, cmd)
	if readOnly.status() != 1 {
		t.Errorf("exit %d", readOnly.status())
	}
	contains(t, readOnly.stderr.String(), "cannot write", "permission denied")
	check(t, os.Chmod(dir, 0o755))

	if _, stderr := hinf(t, 0, longer...); strings.Contains(stderr, "damaged") {
		t.Error(stderr)
	}
	hinf(t, 0, "resume", want, "--set", "train.iterations=600")
	sameEnd(t, dir, want)
}
