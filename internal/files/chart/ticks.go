package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

var tidyExponent = strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e")

func label(x float64) string { return tidyExponent.Replace(strconv.FormatFloat(x, 'g', 6, 64)) }

// linearTicks falls on multiples of 1, 2 or 5, and gives small numbers an exponent; gonum's own does neither.
type linearTicks struct{}

func (linearTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/7)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 7 {
			step *= factor
		}
	}
	first := math.Ceil(low / step)
	for i := 0.0; i < 9 && (first+i)*step <= high+1e-9*step; i++ {
		value := (first+i)*step + 0 // adding zero clears the sign of −0
		written := label(value)
		if math.Abs(value) > 1e5*step {
			written = strconv.FormatFloat(value, 'f', int(max(0, -math.Floor(math.Log10(step)))), 64)
		}
		ticks = append(ticks, plot.Tick{Value: value, Label: written})
	}
	return ticks
}

// logTicks labels as many decades as fit, and 2 and 5 too on a short axis.
type logTicks struct{}

func (logTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	decades := math.Log10(high) - math.Log10(low)
	every := int(math.Ceil(decades / 7))
	for exponent := int(math.Floor(math.Log10(low))); exponent <= int(math.Ceil(math.Log10(high))); exponent++ {
		for digit := 1; digit <= 9 && (digit == 1 || decades < 7); digit++ {
			tick := plot.Tick{Value: float64(digit) * math.Pow10(exponent)}
			if digit == 1 && exponent%max(every, 1) == 0 || decades < 2 && (digit == 2 || digit == 5) || decades < 0.7 {
				tick.Label = label(tick.Value)
			}
			if low <= tick.Value && tick.Value <= high {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}
