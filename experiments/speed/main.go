// Command speed times one training iteration in hinf, on Gorgonia's own machine and in eager PyTorch,
// beside the time that its matrix products would take at the core's peak. Run it from the top of a clone:
//
//	go run ./experiments/speed
//
// With -jax it times a row of training on logs instead, in hinf and in compiled JAX:
//
//	go run ./experiments/speed -jax PYTHON
package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/hinf/hinf/internal/numerics/kernel"
)

//go:embed baseline.py
var baseline string

// torchIterations take about a second.
const torchIterations = "500"

// repeats is how often each figure is measured. The median is shown.
const repeats = 5

func main() {
	python := flag.String("python", "/usr/bin/python3", "a Python that has PyTorch, such as Debian's with python3-torch")
	jax := flag.String("jax", "", "compare training on logs instead, with this Python that has JAX")
	core := flag.Int("core", 0, "the core that both run on, with -jax")
	rounds := flag.Int("rounds", repeats, "how often each is timed, with -jax")
	flag.Parse()
	var err error
	if *jax != "" {
		err = compareRows(*jax, *core, max(1, *rounds))
	} else {
		err = run(*python)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "speed:", err)
		os.Exit(1)
	}
}

func run(python string) error {
	samples := map[string][]float64{}
	for round := range repeats {
		// The contenders take turns, so that a busy spell on the machine falls on all alike.
		fmt.Fprintf(os.Stderr, "round %d of %d\n", round+1, repeats)
		samples["peak"] = append(samples["peak"], peak())
		if err := benchmarkGo(samples); err != nil {
			return err
		}
		for _, example := range []string{"quadratic", "networks"} {
			seconds, err := benchmarkTorch(python, example)
			if err != nil {
				return err
			}
			samples[example+"/torch ns/op"] = append(samples[example+"/torch ns/op"], 1e9*seconds)
		}
	}
	median := func(key string) float64 { return median(samples[key]) }

	fmt.Printf("Kernels: %s. FMA peak: %.1f GFLOPS on one core. Times are per iteration.\n\n", kernel.Name(), median("peak"))
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "case\thinf\tallocations\tGorgonia's machine\tPyTorch\tproducts at peak")
	for _, name := range []string{"quadratic/plan", "networks/plan", "batch640/plan", "width256/plan", "width256/two-threads", "rollout/plan"} {
		ours, example := median(name+" ns/op"), strings.TrimSuffix(name, "/plan")
		versus := func(other float64) string {
			if other == 0 {
				return "-"
			}
			return fmt.Sprintf("%.0f µs (%.1f× hinf)", other/1e3, other/ours)
		}
		limit := "-"
		if flops := median(name + " flops/op"); flops > 0 && median("peak") > 0 {
			limit = fmt.Sprintf("%.2f µs (hinf is %.1f× that)", flops/median("peak")/1e3, ours*median("peak")/flops)
		}
		fmt.Fprintf(table, "%s\t%.1f µs\t%.0f\t%s\t%s\t%s\n", example, ours/1e3, median(name+" allocs/op"),
			versus(median(example+"/machine ns/op")), versus(median(example+"/torch ns/op")), limit)
	}
	return table.Flush()
}

// peak returns the best of several short bursts, in GFLOPS.
func peak() (best float64) {
	for range 20 {
		began := time.Now()
		flops := kernel.Spin(2_000_000)
		best = max(best, float64(flops)/float64(max(1, time.Since(began).Nanoseconds())))
	}
	return best
}

var benchmarkLine = regexp.MustCompile(`(?m)^BenchmarkIteration/(\S+?)(?:-\d+)?\s+\d+\s+(.*)$`)

func benchmarkGo(samples map[string][]float64) error {
	out, err := exec.Command("go", "test", "./trainer", "-run=^$", "-bench=^BenchmarkIteration$").CombinedOutput()
	if err != nil {
		return fmt.Errorf("go test: %w; run this from the top of a clone\n%s", err, out)
	}
	for _, line := range benchmarkLine.FindAllStringSubmatch(string(out), -1) {
		for pair := range slices.Chunk(strings.Fields(line[2]), 2) {
			value, err := strconv.ParseFloat(pair[0], 64)
			if err != nil {
				return err
			}
			samples[line[1]+" "+pair[1]] = append(samples[line[1]+" "+pair[1]], value)
		}
	}
	return nil
}

func benchmarkTorch(python, example string) (float64, error) {
	cmd := exec.Command(python, "-", example, torchIterations)
	var problem bytes.Buffer
	cmd.Stdin, cmd.Stderr, cmd.Env = strings.NewReader(baseline), &problem, append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	out, err := cmd.Output()
	if err != nil {
		return 0, fmt.Errorf("%s: %w; install python3-torch, or name another Python with -python\n%s", python, err, &problem)
	}
	var result struct{ Seconds float64 }
	err = json.Unmarshal(out, &result)
	return result.Seconds, err
}
