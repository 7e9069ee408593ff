package text

import (
	"fmt"
	"strings"
)

// Poles lists poles, given as real and imaginary parts, with each conjugate pair written once.
func Poles(poles [][2]float64) string {
	var written []string
	for _, p := range poles {
		if p[1] == 0 {
			written = append(written, fmt.Sprintf("%.5g", p[0]))
		} else if p[1] > 0 {
			written = append(written, fmt.Sprintf("%.5g ± %.5gi", p[0], p[1]))
		}
	}
	return strings.Join(written, ", ")
}

// Point writes an operating point as name = value pairs.
func Point(names []string, values []float64) string {
	pairs := make([]string, len(names))
	for i, name := range names {
		pairs[i] = fmt.Sprintf("%s = %.4g", name, values[i])
	}
	return strings.Join(pairs, ", ")
}
