package method

import (
	"fmt"
	"maps"
	"slices"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/network"
	"github.com/hinf/hinf/trainer/checkpoint"
)

// Tensors is the contents of a checkpoint, by name.
type Tensors = map[string]checkpoint.Tensor

// State names the live variables that a checkpoint saves and fills.
type State map[string]variable

type variable struct {
	rows, cols int
	get        func(i int) float64
	set        func(i int, value float64)
}

// Add names a matrix, which is stored row by row.
func (s State) Add(name string, cols int, data []float64) {
	s[name] = variable{len(data) / cols, cols, func(i int) float64 { return data[i] }, func(i int, x float64) { data[i] = x }}
}

// AddNumbers names a row of separate numbers.
func (s State) AddNumbers(name string, numbers ...*float64) {
	s[name] = variable{1, len(numbers), func(i int) float64 { return *numbers[i] }, func(i int, x float64) { *numbers[i] = x }}
}

// AddInteger names one whole number.
func (s State) AddInteger(name string, n *int) {
	s[name] = variable{1, 1, func(int) float64 { return float64(*n) }, func(_ int, x float64) { *n = int(x) }}
}

// AddIntegers names a column of whole numbers.
func (s State) AddIntegers(name string, column []int) {
	s[name] = variable{len(column), 1, func(i int) float64 { return float64(column[i]) }, func(i int, x float64) { column[i] = int(x) }}
}

// AddWeights adds each tensor of the networks under its own name.
func (s State) AddWeights(networks ...*network.Weights) {
	for _, weights := range networks {
		for _, t := range weights.Tensors() {
			s.Add(t.Name, t.Cols, t.Data)
		}
	}
}

// Tensors copies the present values.
func (s State) Tensors() Tensors {
	tensors := Tensors{}
	for name, v := range s {
		data := make([]float64, v.rows*v.cols)
		for i := range data {
			data[i] = v.get(i)
		}
		tensors[name] = checkpoint.Tensor{Rows: v.rows, Cols: v.cols, Data: data}
	}
	return tensors
}

// Fill sets every variable from its tensor, or none if any tensor does not fit.
func (s State) Fill(saved Tensors) error {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		if t := saved[name]; t.Rows != s[name].rows || t.Cols != s[name].cols || !matrix.Finite(t.Data...) {
			return BadTensor(name)
		}
	}
	for name, v := range s {
		for i, x := range saved[name].Data {
			v.set(i, x)
		}
	}
	return nil
}

// BadTensor is the error for a tensor that cannot be used.
func BadTensor(name string) error {
	return fmt.Errorf("tensor %s is missing, or does not fit the config", name)
}
