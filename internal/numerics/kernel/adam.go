package kernel

import "math"

// Adam is one step of Kingma and Ba's method. The caller folds the bias corrections into Rate.
type Adam struct {
	Rate, Beta1, Beta2, Epsilon float64
}

// Update moves the weights against the gradient and refreshes its running mean and mean square.
func (a *Adam) Update(weights, gradient, mean, square []float64) {
	a.update(&active, weights, gradient, mean, square)
}

// momentFloor keeps the moments of an idle weight from decaying into the subnormal numbers,
// on which arithmetic is a hundred times slower.
const momentFloor = 1e-150

func (a *Adam) update(set *vectorSet, weights, gradient, mean, square []float64) {
	done := 0
	if set.adam != nil && len(weights) >= lanes {
		done = len(weights) &^ (lanes - 1)
		_, _, _ = gradient[done-1], mean[done-1], square[done-1] // the assembly checks no bounds
		set.adam(&weights[0], &gradient[0], &mean[0], &square[0], done, a.Beta1, 1-a.Beta1, a.Beta2, 1-a.Beta2, a.Rate, a.Epsilon)
	}
	for i := done; i < len(weights); i++ {
		g := gradient[i] + momentFloor
		mean[i] = a.Beta1*mean[i] + (1-a.Beta1)*g
		square[i] = a.Beta2*square[i] + (1-a.Beta2)*g*g
		weights[i] -= a.Rate * mean[i] / (math.Sqrt(square[i]) + a.Epsilon)
	}
}
