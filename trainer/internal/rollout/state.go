package rollout

import (
	"fmt"

	"github.com/hinf/hinf/trainer/internal/method"
	"github.com/hinf/hinf/trainer/internal/problem"
)

func (m *Method) weights() method.State {
	state := method.State{}
	for _, p := range m.networks {
		state.AddWeights(p.Weights)
	}
	return state
}

// State leaves out the paths and the noises, which restore draws again from where each shard is.
func (m *Method) State() method.State {
	state := m.weights()
	if m.adversary != nil {
		state.AddWeights(m.adversary.Weights)
	}
	for i, l := range m.learners {
		l.Expose(state)
		state.AddNumbers(fmt.Sprint("gradient_norm", i+1), &l.norm)
	}
	for i, s := range m.shards {
		name := fmt.Sprint("shard", i+1, ".")
		state.AddInteger(name+"episode", &s.episode)
		state.AddInteger(name+"row", &s.path.row)
		state.AddInteger(name+"end", &s.end)
		state.Add(name+"running", columns, s.running)
		state.Add(name+"base_running", columns, s.baseRunning)
		for k, v := range s.carried() {
			state.Add(fmt.Sprint(name, "variable", k+1), columns, v.Value)
		}
	}
	return state
}

func (m *Method) restore(saved method.Tensors) error {
	if err := m.State().Fill(saved); err != nil {
		return err
	}
	for i, s := range m.shards {
		row := s.path.row
		if row < 0 || row > m.rows+window || s.end > m.rows {
			return method.BadTensor(fmt.Sprint("shard", i+1, ".row"))
		}
		s.begin(s.episode)
		for range row {
			s.draw()
		}
	}
	return m.State().Fill(saved) // again, since begin has cleared the variables
}

// Adopt takes the gain networks. Their features are free of units, so they suit a changed plant too.
func (m *Method) Adopt(earlier *problem.Problem, saved method.Tensors) (obstacle string, err error) {
	switch was := earlier.Config; {
	case was.Train.Method != m.config.Train.Method:
		return "it was trained by another train.method", nil
	case was.Gain.Layers != m.config.Gain.Layers:
		return "its gain network has another width or depth", nil
	}
	return "", m.weights().Fill(saved)
}
