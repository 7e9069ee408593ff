package trainer_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/network"
	"github.com/hinf/hinf/trainer"
)

// A program supplies its own plant, watches training, and runs the filter.
func ExampleTrain() {
	config := configs.New()
	config.Plant.A = mat.NewDense(2, 2, []float64{0, 1, 0, 0})
	config.Plant.C = mat.NewDense(1, 2, []float64{1, 0})
	config.Game.Gamma = configs.Gamma(math.Inf(1))

	var last trainer.Metrics
	result, err := trainer.Train(context.Background(), config, trainer.Options{
		Observers: []func(trainer.Metrics){func(m trainer.Metrics) { last = m }},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: gain %.4f, residual below 1e-9: %v\n", result.Status, result.Gain, last.Residual < 1e-9)

	run, err := trainer.NewRun(config, result)
	if err != nil {
		log.Fatal(err)
	}
	f, err := filter.New(run.Filter)
	if err != nil {
		log.Fatal(err)
	}
	f.ResetUnknown() // as hinf filter does: the first reading sets the position
	var estimate []float64
	for k := range 301 { // a target that moves at 2 m/s, seen at 10 Hz
		if estimate, err = f.Step(0.1, nil, []float64{500 + 0.2*float64(k)}); err != nil {
			log.Fatal(err)
		}
		if k == 0 {
			fmt.Printf("first position: %.3f\n", estimate[0])
		}
	}
	fmt.Printf("position and speed: %.3f\n", estimate)
	// Output:
	// converged: gain [[1.7321] [1.0000]], residual below 1e-9: true
	// first position: 500.000
	// position and speed: [560.000 2.000]
}

// A program supplies its own value network: V = ‖Ux‖².
func ExampleTrain_ownNetwork() {
	config, err := configs.Parse("scalar", []byte("[plant]\nA = 1\nC = 1\n[game]\ngamma = inf"))
	if err != nil {
		log.Fatal(err)
	}
	value := func(w *network.Weights, in network.Input) *graph.Node {
		n, _ := in.Error.Dims()
		y := w.Node(in.Error.Graph(), "U", n, n, network.Identity).Times(in.Error)
		return y.Dot(y)
	}
	result, err := trainer.Train(context.Background(), config, trainer.Options{Value: value})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", result.Gain[0][0]) // 1 + √2
	// Output: 2.414214
}
