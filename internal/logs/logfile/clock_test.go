package logfile

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/testkit/near"
)

// readTimes takes the cells of a time column, parted by bars, and returns the times as they are printed.
func readTimes(cells string, options Options, pipe bool) (times, warnings string, err error) {
	var log io.Reader = strings.NewReader("t\ty\n" + strings.ReplaceAll(cells, "|", "\t1\n") + "\t1\n")
	if pipe {
		log = io.MultiReader(log)
	}
	options.Warn = func(w string) { warnings += w }
	r, err := Open("log.csv", log, []Column{{Name: "y"}}, options)
	for err == nil {
		var row *Row
		if row, err = r.Next(); err == nil {
			times += string(row.Stamp.Append(nil)) + " "
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.TrimSpace(times), warnings, err
}

func inUnit(unit string) Options { return Options{Time: Column{LogUnit: unit}} }

func TestDates(t *testing.T) {
	for cells, want := range map[string]string{
		"2025-01-31T12:00+01:00|2025-01-31T11:01Z|2025-01-31T06:32-0430|2025-01-31T13Z":            "0 60 120 7200",
		"12:00:00Z|13:00:01+01:00|07:00:02.5 -05":                                                  "0 1 2.5",
		"2025-01-31 23:59:59|2025-01-31 24:00:00|2025-02-01 00:00:01":                              "0 1 2",
		"2016-12-31T23:59:59Z|2016-12-31T23:59:60Z|2016-12-31T23:59:60.5Z|2017-01-01T00:00:00Z":    "0 1 1.5 2",
		"2017-01-01T00:59:60+01:00|2017-01-01T01:00:00+01:00":                                      "0 1",
		"12:00:59.900|12:00:60.000|12:01:00.100":                                                   "0 0.1 0.2",
		"23:59:59|24:00:00|00:00:01|0:0:2":                                                         "0 1 2 3",
		"23:59:59|25:00:00|100:00:00":                                                              "0 3601 273601",
		"59:58.5|59:59,5|60:00.0":                                                                  "0 1 1.5",
		"2025/1/31|2025/2/1 0:01|2025.02.01 00.02.00|2025_02_01_00-03-00|2025:02:01 00:04:00":      "0 86460 86520 86580 86640",
		"20250131T120000|20250131_120001.5|20250131 1201|2025年1月31日 12:02:00":                      "0 1.5 60 120",
		"Mar 14, 2025 11:59:59 AM|March 14th 2025 12:00:00 p.m.|Fri Mar 14 13:00:00 2025":          "0 1 3601",
		"3/14/2025 11:59:59 PM|3/15/2025 12:00:00 AM|3/15/2025 1 am":                               "0 1 3601",
		"11:59 AM|12:00\u202fPM":                                                                   "0 60",
		"30-SEP-25 23:59:59|01-OCT-25 00:00:00:250":                                                "0 1.25",
		"14-Mar-25 23:59:59|15-Mar-25 00:00:00":                                                    "0 1",
		"13/03/25 23:59:59|14/03/25 00:00:00":                                                      "0 1",
		"[14/Mar/2025:12:00:00 +0100]|Fri, 14 Mar 2025 11:00:01 GMT|2025-03-14 12:00:02 +0100 CET": "0 1 2",
		"2025-03-30 01:59:59 CET|2025-03-30 03:00:00 CEST":                                         "0 1",
		"12:00:00 14. March 2025|12:00:01 14. Mar. 2025":                                           "0 1",
		"14. März 2025|15 mars 2025|16 de marzo de 2025|2025-076|2025-W12-2T00:00:01":              "0 86400 172800 259200 345601",
		"0 days 00:00:01.5|23:59:59|1 day, 0:00:00|2 days 00:00:01":                                "0 86397.5 86398.5 172799.5",
		"45365.5000|45365.5005|45365.5010":                                                         "45365.5 45365.5005 45365.501",
		"01/02/2025 12:00|01/02/2025 12:01":                                                        "0 60",
		"11/02/2025|12/02/2025|13/02/2025":                                                         "0 86400 172800",
		"02/11/2025|02/12/2025|02/13/2025":                                                         "0 86400 172800",
		"01/02/2025|01/03/2025|02/01/2025":                                                         "0 86400 2592000",
		"1700000000.123456789|1700000000.12345679":                                                 "1700000000.123456789 1700000000.12345679",
		"1700000000123|1700000000143.5":                                                            "0 0.0205",
		"1477010443000000|1477010443050001":                                                        "0 0.050001",
		"1700000000000000001|1700000000020000002|1.70000000004e18|1.700000000060000001E+18":        "0 0.020000001 0.039999999 0.06",
		"20250131235959|20250201000000.5":                                                          "0 1.5",
		"45365.5|45365.51|45365.52":                                                                "45365.5 45365.51 45365.52",
		"101558|101559|101560|101600":                                                              "101558 101559 101560 101600",
		"57|58|59|100|101":                                                                         "57 58 59 100 101",
	} {
		if got, _, err := readTimes(cells, Options{}, false); got != want || err != nil {
			t.Errorf("%s: got %s and %v, want %s", cells, got, err, want)
		}
	}
}

func TestTimesAsTheUserStatesThem(t *testing.T) {
	for _, c := range []struct {
		cells   string
		options Options
		want    string
	}{
		{"01/02/2025|02/02/2025", Options{DateOrder: "dmy"}, "0 86400"},
		{"01/02/2025|02/02/2025", Options{DateOrder: "MDY"}, "0 2678400"},
		{"25/02/01|25/02/02|2025-02-03", Options{DateOrder: "ymd"}, "0 86400 172800"},
		{"235959900|0|100", inUnit("hhmmssfff"), "0 0.1 0.2"},
		{"095959.9|100000.0", inUnit("hhmmss"), "0 0.1"},
		{"20250131|20250201", inUnit("YYYYMMDD"), "0 86400"},
		{"45365.5|45365.500694444|45365.501388889", inUnit("d"), "0 60 120"},
		{"12:30|12:31", inUnit("hh:mm"), "0 60"},
		{"12:30|12:31", inUnit("mm:ss"), "0 1"},
		{"1700000000000000001|1700000000020000000", inUnit("ns"), "1700000000.000000001 1700000000.02"},
		{"20250130|20250131", inUnit("s"), "20250130 20250131"},
	} {
		if got, _, err := readTimes(c.cells, c.options, true); got != c.want || err != nil {
			t.Errorf("%s: got %s and %v, want %s", c.cells, got, err, c.want)
		}
	}
}

func count(first, step float64, rows int) string {
	cells := make([]string, rows)
	for k := range cells {
		cells[k] = fmt.Sprintf("%.17g", first+float64(k)*step)
	}
	return strings.Join(cells, "|")
}

func TestDoubtfulTimesAreRefusedWithTheirLikelyForm(t *testing.T) {
	for _, c := range []struct {
		cells   string
		options Options
		want    string
	}{
		{"01/02/2025 23:59:59|02/02/2025 00:00:00", Options{}, "line 3, column 1 (t): \"02/02/2025 00:00:00\" leaves the order"},
		{"13/02/2025|02/14/2025", Options{}, "no date or time of day that exists"},
		{"03/21/2025", Options{DateOrder: "dmy"}, "no date or time of day that exists"},
		{"0", Options{DateOrder: "day"}, "give dmy, mdy or ymd"},
		{"2025-02-29", Options{}, "no date or time of day that exists"},
		{"2025-02-01 24:00:01", Options{}, "no date or time of day that exists"},
		{"2025-02-01 13:00 PM", Options{}, "not a time"},
		{"2025-02-01T12:00Z|2025-02-01T12:01", Options{}, "write all the times alike"},
		{"2025-02-01T12:00:00|12:00:01", Options{}, "write all the times alike"},
		{"12:00:00:15", Options{}, "not a time"},
		{"-00:00:01", Options{}, "not a time"},
		{"12:30|12:31", Options{}, "--unit t=hh:mm"},
		{"12:00:00|11:00:00", Options{}, "backward"},
		{"101559|101600", Options{}, "--unit t=hhmmss,"},
		{count(95900, 1, 60) + "|100000", Options{}, "line 62, column 1 (t): the times look like a packed date or clock, hhmmss;"},
		{"101559.8|101559.9|101600.0|101600.1", Options{}, "--unit t=hhmmss,"},
		{"235958|235959|000000", Options{}, "--unit t=hhmmss,"},
		{"105800|105900|110000|110100", Options{}, "--unit t=hhmmss,"},
		{"958|959|1000", Options{}, "--unit t=hhmm,"},
		{"250130|250131|250201", Options{}, "--unit t=yymmdd,"},
		{"20250101|20250102", Options{}, "--unit t=yyyymmdd,"},
		{count(45365.5, 1.0/86400, 40), Options{}, "serial dates, which count days, with steps of 1 s"},
		{"45365.50000|45365.50069|45365.50139", Options{}, "--unit t=d"},
		{"45365.50000|45365.50001|45365.50002|45365.50003|45365.50005", Options{}, "--unit t=d"},
		{"250314120000|250314120001", Options{}, "--unit t=yymmddhhmmss"},
		{"2025-366", Options{}, "not a time"},
		{count(0.5, 1.0/86400, 5), Options{}, "--unit t=d"},
		{count(739000.25, 1.0/24, 5), Options{}, "--unit t=d"},
		{count(1.7e18, 2e7, 3), inUnit("ms"), "give --unit t=ns"},
		{count(52e6, 5000, 40), Options{TimeConstant: 5}, "microseconds, which makes that 0.005 s"},
		{count(52e6, 5000, 40), Options{Period: 0.005}, "--unit t=us"},
		{count(5e11, 1e7, 3), Options{}, "--unit t=ns"},
		{count(2e12, 5e6, 3), Options{TimeConstant: 0.1}, "--unit t=ns"}, // half an hour from boot looks like 2033 in ms
	} {
		for _, pipe := range []bool{false, true} {
			if _, _, err := readTimes(c.cells, c.options, pipe); !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%.60s: got %v, want %q", c.cells, err, c.want)
			}
		}
	}
}

func TestImplausibleStepsAreNamed(t *testing.T) {
	for _, c := range []struct {
		cells   string
		options Options
		want    string // empty for no warning
	}{
		{count(0, 10, 5), Options{Period: 0.01}, "--unit t=ms"},
		{count(0, 1e7, 50), Options{Period: 0.01}, "--unit t=ns"},
		{count(0, 1.0/3600, 5), Options{Period: 1}, "--unit t=h"},
		{count(0, 1.0/60, 5), Options{Period: 1}, "--unit t=min"},
		{count(0, 100, 5), Options{TimeConstant: 0.1}, "--unit t=ms"},
		{count(52e6, 5000, 5), Options{Period: 0.005, Time: Column{LogUnit: "ms"}}, "--unit t=us"},
		{"12:00:00|12:00:01", Options{Period: 0.01}, "the rows are 1 s apart, but the filter is made for 0.01 s"},
		{count(0, 10, 5), Options{Period: 0.01, Time: Column{LogUnit: "s"}}, ""},
		{"0|0.01|0.01|500|500.01|500.02", Options{Period: 0.01}, ""},
		{count(1.7e9, 1, 5), Options{TimeConstant: 5}, ""},
		{count(0.5, 1.0/48000, 50), Options{TimeConstant: 5}, ""},
		{count(43200, 1.0/128, 50), Options{TimeConstant: 5}, ""},
	} {
		if _, warnings, err := readTimes(c.cells, c.options, false); err != nil || !strings.Contains(warnings, c.want) || c.want == "" && warnings != "" {
			t.Errorf("%.60s: got %q and %v, want %q", c.cells, warnings, err, c.want)
		}
	}
}

func TestAPipeCannotSettleTheDateOrderAhead(t *testing.T) {
	if _, _, err := readTimes("11/02/2025|12/02/2025|13/02/2025", Options{}, true); err == nil || !strings.Contains(err.Error(), "--date-order") {
		t.Error(err)
	}
}

// Seconds since midnight have the size of serial dates, and may jitter.
func TestSecondsOfTheDayAreNotTakenForDates(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, rate := range []float64{1, 2, 4, 5, 10, 20, 25, 30, 40, 50, 60, 64, 100, 125, 128, 200, 250, 256, 400, 500, 1000, 1024, 2000, 5000, 10000} {
		for _, jitter := range []float64{0, 0.01, 0.05} {
			cells := make([]string, 40)
			for k := range cells {
				cells[k] = fmt.Sprintf("%.6f", 45000+(float64(k)+jitter*random.Float64())/rate)
			}
			if _, _, err := readTimes(strings.Join(cells, "|"), Options{}, false); err != nil {
				t.Errorf("%g Hz: %v", rate, err)
			}
		}
	}
}

// Whatever Go's time package writes is read with the true steps, or refused for its order.
func TestRandomDatesKeepTheirSteps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, layout := range []string{
		time.RFC3339Nano, time.RFC1123Z, time.ANSIC, time.RubyDate, time.RFC850, "02/01/2006 15:04:05", "1/2/2006 3:04:05 PM",
		"02.01.06 15:04:05,000", "2006/01/02/15:04:05.000000", "02-Jan-2006 15:04:05", "20060102150405",
	} {
		read := 0
		for range 40 {
			start := time.Unix(1e9+random.Int64N(1e9), 0).UTC()
			cells, want, longest := []string{start.Format(layout)}, []float64{0}, []int{10, 3e4, 3e5}[random.IntN(3)]
			for elapsed := 0; len(cells) < 20; {
				elapsed += random.IntN(longest)
				cells, want = append(cells, start.Add(time.Duration(elapsed)*time.Second).Format(layout)), append(want, float64(elapsed))
			}
			times, _, err := readTimes(strings.Join(cells, "|"), Options{}, false)
			if err != nil && strings.Contains(err.Error(), "leaves the order") {
				continue
			}
			got := make([]float64, len(want))
			for i, field := range strings.Fields(times) {
				got[i], _ = new(numbers).parse([]byte(field))
			}
			if read++; err != nil || near.MaxGap(got, want) != 0 {
				t.Fatalf("%q: got %v and %v, want %v", cells, got, err, want)
			}
		}
		if read < 30 {
			t.Errorf("%s: only %d of 40 were read", layout, read)
		}
	}
}
