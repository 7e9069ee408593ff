package interval

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFaultsAreFoundAndRecoveredFrom(t *testing.T) {
	const from, rows = 60, 500
	for name, c := range map[string]struct {
		until, sensor int
		change        func(x, y []float64)
		setAside      bool
	}{
		"an outlier":           {from + 1, 1, func(_, y []float64) { y[1] += 5 }, true},
		"a sentinel":           {from + 1, 0, func(_, y []float64) { y[0] = 1e30 }, true},
		"an offset for a time": {from + 30, 0, func(_, y []float64) { y[0] += 0.05 }, false},
		"a jump of the state":  {from + 1, 0, func(x, y []float64) { x[0], y[0] = x[0]+1, y[0]+1 }, false},
	} {
		random, p, u := rand.New(rand.NewPCG(1, 2)), motor(1e-3), []float64{1}
		v, s := New(NewDesign(p)), newTruth(p, 1)
		for row := range rows {
			y := s.step(p.Period, u, uniform(random, 1), uniform(random, 1))
			if row >= from && row < c.until {
				c.change(s.x, y)
			}
			v.Step(p.Period, u, y)
			if row < from || row > c.until+5 || c.setAside && row > from {
				mustHold(t, fmt.Sprintf("%s, row %d", name, row), v, s.x)
			} else if row == from {
				estimate := []float64{1e9, 1e9, 1e9, 1e9}
				if v.Clip(estimate); !v.Faulty[c.sensor] || v.Faulty[1-c.sensor] || !v.SetAside[c.sensor] || v.Clipping() || slices.Min(estimate) != 1e9 {
					t.Errorf("%s: the faulty sensors are %v, and the estimate became %v", name, v.Faulty, estimate)
				}
			}
			if c.setAside && row >= from && math.IsInf(slices.Max(v.High), 1) {
				t.Fatalf("%s: the interval started again", name)
			}
		}
		if !v.Clipping() || !(v.High[1]-v.Low[1] <= 2*v.Peak[1]) {
			t.Errorf("%s: at the end the speed is within [%g, %g], and clipping is %t", name, v.Low[1], v.High[1], v.Clipping())
		}
	}
}

func TestAFineSensorIsBelievedAfterABurstOfProcessNoise(t *testing.T) {
	random, p, u := rand.New(rand.NewPCG(1, 2)), motor(1e-3), []float64{1}
	v, s := New(NewDesign(p)), newTruth(p, 1)
	for range 60 {
		v.Step(p.Period, u, s.step(p.Period, u, uniform(random, 1), uniform(random, 1)))
	}
	y := s.step(p.Period, u, uniform(random, 1), uniform(random, 1))
	y[1] += 0.5 // 25 of the sensor's bounds, but only a few times what the voltage's noise does in a row
	if v.Step(p.Period, u, y); !v.Faulty[1] || v.SetAside[1] {
		t.Errorf("the faulty sensors are %v, and those set aside %v", v.Faulty, v.SetAside)
	}
}

func TestTheShortfallIsAboutTheTrueOne(t *testing.T) {
	p := tracking()
	d := NewDesign(p)
	for _, factor := range []float64{1.5, 4, 100} {
		random, s := rand.New(rand.NewPCG(1, 2)), newTruth(p, 1)
		var rows []Row
		for range 500 {
			rows = append(rows, Row{Dt: p.Period, Outputs: s.step(p.Period, nil, uniform(random, factor), uniform(random, factor))})
		}
		if got := d.Shortfall(rows, 10); !(math.Abs(got/factor-1) < 0.05) {
			t.Errorf("noise %g times its bounds has a shortfall of %g", factor, got)
		}
	}
}

// The spring is 3% stiffer than its model, which the bounds do not allow for.
func TestAWrongModelLosesTrust(t *testing.T) {
	const rows = 3000
	model := integrators(2, 0.02, 0.02, 0.01)
	model.A[1], model.B, model.D, model.Inputs = []float64{-4, -0.4}, [][]float64{{0}, {1}}, [][]float64{{0}}, 1
	for _, stiffness := range []float64{4, 4.12} {
		truth := model.Clone()
		truth.A[1][0] = -stiffness
		random, v, s := rand.New(rand.NewPCG(1, 2)), New(NewDesign(model)), newTruth(truth, 1)
		escapes, marked, untrusted := 0.0, 0.0, 0
		for row := range rows {
			u := []float64{math.Sin(1.5 * model.Period * float64(row))}
			v.Step(model.Period, u, s.step(model.Period, u, uniform(random, 1), uniform(random, 1)))
			if !v.Agreed() {
				untrusted++
			}
			if !Holds(v.Low, v.High, s.x) {
				if escapes++; !v.Agreed() {
					marked++
				}
			}
		}
		t.Logf("k = %g: %g escapes, of which %g are marked; %d rows without trust", stiffness, escapes, marked, untrusted)
		if right := stiffness == 4; right && untrusted > 0 || !right && !(marked/escapes >= 0.98 && math.Round(100*escapes/rows) == 41) {
			t.Fail()
		}
	}
}

func TestInputsMayBeMeansAndReadingsMayBePseudo(t *testing.T) {
	p := integrators(2, 0.1, 1e-3, 0.01)
	p.B, p.D, p.Inputs, p.MeanInputs, p.Pseudo = [][]float64{{0}, {1}}, [][]float64{{0}}, 1, true, []int{0}
	v, x := New(NewDesign(p)), []float64{0, 0}
	for row := range 100 {
		u := []float64{0.5, -0.5, -0.5, 0.5}[(row+3)%4]
		if row > 0 {
			x[0], x[1] = x[0]+0.1*x[1]+0.005*u, x[1]+0.1*u
		}
		v.Step(p.Period, []float64{u}, []float64{math.NaN()})
		mustHold(t, fmt.Sprint("row ", row), v, x)
	}
	if width := v.High[1] - v.Low[1]; !(width < 0.02) {
		t.Errorf("the velocity is only known within %g", width)
	}
}
