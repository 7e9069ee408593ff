package evaluate

import (
	"fmt"
	"hash/crc32"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/noise"
)

// uniformVariance is that of noise spread evenly within ±1.
const uniformVariance = 1.0 / 3

// noiseMixing returns the matrix that takes independent channels within ±1 to (w, v), and a note if the config has no bounds.
func noiseMixing(c *configs.Config) (mixing *mat.Dense, note string) {
	g := c.Game
	switch {
	case g.WMax != nil && g.N != nil:
		return matrix.Diagonal(slices.Concat(g.WMax, g.VMax)), "noise within w_max and v_max is drawn without the correlation of game.N; remove the bounds to evaluate with it"
	case g.WMax != nil:
		return matrix.Diagonal(slices.Concat(g.WMax, g.VMax)), ""
	case c.Sampled():
		return root(matrix.Scale(1/uniformVariance, assumedCovariance(c))),
			"the config has no w_max and v_max, so the bounds are those of uniform noise with the config's variances"
	case g.N != nil:
		return root(jointWeight(c)), "the config has no w_max and v_max, so the noise is a square root of [Q N; Nᵀ R] times channels within ±1"
	}
	sizes := matrix.DiagonalOf(jointWeight(c))
	for i := range sizes {
		sizes[i] = math.Sqrt(sizes[i])
	}
	return matrix.Diagonal(sizes), "the config has no w_max and v_max, so the noise bounds are taken as the square roots of Q and R"
}

// jointWeight is [Q N; Nᵀ R].
func jointWeight(c *configs.Config) *mat.Dense {
	g, cross := c.Game, c.Game.N
	if cross == nil {
		cross = mat.NewDense(matrix.Height(g.Q), matrix.Height(g.R), nil)
	}
	return matrix.Above(matrix.Beside(g.Q, cross), matrix.Beside(cross.T(), g.R))
}

// assumedCovariance is that of one row's (w, v), as a sampled filter's recursion has it.
func assumedCovariance(c *configs.Config) *mat.Dense {
	if c.Model().Dt > 0 {
		return jointWeight(c)
	}
	channels := matrix.Height(c.Game.Q)
	periods := append(slices.Repeat([]float64{1 / c.Sampling.Rate}, channels), c.Periods()...)
	return matrix.Map(jointWeight(c), func(i, j int, intensity float64) float64 {
		if min(i, j) < channels {
			return intensity / periods[max(i, j)]
		}
		return intensity / math.Sqrt(periods[i]*periods[j])
	})
}

// root drops the correlations if they fit no noise, as those of sensors at several rates may not.
func root(covariance *mat.Dense) *mat.Dense {
	if factor, ok := matrix.Root(covariance); ok {
		return factor
	}
	return root(matrix.Diagonal(matrix.DiagonalOf(covariance)))
}

func (b *Bench) bounds() []float64 { return slices.Concat(b.wMax, b.vMax) }

// source is the noise of one trial.
type source struct {
	kind          noise.Kind
	signals       []func(t float64) float64
	mixing        [][]float64
	unit, sample  []float64
	vMax, offsets []float64 // of the steps to which the sensors round; nil if they do not
}

// newSource gives each trial a stream of its own, so that neither threads nor other scenarios affect it.
func (b *Bench) newSource(kind noise.Kind, trial int, signs []float64) *source {
	stream := uint64(crc32.ChecksumIEEE(fmt.Append(nil, kind)))<<32 | uint64(trial)
	random := rand.New(rand.NewPCG(uint64(b.run.Config.Eval.Seed), stream))
	s := &source{kind: kind, mixing: matrix.Rows(b.mixing), unit: b.bounds(), sample: b.bounds(), vMax: b.vMax}
	for j, row := range s.mixing {
		// Walsh functions of the trial give each pair of channels every pair of signs equally often.
		const walshFunctions = 7
		sign := float64(1 - bits.OnesCount(uint(trial&(1+j%walshFunctions)))%2*2)
		if s.signals = append(s.signals, kind.Leaning(sign).Signal(random, b.slowest/(2*math.Pi))); signs != nil {
			floats.Scale(signs[j], row)
		}
	}
	for j := 0; kind.Name == noise.Quantisation && j < len(b.vMax); j++ {
		s.offsets = append(s.offsets, 2*b.vMax[j]*random.Float64())
	}
	return s
}

// draw returns the w and v to hold from time t. The next call overwrites them.
func (s *source) draw(t float64) (w, v []float64) {
	for j, signal := range s.signals {
		s.unit[j] = signal(t)
	}
	for j, row := range s.mixing {
		s.sample[j] = floats.Dot(row, s.unit)
	}
	channels := len(s.sample) - len(s.vMax)
	return s.sample[:channels], s.sample[channels:]
}

// round replaces v with the errors of rounding the true outputs, if the sensors do that.
func (s *source) round(v, outputs []float64) {
	for j, offset := range s.offsets {
		v[j] = noise.Quantise(outputs[j]+offset, s.vMax[j])
	}
}
