package logfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/hinf/hinf/internal/files/fault"
)

const clean = "t,delta,yaw_rate\n0,0.5,-1.25\n0.25,1.5,2e-3\n0.5,,3\n"

var signals = []Column{{Name: "delta", Unit: "rad"}, {Name: "yaw_rate"}}

// read returns the rows as text, with the warnings.
func read(log string, rate float64, columns ...Column) (rows, warnings string, err error) {
	return readWith(log, Options{Rate: rate}, columns...)
}

func readWith(log string, options Options, columns ...Column) (rows, warnings string, err error) {
	options.Warn = func(w string) { warnings += w }
	r, err := Open("log.csv", strings.NewReader(log), columns, options)
	for err == nil {
		var row *Row
		if row, err = r.Next(); err == nil {
			rows += fmt.Sprintf("%.12g %.12g %.12g|", row.T, row.Dt, row.Values)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return rows, warnings, err
}

func with(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func TestLogsAsTheyAreWritten(t *testing.T) {
	const want = "0 0 [0.5 -1.25]|0.25 0.25 [1.5 0.002]|0.5 0.25 [NaN 3]|"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(with(",", "\t", "\n", "\r\n"))
	times := func(a, b, c string) string {
		return with("\n0,", "\n"+a+",", "\n0.25,", "\n"+b+",", "\n0.5,", "\n"+c+",")
	}
	for name, log := range map[string]string{
		"clean":            clean,
		"no last line end": strings.TrimSpace(clean),
		"old Mac":          with("\n", "\r"),
		"byte-order mark":  "\ufeff" + clean,
		"Excel's Unicode":  utf16,
		"German":           with(",", ";", ".", ","),
		"quoted German":    regexp.MustCompile(`[^;\n]+`).ReplaceAllString(with(",", ";", ".", ","), `"$0"`),
		"quoted commas":    with("0.5,-1.25", `"0,5","-1,25"`, "0.25,1.5", `"0,25","1,5"`, "\n0.5,", "\n\"0,5\","),
		"spaces":           with(",,", " \t nan ", ",", "   ", "\n", "\n  "),
		"spaced units":     "# t [s]  delta (rad)  yaw_rate (rad / s)\n" + with("t,delta,yaw_rate\n", "", ",,", " NaN ", ",", " "),
		"padding":          with(",", " ,\u00a0"),
		"case and units":   with("t,delta,yaw_rate", "Time [s], DELTA (rad) ,Yaw Rate"),
		"code page":        "Pr\xfcfstand 3\n" + with("yaw_rate", "yaw_rate,\xb0C"),
		"title":            "Run 7, 2024-01-31, driver: A\nsep=,\n\n# t, delta, yaw_rate\n" + clean,
		"comments":         with("rate\n", "rate\n# t, delta, yaw_rate\n", "3\n", "3\n// lap 2\n,,\n\n"),
		"units row":        with("rate\n", "rate\n[s],rad,-\n"),
		"no units":         with("rate\n", "rate\n-,-,-\n"),
		"extra columns":    with("t,", "note,t,", "\n0", "\n\"a, \"\"b\"\"\nc\",0"),
		"broken headings":  with("delta,yaw_rate", "\"delta\n(rad)\",\"yaw\nrate\""),
		"all broken":       with("t,delta,yaw_rate", "\"t\n[s]\";\"delta\r\n[rad]\";yaw_rate;\"a\nnote\"", ",", ";"),
		"sparse units":     with("rate\n", "rate\n,rad,\n"),
		"quoted comment":   with("-3\n", "-3\n\"# lap 2, wet\",,\n"),
		"quoted marks":     with("t,", "lap,t,", "\n0,", "\n\"#1\",0,", "\n0.25", "\n\"% b\",0.25", "\n0.5", "\n\"//c\",0.5"),
		"quoted semicolon": with("t,", "lap,t,", "\n0", "\n \";a\",0"),
		"two rows":         with("t,delta,yaw_rate", "t,,Yaw\ns,delta,rate"),
		"stray quote":      "\"Run 7\n" + clean,
		"other order":      "yaw_rate,t,delta,\n-1.25,0,.5,\n0.002,0.25,+1.5,\n3,0.5,#N/A,\n",
		"missing first":    "delta,t,yaw_rate\n0.5,0,−1.25\n1.5,0.25,2E-03\n#N/A,0.5,3\n",
		"repeated header":  with("-3\n", "-3\nt,delta,yaw_rate\n"),
		"ISO":              times("2024-01-31T23:59:59.75Z", "2024-02-01T00:00:00Z", "2024-02-01T01:00:00.25+01:00"),
		"ISO with a space": times("2024-01-31 12:00:00", "2024-01-31 12:00:00.250", "2024-01-31 12:00:00.5"),
	} {
		if got, warnings, err := read(log, 0, signals...); got != want || err != nil || warnings != "" {
			t.Errorf("%s: got %s, %v; %s", name, got, err, warnings)
		}
	}
	if got, _, err := read("delta;yaw_rate\n0,5;-1,25\n1,5;0,002\n;3\n", 4, signals...); got != want {
		t.Errorf("with a rate: got %s, %v", got, err)
	}
}

func TestUnitsAreConvertedAloud(t *testing.T) {
	got, warnings, err := read("time_ms,delta (°),yaw_rate [deg/s]\n0,180,1\n250,90,1\n", 0, signals...)
	if want := fmt.Sprintf("0 0 [%.12g 1]|0.25 0.25 [%.12g 1]|", math.Pi, math.Pi/2); got != want || err != nil {
		t.Errorf("got %s and %v, want %s", got, err, want)
	}
	for _, want := range []string{"converting delta from ° to rad", "converting t from ms to s", "yaw_rate is in deg/s"} {
		if !strings.Contains(warnings, want) {
			t.Errorf("%q is not in %q", want, warnings)
		}
	}
}

func TestNoRowIsSkippedInSilence(t *testing.T) {
	for log, want := range map[string]string{"y\n1.5x\n2\n": "line 2 has no numbers", "y\n1\n\n2\n": "line 4 follows an empty row"} {
		if _, warnings, err := read(log, 10, Column{Name: "y"}); err != nil || !strings.Contains(warnings, want) {
			t.Errorf("%q: got %v and %q", log, err, warnings)
		}
	}
}

func TestEpochSecondsKeepTheirDigits(t *testing.T) {
	if got, _, err := read("t,y\n1700000000.99,1\n1700000001.00,1\n", 0, Column{Name: "y"}); !strings.HasSuffix(got, " 0.01 [1]|") {
		t.Errorf("got %s and %v", got, err)
	}
}

func TestNamesThatDifferOnlyInCase(t *testing.T) {
	if got, _, err := read("T,t,v,V\n9,0,1,2\n", 0, Column{Name: "V"}, Column{Name: "v"}, Column{Name: "T"}); got != "0 0 [2 1 9]|" {
		t.Errorf("got %s and %v", got, err)
	}
	if _, _, err := read("t,v\n0,1\n", 0, Column{Name: "V"}, Column{Name: "v"}); err == nil {
		t.Error("one column was read as two signals")
	}
}

func TestWhatCannotBeReadIsAnErrorWithItsPlace(t *testing.T) {
	for log, want := range map[string]string{
		with("0.25,", "-1,"):                                 "log.csv: line 3, column 1 (t): time runs backward",
		with("1.5", "1.5x"):                                  `line 3, column 2 (delta): "1.5x" is not a number`,
		with("0.5,-1.25", "abc,-1.25"):                       `line 2, column 2 (delta): "abc" is not a number`,
		with("1.5", "inf"):                                   `"inf" is not a number`,
		with("1.5", "1_5"):                                   `"1_5" is not a number`,
		with("\n0.25,", "\n,"):                               "line 3, column 1 (t): the time is missing",
		with("delta", "steer"):                               `line 1: there is no column "delta"`,
		with("t,", "clock,"):                                 "give --rate",
		with("rate\n", "rate,Yaw_Rate\n", "yaw_", "YAW_"):    "could both be yaw_rate",
		with("1.5,2e-3", "1,5,2e-3"):                         "line 3: the row has 4 cells, but the header has 3",
		with("1.5,2e-3", "2e-3"):                             "line 3: the row has 2 cells",
		with("1.5", `"1,500"`):                               `line 3, column 2 (delta): "1,500" has ','`,
		with("1.5", `"1.5`):                                  "line 3: a quote is never closed",
		with("rate\n", "rate,\"note\n"):                      "line 1: a quote in the header is never closed",
		with("t,", "t (ticks),"):                             `cannot convert "ticks"`,
		"t,delta,yaw_rate\n5e11,1,1\n":                       "too large to be in seconds",
		with("\n0,", "\nnoon,"):                              "ISO 8601",
		with("t,delta,yaw_rate\n", ""):                       "there is no header",
		"t,delta,yaw_rate\n0 1 2\n1 1 2\n":                   "line 2: the header's cells are separated by ','",
		"t,delta,yaw_rate\n" + strings.Repeat("a,b,c\n", 99): "line 22, column 2 (delta)",
		"t,delta,yaw_rate\n":                                 "no rows of data",
		"t\tdelta\tyaw_rate\n0\t1,234\t5\n":                  "could group thousands",
		strings.Repeat("x", 2<<20):                           "longer than 1 MiB",
	} {
		if _, _, err := read(log, 0, signals...); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", log, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{clean, with(",", ";", ".", ","), with(",", " "), "\xff\xfet\x00", "0 days 1:2:3 PM+01,1,2\nt,delta,yaw_rate\n2025-W11-5,1,2\n", "t,delta,yaw_rate\n01/02/25,1,2\n02/02/25,1,2\n",
		"t,delta,yaw_rate\n101559,1,2\n101600,1,2\n", "t,delta,yaw_rate\ns,deg\n2024-01-31T12:00:00Z,\"1\n\",1.234,5\n"} {
		f.Add(seed, false)
	}
	f.Fuzz(func(t *testing.T, log string, fixedRate bool) {
		rows, _, err := read(log, map[bool]float64{true: 10}[fixedRate], signals...)
		if err != nil && !fault.IsInput(err) || err == nil && (rows == "" || strings.Contains(rows, "Inf")) {
			t.Fatalf("got %q and %v", rows, err)
		}
	})
}
