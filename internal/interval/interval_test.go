package interval

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// atBounds is noise that is always at a bound, and changes sides with the given chance.
func atBounds(random *rand.Rand, chance float64) func(int) float64 {
	sides := map[int]float64{}
	return func(channel int) float64 {
		if sides[channel] == 0 || random.Float64() < chance {
			sides[channel] = float64(2*random.IntN(2) - 1)
		}
		return sides[channel]
	}
}

func mustHold(t *testing.T, name string, v *Interval, x []float64) {
	t.Helper()
	for i := range x {
		if !(v.Low[i] <= x[i] && x[i] <= v.High[i]) {
			t.Fatalf("%s: state %d is %.17g, outside [%.17g, %.17g]", name, i, x[i], v.Low[i], v.High[i])
		}
	}
	if slices.Contains(v.Faulty, true) {
		t.Fatalf("%s: a false alarm", name)
	}
}

// raggedStep is mostly the period, but also uneven, zero or a gap.
func raggedStep(random *rand.Rand, p *Plant) float64 {
	rows := []float64{1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 2, 0.3, 1.4}[random.IntN(16)]
	if random.IntN(40) == 0 {
		rows = 1 + 40*random.Float64()
	}
	if p.Discrete {
		rows = math.Round(rows)
	}
	return rows * p.Period
}

func TestTheTruthStaysInsideOnRandomPlants(t *testing.T) {
	for seed := range 24 {
		random := rand.New(rand.NewPCG(uint64(seed), 7))
		p := randomPlant(random, 1+seed%4, seed%3 == 0)
		d := NewDesign(p)
		if seed%2 == 0 {
			d.Blocks[0].Pivots = 1 // any multipliers must do
		}
		for kind, chance := range []float64{0, 0.05, 1} {
			v, s := New(d), newTruth(p, 3)
			w, noise, finite := atBounds(random, chance), atBounds(random, chance), 0
			for i := range s.x {
				s.x[i] = math.Pow(100, float64(kind)) * random.NormFloat64()
			}
			for row := range 60 {
				dt, u := raggedStep(random, p)*min(1, float64(row)), []float64{random.NormFloat64()}
				y := s.step(dt, u, w, noise)
				if random.IntN(4) == 0 {
					y[random.IntN(len(y))] = math.NaN()
				}
				v.Step(dt, u, y)
				if mustHold(t, fmt.Sprintf("seed %d, noise %d, row %d", seed, kind, row), v, s.x); !math.IsInf(v.High[0], 1) {
					finite++
				}
			}
			if finite < 30 {
				t.Errorf("seed %d, noise %d: only %d of 60 rows have finite bounds", seed, kind, finite)
			}
		}
	}
}

func BenchmarkStep(b *testing.B) {
	for _, c := range []struct {
		name  string
		plant *Plant
	}{
		{"tracking", tracking()}, {"triple-integrator", integrators(3, 0.02, 1, 0.01)}, {"dc-motor", motor(1e-4)},
		{"6-states", masses(3, 1, 2)}, {"12-states", masses(6, 2, 2)}, {"20-states", masses(10, 3, 2)}, {"32-states", masses(16, 5, 2)},
	} {
		b.Run(c.name, func(b *testing.B) {
			random, p := rand.New(rand.NewPCG(1, 2)), c.plant
			v, s, u := New(NewDesign(p)), newTruth(p, 1), make([]float64, p.Inputs)
			readings := make([][]float64, 5000)
			for k := range readings {
				readings[k] = s.step(p.Period, u, uniform(random, 1), uniform(random, 1))
			}
			b.ReportAllocs()
			for k := 0; b.Loop(); k++ {
				if k%len(readings) == 0 {
					v.Reset()
				}
				v.Step(p.Period, u, readings[k%len(readings)])
			}
		})
	}
}
