package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// binary is the real program, for the tests that signal or kill it.
var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "hinf-test")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(dir, "hinf.exe")
	build := exec.Command("go", "build", "-o", binary, ".")
	if out, err := build.CombinedOutput(); err != nil {
		panic(fmt.Sprint(err, string(out)))
	}
	status := m.Run()
	_ = os.RemoveAll(dir)
	os.Exit(status)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// hinf runs a command in this process, and fails the test unless it exits with the given status.
func hinf(t *testing.T, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, problems bytes.Buffer
	if got := run(context.Background(), args, strings.NewReader(""), &out, &problems); got != status {
		t.Fatalf("hinf %s: exit %d, want %d\n%s", strings.Join(args, " "), got, status, &problems)
	}
	return out.String(), problems.String()
}

func decode[T any](t *testing.T, data string) (value T) {
	t.Helper()
	check(t, json.Unmarshal([]byte(data), &value))
	return value
}

func presetPath(name string) string { return "../../configs/" + name + ".toml" }

func set(overrides ...string) (args []string) {
	for _, o := range overrides {
		args = append(args, "--set", o)
	}
	return args
}

func write(t *testing.T, name, contents string) string {
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(contents), 0o666))
	return path
}

func read(path ...string) string { return string(must(os.ReadFile(filepath.Join(path...)))) }

func trainedRun(t *testing.T, config string, overrides ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "run")
	hinf(t, 0, append([]string{"train", config, "--out", dir}, set(overrides...)...)...)
	return dir
}

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in:\n%.2000s", want, text)
		}
	}
}

func matches(pattern ...string) []string { return must(filepath.Glob(filepath.Join(pattern...))) }

// process is the real binary, running.
type process struct {
	*exec.Cmd
	stderr bytes.Buffer
	ended  chan struct{}
}

func launch(t *testing.T, cmd *exec.Cmd) *process {
	p := &process{Cmd: cmd, ended: make(chan struct{})}
	p.Stderr = &p.stderr
	check(t, p.Start())
	go func() {
		_ = p.Wait()
		close(p.ended)
	}()
	t.Cleanup(func() { p.stop(os.Kill) })
	return p
}

// until waits for a condition, and reports false if the process ends first.
func (p *process) until(condition func() bool) bool {
	for !condition() {
		select {
		case <-p.ended:
			return false
		default:
			time.Sleep(50 * time.Microsecond)
		}
	}
	return true
}

func (p *process) stop(signal os.Signal) int {
	_ = p.Process.Signal(signal)
	return p.status()
}

func (p *process) status() int {
	<-p.ended
	return p.ProcessState.ExitCode()
}
