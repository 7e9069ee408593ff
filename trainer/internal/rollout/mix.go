package rollout

import (
	"math/rand/v2"

	"github.com/hinf/hinf/internal/noise"
)

// member is a family of noises in the mix.
type member struct {
	name      string
	share     int // of the rollouts, relative to the other members'
	draw      func(*world, *rand.Rand) *source
	adversary bool // it is the noise network
	beyond    bool // it breaks the bounds
}

type mix []member

// newMix returns the kinds that a config names, in equal shares, or else the broad mix.
func newMix(names []string) (m mix) {
	for _, name := range names {
		m = append(m, named(name, 1))
	}
	if m == nil {
		return broadMix()
	}
	return m
}

// at returns the member that holds a place from 0 to 1 along the shares.
func (m mix) at(place float64) member {
	total := 0
	for _, member := range m {
		total += member.share
	}
	place *= float64(total)
	for _, member := range m {
		if place -= float64(member.share); place < 0 {
			return member
		}
	}
	return m[len(m)-1]
}

// The periods of noise that is not white, in rows.
const fastestRows, slowestRows = 2, 5000

// named is the member whose channels all have one kind of noise, as in hinf eval.
func named(name string, share int) member {
	kind, _ := noise.Parse(name) // the config has checked it
	if kind.Name == "worst" {
		return member{name: name, share: share, draw: adversarial, adversary: true}
	}
	return member{name: name, share: share, beyond: !kind.Bounded(), draw: func(w *world, random *rand.Rand) *source {
		hertz := 1 / (w.Period * logUniform(random, 10, slowestRows))
		s := each(w, func() signal {
			inTime := kind.Signal(random, hertz)
			return func(row float64) float64 { return inTime(row * w.Period) }
		})
		if kind.Name == noise.Quantisation {
			s.answer, s.next = make([]float64, w.States), make([]float64, w.States)
			for j := range s.v {
				s.v[j] = motion(random, w.Inputs > 0 || w.low != nil)
			}
		}
		return s
	}}
}

// adversarial gives the noise network a dither, from slight to about as strong as the network itself.
func adversarial(w *world, random *rand.Rand) *source {
	size := logUniform(random, 0.5, 2*adversaryReach)
	s := each(w, func() signal { return scaled(size, uniform(random)) })
	s.adversary = true
	return s
}

// motion is where a quantised sensor's value lies among its steps. Inputs or equations may sweep it through them.
func motion(random *rand.Rand, driven bool) signal {
	start := 2 * random.Float64()
	if !driven && random.IntN(2) == 0 {
		return func(float64) float64 { return start }
	}
	size, wave := logUniform(random, 0.3, 3000), sinusoid(random, slowestRows, 100)
	return func(row float64) float64 { return start + size*wave(row) }
}

// broadMix is the default. A network that has not met a noise can be several times worse than its base on it.
func broadMix() mix {
	return mix{
		named("uniform", tune("SU", 8)), named("gaussian", tune("SG", 2)), named(noise.Quantisation, 2), named("worst", 1),
		{name: "other white", share: tune("SW", 5), draw: white}, {name: "smooth", share: tune("SS", 2), draw: smooth},
		{name: "biased", share: tune("SBI", 4), draw: biased}, {name: "mixed", share: tune("SI", 5), draw: mixed},
		{name: "out-of-bounds", share: tune("SB", 3), draw: beyond, beyond: true},
	}
}

// white has one shape and size on every channel.
func white(w *world, random *rand.Rand) *source {
	kind, size := whiteKind(random), size(random)
	return each(w, func() signal { return scaled(size, kind.Signal(random, 0)) })
}

// smooth is the same for noise that is not white.
func smooth(w *world, random *rand.Rand) *source {
	shape, size := smoothShape(random), size(random)
	return each(w, func() signal { return scaled(size, shape()) })
}

// biased adds the two. Alike on every channel, the errors that w and v cause can cancel, which the network must not spoil.
func biased(w *world, random *rand.Rand) *source {
	shape, kind, share := smoothShape(random), whiteKind(random), random.Float64()
	if random.IntN(2) == 0 {
		shape = func() signal { return level(random) }
	}
	if random.IntN(2) == 0 {
		kind = noise.Kind{Name: "uniform"}
	}
	return each(w, func() signal { return blend(share, shape(), kind.Signal(random, 0)) })
}

// mixed gives each channel a shape and size of its own.
func mixed(w *world, random *rand.Rand) *source {
	return each(w, func() signal { return scaled(size(random), anyShape(random)) })
}

// beyond breaks the bounds: on every channel, in the plant or in the sensors alone, or by rare outliers.
func beyond(w *world, random *rand.Rand) *source {
	size, gaussian := 1+logUniform(random, 0.1, 8), random.IntN(2) == 0
	wide := func() signal {
		if gaussian {
			return func(float64) float64 { return size / 3 * random.NormFloat64() }
		}
		return scaled(size, uniform(random))
	}
	s, within := each(w, wide), each(w, func() signal { return uniform(random) })
	switch random.IntN(6) {
	case 0:
		s.v = within.v
		s.w = each(w, func() signal { return scaled(size, anyShape(random)) }).w
	case 1:
		s.w = within.w
	case 2:
		outliers := noise.Kind{Name: "outliers", Parameters: []float64{logUniform(random, 0.002, 0.05)}}
		s.w, s.v = within.w, each(w, func() signal { return outliers.Signal(random, 0) }).v
	}
	return s
}

func each(w *world, draw func() signal) *source {
	channels := make([]signal, w.channels+w.Outputs)
	for i := range channels {
		channels[i] = draw()
	}
	return &source{w: channels[:w.channels], v: channels[w.channels:]}
}
