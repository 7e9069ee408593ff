package logfile

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/hinf/hinf/internal/testkit/near"
)

func TestFilesOfLoggersAndInstruments(t *testing.T) {
	const second = "0 0 [1]|1 1 [1]|"
	for _, c := range []struct{ file, time, unit, gauge, want string }{
		{"boot-microseconds.csv", "", "", "gauge[0]", "if t is in microseconds"},
		{"boot-microseconds.csv", "", "us", "gauge[0]", "52.015 0.005 [1]|52.02 0.005 [1]|"},
		{"packed-clock.csv", "", "", "", "--unit t=hhmmssfff"},
		{"packed-clock.csv", "millis", "", "", "0 0 [1]|0.1 0.1 [1]|0.2 0.1 [1]|"},
		{"packed-date.csv", "", "", "", "--unit t=yyyymmdd"},
		{"serial-date.csv", "", "", "", "serial dates"},
		{"epoch-nanoseconds.csv", "", "", "", "0.06 0.02 [1]|0.08 0.02 [1]|"},
		{"slash-date.csv", "", "", "", "0 0 [1]|0.1 0.1 [1]|"},
		{"minute-stamps.csv", "", "", "", "0 0 [1]|60 60 [1]|"},
		{"dotted-date.csv", "", "", "", second},
		{"month-name.csv", "", "", "", second},
		{"day-first.csv", "", "", "", second},
		{"date-beats-seconds.csv", "", "", "", second},
		{"units-row.csv", "", "", "", second},
		{"quoted-hash.csv", "", "", "", second + "2 1 [1]|"},
		{"scope-side-header.csv", "4", "", "5", "0 0 [1]|0.01 0.01 [1]|0.02 0.01 [1]|0.03 0.01 [1]|"},
		{"two-row-header.csv", "", "", "Rear left", "0 0 [3]|1 1 [3]|"},
		{"preamble-time.lvm", "", "", "", second},
	} {
		log, err := os.ReadFile("testdata/" + c.file)
		if err != nil {
			t.Fatal(err)
		}
		got, _, err := readWith(string(log), Options{Time: Column{Header: c.time, LogUnit: c.unit}, TimeConstant: 5}, Column{Name: "gauge", Header: c.gauge, Unit: "m"})
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) || (err == nil) != strings.HasSuffix(c.want, "|") {
			t.Errorf("%s: got %s, want %s", c.file, got, c.want)
		}
	}
}

func TestColumnsByNumberAndByName(t *testing.T) {
	const want = "0 0 [2]|1 1 [3]|"
	for _, c := range []struct{ log, time, y string }{
		{"0,2\n1,3\n", "1", "2"},
		{"Run 7\n\n0;9,5;2\n1;9,5;3,0\n", "1", "3"},
		{"  0   2\n  1   3\n", "1", "2"},
		{"Source,CH1\nms,mm\n0,2000\n1000,3000\n", "1", "2"},
		{"a,t,b\n9,0,2\n9,1,3\n", "", "3"},
		{"x-axis,1,2\nsecond,m,m\n0,2,9\n1,3,9\n", "x-axis", "1"},
		{"0,1\n0,2\n1,3\n", "0", "1"},
		{"t,y[0],y[1]\n0,9,2\n1,9,3\n", "", "y[1]"},
		{"t,y[0] [mm],y[1] [mm]\n0,9,2000\n1,9,3000\n", "", "y[1]"},
		{"t,y(1),y(2) (mm)\n0,9,2000\n1,9,3000\n", "", "y(2)"},
		{"Date,Time,y\n31/01/2025,23:59:59,2\n01/02/2025,00:00:00,3\n", "", ""},
		{"Date,Time (hhmmss),y\n2025-01-31,235959,2\n2025-02-01,0,3\n", "", ""},
		{"TimeUS,y\n0,2\n1000000,3\n", "", ""},
		{",Front (mm),,Rear (mm),\nt,left,right,left,right\n0,9,9,9,2000\n1,9,9,9,3000\n", "", "rear_right"},
	} {
		if got, _, err := readWith(c.log, Options{Time: Column{Header: c.time}}, Column{Name: "y", Header: c.y, Unit: "m"}); got != want || err != nil {
			t.Errorf("%q: got %s and %v", c.log, got, err)
		}
	}
	for header, want := range map[string]string{"3": "there is no column 3", "": `there is no column "y"`} {
		if _, _, err := read("t,y[0]\n0,1\n", 0, Column{Name: "y", Header: header}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOptionalColumns(t *testing.T) {
	columns := []Column{{Name: "y_std", Optional: true}, {Name: "y"}, {Name: "z_std", Optional: true}}
	for log, want := range map[string]string{
		"y,z_std\n1,2\n3,4\n":       "0 0 [NaN 1 2]|0.25 0.25 [NaN 3 4]|",
		"# y\nt,y,z_std\n5,1,2\n":   "5 0 [NaN 1 2]|",
		"t,y,z_std\n# y\n\n5,1,2\n": "5 0 [NaN 1 2]|",
	} {
		got, warnings, err := readWith(log, Options{FallbackRate: 4}, columns...)
		if got != want || err != nil || strings.Contains(warnings, "4 Hz") != (log[0] == 'y') {
			t.Errorf("%q: got %s, %q and %v", log, got, warnings, err)
		}
		if r, err := Open("", strings.NewReader(log), columns, Options{FallbackRate: 4}); err != nil || r.Has(0) || !r.Has(1) || !r.Has(2) {
			t.Errorf("%q: wrong columns, or %v", log, err)
		}
	}
}

func TestACommentThatCouldBeARowIsNamed(t *testing.T) {
	if _, warnings, err := read("lap,t,y\n#1,0,1\n2,1,1\n", 0, Column{Name: "y"}); err != nil || !strings.Contains(warnings, "line 2 is skipped as a comment") {
		t.Errorf("got %q and %v", warnings, err)
	}
}

func TestTheCaseOfUnits(t *testing.T) {
	for pair, want := range map[[2]string]float64{
		{"mW", "MW"}: 1e-9, {"MW", "W"}: 1e6, {"MV", "mV"}: 1e9, {"mΩ", "Ohm"}: 1e-3, {"MPa", "bar"}: 10, {"KW", "w"}: 1000,
		{"KM/H", "m/s"}: 1 / 3.6, {"MS", "s"}: 1e-3, {"mv", "V"}: 1e-3, {"G", "m/s^2"}: 9.80665, {"KN", "N"}: 1000, {"Deg", "rad"}: math.Pi / 180,
		{"PSI", "psi"}: 1, {"mw", "mw"}: 1,
		{"mw", "W"}: 0, {"mw", "MW"}: 0, {"Nm", "nm"}: 0, {"kN", "m/s"}: 0, {"mT", "MT"}: 0,
	} {
		if got, ok := conversion(pair[0], pair[1]); ok != (want != 0) || ok && near.Gap(got/want, 1) > 1e-15 {
			t.Errorf("%v: got %g and %v, want %g", pair, got, ok, want)
		}
	}
}
