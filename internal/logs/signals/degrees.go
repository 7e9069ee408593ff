package signals

import (
	"math"
	"slices"
)

// degrees watches one file's declared angles for values that are not radians. An angle in radians may
// count on past a turn, but it gets there gradually.
type degrees struct {
	angles  []angle
	options Options
}

type angle struct {
	value int
	last  float64
}

func newDegrees(s *stream, scored []int, options Options) degrees {
	d, firstTruth := degrees{options: options}, len(s.columns)-len(scored)
	for _, i := range s.owned {
		name := s.columns[i].Name
		if i >= firstTruth {
			name = s.layout.States[scored[i-firstTruth]]
		}
		if slices.Contains(s.layout.Angles, name) {
			d.angles = append(d.angles, angle{value: i})
		}
	}
	return d
}

func (d *degrees) observe(s *stream, values []float64) {
	const (
		pastTurn    = 2.25 * math.Pi // with room for noise
		mostDegrees = 405            // the same, in degrees
	)
	for k := 0; k < len(d.angles); k++ {
		a := &d.angles[k]
		x := values[a.value]
		if math.IsNaN(x) {
			continue
		}
		sudden := math.Abs(x-a.last) > math.Pi
		if a.last = x; !sudden || math.Abs(x) < pastTurn {
			continue
		}
		if name := s.columns[a.value].Name; math.Abs(x) < mostDegrees && !s.reader.Stated(a.value) {
			d.options.warn(s.name, "line %d: the angle %s is %g, which looks like degrees, but it is read as radians; give --unit %[2]s=deg, or --unit %[2]s=rad if it is right", s.reader.Line(), name, x)
		}
		d.angles, k = slices.Delete(d.angles, k, k+1), k-1
	}
}
