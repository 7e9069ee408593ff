//go:build unix

package main

import (
	"encoding/csv"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hinf/hinf/internal/testkit/testneeds"
)

// Six of these points train, and three have no solution.
const regions = `base = "bicycle-bounded"
rank_by = "peak_error.beta"
[values]
train.iterations = 12000
"game.gamma" = [0.1, 0.5, inf]
train.seed = [0, 1, 2]
eval = {trials = 2, noise = ["bias"]}
`

func table(t *testing.T, path ...string) (rows []map[string]string) {
	cells := must(csv.NewReader(strings.NewReader(read(path...))).ReadAll())
	for _, line := range cells[1:] {
		row := map[string]string{}
		for i, cell := range line {
			row[cells[0][i]] = cell
		}
		rows = append(rows, row)
	}
	return rows
}

func number(cell string) float64 { return must(strconv.ParseFloat(cell, 64)) }

// underWay tells whether some point has a checkpoint and has moved on, but with time left to stop it.
func underWay(dir string, before map[string]int) bool {
	return slices.ContainsFunc(matches(dir, "runs", "*"), func(run string) bool {
		iteration := reached(run)
		return iteration > max(1000, before[run]) && iteration <= before[run]+4000 && !exists(filepath.Join(run, "result.json"))
	})
}

func TestSweep(t *testing.T) {
	file, want := write(t, "sweep.toml", regions), t.TempDir()
	_, stderr := hinf(t, 1, "sweep", file, "--out", want)
	contains(t, stderr, "3 of 9 points failed")

	t.Run("summary", func(t *testing.T) {
		points, ranking := table(t, want, "summary.csv"), table(t, want, "ranking.csv")
		if len(points) != 9 || len(ranking) != 3 || ranking[2]["failed"] != "3" || !exists(want+"/summary.png") {
			t.Fatalf("%v\n%v", points, ranking)
		}
		contains(t, points[8]["message"], "least feasible gamma")
		a, b, c := number(points[0]["peak_error.beta"]), number(points[1]["peak_error.beta"]), number(points[2]["peak_error.beta"])
		mean, spread := (a+b+c)/3, math.Sqrt(((a-b)*(a-b)+(b-c)*(b-c)+(c-a)*(c-a))/6)
		if !(math.Abs(number(ranking[0]["peak_error.beta.mean"])/mean-1) <= 1e-12) || !(math.Abs(number(ranking[0]["peak_error.beta.std"])/spread-1) <= 1e-9) ||
			!(mean <= number(ranking[1]["peak_error.beta.mean"])) {
			t.Errorf("%v, want a mean of %v ± %v first", ranking, mean, spread)
		}
		stdout, _ := hinf(t, 0, "eval", filepath.Join(want, points[0]["run"]), "--json")
		contains(t, stdout, points[0]["peak_error.beta"])
	})

	t.Run("killed and run again", func(t *testing.T) {
		dir := t.TempDir()
		p := launch(t, exec.Command(binary, "sweep", file, "--out", dir, "--jobs", "1"))
		p.until(func() bool { return len(matches(dir, "runs", "*", "result.json")) > 0 && underWay(dir, nil) })
		p.stop(os.Kill)
		finished := matches(dir, "runs", "*", "result.json")[0]
		before := must(os.Stat(finished))
		hinf(t, 1, "sweep", file, "--out", dir)
		if read(dir, "summary.csv") != read(want, "summary.csv") || !must(os.Stat(finished)).ModTime().Equal(before.ModTime()) {
			t.Error("the summary differs, or finished work was repeated")
		}
	})

	t.Run("on Slurm", func(t *testing.T) {
		testneeds.Slurm(t)
		dir := filepath.Join(t.TempDir(), "it's 100%a $(touch owned)")
		args := []string{"sweep", file, "--out", dir, "--slurm", "--", "--job-name=hinf-test", "--time=5"}
		p := launch(t, exec.Command(binary, args...))
		interrupt := func(command ...string) {
			before := map[string]int{}
			for _, run := range matches(filepath.Dir(dir), "*", "runs", "*") {
				before[run] = reached(run)
			}
			if !p.until(func() bool { return underWay(dir, before) }) {
				t.Fatalf("it ended early: %s", &p.stderr)
			}
			queue := exec.Command("squeue", "--noheader", "--states=RUNNING", "--format=%i", "--name=hinf-test")
			tasks := strings.Fields(string(must(queue.Output())))
			check(t, exec.Command(command[0], append(command[1:], strings.Join(tasks, ","))...).Run())
		}
		interrupt("scancel")
		if p.status() != 1 || len(strings.Fields(read(dir, "slurm", "jobs"))) < 2 {
			t.Fatalf("exit %d, or the array was not split: %s", p.status(), &p.stderr)
		}
		contains(t, p.stderr.String(), "unfinished")
		var logs string
		for _, log := range matches(filepath.Dir(dir), "*", "slurm", "*.log") {
			logs += read(log)
		}
		contains(t, logs, "interrupted at iteration")

		// Run again, and this time have Slurm pre-empt the task and bring it back by itself.
		p = launch(t, exec.Command(binary, args...))
		interrupt("scontrol", "requeue")
		if p.status() != 1 || read(dir, "summary.csv") != read(want, "summary.csv") {
			t.Errorf("the summary differs from the local one: %s", &p.stderr)
		}
	})
}

func TestASweepCanGrowWithoutRepeatingWork(t *testing.T) {
	base, dir := write(t, "motor.toml", read(presetPath("dc-motor"))), t.TempDir()
	var runs [][]string
	for _, values := range []string{"[5, 10]", "[4, 10, 5]"} {
		file := filepath.Join(filepath.Dir(base), "sweep.toml")
		check(t, os.WriteFile(file, []byte("base = 'motor.toml'\n[values.game]\ngamma = "+values), 0o666))
		stdout, _ := hinf(t, 0, "sweep", file, "--out", dir, "--set", "eval.trials=2")
		contains(t, stdout, "1     game.gamma="+values[1:2])
		runs = append(runs, matches(dir, "runs", "*"))
	}
	if len(runs[1]) != 3 || !slices.Contains(runs[1], runs[0][0]) {
		t.Errorf("runs: %v", runs)
	}
}

// Each sweep in testdata was run by the first release of its format. Its runs are left out, so it can
// be summarised only if every point still has its name and its outcome still opens.
func TestAStoredSweepIsStillFinished(t *testing.T) {
	for _, stored := range []string{"testdata/sweep-format1", "testdata/sweep-format3"} {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, os.DirFS(stored)))
		hinf(t, 0, "sweep", filepath.Join(dir, "sweep.toml"), "--out", dir)
		if len(matches(dir, "runs", "*")) > 0 || read(dir, "summary.csv") != read(stored, "summary.csv") {
			t.Errorf("%s: points were run again, or the summary changed", stored)
		}
	}
}

func TestBadSweepFiles(t *testing.T) {
	for want, edit := range map[string][2]string{
		`sweep.toml:2: rankby: unknown key; did you mean "rank_by"?`: {"rank_by", "rankby"},
		`did you mean "peak_error.beta"?`:                            {".beta", ".bata"},
		`did you mean "gamma"?`:                                      {"game.gamma", "game.gama"},
		"sweep.toml:1: base:":                                        {"bicycle-bounded", "absent.toml"},
		"at least one value":                                         {"[0, 1, 2]", "[]"},
	} {
		_, stderr := hinf(t, 2, "sweep", write(t, "sweep.toml", strings.Replace(regions, edit[0], edit[1], 1)), "--out", t.TempDir())
		contains(t, stderr, want)
	}
}

func TestASweepOnLogsIsRankedOutOfFold(t *testing.T) {
	file, dir := logSweep(t), t.TempDir()
	t.Chdir(filepath.Dir(filepath.Dir(file)))
	file = filepath.Join(filepath.Base(filepath.Dir(file)), "sweep.toml")
	hinf(t, 0, "sweep", file, "--out", dir)
	points := table(t, dir, "summary.csv")
	if points[0]["train.iterations"] != "12" || !(number(points[0]["log_error.mean"]) < number(points[1]["log_error.mean"])) {
		t.Errorf("the networks do not rank above the fit alone: %v", points)
	}
	contains(t, read(dir, points[0]["run"], "result.json"), `"error": `+points[0]["log_error"])
	contains(t, read(matches(dir, "outcomes", "*")[0]), `"format": 3`)

	t.Run("on Slurm", func(t *testing.T) {
		testneeds.Slurm(t)
		shared := t.TempDir()
		p := launch(t, exec.Command(binary, "sweep", file, "--out", shared, "--slurm", "--", "--job-name=hinf-test", "--time=5", "--chdir=/"))
		if p.status() != 0 || read(shared, "summary.csv") != read(dir, "summary.csv") {
			t.Errorf("the summary differs from the local one: %s", &p.stderr)
		}
	})

	check(t, os.Remove(filepath.Join(filepath.Dir(file), "e.csv")))
	if hinf(t, 0, "sweep", file, "--out", dir); len(matches(dir, "runs", "*")) != 4 {
		t.Error("errors on other logs were taken for these")
	}
}

// logSweep returns a sweep file, whose base and logs lie in a folder of their own.
func logSweep(t *testing.T) string {
	file := filepath.Join(filepath.Dir(frictionConfig(t)), "sweep.toml")
	check(t, os.WriteFile(file, []byte("base = 'spring.toml'\n[values]\ntrain.iterations = [2, 12]\n"), 0o666))
	return file
}
