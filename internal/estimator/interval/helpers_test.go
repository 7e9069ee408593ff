package interval

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

func integrators(n int, period, wMax, vMax float64) *Plant {
	p := &Plant{C: [][]float64{make([]float64, n)}, WMax: []float64{wMax}, VMax: []float64{vMax}, Period: period}
	for i := range n {
		p.A, p.G = append(p.A, make([]float64, n)), append(p.G, []float64{0})
		if i > 0 {
			p.A[i-1][i] = 1
		}
	}
	p.C[0][0], p.G[n-1][0] = 1, 1
	return p
}

func tracking() *Plant {
	return &Plant{
		A: [][]float64{{0, 0, 1, 0}, {0, 0, 0, 1}, {0, 0, 0, 0}, {0, 0, 0, 0}}, C: [][]float64{{1, 0, 0, 0}, {0, 1, 0, 0}},
		G: [][]float64{{0, 0}, {0, 0}, {1, 0}, {0, 1}}, WMax: []float64{3, 3}, VMax: []float64{5, 5}, Period: 0.1,
	}
}

func motor(period float64) *Plant {
	return &Plant{
		A: [][]float64{{0, 1, 0, 0}, {0, -0.5, 2500, -50000}, {0, -33.33, -800, 0}, {0, 0, 0, 0}}, B: [][]float64{{0}, {0}, {666.7}, {0}},
		C: [][]float64{{1, 0, 0, 0}, {0, 0, 1, 0}}, D: [][]float64{{0}, {0}}, G: [][]float64{{0, 0}, {0, 0}, {666.7, 0}, {0, 1}},
		WMax: []float64{0.2, 0.5}, VMax: []float64{0.0015, 0.02}, Inputs: 1, Period: period,
	}
}

// masses is a chain on springs, with a force on each of the last few and a position sensor on every so many.
func masses(count, forces, spacing int) *Plant {
	a, g := mat.NewDense(2*count, 2*count, nil), mat.NewDense(2*count, forces, nil)
	p := &Plant{Period: 0.1}
	for i := range count {
		a.Set(i, count+i, 1)
		a.Set(count+i, i, -2)
		a.Set(count+i, count+i, -0.1)
		if i > 0 {
			a.Set(count+i, i-1, 1)
			a.Set(count+i-1, i, 1)
		}
		if i < forces {
			g.Set(2*count-1-i, i, 1)
			p.WMax = append(p.WMax, 1)
		}
		if i%spacing == 0 {
			p.C, p.VMax = append(p.C, matrix.Identity(2*count).RawRowView(i)), append(p.VMax, 0.05)
		}
	}
	p.A, p.G = matrix.Rows(a), matrix.Rows(g)
	return p
}

// randomPlant has poles near the edge of stability, on either side.
func randomPlant(random *rand.Rand, n int, discrete bool) *Plant {
	normal := func(rows, cols int) *mat.Dense {
		return matrix.Map(mat.NewDense(rows, cols, nil), func(int, int, float64) float64 { return random.NormFloat64() })
	}
	bounds := func(count int, size float64) (b []float64) {
		for range count {
			b = append(b, size*math.Exp(random.NormFloat64()/2))
		}
		return b
	}
	sensors, channels, a := 1+random.IntN(min(n, 3)), 1+random.IntN(min(n, 3)), normal(n, n)
	poles, _ := matrix.Eigenvalues(a)
	rightmost := math.Inf(-1)
	for _, pole := range poles {
		rightmost = max(rightmost, real(pole))
	}
	a = matrix.Shift(a, 0.05-0.5*random.Float64()-rightmost)
	p := &Plant{
		B: matrix.Rows(normal(n, 1)), C: matrix.Rows(normal(sensors, n)), D: matrix.Rows(normal(sensors, 1)), G: matrix.Rows(normal(n, channels)),
		WMax: bounds(channels, 1), VMax: bounds(sensors, 0.3), Inputs: 1, Period: 0.1, Discrete: discrete, HoldInputs: random.IntN(2) == 0,
	}
	if discrete {
		a.Exp(matrix.Scale(p.Period, a))
		p.WMax = bounds(channels, p.Period)
	}
	p.A = matrix.Rows(a)
	return p
}

// truth simulates a plant. A continuous one takes several values of w in a step.
type truth struct {
	*Plant
	x, u      []float64
	pieces    int
	responses map[float64]*mat.Dense
}

func newTruth(p *Plant, pieces int) *truth {
	return &truth{Plant: p, x: make([]float64, len(p.A)), u: make([]float64, p.Inputs), pieces: pieces, responses: map[float64]*mat.Dense{}}
}

// response maps the state, the inputs, their change and w to the next state.
func (s *truth) response(h float64) *mat.Dense {
	if known, ok := s.responses[h]; ok {
		return known
	}
	n, m := len(s.A), s.Inputs
	size := n + 2*m + len(s.WMax)
	joint := mat.NewDense(size, size, nil)
	for i := range n {
		copy(joint.RawRowView(i), s.A[i])
		if m > 0 {
			copy(joint.RawRowView(i)[n:], s.B[i])
		}
		copy(joint.RawRowView(i)[n+2*m:], s.G[i])
	}
	if !s.Discrete {
		joint.Scale(h, joint)
		for i := range m {
			joint.Set(n+i, n+m+i, 1)
		}
		// B tells the states' units, in which gonum's exponential keeps its digits.
		unit := slices.Repeat([]float64{1}, size)
		for i := 0; m > 0 && i < n; i++ {
			unit[i] = cmp.Or(math.Abs(s.B[i][0]), 1)
		}
		joint.Exp(matrix.Map(joint, func(i, j int, x float64) float64 { return x / unit[i] * unit[j] }))
		joint = matrix.Map(joint, func(i, j int, x float64) float64 { return x * unit[i] / unit[j] })
	}
	s.responses[h] = joint
	return joint
}

// step moves on to a row with the given inputs, and returns its readings. Noise gives shares of the bounds.
func (s *truth) step(dt float64, inputs []float64, w, v func(channel int) float64) (readings []float64) {
	pieces := s.pieces
	if s.Discrete || dt == 0 {
		pieces = int(math.Round(dt / s.Period))
	}
	for k := range pieces {
		point, changes := append([]float64{}, s.x...), make([]float64, len(inputs))
		for i, u := range s.u {
			if !s.HoldInputs {
				changes[i] = (inputs[i] - u) / float64(pieces)
			}
			point = append(point, u+float64(k)*changes[i])
		}
		point = append(point, changes...)
		for j, bound := range s.WMax {
			point = append(point, bound*w(j))
		}
		for i := range s.x {
			s.x[i] = dot(point, s.response(dt/float64(pieces)).RawRowView(i))
		}
	}
	copy(s.u, inputs)
	for j, c := range s.C {
		if readings = append(readings, dot(c, s.x)+s.VMax[j]*v(j)); s.Inputs > 0 {
			readings[j] += dot(s.D[j], inputs)
		}
	}
	return readings
}

func uniform(random *rand.Rand, size float64) func(int) float64 {
	return func(int) float64 { return size * (2*random.Float64() - 1) }
}
