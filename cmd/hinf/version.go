package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

// addVersion adds --version, whose answer is worked out only if it is asked for.
func addVersion(root *cobra.Command) {
	cobra.AddTemplateFunc("version", version)
	root.Version = "see the template" // cobra adds the flag only if this is set
	root.SetVersionTemplate("hinf version {{version}}\n")
}

func version() string {
	// Between releases, Go's version of a module ends in the commit.
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	_, source, _, _ := runtime.Caller(0)
	self, _ := os.Executable() // Stat then fails
	commit := ""
	if binary, err := os.Stat(self); err == nil && filepath.IsAbs(source) {
		commit = commitAt(filepath.Dir(source), binary.ModTime())
	}
	return cmp.Or(commit, "unknown; build it in a clone, with -buildvcs=true")
}

// commitAt asks a clone which commit it had checked out at some time. It serves for builds in which
// Go records none: those in a linked worktree, by go run, or with -buildvcs=false.
func commitAt(clone string, when time.Time) string {
	out, _ := exec.Command("git", "-C", clone, "rev-parse", "--quiet", "--verify", "--short=12", fmt.Sprintf("HEAD@{%s}", when.Format(time.RFC3339))).Output()
	return strings.TrimSpace(string(out)) // empty if git or the clone is gone
}
