package rollout

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/hinf/hinf/internal/gainnet"
	"github.com/hinf/hinf/internal/recursion"
	"github.com/hinf/hinf/trainer/checkpoint"
	"github.com/hinf/hinf/trainer/internal/method"
	"github.com/hinf/hinf/trainer/internal/problem"
)

// What a network must do to be shipped, as its RMS error over its base's.
const (
	mostOverall = 0.99 // over all noises and rows of L
	mostWithin  = 1.03 // for each row of L, on each noise within the bounds
	mostBeyond  = 1.15 // and on each that breaks them
	// A ratio is over its limit only if it is so by more than chance would often make it.
	standardErrors = 2
)

// Trials of each member of the mix.
const checkTrials, residualTrials = 24, 2

// strengths are tried in turn. A loss shrinks as about the square of the strength, and a gain far more slowly.
var strengths = []float64{1, 0.5, 0.25}

// Residual is the error over the base's, on a few trials that are the same each time.
func (m *Method) Residual() float64 {
	return overall(m.compare(m.deployed(1), residualTrials, 0))
}

// Finish ships the networks if they beat their base on fresh noise.
func (m *Method) Finish(checkpoint.Progress) (*method.Outcome, error) {
	o, fault := &method.Outcome{}, ""
	for attempt, strength := range strengths {
		networks := m.deployed(strength)
		for _, n := range networks {
			if err := n.Check(m.States); err != nil {
				return nil, fmt.Errorf("the gain network blew up: %w", err)
			}
		}
		comparisons := m.compare(networks, checkTrials, 1+attempt)
		o.Residual, o.Check = overall(comparisons), nil
		for _, c := range comparisons {
			o.Check = append(o.Check, method.Ratios{Noise: c.name, RMS: c.ratios})
		}
		if fault = m.fault(comparisons); fault == "" {
			if o.SensorNetworks = networks; attempt > 0 {
				o.Warn("the gain network lost to its base on some noise, so it runs at %g of its strength; more train.iterations may mend that", strength)
			}
			return o, nil
		}
		if !slices.ContainsFunc(comparisons, func(c comparison) bool { return slices.Min(c.ratios) < mostOverall }) {
			break // no weaker network will gain either
		}
	}
	o.Warn("the gain network is no better than its base (%s), so the run ships the plain recursion", fault)
	return o, nil
}

func (m *Method) deployed(strength float64) (networks []gainnet.Network) {
	for j, p := range m.networks {
		networks = append(networks, p.deployed(m.bound(j), strength))
	}
	return networks
}

// comparison is the RMS error over the base's under one noise, for each row of L. A ratio is the geometric
// mean of the trials', so that one in which both filters lose track does not hide the rest.
type comparison struct {
	member
	ratios, least []float64 // least allows for chance
}

func overall(comparisons []comparison) float64 {
	var all []float64
	for _, c := range comparisons {
		all = append(all, c.ratios...)
	}
	return stat.GeometricMean(all, nil)
}

// fault says why the networks must not be shipped, or is empty.
func (m *Method) fault(comparisons []comparison) string {
	for _, c := range comparisons {
		limit := mostWithin
		if c.beyond {
			limit = mostBeyond
		}
		if i := slices.IndexFunc(c.least, func(ratio float64) bool { return !(ratio <= limit) }); i >= 0 {
			return fmt.Sprintf("under %s noise its RMS error of %s is %.2f times the base's", c.name, m.config.Model().Targets()[i], c.ratios[i])
		}
	}
	if ratio := overall(comparisons); !(ratio <= mostOverall) {
		return fmt.Sprintf("on fresh noise its RMS error is %.3f times the base's", ratio)
	}
	return ""
}

// compare runs the real filter beside its base. Each round has noise of its own.
func (m *Method) compare(networks []gainnet.Network, trials, round int) (comparisons []comparison) {
	seed := problem.ValidationStream.Source(m.config.Train.Seed).Uint64() + uint64(round)
	logs := make([][]float64, len(m.mix)*trials)
	m.inParallel(len(logs), func(i int) {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		logs[i] = m.trial(networks, m.mix[i/trials].draw(m.world, random), random)
	})
	for i, member := range m.mix {
		c, own := comparison{member: member}, make([]float64, trials)
		for target := range m.targets {
			for k := range own {
				own[k] = logs[i*trials+k][target]
			}
			mean, deviation := stat.MeanStdDev(own, nil)
			c.ratios = append(c.ratios, math.Exp(mean))
			c.least = append(c.least, math.Exp(mean-standardErrors*stat.StdErr(deviation, float64(trials))))
		}
		comparisons = append(comparisons, c)
	}
	return comparisons
}

// settlingShare is the part of a trial that is not scored, since the start would swamp it.
const settlingShare = 1.0 / 16

// trial returns the logarithm of the ratio for each row of L, over one episode from an unknown start.
func (g *game) trial(networks []gainnet.Network, noise *source, random *rand.Rand) []float64 {
	w := g.world
	p, learned, base := newPath(w, random, regular), recursion.New(w.Model), recursion.New(w.Model)
	learned.Rescale = gainnet.New(networks).Rescale
	p.followers = [][]float64{learned.Estimate(), base.Estimate()}
	sensors, point := w.Sensors.Evaluator(w.States, false), make([]float64, w.States+w.Inputs)
	pushes, readings := make([]float64, w.channels), make([]float64, w.Outputs)
	errors := [2][]float64{make([]float64, w.States), make([]float64, w.States)}
	squares := [2][]float64{make([]float64, w.targets), make([]float64, w.targets)}
	for p.row < w.rows {
		if noise.adversary {
			g.adversary.answer(pushes, readings, p, errors[0], noise)
		} else {
			noise.drawW(pushes, p.row)
		}
		if !p.advance(pushes) {
			break
		}
		if !noise.adversary {
			noise.drawV(readings, pushes, &p.frame, p.row)
		}
		copy(point[copy(point, p.truth.Estimate()):], p.inputs)
		for j, y := range sensors(point) {
			readings[j] = y + readings[j]*w.vMax[j] + p.absent[j]
		}
		for k, filter := range []*recursion.Recursion{learned, base} {
			filter.Step(w.Period, p.inputs, readings, nil) // one that fails keeps its old estimate, and is scored on that
			for i, x := range filter.Estimate() {
				errors[k][i] = w.Difference(i, point[i], x)
			}
			for i := 0; i < w.targets && float64(p.row) > settlingShare*float64(w.rows); i++ {
				z := floats.Dot(p.scores[i*w.States:][:w.States], errors[k])
				squares[k][i] += min(z*z, 1/tiny)
			}
		}
	}
	logs := make([]float64, w.targets)
	for i := range logs {
		logs[i] = math.Log((squares[0][i]+tiny)/(squares[1][i]+tiny)) / 2
	}
	return logs
}
