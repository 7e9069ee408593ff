package fit

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/testkit/testlogs"
)

const (
	spring  = testlogs.Spring
	lag     = testlogs.Lag
	car     = testlogs.Car
	dial    = testlogs.Dial
	beacon  = testlogs.Beacon
	coupled = testlogs.Coupled
)

var write = testlogs.Write

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// outcome is a finished fit, with the text that it wrote, and its notes and warnings.
type outcome struct {
	*Result
	text, said string
}

func tryFit(ctx context.Context, t testing.TB, config string, o Options) (out outcome, err error) {
	if o.Config == "" {
		o.Config = write(t, "my.toml", config)
	}
	if o.Out == "" {
		o.Out = filepath.Join(t.TempDir(), "fitted.toml")
	}
	o.Note = func(message string) { out.said += message + "\n" }
	o.Reading.Warn = o.Note
	out.Result, err = Run(ctx, o)
	text, _ := os.ReadFile(o.Out) // there is none after some errors
	out.text = string(text)
	return out, err
}

func mustFit(t testing.TB, config string, o Options) outcome {
	t.Helper()
	out, err := tryFit(context.Background(), t, config, o)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func within(t testing.TB, what string, got, low, high float64) {
	t.Helper()
	if !(low <= got && got <= high) {
		t.Errorf("%s is %g, want %g to %g", what, got, low, high)
	}
}

// recovers allows three standard errors, and asks that those be under the given share of the value.
func (o outcome) recovers(t testing.TB, config string, share float64) {
	t.Helper()
	truth := must(configs.Parse("true.toml", []byte(config))).Parameters()
	for name, p := range o.Parameters {
		within(t, name, p.Value, truth[name]-3*float64(p.Std), truth[name]+3*float64(p.Std))
		within(t, "the standard error of "+name, float64(p.Std), 0, share*math.Abs(truth[name]))
	}
}

func (o outcome) says(t testing.TB, words string) {
	t.Helper()
	if !strings.Contains(o.said, words) {
		t.Errorf("nothing says %q in:\n%s", words, o.said)
	}
}
