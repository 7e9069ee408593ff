package replay

import (
	"fmt"
	"math"
	"slices"

	"github.com/hinf/hinf/models/filter"
)

// watch counts the rows on which the filter ran outside the conditions that it was trained for.
type watch struct {
	spec      *filter.Spec
	missing   []int // for each input and output
	outside   []int // for each state and input of a plant of equations
	low, high []float64
	degraded  int
}

func newWatch(spec *filter.Spec) *watch {
	w := &watch{spec: spec, missing: make([]int, len(spec.Inputs)+len(spec.Outputs))}
	if spec.Equations != nil {
		for _, name := range slices.Concat(spec.States, spec.Inputs) {
			limits := spec.Equations.Range[name]
			w.low, w.high, w.outside = append(w.low, limits[0]), append(w.high, limits[1]), append(w.outside, 0)
		}
	}
	return w
}

// element indexes two slices as one.
func element(first, second []float64, i int) float64 {
	if i < len(first) {
		return first[i]
	}
	return second[i-len(first)]
}

func (w *watch) observe(c *contender, inputs, outputs []float64) {
	for i := range w.missing {
		if math.IsNaN(element(inputs, outputs, i)) {
			w.missing[i]++
		}
	}
	for i := range w.outside {
		if x := element(c.estimate, inputs, i); x < w.low[i] || x > w.high[i] {
			w.outside[i]++
		}
	}
	if c.filter.Degraded() {
		w.degraded++
	}
}

func (w *watch) report(options Options, rows int) {
	say := func(count int, format string, args ...any) {
		if count > 0 {
			options.Warn(fmt.Sprintf("%s: in %d of %d rows, %s", options.Name, count, rows, fmt.Sprintf(format, args...)))
		}
	}
	for i, name := range w.spec.Inputs {
		say(w.missing[i], "%s is missing, and kept its last value", name)
	}
	for i, name := range w.spec.Outputs {
		say(w.missing[len(w.spec.Inputs)+i], "%s is missing", name)
	}
	say(w.degraded, "a Kalman filter on the sensors present stood in for the trained gain")
	for i, count := range w.outside {
		say(count, "%s is outside the trained range [%g, %g]", slices.Concat(w.spec.States, w.spec.Inputs)[i], w.low[i], w.high[i])
	}
}
