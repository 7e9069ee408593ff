package rollout

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/noise"
)

// signal is one channel of noise in units of its bound, as a function of the row.
type signal = func(row float64) float64

// source is the noise of one rollout.
type source struct {
	w, v      []signal
	adversary bool // the noise network plays, with the signals as its dither
	// If the sensors round, v gives the part of their true values that is not the plant's answer to w.
	answer, next []float64
}

// drawW fills in the process noise of a row.
func (s *source) drawW(w []float64, row int) {
	for i, signal := range s.w {
		w[i] = signal(float64(row))
	}
}

// drawV fills in the noise of the readings, once the frame has taken that w.
func (s *source) drawV(v, w []float64, f *frame, row int) {
	const largest = 1e9 // an unstable plant's answer starts again from here, before it loses the digits that are rounded
	for i := range s.answer {
		s.next[i] = floats.Dot(f.transition[i*len(s.answer):][:len(s.answer)], s.answer) + floats.Dot(f.effect[i*len(w):][:len(w)], w)
	}
	s.answer, s.next = s.next, s.answer
	for j, r := range f.readings {
		if !r.present {
			continue
		}
		if v[j] = s.v[j](float64(row)); s.answer != nil {
			answer := floats.Dot(r.row, s.answer)
			if !(math.Abs(answer) < largest) {
				answer = 0
				clear(s.answer)
			}
			v[j] = noise.Quantise(v[j]+answer, 1)
		}
	}
}

// size is how much of its bound a noise uses: users often give bounds with room to spare.
func size(random *rand.Rand) float64 { return min(1, logUniform(random, 0.15, 8)) }

func whiteKind(random *rand.Rand) noise.Kind {
	switch random.IntN(8) {
	case 0:
		return noise.Kind{Name: "uniform"}
	case 1:
		return noise.Kind{Name: "binary"}
	case 2:
		return noise.Kind{Name: "triangular", Parameters: []float64{0.2 + 0.6*random.Float64()}}
	case 3:
		return noise.Kind{Name: "beta", Parameters: []float64{logUniform(random, 0.5, 5), logUniform(random, 0.5, 5)}}
	}
	return noise.Kind{Name: "gaussian", Parameters: []float64{1.5 + 2.5*random.Float64()}}
}

// smoothShape chooses a kind of noise that is not white, and returns a function that draws channels of it.
func smoothShape(random *rand.Rand) func() signal {
	hertz := 1 / logUniform(random, fastestRows, slowestRows)
	switch random.IntN(5) {
	case 0:
		return func() signal { return level(random) }
	case 1:
		return func() signal { return noise.Kind{Name: "switching", Parameters: []float64{hertz}}.Signal(random, 0) }
	case 2:
		return func() signal { return sinusoid(random, slowestRows, fastestRows) }
	case 3:
		return func() signal { return sinusoid(random, 1/hertz, 1/hertz) }
	}
	return func() signal { return wander(random, math.Exp(-2*hertz)) }
}

// anyShape is white, smooth, or the sum of the two.
func anyShape(random *rand.Rand) signal {
	white, smooth := whiteKind(random).Signal(random, 0), smoothShape(random)()
	switch share := random.Float64(); random.IntN(5) {
	case 0:
		return uniform(random)
	case 1:
		return white
	case 2:
		return smooth
	default:
		return blend(share, smooth, white)
	}
}

// wander is Gaussian noise through a first-order lag, clipped at two deviations.
func wander(random *rand.Rand, pole float64) signal {
	x, kick := random.NormFloat64()/2, math.Sqrt(1-pole*pole)/2
	return func(float64) float64 {
		x = pole*x + kick*random.NormFloat64()
		return max(-1, min(1, x))
	}
}

func level(random *rand.Rand) signal {
	return noise.Kind{Name: "bias", Parameters: []float64{float64(2*random.IntN(2) - 1)}}.Signal(random, 0)
}

func blend(share float64, a, b signal) signal {
	return func(row float64) float64 { return share*a(row) + (1-share)*b(row) }
}

func uniform(random *rand.Rand) signal { return noise.Kind{Name: "uniform"}.Signal(random, 0) }

func sinusoid(random *rand.Rand, longest, shortest float64) signal {
	return noise.Kind{Name: "sinusoid", Parameters: []float64{1 / logUniform(random, shortest, longest)}}.Signal(random, 0)
}

func scaled(size float64, s signal) signal { return func(row float64) float64 { return size * s(row) } }

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}
