package trainer

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/network"
	"github.com/hinf/hinf/trainer/checkpoint"
)

// state names the live arrays that a checkpoint saves and fills.
type state map[string]checkpoint.Tensor

func (s state) add(name string, cols int, data []float64) {
	s[name] = checkpoint.Tensor{Rows: len(data) / cols, Cols: cols, Data: data}
}

func (m *model) exposeWeights(s state) {
	for _, weights := range []*network.Weights{m.weights.value, m.weights.gain, m.weights.noise} {
		for _, t := range weights.Tensors() {
			s.add(t.Name, t.Cols, t.Data)
		}
	}
}

func (s state) fill(saved map[string]checkpoint.Tensor) error {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		live, stored := s[name], saved[name]
		if stored.Rows != live.Rows || stored.Cols != live.Cols || !matrix.Finite(stored.Data...) {
			return badTensor(name)
		}
		copy(live.Data, stored.Data)
	}
	return nil
}

func badTensor(name string) error {
	return fmt.Errorf("tensor %s is missing, or does not fit the config", name)
}

func (s *sampler) expose(state state) {
	state.add("agents.position", s.count, s.z)
	state.add("agents.site", 1, s.home)
}

func (s *sampler) restored() error {
	if slices.Min(s.home) < 0 || slices.Max(s.home) >= float64(len(s.sites)) {
		return badTensor("agents.site")
	}
	s.place()
	return nil
}

func (s *scaling) matrices() map[string]**mat.Dense {
	return map[string]**mat.Dense{
		"scaling.basis": &s.basis, "scaling.spread": &s.spread, "scaling.faces": &s.faces, "scaling.floor": &s.floor,
		"scaling.anchor": &s.anchor, "scaling.sites": &s.sites, "scaling.schedule": &s.schedule, "scaling.corner": &s.corner,
	}
}

func (s *scaling) expose(state state) {
	state.add("scaling.size_and_rate", 2, []float64{s.size, s.rate})
	for name, m := range s.matrices() {
		if *m != nil {
			state.add(name, matrix.Width(*m), matrix.Flat(*m))
		}
	}
}

// loadScaling trusts nothing in the tensors, since graphs are built to their sizes.
func loadScaling(c *configs.Config, saved map[string]checkpoint.Tensor) (*scaling, error) {
	const anyNumber = -1
	n, variables := len(c.Model().States), len(c.Model().Variables())
	shapes := map[string][2]int{"scaling.basis": {n, n}, "scaling.spread": {n, n}}
	if _, has := saved["scaling.floor"]; has && hasRiccatiAnswer(c) {
		shapes["scaling.floor"] = [2]int{n, n}
	}
	if _, has := saved["scaling.corner"]; has {
		shapes["scaling.corner"] = [2]int{1, 1 + variables}
	}
	if c.Bounded() {
		shapes["scaling.faces"] = [2]int{anyNumber, n}
	}
	if c.Model().Equations != nil {
		shapes["scaling.anchor"] = [2]int{1, variables}
	}
	if isScheduled(c) {
		shapes["scaling.sites"] = [2]int{anyNumber, 2 + n*n + variables}
		shapes["scaling.schedule"] = [2]int{2, len(c.Model().Equations.Schedule)}
	}
	s := &scaling{}
	for name, shape := range shapes {
		t := saved[name]
		if t.Cols != shape[1] || t.Rows != shape[0] && shape[0] != anyNumber || !matrix.Finite(t.Data...) {
			return nil, badTensor(name)
		}
		*s.matrices()[name] = mat.NewDense(t.Rows, t.Cols, t.Data)
	}
	units := saved["scaling.size_and_rate"].Data
	if len(units) != 2 || !(slices.Min(slices.Concat(units, matrix.DiagonalOf(s.basis), matrix.DiagonalOf(s.spread))) > 0) {
		return nil, errors.New("its scaling is not valid")
	}
	s.size, s.rate = units[0], units[1]
	return s, nil
}
