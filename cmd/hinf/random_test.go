package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hinf/hinf/internal/testkit/randomplants"
)

var (
	plants   = flag.Int("plants", defaultPlants(), "random plants to put through every command")
	patience = flag.Duration("patience", 2*time.Minute, "after which a command on a random plant counts as hung")
	keep     = flag.String("keep", "", "a folder for the random plants that fail")
)

func defaultPlants() int {
	if os.Getenv("HINF_TEST_ALL") != "" {
		return 24
	}
	return 12
}

var (
	crashed      = regexp.MustCompile(`(?m)^(panic|fatal error|goroutine \d+)`)
	wroteNaN     = regexp.MustCompile(`json: unsupported|nan is not a number`) // by the program, since the config has none
	notFinite    = regexp.MustCompile(`(?i)\b(nan|inf)\b`)
	mayBeEndless = regexp.MustCompile(`(?m)^(gamma|limits|initial_std) = .*$`)
)

// attempt runs the real program, which may refuse or fail with a message, but neither crash nor hang.
func attempt(t *testing.T, dir string, args ...string) (stdout string, done bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), *patience)
	defer cancel()
	var out, problems bytes.Buffer
	cmd := exec.CommandContext(ctx, binary, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &out, &problems
	err := cmd.Run()
	switch status := cmd.ProcessState.ExitCode(); {
	case ctx.Err() != nil:
		t.Errorf("hinf %v hangs", args)
	case crashed.Match(problems.Bytes()) || err != nil && (status != exitFailed && status != exitBadInput || !bytes.Contains(problems.Bytes(), []byte("hinf: "))):
		t.Errorf("hinf %v crashes: %v\n%.1500s", args, err, &problems)
	case wroteNaN.Match(problems.Bytes()):
		t.Errorf("hinf %v has a value that is not finite: %s", args, &problems)
	case err != nil:
		t.Logf("hinf %v: exit %d: %.300s", args, status, problems.Bytes()[bytes.LastIndex(problems.Bytes(), []byte("hinf: ")):])
	}
	return out.String(), err == nil
}

func allFinite(t *testing.T, what, text string) {
	t.Helper()
	if at := notFinite.FindStringIndex(text); at != nil || text == "" {
		t.Errorf("%s exits 0 with nothing, or with a value that is not finite:\n%.300s", what, text)
	}
}

// everyCommand tells whether the plant got as far as estimates, and as far as a fit.
func everyCommand(t *testing.T, dir string, plant randomplants.Plant, truth bool) (filters, fits bool) {
	if _, valid := attempt(t, dir, "check", "plant.toml", "--json"); !valid {
		return false, false
	}
	if _, trained := attempt(t, dir, "train", "plant.toml", "--out", "run"); trained {
		var estimates string
		if estimates, filters = attempt(t, dir, "filter", "run", "log.csv", fmt.Sprint("--std=", plant.Sampled)); filters {
			allFinite(t, "filter", estimates)
		}
		if estimates, smoothed := attempt(t, dir, "filter", "run", "log.csv", "--std", "--smooth"); smoothed {
			allFinite(t, "the smoother", estimates)
		}
	}
	fit := []string{"fit", "plant.toml", "log.csv", "--out", "fitted.toml"}
	if truth {
		fit = append(fit, "--truth", "x1_true")
	}
	if _, fits = attempt(t, dir, fit...); fits {
		allFinite(t, "fit", mayBeEndless.ReplaceAllString(read(dir, "fitted.toml"), ""))
		if _, valid := attempt(t, dir, "check", "fitted.toml"); !valid && plant.Sampled {
			t.Error("fit wrote a config that check refuses")
		}
	}
	return filters, fits
}

func TestRandomPlantsNeverCrashHangOrPassOffNaN(t *testing.T) {
	var tried, filtered, fitted atomic.Int64
	t.Cleanup(func() {
		t.Logf("of %d plants, %d were filtered and %d fitted", tried.Load(), filtered.Load(), fitted.Load())
		if tried.Load() == int64(*plants) && 3*min(filtered.Load(), fitted.Load()) < tried.Load() {
			t.Error("too few got that far for the test to show much")
		}
	})
	for seed := range uint64(*plants) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			dir, plant := t.TempDir(), randomplants.New(rand.New(rand.NewPCG(seed, 0)))
			check(t, os.WriteFile(filepath.Join(dir, "plant.toml"), []byte(plant.Config), 0o666))
			check(t, os.WriteFile(filepath.Join(dir, "log.csv"), []byte(plant.Log), 0o666))
			filters, fits := everyCommand(t, dir, plant, seed%3 == 0)
			for count, reached := range map[*atomic.Int64]bool{&tried: true, &filtered: filters, &fitted: fits} {
				if reached {
					count.Add(1)
				}
			}
			if t.Failed() && *keep != "" {
				check(t, os.CopyFS(filepath.Join(*keep, fmt.Sprint(seed)), os.DirFS(dir)))
			} else if t.Failed() {
				t.Log(plant.Config)
			}
		})
	}
}
