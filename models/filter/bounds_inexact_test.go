package filter_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/testkit/near"
	"github.com/hinf/hinf/models/filter"
)

func TestTheIntervalHoldsEveryCornerUnderNoiseAtItsBounds(t *testing.T) {
	const mostCorners = 4
	for name, plant := range inexactPlants {
		c, random := plant.parse(t), rand.New(rand.NewPCG(1, 2))
		spec, corners := c.SampledFilter(), random.Perm(1<<len(c.Plant.Tolerances))
		for _, corner := range corners[:min(len(corners), mostCorners)] {
			for _, chance := range []float64{0, 0.05, 0.5} {
				s := plant.simulate(c, corner, 100, chance > 0, random, atBounds(random, chance))
				if widths := s.widths(t, fmt.Sprintf("%s, corner %d, chance %g", name, corner, chance), spec); !(slices.Max(widths) < 100) {
					t.Errorf("%s, corner %d, chance %g: the mean widths are %g", name, corner, chance, widths)
				}
			}
		}
	}
}

// The yardstick is the interval of the exact matrices, with each bound raised by the worst model error on that log.
func TestTolerancesCostLittleWidth(t *testing.T) {
	for name, plant := range inexactPlants {
		if !strings.HasPrefix(name, "spring") && !strings.HasPrefix(name, "bicycle") {
			continue
		}
		c, random, worst := plant.parse(t), rand.New(rand.NewPCG(1, 2)), 0.0
		corners := random.Perm(1 << len(c.Plant.Tolerances))
		for _, corner := range corners[:2] {
			s := plant.simulate(c, corner, 400, false, random, func(int) float64 { return 2*random.Float64() - 1 })
			exact, errors := c.SampledFilter(), plant.worstErrors(c, s)
			exact.Bounds = &filter.Bounds{G: exact.Bounds.G, WMax: slices.Clone(c.Game.WMax), VMax: slices.Clone(c.Game.VMax)}
			for j := range exact.Bounds.WMax {
				exact.Bounds.WMax[j] += errors[2-len(c.Game.WMax)+j]
			}
			for j := range exact.Bounds.VMax {
				exact.Bounds.VMax[j] += errors[2+j]
			}
			if exact.Equations != nil {
				exact.Equations, exact.A, exact.B, exact.C, exact.D = nil, [][]float64{{0, 1}, {-4, -0.4}}, [][]float64{{0}, {1}}, [][]float64{{1, 0}}, [][]float64{{0}}
			}
			own, yardstick := s.widths(t, name, c.SampledFilter()), s.widths(t, name+", exact", exact)
			for i := range own {
				worst = max(worst, own[i]/yardstick[i])
			}
		}
		if t.Logf("%s: %.2f", name, worst); !(worst <= 1.43) || name == "spring" && worst > 0.78 {
			t.Errorf("%s is up to %.2f times as wide", name, worst)
		}
	}
}

func TestAnInexactStepDoesNotAllocate(t *testing.T) {
	f, _ := filter.New(boundedSpec(t, car))
	u, y := []float64{0}, []float64{0.01, 0}
	if count := testing.AllocsPerRun(50, func() { _, _ = f.Step(0.03, u, y) }); count > 0 {
		t.Errorf("%g allocations", count)
	}
}

func TestWhatTheIntervalCannotBoundIsRefusedByName(t *testing.T) {
	for want, c := range map[string][]string{
		"dynamics.v is not linear in the states":     {spring, "plant.dynamics.v=-k*sin(x)"},
		"measurements.x is not linear in the states": {spring, "plant.measurements.x=x*v"},
		"dynamics.x is not linear in the states":     {spring, "plant.dynamics.x=max(v, 0)"},
		"dynamics.v has no bound":                    {spring, "plant.dynamics.v=-x/k", "plant.tolerances.k=5"},
		"measurements.x is an angle":                 {spring, "plant.measurements.x=k*x", "plant.angles=['x']"},
		"plant.networks":                             {spring, "plant.networks.drag={scale=1}"},
		"sampling.delays":                            {spring, "sampling.delays.x=0.1"},
		"no such parameter":                          {spring, "plant.tolerances.q=1"},
		"is negative":                                {spring, "plant.tolerances.k=-1"},
		"only for matrices that are exact":           {spring, "sampling.peak_margin=2"},
		"would let it reach zero":                    {car, "plant.tolerances.speed=20"},
		"needs the sampled filter":                   {strings.Split(car, "[sampling]")[0]},
		"matrices have no named parameters":          {level, "plant.tolerances.A=0.1"},
	} {
		if _, err := configs.Parse("test.toml", []byte(c[0]), c[1:]...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: the error is %v, want %q", c[1:], err, want)
		}
	}
}

func TestEquationsKeepTheirEstimatesUnlessTheConfigAsksForTheInterval(t *testing.T) {
	exact := strings.Replace(spring, "tolerances = {k = 0.25}", "", 1)
	for want, spec := range map[string]*filter.Spec{
		"ekf 2": boundedSpec(t, exact), "ekf+interval 3": boundedSpec(t, exact, "sampling.interval=true"),
		"kalman 2": boundedSpec(t, level, "sampling.interval=false"), "kalman+interval 3": boundedSpec(t, level),
	} {
		if got := fmt.Sprint(spec.Name(), " ", spec.Format); got != want {
			t.Errorf("the name and the format are %s, want %s", got, want)
		}
	}
}

// The fixtures are the exports of the spring and the car.
func TestTolerancesOfFormat3KeepTheirMeaning(t *testing.T) {
	for _, name := range []string{"spring", "bicycle"} {
		spec, err := filter.Load("testdata/format3/tolerances-" + name + ".json")
		if err != nil {
			t.Fatal(err)
		}
		plant, random := inexactPlants[name], rand.New(rand.NewPCG(1, 2))
		c := plant.parse(t)
		s := plant.simulate(c, 1, 100, false, random, func(int) float64 { return 2*random.Float64() - 1 })
		if got, want := s.widths(t, name, spec), s.widths(t, name, c.SampledFilter()); near.MaxGap(got, want) > 1e-9 {
			t.Errorf("%s: the widths are %g, and its config's %g", name, got, want)
		}
	}
}

// BenchmarkInexactStep times the recursion and the interval under uniform noise.
func BenchmarkInexactStep(b *testing.B) {
	for _, name := range []string{"spring", "bicycle"} {
		b.Run(name, func(b *testing.B) {
			plant, random := inexactPlants[name], rand.New(rand.NewPCG(1, 2))
			c := plant.parse(b)
			s := plant.simulate(c, 1, b.N, false, random, func(int) float64 { return 2*random.Float64() - 1 })
			f, _ := filter.New(c.SampledFilter())
			b.ResetTimer()
			for row, y := range s.readings {
				_, _ = f.Step(s.steps[row], s.inputs[row], y)
			}
		})
	}
}

func TestAFlagComparesAsEqual(t *testing.T) {
	plant := inexactPlants["tank with a daily demand and a valve"]
	c := plant.parse(t)
	s := plant.simulate(c, 0, 100, false, nil, func(int) float64 { return 0 })
	open := boundedSpec(t, strings.Replace(plant.config, "if(open == 1, 2, 0)", "2", 1))
	if got, want := s.widths(t, "with the test", c.SampledFilter()), s.widths(t, "without", open); near.MaxGap(got, want) > 1e-6 {
		t.Errorf("the width is %g, and %g without the test", got, want)
	}
}
