package filter_test

import (
	"encoding/json"
	"fmt"

	"github.com/hinf/hinf/models/filter"
)

func ExampleSensorNetwork() {
	var n filter.SensorNetwork
	err := json.Unmarshal([]byte(`{"bound": 1.7, "strength": 0.5, "layers": [{"weights": [[2, 3]], "bias": [4]}]}`), &n)
	fmt.Println(err, n.Bound, n.Strength, n.Layers[0].Weights, n.Layers[0].Bias, n.Check(1) != nil)
	// Output: <nil> 1.7 0.5 [[2 3]] [4] true
}
