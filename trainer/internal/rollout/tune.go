package rollout

import (
	"os"
	"strconv"
	"strings"
)

var env = func() map[string]string {
	m := map[string]string{}
	for _, kv := range os.Environ() {
		k, v, _ := strings.Cut(kv, "=")
		m[k] = v
	}
	return m
}()

func tunes(k, d string) string {
	if v, ok := env[k]; ok {
		return v
	}
	return d
}
func tunef(k string, d float64) float64 {
	if v, ok := env[k]; ok {
		d, _ = strconv.ParseFloat(v, 64)
	}
	return d
}
func tune(k string, d int) int { return int(tunef(k, float64(d))) }
