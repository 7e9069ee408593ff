// Package testneeds finds what some tests need beyond Go, and skips them, saying why, where it is absent.
// With HINF_TEST_ALL set, as in CI, an absence is a failure.
package testneeds

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("HINF_TEST_ALL") != "" {
		t.Fatal("needs " + what)
	}
	t.Skip("needs " + what)
}

// Time marks a slow test, which only CI runs.
func Time(t testing.TB) {
	t.Helper()
	if os.Getenv("HINF_TEST_ALL") == "" {
		t.Skip("it is slow; set HINF_TEST_ALL=1")
	}
}

// Program returns the path of a program on PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		missing(t, name+" on PATH")
	}
	return path
}

// The compilers of the C header, for Program.
const (
	C       = "gcc"
	CPP     = "g++"
	CortexM = "arm-none-eabi-gcc"
	AVR     = "avr-gcc"
)

// Python returns an interpreter that can import the module. HINF_PYTHON names one more to try.
func Python(t testing.TB, module string) string {
	t.Helper()
	for _, python := range []string{"python3", "/usr/bin/python3", os.Getenv("HINF_PYTHON")} {
		if exec.Command(python, "-c", "import "+module).Run() == nil {
			return python
		}
	}
	missing(t, "python3 with "+module)
	return ""
}

// Data returns the path of a public log in the folder that HINF_DATA names. Those logs are not in the
// repository and cannot be installed, so their absence is never a failure. CI ends with a warning instead.
func Data(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(os.Getenv("HINF_DATA"), name)
	if _, err := os.Stat(path); err != nil {
		t.Skip("needs " + name + " in the folder that HINF_DATA names; see docs/development.md")
	}
	return path
}

// Slurm asks for consent through the environment, since a test must not submit jobs to someone's real cluster.
func Slurm(t testing.TB) {
	t.Helper()
	if os.Getenv("HINF_TEST_SLURM") == "" {
		missing(t, "a Slurm to submit to; start one with .ci/slurm, or set HINF_TEST_SLURM=1")
	}
}
