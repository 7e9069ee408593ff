package trainer

import (
	"fmt"
	"slices"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/fault"
	"github.com/hinf/hinf/models/network"
	"github.com/hinf/hinf/trainer/checkpoint"
)

// startWarm starts from an earlier run's weights, or cold if those would lead training astray.
func startWarm(config *configs.Config, cold *scaling, options Options) (*session, error) {
	store, err := folder(options.From).checkpoints()
	if err != nil {
		return nil, err
	}
	saved, path, err := newest(store, anyCheckpoint, options.warn)
	if err != nil {
		return nil, err
	} else if saved == nil {
		return nil, fault.Input("%s has no checkpoint to start from; resume it first", options.From)
	}
	earlier, err := configs.Parse(path, []byte(saved.Config))
	if err != nil {
		return nil, err
	}
	if was, now := earlier.Model(), config.Model(); len(was.States) != len(now.States) || len(was.Outputs) != len(now.Outputs) {
		return nil, config.Problem("plant", "it has %d states and %d outputs, but %s has %d and %d; leave out --from",
			len(now.States), len(now.Outputs), options.From, len(was.States), len(was.Outputs))
	}
	s, err := newSession(config, cold, options.Value)
	if err != nil {
		return nil, err
	}

	var obstacle string
	switch {
	case hasRiccatiAnswer(config) != hasRiccatiAnswer(earlier):
		obstacle = "it is another kind of problem, with another game.cost or plant.kind"
	case allLinear(s.config):
		obstacle, err = s.adoptQuadratic(earlier, saved)
	default:
		obstacle = s.adoptWeights(saved)
	}
	if err != nil {
		return nil, fault.Input("%s: %w; start from another run", path, err)
	}
	if obstacle != "" {
		options.warn(fmt.Sprintf("starting cold, not from %s: %s", options.From, obstacle))
	}
	return s, nil
}

// adoptQuadratic takes over the earlier value, with both policies greedy for it.
func (s *session) adoptQuadratic(earlier *configs.Config, saved *checkpoint.Checkpoint) (obstacle string, err error) {
	old, err := loadScaling(earlier, saved.Tensors)
	if err != nil {
		return "", err
	}
	value := soleTensor(s.weights.value)
	if (state{"value.X": {Rows: s.states, Cols: s.states, Data: value.RawMatrix().Data}}).fill(saved.Tensors) != nil {
		return "its value.network is not quadratic", nil
	}
	cold := s.scaling.basis
	s.scaling.basis = old.basis
	if !s.rebase() || !s.scaling.admissible(s.config, s.game, s.white) {
		s.scaling.basis, obstacle = cold, "its value is not an admissible start for this plant"
		s.scaled.overwrite(s.scaling.apply(s.config, s.game, s.white))
	}
	s.returnToBase()
	return obstacle, nil
}

// adoptWeights copies each network that has the same shape. Weights are corrections to the quadratic
// answer in scaled coordinates, so they suit a changed problem too.
func (s *session) adoptWeights(saved *checkpoint.Checkpoint) (obstacle string) {
	all, cold, before := state{}, state{}, s.residual()
	s.exposeWeights(all)
	for name, t := range all {
		cold.add(name, t.Cols, slices.Clone(t.Data))
	}
	adopt := func(weights *network.Weights) bool {
		own := state{}
		for _, t := range weights.Tensors() {
			own[t.Name] = all[t.Name]
		}
		if own.fill(saved.Tensors) == nil {
			return true
		}
		_ = own.fill(cold) // the shapes are its own
		return false
	}
	if !adopt(s.weights.value) {
		return "its value network has another kind or shape"
	}
	adopt(s.weights.gain)
	adopt(s.weights.noise)
	if !(s.residual() <= before) {
		_ = all.fill(cold) // the shapes are its own
		return "its weights fit this problem worse than a cold start does"
	}
	if newton, ok := s.method.(*fittedNewton); ok && s.residual() < 0.02 {
		newton.skipStages()
	}
	return ""
}
