package rollout

import (
	"math"
	"slices"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/estimator/gainnet"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/network"
)

// The stages of a row. Each moves the error of the learned filter and that of its base, under the same noise.

// buildPredictor makes e ← transition·e + effect·w, and sets the row's sensor noise.
func (s *shard) buildPredictor() (*stage, error) {
	st, n, all := newStage(), s.States, s.channels+s.Outputs
	e, noise := st.get(s.error), st.given(all, columns, s.draws)
	if s.adversary != nil {
		played := s.adversary.play(st.given(n, n, s.shown.units).Times(e.StopGradient()), noise)
		noise = noise.Add(played.Sub(noise).Mul(st.given(1, columns, s.playing).Broadcast(all, columns)))
	}
	transition := st.given(n, n, s.shown.transition)
	push := st.given(n, s.channels, s.shown.effect).Times(noise.Rows(matrix.Range(0, s.channels)...))
	st.set(s.error, transition.Times(e).Add(push))
	st.set(s.baseError, transition.Times(st.get(s.baseError)).Add(push))
	for j, c := range s.correctors {
		st.set(c.noise, noise.Rows(s.channels+j))
	}
	if s.adversary == nil {
		return st, st.compile(nil)
	}
	return st, st.compile(s.adversary.Weights)
}

// corrector is the stage of one sensor's reading.
type corrector struct {
	*stage
	noise  *variable
	memory []*variable
	count  float64      // of its readings in the episode
	pace   gainnet.Pace // of the next one
	paces  map[*float64][]float64
}

// buildCorrector makes e ← e − gain∘factor·innovation, as gainnet.Rescaler does.
func (s *shard) buildCorrector(sensor int) (*corrector, error) {
	n, net := s.States, s.networks[sensor]
	c := &corrector{stage: newStage(), noise: newVariable(1, s.adversary != nil), paces: map[*float64][]float64{}}
	row, gain := c.given(1, n, s.shown.readings[sensor].row), c.given(n, 1, s.shown.readings[sensor].gain)
	e, base, v := c.get(s.error), c.get(s.baseError), c.get(c.noise)
	c.set(s.baseError, base.Sub(gain.Times(row.Times(base).Add(v))))

	innovation := row.Times(e).Add(v)
	features, trust := c.observe(innovation)
	outputs := net.shape.Apply(net.Weights, features, n+1)
	trust = trust.Mul(outputs.Rows(n).Tanh().Affine(0.5, 0.5))
	change := outputs.Rows(matrix.Range(0, n)...).Soften(gainnet.LargestLog).Exp().Affine(1, -1)
	rootShare := c.paced(&c.pace.RootShare)
	extra := change.Mul(innovation.Mul(rootShare).Broadcast(n, columns)).Soften(gainnet.LargestChange).Mul(trust.Div(rootShare).Broadcast(n, columns))
	c.set(s.error, e.Sub(gain.Times(innovation)).Sub(gain.Broadcast(n, columns).Mul(extra)))
	return c, c.compile(net.Weights)
}

// paced returns a field of the pace as a row.
func (c *corrector) paced(field *float64) *graph.Node {
	if c.paces[field] == nil {
		c.paces[field] = make([]float64, columns)
	}
	return c.given(1, columns, c.paces[field])
}

// expect readies the stage for a reading.
func (c *corrector) expect(spread float64) {
	c.count++
	c.pace = gainnet.NewPace(c.count, spread)
	for field, row := range c.paces {
		for k := range row {
			row[k] = *field
		}
	}
}

// remember returns a new part of the memory, and its value before the reading.
func (c *corrector) remember(differentiated bool) (*variable, *graph.Node) {
	v := newVariable(1, differentiated)
	c.memory = append(c.memory, v)
	return v, c.get(v)
}

// observe is gainnet's. No gradient passes through the slow and recent means, on which one window has little effect.
func (c *corrector) observe(innovation *graph.Node) (features, trust *graph.Node) {
	p := &c.pace
	follow := func(v *variable, x, rate *graph.Node) *graph.Node {
		return c.set(v, c.get(v).Add(x.Sub(c.get(v)).Mul(rate)))
	}
	mean := func(rate *graph.Node) func(x *graph.Node) *graph.Node {
		return func(x *graph.Node) *graph.Node {
			v, _ := c.remember(false)
			return follow(v, x.StopGradient(), rate)
		}
	}
	slow, recent := mean(c.paced(&p.Slow)), mean(c.graph.Fill(1, columns, 1.0/gainnet.RecentSpan))
	square := func(x *graph.Node) *graph.Node { return x.Mul(x) }
	lastMemory, last := c.remember(true)
	beforeLastMemory, beforeLast := c.remember(false)
	driftMemory, drift := c.remember(true)
	nearnessMemory, nearness := c.remember(true)
	sideMemory, side := c.remember(true)

	scaled := innovation.Mul(c.paced(&p.Unit))
	deviation := slow(square(scaled.Soften(gainnet.LargestScaled)).Affine(1, -gainnet.UniformVariance)).Affine(1, gainnet.UniformVariance+gainnet.Least).Sqrt()
	q := scaled.Div(deviation).Soften(gainnet.LargestStandard)
	sign, edge := q.Scale(1/gainnet.SignWidth).Soften(1), innovation.Abs().Affine(1, -1).Mul(c.paced(&p.Sharpness)).Soften(1)
	drift, near := drift.Mul(c.paced(&p.FastUnit)).Soften(gainnet.LargestFeature), edge.Affine(1, 1)

	offset := slow(q)
	centred := q.Sub(offset).Div(square(offset).Affine(-1, 1).Abs().Affine(1, gainnet.LeastCentred).Sqrt()).Soften(gainnet.LargestStandard)
	ends := q.Add(beforeLast)
	roughness := recent(square(ends)).Sub(square(recent(ends.Mul(last))).Div(recent(square(last)).Affine(1, gainnet.Least)))
	f := [gainnet.Features]*graph.Node{
		gainnet.Size: q.Abs(), gainnet.Edge: edge, gainnet.Last: last.Mul(sign),
		gainnet.Drift: drift.Mul(sign), gainnet.DriftSize: drift.Abs(), gainnet.Nearness: nearness, gainnet.SameSide: side.Mul(sign),
		gainnet.Deviation:  deviation.Affine(1, -math.Sqrt(gainnet.UniformVariance)).Soften(gainnet.LargestMean),
		gainnet.Kurtosis:   slow(square(square(centred)).Affine(1, -gainnet.UniformKurtosis)).Soften(gainnet.LargestMoment),
		gainnet.Skew:       slow(square(centred).Mul(centred)).Soften(gainnet.LargestMoment).Mul(sign),
		gainnet.LagOne:     slow(q.Mul(last)),
		gainnet.LagTwo:     slow(q.Mul(beforeLast)),
		gainnet.Beyond:     slow(square(near)).Soften(gainnet.LargestMean),
		gainnet.Offset:     offset.Soften(gainnet.LargestMean).Mul(sign),
		gainnet.DriftPower: slow(square(drift)).Soften(gainnet.LargestFeature),
		gainnet.Roughness:  roughness.Soften(gainnet.LargestFeature),
		gainnet.Age:        c.paced(&p.Age), gainnet.Share: c.paced(&p.RootShare),
	}
	for i, usual := range usualFeatures {
		f[i] = f[i].Affine(1/usual.spread, -usual.middle/usual.spread)
	}

	follow(driftMemory, q, c.paced(&p.Fast))
	follow(nearnessMemory, near, c.paced(&p.Fast))
	follow(sideMemory, near.Mul(sign), c.paced(&p.Fast))
	c.set(beforeLastMemory, last)
	c.set(lastMemory, q)
	odds := square(square(roughness.Scale(1 / gainnet.HalfTrust)))
	trust = c.paced(&p.Age).Mul(odds.Div(odds.Affine(1, 1)))
	return graph.Stack(f[0], f[1:]...), trust
}

// usualFeatures is roughly where each lies under the mix. Training standardises them by it, which speeds it,
// and deployment folds that into the first layer.
var usualFeatures = [gainnet.Features]struct{ middle, spread float64 }{
	gainnet.Size: {0.8, 0.6}, gainnet.Edge: {-0.65, 0.5}, gainnet.Last: {0, 1}, gainnet.Drift: {0, 1}, gainnet.DriftSize: {0.7, 0.6},
	gainnet.Nearness: {0.25, 0.25}, gainnet.SameSide: {0, 0.15}, gainnet.Deviation: {0, 0.12}, gainnet.Kurtosis: {0.2, 0.5}, gainnet.Skew: {0, 0.25},
	gainnet.LagOne: {0, 0.3}, gainnet.LagTwo: {0, 0.3}, gainnet.Beyond: {0.2, 0.15}, gainnet.Offset: {0, 0.12},
	gainnet.DriftPower: {0.7, 0.5}, gainnet.Roughness: {1.3, 0.6}, gainnet.Age: {0.75, 0.25}, gainnet.Share: {0.3, 0.3},
}

// buildScorer adds the row's squared errors to the window's. The loss is a weighted sum of those.
func (s *shard) buildScorer() (*stage, error) {
	st := newStage()
	scores := st.given(len(s.scored), s.States, s.shown.scores)
	for _, pair := range [][2]*variable{{s.squares, s.error}, {s.baseSquares, s.baseError}} {
		z := scores.Times(st.get(pair[1]))
		st.set(pair[0], st.get(pair[0]).Add(z.Mul(z)))
	}
	return st, st.compile(nil)
}

// player is a network in the game: a sensor's gain network, or the noise network.
type player struct {
	*network.Weights
	shape network.MLP
}

// deployed returns a sensor's network as a filter runs it.
func (p player) deployed(bound, strength float64) gainnet.Network {
	n, tensors := gainnet.Network{Bound: bound, Strength: strength}, p.Tensors()
	for i := 0; i < len(tensors); i += 2 {
		weights, bias := tensors[i], tensors[i+1]
		n.Layers = append(n.Layers, gainnet.Layer{
			Weights: slices.Collect(slices.Chunk(slices.Clone(weights.Data), weights.Cols)), Bias: slices.Clone(bias.Data),
		})
	}
	first := n.Layers[0]
	for i, row := range first.Weights {
		for k, usual := range usualFeatures {
			row[k] /= usual.spread
			first.Bias[i] -= row[k] * usual.middle
		}
	}
	return n
}
