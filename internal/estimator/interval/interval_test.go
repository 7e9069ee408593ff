package interval

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/testkit/near"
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

// awkward changes a random plant in one of the ways that real ones are hard. It tells whether all states stay observable.
func awkward(random *rand.Rand, p *Plant, kind int) (observable bool) {
	n, last := len(p.A), len(p.A)-1
	switch kind {
	case 1: // units far apart
		for i := range n {
			unit := math.Pow(10, 4*random.NormFloat64())
			for _, m := range [][][]float64{p.A, p.B, p.G} {
				floats.Scale(unit, m[i])
			}
			for _, row := range slices.Concat(p.A, p.C) {
				row[i] /= unit
			}
		}
	case 2: // a state that dies out within a sample
		if p.A[last][last] = -2000; p.Discrete {
			clear(p.A[last])
		}
	case 3: // a constant that no noise drives
		clear(p.A[last])
		clear(p.G[last])
		if p.Discrete {
			p.A[last][last] = 1
		}
	case 4: // a sum that no sensor sees
		for _, row := range slices.Concat(p.A, p.C) {
			row[last] = 0
		}
		if p.Discrete {
			p.A[last][last] = 1
		}
		return false
	case 5: // several rates
		for j := range p.C {
			p.Periods = append(p.Periods, p.Period*float64(1+2*j))
		}
	case 6: // sensors far better than the model
		floats.Scale(1e-4, p.VMax)
	}
	return true
}

const awkwardKinds = 7

// soundOn runs a ragged log with noise at its bounds, from an unknown start. It returns the rows whose bounds are all finite.
func soundOn(t *testing.T, name string, random *rand.Rand, d *Design, rows int, chance, start float64) (finite int) {
	t.Helper()
	v, s, w, noise := New(d), newTruth(d.Plant, 3), atBounds(random, chance), atBounds(random, chance)
	for i := range s.x {
		s.x[i] = start * d.B[i][0]
	}
	for row := range rows {
		dt, u := raggedStep(random, d.Plant)*min(1, float64(row)), []float64{random.NormFloat64()}
		y := d.Thin(row, s.step(dt, u, w, noise))
		if random.IntN(4) == 0 {
			y[random.IntN(len(y))] = math.NaN()
		}
		v.Step(dt, u, y)
		if mustHold(t, fmt.Sprintf("%s, chance %g, row %d", name, chance, row), v, s.x); !math.IsInf(slices.Max(v.High), 1) {
			finite++
		}
	}
	return finite
}

func TestTheTruthStaysInsideOnRandomPlants(t *testing.T) {
	const rows = 60
	for seed := range 42 {
		random := rand.New(rand.NewPCG(uint64(seed), 7))
		p := randomPlant(random, 1+seed%5, seed%3 == 0)
		observable := awkward(random, p, seed%awkwardKinds)
		d, name := NewDesign(p), fmt.Sprint("seed ", seed)
		if seed%2 == 0 {
			d.Blocks[0].Pivots = 2 // any multipliers must do
		}
		for k, chance := range []float64{0, 0.05, 1} {
			if finite := soundOn(t, name, random, d, rows, chance, math.Pow(100, float64(k))); observable && seed%2 == 1 && finite < rows-4 {
				t.Errorf("%s, chance %g: only %d rows have finite bounds", name, chance, finite)
			}
		}
	}
}

func TestALargePlantIsBoundedToo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 7))
	d := NewDesign(randomPlant(random, mostTight+3, false))
	if finite := soundOn(t, "11 states", random, d, 100, 0.1, 10); finite < 90 {
		t.Errorf("only %d rows have finite bounds", finite)
	}
	beyond := NewDesign(masses(MostStates/2+1, 1, 1))
	v := New(beyond)
	if v.Step(0, nil, make([]float64, len(beyond.C))); beyond.LeftOut != len(beyond.A) || slices.Min(v.High) != math.Inf(1) {
		t.Errorf("%d states are left out, and the upper bounds are %v", beyond.LeftOut, v.High)
	}
}

// Noise that is held over a sample cannot move an oscillator whose period that is. Noise that follows it can.
func TestNoiseMayChangeBetweenSamples(t *testing.T) {
	const pieces = 16
	p := integrators(2, 1, 1, 10)
	p.A[1][0] = -4 * math.Pi * math.Pi
	p.A[1][1] = -0.5
	v, s, piece := New(NewDesign(p)), newTruth(p, pieces), 0
	resonant := func(int) float64 {
		piece++
		return math.Copysign(1, math.Sin(2*math.Pi*(float64(piece)-0.5)/pieces))
	}
	for row := range 300 {
		v.Step(1, nil, s.step(1, nil, resonant, func(int) float64 { return 0 }))
		mustHold(t, fmt.Sprint("row ", row), v, s.x)
	}
	if size := math.Abs(s.x[0]); !(v.High[0] < 1.05*size) {
		t.Errorf("the position is %g, and its bound %g", size, v.High[0])
	}
}

func TestBoundsAreInfiniteUntilTheReadingsPinAStateDown(t *testing.T) {
	p := integrators(2, 0.1, 3, 5)
	p.B, p.D, p.Inputs = [][]float64{{0}, {1}}, [][]float64{{0}}, 1
	v, none, inf := New(NewDesign(p)), math.NaN(), math.Inf(1)
	for row, c := range []struct{ input, reading, position, velocity float64 }{
		{none, 7, inf, inf}, {0, none, inf, inf}, {none, 1000, 1005, inf}, {0, none, inf, inf}, {0, 1002, 1007, 12/0.2 + 3*0.2/2},
	} {
		v.Step(0.1, []float64{c.input}, []float64{c.reading})
		if want := []float64{c.position, c.velocity}; near.MaxGap(v.High, want) > 1e-4 { // the leeway adds 5e-5 to the velocity
			t.Errorf("row %d: the upper bounds are %v, want %v", row, v.High, want)
		}
	}
}

func TestAPlantThatRunsAwayIsNoFault(t *testing.T) {
	p := integrators(2, 0.1, 1, 0.1)
	p.A[1][0] = 9
	random := rand.New(rand.NewPCG(1, 2))
	v, s := New(NewDesign(p)), newTruth(p, 1)
	for row := range 300 {
		v.Step(p.Period, nil, s.step(p.Period, nil, uniform(random, 1), uniform(random, 1)))
		mustHold(t, fmt.Sprint("row ", row), v, s.x)
	}
	if math.Abs(s.x[0]) < 1e30 {
		t.Errorf("it only got to %g", s.x[0])
	}
}

// The exact widths are SciPy's; see testdata/exact.py.
func TestTheIntervalIsNearTheExactOne(t *testing.T) {
	var cases []struct {
		Name     string
		Plant    *Plant
		Readings [][]*float64
		Widths   map[int][]float64
	}
	data, err := os.ReadFile("testdata/exact.json")
	if err := errors.Join(err, json.Unmarshal(data, &cases)); err != nil || len(cases) == 0 {
		t.Fatal(err)
	}
	for _, c := range cases {
		v, ratios, missing := New(NewDesign(c.Plant)), make([]float64, len(c.Plant.A)), math.NaN()
		for row, readings := range c.Readings {
			var y []float64
			for _, reading := range readings {
				y = append(y, *cmp.Or(reading, &missing))
			}
			v.Step(c.Plant.Period, nil, y)
			for i, exact := range c.Widths[row] {
				ratio := (v.High[i] - v.Low[i]) / exact
				if ratios[i] += ratio / float64(len(c.Widths)); !(ratio >= 1) {
					t.Errorf("%s, row %d: state %d has %g of the exact width", c.Name, row, i, ratio)
				}
			}
		}
		if t.Logf("%s: %.2f", c.Name, ratios); !(slices.Max(ratios) <= 1.09) {
			t.Errorf("%s: the widths are %.2f times the exact ones", c.Name, ratios)
		}
	}
}

func TestStepsDoNotAllocate(t *testing.T) {
	random, p := rand.New(rand.NewPCG(1, 2)), motor(1e-3)
	v, u, y := New(NewDesign(p)), []float64{0}, make([]float64, 2)
	if count := testing.AllocsPerRun(1, func() {
		for range 100 {
			y[0], y[1] = 0.002*random.NormFloat64(), 0.01*random.NormFloat64()
			v.Step(p.Period*random.ExpFloat64(), u, y)
		}
	}); count > 0 {
		t.Errorf("%g allocations", count)
	}
}

// BenchmarkStep also gives the time that the design takes, and the mean half-width over the floor under uniform noise.
func BenchmarkStep(b *testing.B) {
	for _, c := range []struct {
		name  string
		plant *Plant
	}{
		{"tracking", tracking()}, {"triple-integrator", integrators(3, 0.02, 1, 0.01)}, {"dc-motor", motor(1e-4)},
		{"6-states", masses(3, 1, 2)}, {"12-states", masses(6, 2, 2)}, {"20-states", masses(10, 3, 2)}, {"32-states", masses(16, 5, 2)},
	} {
		b.Run(c.name, func(b *testing.B) {
			random, p, began := rand.New(rand.NewPCG(1, 2)), c.plant, time.Now()
			v, designed := New(NewDesign(p)), time.Since(began)
			s, u, width := newTruth(p, 1), make([]float64, p.Inputs), 0.0
			next := func() []float64 { return s.step(p.Period, u, uniform(random, 1), uniform(random, 1)) }
			for range 3 * v.Blocks[0].Stages() {
				v.Step(p.Period, u, next())
			}
			readings := make([][]float64, b.N)
			for k := range readings {
				readings[k] = next()
			}
			b.ResetTimer()
			for _, y := range readings {
				v.Step(p.Period, u, y)
				for i, floor := range v.Floor {
					width += (v.High[i] - v.Low[i]) / 2 / floor / float64(b.N*len(v.Floor))
				}
			}
			b.ReportMetric(designed.Seconds(), "s/design")
			b.ReportMetric(width, "floors")
		})
	}
}
