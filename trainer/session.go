package trainer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/network"
	"github.com/hinf/hinf/trainer/checkpoint"
)

// method is one way to do policy iteration.
type method interface {
	iterate(k int, report bool) error
	status() status // of the last iteration, if that was asked to report
	expose(state)   // names everything that iterate carries over, apart from the weights
	restored() error
}

type status struct {
	valueLoss, gainLoss float64
	residual            float64 // on the training samples
	reach               float64 // the share of the region covered so far
	converged           bool
}

// session is a run in memory.
type session struct {
	*model
	checkpoint.Progress
	method    method
	measure   *measure
	generator *rand.PCG
	exact     *reference
	fresh     *sampler // never trained on
}

func newSession(config *configs.Config, scaling *scaling, custom network.Function) (*session, error) {
	if config.Value.Network == "custom" && custom == nil {
		return nil, config.Problem("value.network", "a custom network comes from a Go program; run that program, or choose another network")
	}
	m, err := newModel(config, scaling, custom)
	if err != nil {
		return nil, err
	}
	s := &session{model: m, generator: rand.NewPCG(uint64(config.Train.Seed), streamTraining), exact: m.reference()}
	if s.measure, err = newMeasure(m); err != nil {
		return nil, err
	}
	switch {
	case config.Train.Method != "newton":
		s.method, err = newTernary(m, rand.New(s.generator), graph.CompileStages)
	case allLinear(m.config):
		s.method, err = newQuadraticNewton(m)
	default:
		s.method, err = newFittedNewton(m, s.measure, rand.New(s.generator))
	}
	if err != nil {
		return nil, err
	}
	s.fresh = m.newSampler(samples{count: 16 * chunk}, newRandom(config.Train.Seed, streamValidation))
	s.fresh.wander()
	return s, nil
}

func (s *session) validate() *measured {
	s.fresh.place()
	return s.measure.on(s.fresh.samples)
}

func (s *session) residual() float64 { return s.validate().residual }

func (s *session) finished() bool { return s.Converged || s.Iteration >= s.config.Train.Iterations }

// run iterates until the end, a failure or a cancellation. Save is called whenever a checkpoint is due.
func (s *session) run(ctx context.Context, observe func(Metrics) error, save func() error) error {
	t := s.config.Train
	for !s.finished() {
		if ctx.Err() != nil {
			if err := save(); err != nil {
				return err
			}
			return fmt.Errorf("interrupted at iteration %d: %w", s.Iteration, ctx.Err())
		}
		// Newton's iterations are few and costly, so it looks for convergence after each.
		row := (s.Iteration+1)%t.MetricsEvery == 0 || s.Iteration+1 == t.Iterations
		if err := s.method.iterate(s.Iteration, row); err != nil {
			return err
		}
		s.Iteration++
		s.Converged = (row || t.Method == "newton") && s.method.status().converged
		if row || s.Converged {
			s.LastRow = s.Iteration
			if err := observe(s.metrics()); err != nil {
				return err
			}
		}
		if s.Iteration%t.CheckpointEvery == 0 || s.finished() {
			if err := save(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *session) metrics() Metrics {
	status := s.method.status()
	m := Metrics{
		Iteration: s.Iteration, Target: s.config.Train.Iterations,
		ValueLoss: status.valueLoss, GainLoss: status.gainLoss, Residual: status.residual, Coverage: status.reach,
		ValueError: math.NaN(), GainError: math.NaN(),
	}
	if s.exact != nil {
		m.ValueError, m.GainError = s.measure.errors(s.exact)
	}
	return m
}

// snapshot shares its arrays with the session. A state that has blown up is not worth saving, so it is an error.
func (s *session) snapshot() (*checkpoint.Checkpoint, error) {
	tensors := state{}
	s.exposeWeights(tensors)
	s.method.expose(tensors)
	s.scaling.expose(tensors)
	s.Residual = s.residual()
	for _, t := range tensors {
		if !matrix.Finite(t.Data...) || !matrix.Finite(s.Residual) {
			return nil, s.failure("the weights are NaN or infinite")
		}
	}
	s.Generator, _ = s.generator.MarshalBinary() // it cannot fail
	return &checkpoint.Checkpoint{Progress: s.Progress, Config: string(s.config.TOML()), Tensors: tensors}, nil
}

// restoreSession rebuilds a session under a config that is compatible with the checkpoint's.
func restoreSession(config *configs.Config, saved *checkpoint.Checkpoint, custom network.Function) (*session, error) {
	scaling, err := loadScaling(config, saved.Tensors)
	if err != nil {
		return nil, err
	}
	s, err := newSession(config, scaling, custom)
	if err != nil {
		return nil, err
	}
	live := state{}
	s.exposeWeights(live)
	s.method.expose(live)
	if err := errors.Join(live.fill(saved.Tensors), s.generator.UnmarshalBinary(saved.Generator)); err != nil {
		return nil, err
	}
	s.Progress = saved.Progress
	return s, s.method.restored()
}

// ErrFailed is wrapped by the error of a run that diverged or gave an unstable filter.
var ErrFailed = errors.New("training failed")

// failure says what went wrong and which setting to change.
func (m *model) failure(what string) error {
	c := m.config
	var mend string
	switch {
	case c.Train.Method != "newton":
		mend = fmt.Sprintf(`lower value.rate (%.3g), gain.rate (%.3g) and noise.rate (%.3g), raise train.iterations, or set train.method = "newton"`,
			c.Value.Rate, c.Gain.Rate, c.Noise.Rate)
		if c.Bounded() {
			mend += fmt.Sprintf("; or lower train.region (%g)", c.Train.Region)
		}
	case m.scheduled():
		mend = "narrow plant.range, lower train.region, or raise game.Q, game.gamma, train.iterations, value.width and gain.width"
	case c.Bounded():
		mend = fmt.Sprintf("lower train.region (%g), since the noise may not reach all of it, or raise game.gamma", c.Train.Region)
	default:
		mend = "raise train.iterations or game.gamma, or let a little noise drive every state"
	}
	return fmt.Errorf("%w: %s; %s", ErrFailed, what, mend)
}
