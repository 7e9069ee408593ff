//go:build unix

package sweep

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// mockSlurm puts scripts in place of Slurm's commands. They run in the folder that it returns, where
// each notes its calls in a file NAME.calls, and finds their number in $calls.
func mockSlurm(t *testing.T, sbatch, squeue string) (dir string) {
	dir = t.TempDir()
	for name, body := range map[string]string{"sbatch": "cat >/dev/null\n" + sbatch, "squeue": squeue, "scontrol": "echo MaxArraySize = 2"} {
		script := "#!/bin/sh\ncd \"$(dirname \"$0\")\"\necho \"$*\" >>" + name + ".calls\ncalls=$(($(wc -l <" + name + ".calls)))\n" + body + "\n"
		if err := os.WriteFile(filepath.Join(dir, name), []byte(script), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	usual := pause
	pause = func(time.Duration) time.Duration { return time.Millisecond }
	t.Cleanup(func() { pause = usual })
	return dir
}

func contents(path ...string) string {
	data, _ := os.ReadFile(filepath.Join(path...))
	return string(data)
}

// threePoints take two arrays.
var threePoints = &Plan{points: []point{{name: "a"}, {name: "b"}, {name: "c"}}}

func sweepOn(ctx context.Context, dir string, sbatch ...string) (warnings string, err error) {
	err = threePoints.runOnSlurm(ctx, Options{Dir: dir, Sbatch: sbatch, Progress: func(int, int) {}, Warn: func(w string) { warnings += w + "\n" }})
	return warnings, err
}

func TestJobsAreWatchedOnTheirClusterWhateverTheEnvironment(t *testing.T) {
	t.Setenv("SQUEUE_PARTITION", "other")
	dir := mockSlurm(t, `echo "4$calls;far"`,
		`case "$* $SQUEUE_PARTITION" in *"--clusters=far ") echo "CLUSTER: far"; [ $calls -gt 3 ] || echo "42 RUNNING None" ;; esac`)
	if _, err := sweepOn(t.Context(), dir, "-M", "far"); err != nil {
		t.Fatal(err)
	}
	if polls := strings.Count(contents(dir, "squeue.calls"), "\n"); polls != 4 || contents(dir, "slurm", "jobs") != "41;far\n42;far\n" ||
		contents(dir, "scontrol.calls") != "show config --clusters=far\n" {
		t.Errorf("%d polls of the jobs %q, after scontrol %q", polls, contents(dir, "slurm", "jobs"), contents(dir, "scontrol.calls"))
	}
}

func TestTheWaitOutlastsARestartAndSaysWhy(t *testing.T) {
	dir := mockSlurm(t, `echo "4$calls"`, `[ $calls -gt 12 ] || { echo "Unable to contact slurm controller" >&2; exit 1; }
[ $calls -gt 15 ] || printf '41 PENDING JobHeldUser\n42 PENDING ReqNodeNotAvail, Reserved\n42 PENDING JobArrayTaskLimit\n7 PENDING Priority\n'`)
	warnings, err := sweepOn(t.Context(), dir)
	lines := strings.Split(warnings, "\n")
	if err != nil || len(lines) != 4 || !strings.Contains(lines[0], "Unable to contact") || !strings.HasSuffix(lines[1], "scontrol release 41") ||
		lines[2] != "job 42 is pending: ReqNodeNotAvail, Reserved" {
		t.Errorf("got %v and:\n%s", err, warnings)
	}
}

func TestAnInterruptedSubmissionIsRecordedAndNotRepeated(t *testing.T) {
	// The job's id comes only after the interruption, and only if the terminal's Ctrl-C would have passed sbatch by.
	dir := mockSlurm(t, `touch started; until [ -e interrupted ]; do sleep 0.01; done; kill -0 -$$ && echo "41;far"`, `touch started; echo "41 RUNNING None"`)
	for range 2 {
		ctx, interrupt := context.WithCancel(t.Context())
		go func() {
			for os.Remove(filepath.Join(dir, "started")) != nil && ctx.Err() == nil {
				time.Sleep(time.Millisecond)
			}
			interrupt()
			_ = os.WriteFile(filepath.Join(dir, "interrupted"), nil, 0o666)
		}()
		if _, err := sweepOn(ctx, dir); !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "scancel --clusters=far 41") {
			t.Error(err)
		}
	}
	if calls := contents(dir, "sbatch.calls"); strings.Count(calls, "\n") != 1 {
		t.Errorf("sbatch was called as:\n%s", calls)
	}
}

func TestAFailedSubmissionNamesTheJobsBeforeIt(t *testing.T) {
	dir := mockSlurm(t, `[ $calls = 1 ] && echo 41 || { echo QOSMaxSubmitJobPerUserLimit >&2; exit 1; }`, "")
	if _, err := sweepOn(t.Context(), dir); err == nil || !strings.Contains(err.Error(), "scancel 41: sbatch failed: QOSMax") {
		t.Error(err)
	}
}
