package main

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/hinf/hinf/internal/testkit/testneeds"
)

const hostile = `</text></svg><script>document.title="owned"</script>&`

func reportOf(t *testing.T, config string, overrides ...string) string {
	dir := trainedRun(t, config, append(overrides, "eval.trials=2")...)
	hinf(t, 0, "report", dir)
	return filepath.Join(dir, "report.html")
}

func TestReportsOfEverySize(t *testing.T) {
	for figures, path := range map[int]string{
		8:  reportOf(t, "testdata/cases/scalar.toml"),
		10: reportOf(t, presetPath("pendulum"), "train.samples=512", "train.iterations=60"),
		14: reportOf(t, "testdata/cases/mass-chain-30.toml"),
	} {
		page := read(path)
		contains(t, page, "time (s)", "frequency (Hz)", "iteration", "Comparison")
		if got := strings.Count(page, "<svg"); got != figures || strings.Contains(page, "Not drawn") || strings.Contains(page, "NaN<") {
			t.Errorf("%d figures, want %d; or one is missing or NaN", got, figures)
		}
		if outside := regexp.MustCompile(`(?:src|href)="[^d#]|@import|url\(h`).FindString(page); outside != "" {
			t.Errorf("the page is not self-contained: %s", outside)
		}
	}
}

// probe writes what the browser made of the page into its title.
const probe = `<script>document.title += " drawn:" + [...document.querySelectorAll("svg")].filter(s => {
	const box = s.getBoundingClientRect(); return box.width > 200 && box.height > 100 && s.querySelectorAll("path").length > 5
}).length + " scripts:" + document.scripts.length</script>`

func TestReportInChromium(t *testing.T) {
	chromium := testneeds.Program(t, "chromium")
	path := reportOf(t, presetPath("bicycle-bounded"), "train.method=newton", "plant.states=['"+hostile+"', 'r']", "plant.units.r='"+hostile+"'")
	check(t, os.WriteFile(path, []byte(read(path)+probe), 0o666))
	args := strings.Fields("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --dump-dom")
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	defer cancel()
	dom, err := exec.CommandContext(ctx, chromium, append(args, "--user-data-dir="+t.TempDir(), "file://"+path)...).Output()
	check(t, err)
	contains(t, string(dom), "<title>hinf report: run drawn:10 scripts:1</title>", "&lt;script&gt;document.title")
}
