package filter_test

import (
	"math"
	"testing"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/models/filter"
)

// BenchmarkRadarStep times the radar preset's recursion, with the lidar and the radar in turn.
func BenchmarkRadarStep(b *testing.B) {
	config, err := configs.Load("../../configs/radar.toml")
	if err != nil {
		b.Fatal(err)
	}
	f, err := filter.New(config.SampledFilter())
	if err != nil {
		b.Fatal(err)
	}
	none := math.NaN()
	rows := [2][]float64{{30, 40, none, none, none}, {none, none, 50.1, 0.93, 0.1}}
	b.ReportAllocs()
	for k := 0; b.Loop(); k++ {
		if _, err := f.Step(0.05, nil, rows[k%2]); err != nil {
			b.Fatal(err)
		}
	}
}
