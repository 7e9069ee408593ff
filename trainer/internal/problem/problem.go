// Package problem resolves a config into the filtering problem that it poses, and diagnoses that problem.
package problem

import (
	"math/rand/v2"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/models/linear"
	"github.com/hinf/hinf/models/plant"
)

// Kind is the class of a problem, which decides how it is trained.
type Kind int

// The kinds of problem. Equations whose slopes are constant count as a linear plant.
const (
	Quadratic Kind = iota // a linear plant with the quadratic cost, whose answer is the Riccati solution
	Bounded               // a linear plant with the bounded cost
	Scheduled             // equations whose slopes depend on the operating point, with either cost
	Discrete              // a linear plant with the sampled filter
	Extended              // equations whose slopes vary, with the sampled filter
)

// Problem is a plant, the costs of its noise and error, and γ.
type Problem struct {
	Kind            Kind
	Plant           *plant.Plant
	States, Sensors int
	WMax, VMax      []float64 // nil unless the cost is the bounded one

	// Config is the source of the rest. Its Problem method blames a key, with the file and line.
	Config *configs.Config
}

// New returns the problem of a config that was loaded or parsed.
func New(c *configs.Config) *Problem {
	model := c.Model()
	p := &Problem{Plant: model, States: len(model.States), Sensors: len(model.Outputs), Config: c}
	if c.Bounded() {
		p.WMax, p.VMax = c.Game.WMax, c.Game.VMax
	}
	switch varying := model.Equations != nil && len(model.Equations.Schedule) > 0; {
	case c.Sampled() && varying:
		p.Kind = Extended
	case c.Sampled():
		p.Kind = Discrete
	case varying:
		p.Kind = Scheduled
	case c.Bounded():
		p.Kind = Bounded
	}
	return p
}

// Sampled tells whether the filter is the sampled one.
func (k Kind) Sampled() bool { return k == Discrete || k == Extended }

// GameAt returns the quadratic game, linearised at an operating point if the plant has equations.
// A sampled filter's is discrete, unless the plant overflows within one period.
func (p *Problem) GameAt(point []float64) linear.Game {
	game := p.unsampledAt(point)
	if p.Kind.Sampled() {
		if sampled, err := game.Sample(p.period()); err == nil {
			return sampled
		}
	}
	return game
}

// unsampledAt is the game in the plant's own kind of time.
func (p *Problem) unsampledAt(point []float64) linear.Game {
	game := p.Config.LinearGame()
	if equations := p.Plant.Equations; equations != nil {
		game.A, game.C, _ = equations.Linearise(point)
	}
	return game
}

func (p *Problem) period() float64 { return 1 / p.Config.Sampling.Rate }

// Describe names the values of an operating point.
func (p *Problem) Describe(point []float64) string { return text.Point(p.Plant.Variables(), point) }

// Stream is a use of randomness. Each has its own generator, so that none disturbs another.
type Stream uint64

// The streams. Their numbers are part of what a seed means.
const (
	WeightStream Stream = iota + 1
	TrainingStream
	ValidationStream
	RegionStream // always with seed 0, so that the region belongs to the problem
)

// Source returns the stream's generator for a seed.
func (s Stream) Source(seed int) *rand.PCG { return rand.NewPCG(uint64(seed), uint64(s)) }

// Random is Source, ready to draw from.
func (s Stream) Random(seed int) *rand.Rand { return rand.New(s.Source(seed)) }
