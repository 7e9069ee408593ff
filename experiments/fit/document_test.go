package fit

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/testkit/testlogs"
)

func TestTheOutputIsTheUsersOwnConfig(t *testing.T) {
	const before = `format = 1
# My motor.
[game]
gamma = 1e-9
R = 1 # a guess
Q = [
  1, # angle
  1, # speed
]

[plant]
A = "[0 1; -2 -3]"
B = [0, 1]
C = [[1, 0], [0, 1]]
`
	const after = `format = 3
# My motor.
[game]
gamma = "auto"
v_std = [N, N] # a guess
Q = [
  N, # angle
  N, # speed
]
w_max = [N, N]
v_max = [N, N]

[plant]
A = "[0 1; -2 -3]"
B = [0, 1]
C = [[1, 0], [0, 1]]

[data]
logs = ["LOG"]

[sampling]
rate = 30.0
rates = {y2 = 10.0}
`
	path := testlogs.Simulation{Rows: 2400, Period: 1.0 / 30, Reading: testlogs.EveryThird}.Log(t, before, "game.w_max=1", "game.v_max=0.1")
	out := mustFit(t, strings.ReplaceAll(before, "\n", "\r\n"), Options{Logs: []string{path}})
	pattern := strings.NewReplacer("LOG", regexp.QuoteMeta(filepath.ToSlash(path)), "N", `[-+.e\d]+`, "\n", "\r\n").Replace(regexp.QuoteMeta(after))
	if !regexp.MustCompile("^" + pattern + "$").MatchString(out.text) {
		t.Errorf("got:\n%s", out.text)
	}
	out.says(t, "[sampling]")
	out.says(t, "no filter reaches gamma")
	within(t, "v_std of the slow sensor", out.VStd[1], 0.055, 0.061) // 0.1/√3
}

func TestCorrelationsAreKept(t *testing.T) {
	out := mustFit(t, coupled, Options{Logs: []string{testlogs.Simulation{Rows: 300}.Log(t, coupled)}})
	correlations := func(text string) (q, r, n float64) {
		g := must(configs.Parse("my.toml", []byte(text))).Game
		square := func(x float64) float64 { return x * x }
		return square(g.Q.At(0, 1)) / g.Q.At(0, 0) / g.Q.At(1, 1), square(g.R.At(0, 1)) / g.R.At(0, 0) / g.R.At(1, 1), square(g.N.At(1, 0)) / g.Q.At(1, 1) / g.R.At(0, 0)
	}
	q0, r0, n0 := correlations(coupled)
	q, r, n := correlations(out.text)
	for _, ratio := range []float64{q / q0, r / r0, n / n0} {
		within(t, "a correlation over the old one", ratio, 1-1e-9, 1+1e-9)
	}
	within(t, "v_std", out.VStd[0], 0.1, 0.13)
}

func TestATablesFileIsFoundFromTheNewFolder(t *testing.T) {
	const points = "{x = [-2, 0, 1, 2], y = [-1, 0, 2, 3]}"
	config := write(t, "my.toml", strings.Replace(dial, points, `{file = "curve.csv"}`, 1))
	if err := os.WriteFile(filepath.Join(filepath.Dir(config), "curve.csv"), []byte("x,y\n-2,-1\n0,0\n1,2\n2,3\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	o := Options{Config: config, Logs: []string{testlogs.Simulation{Rows: 200}.Log(t, dial)}, Overrides: []string{"plant.limits.level=[-9, 9]"}}
	o.Reading.Plot = filepath.Join(t.TempDir(), "fit.svg")
	out := mustFit(t, "", o)
	out.recovers(t, dial, 0.05)
	if c, err := configs.Load(out.File); err != nil || len(c.Plant.Tables["curve"].X) != 4 {
		t.Errorf("%v\n%s", err, out.text)
	}
	if drawn := string(must(os.ReadFile(o.Reading.Plot))); !strings.Contains(drawn, "Innovations of gauge") {
		t.Error("the plot lacks the autocorrelation")
	}
}

func TestATablesFileSetOnTheCommandLineReplacesItsPoints(t *testing.T) {
	curve := write(t, "curve.csv", "x,y\n-2,-1\n-1,-0.5\n0,0\n1,2\n2,3\n")
	out := mustFit(t, dial, Options{Logs: []string{testlogs.Simulation{Rows: 200}.Log(t, dial)}, Overrides: []string{"plant.tables.curve.file=" + curve}})
	if c, err := configs.Load(out.File); err != nil || len(c.Plant.Tables["curve"].X) != 5 {
		t.Errorf("%v\n%s", err, out.text)
	}
}
