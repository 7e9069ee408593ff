package rollout

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/numerics/noise"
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

// shape draws channels of one kind of noise.
type shape = func() signal

func shapeOf(random *rand.Rand, name string, parameters ...float64) shape {
	return func() signal { return noise.Kind{Name: name, Parameters: parameters}.Signal(random, 0) }
}

// size is how much of its bound a noise uses: users often give bounds with room to spare.
func size(random *rand.Rand) float64 { return min(1, logUniform(random, 0.15, 8)) }

// whiteShape chooses a distribution of independent samples.
func whiteShape(random *rand.Rand) shape {
	switch random.IntN(12) {
	case 0:
		return shapeOf(random, "uniform", 1)
	case 1:
		return shapeOf(random, "binary")
	case 2:
		return shapeOf(random, "triangular", 0.2+0.6*random.Float64())
	case 3, 4, 5:
		return shapeOf(random, "beta", logUniform(random, 0.7, 8), logUniform(random, 0.7, 8))
	case 6:
		share, calm := logUniform(random, 0.02, 0.7), logUniform(random, 0.01, 0.3)
		return func() signal { return spikes(random, share, calm) }
	case 7:
		deviation := logUniform(random, 0.1, 0.5)
		return func() signal { return clipped(scaled(deviation, heavyTailed(random))) }
	}
	return shapeOf(random, "gaussian", 1.5+2.5*random.Float64())
}

// colouredShape chooses a kind of noise that is not white.
func colouredShape(random *rand.Rand) shape {
	rows := logUniform(random, fastestRows, slowestRows)
	short := logUniform(random, fastestRows, briskRows)
	switch random.IntN(10) {
	case 0:
		return func() signal { return level(random) }
	case 1:
		return shapeOf(random, "switching", 1/rows)
	case 2:
		return func() signal { return sinusoid(random, slowestRows, fastestRows) }
	case 3:
		return shapeOf(random, "sinusoid", 1/rows)
	case 4, 5:
		share := 0.2 + 0.6*random.Float64()
		return func() signal { return blend(share, sinusoid(random, rows, rows), sinusoid(random, short, short)) }
	case 6:
		return func() signal {
			return periodic(random, 2*short, func(phase float64) float64 { return math.Copysign(1, phase) })
		}
	case 7:
		if random.IntN(2) == 0 {
			return func() signal { return held(uniform(random), math.Ceil(short/4)+1) }
		}
		return func() signal { return periodic(random, 2*short, func(phase float64) float64 { return phase }) }
	case 8:
		pole := 1.8*random.Float64() - 0.9
		return func() signal { return laggedGaussian(random, pole) }
	}
	return func() signal { return laggedGaussian(random, math.Exp(-2/rows)) }
}

// anyShape is white, coloured, or the sum of the two.
func anyShape(random *rand.Rand) signal {
	white, coloured := whiteShape(random)(), colouredShape(random)()
	switch share := random.Float64(); random.IntN(5) {
	case 0:
		return uniform(random)
	case 1:
		return white
	case 2:
		return coloured
	default:
		return blend(share, coloured, white)
	}
}

// spikes is at a bound in a share of the samples, and otherwise small.
func spikes(random *rand.Rand, share, calm float64) signal {
	return func(float64) float64 {
		x := 2*random.Float64() - 1
		if random.Float64() < share {
			return math.Copysign(1, x)
		}
		return calm * x
	}
}

// heavyTailed is Laplace's distribution, or Student's with four degrees of freedom, with unit variance.
func heavyTailed(random *rand.Rand) signal {
	if random.IntN(2) == 0 {
		return func(float64) float64 { return (random.ExpFloat64() - random.ExpFloat64()) / math.Sqrt2 }
	}
	return func(float64) float64 {
		return random.NormFloat64() / math.Sqrt(random.ExpFloat64()+random.ExpFloat64())
	}
}

// periodic repeats a wave, which is given its phase from −1 to 1.
func periodic(random *rand.Rand, rows float64, wave func(phase float64) float64) signal {
	start := random.Float64()
	return func(row float64) float64 {
		turns := start + row/rows
		return wave(2 * (turns - math.RoundToEven(turns)))
	}
}

// held keeps each value for so many rows.
func held(s signal, rows float64) signal {
	x, next := 0.0, 0.0
	return func(row float64) float64 {
		if row >= next {
			x, next = s(row), row+rows
		}
		return x
	}
}

func clipped(s signal) signal { return func(row float64) float64 { return max(-1, min(1, s(row))) } }

// laggedGaussian is Gaussian noise through a first-order lag, clipped at two deviations.
func laggedGaussian(random *rand.Rand, pole float64) signal {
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

func uniform(random *rand.Rand) signal { return shapeOf(random, "uniform", 1)() }

func sinusoid(random *rand.Rand, longest, shortest float64) signal {
	return noise.Kind{Name: "sinusoid", Parameters: []float64{1 / logUniform(random, shortest, longest)}}.Signal(random, 0)
}

func scaled(size float64, s signal) signal { return func(row float64) float64 { return size * s(row) } }

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}
