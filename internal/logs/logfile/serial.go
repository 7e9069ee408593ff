package logfile

import (
	"math"
	"slices"
)

// serialDays are the years 2000 to 2100 as days are counted by spreadsheets and the modified
// Julian date, by MATLAB's datenum, and by the Julian date.
var serialDays = [][2]float64{{36526, 88069}, {730486, 767011}, {2451544, 2488070}}

// loggingIntervals are the usual settings of a slow logger, in seconds.
var loggingIntervals = []float64{0.1, 0.2, 0.5, 1, 2, 5, 6, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600, 7200, 10800, 14400, 28800}

// looksSerial tells serial dates from seconds since midnight, which have the same size, by their step.
func (p *pace) looksSerial(step float64) bool {
	first := p.first[0].float()
	// A spreadsheet's time of day is a fraction of one. A count of seconds that small would have begun nearer to zero.
	fraction := first < 1 && first > 100*step
	if !fraction && !slices.ContainsFunc(serialDays, func(days [2]float64) bool { return days[0] <= first && first < days[1] }) {
		return false
	}
	if p.period > 0 && (within(step, p.period, 1.1) || within(step*secondsPerDay, p.period, 1.1)) {
		return step*secondsPerDay < 2*p.period
	}
	const (
		fastest   = 4.9e-5 // a stamp of the time of day is not taken at over 20 kHz
		jitter    = 1.005
		coarsest  = 1e-5 // of a day: the last digit of a serial date that tells seconds apart
		fineSteps = 1e-3
	)
	// Seconds have round steps, such as 0.025. Fine ones are rounder still: 0.00069 is a minute, cut short.
	leading := step / math.Pow10(int(math.Floor(math.Log10(step*1.001)))-1)
	round := within(leading, math.Round(leading), 1.001) && (step >= fineSteps || math.Mod(1000, math.Round(leading)) == 0)
	span := p.last.Since(p.first[0])
	mean, leeway := span/float64(len(p.first)-1), jitter+min(coarsest/span, 0.2)
	customary := slices.ContainsFunc(loggingIntervals, func(seconds float64) bool {
		return within(step*secondsPerDay, seconds, jitter) || !fraction && within(mean*secondsPerDay, seconds, leeway)
	})
	steady := within(mean, step, 1.001)
	return customary && (!round || !steady) || !round && (step < fastest && !fraction || p.namedDate) || p.namedDate && step <= 1 && step >= 0.125
}
