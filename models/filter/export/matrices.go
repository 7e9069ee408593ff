package export

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/linear"
)

// variable is a matrix of a MAT-file. A nil one has rows but no columns.
type variable struct {
	name   string
	matrix *mat.Dense
}

func filterMatrices(spec *filter.Spec, rate float64) ([]variable, error) {
	if spec.Sampling != nil {
		return sampledMatrices(spec)
	}
	return continuousMatrices(spec, rate), nil
}

// sampledMatrices returns a sampled linear filter's discrete plant and noise and, if its recursion
// has a steady gain, the filter of that gain as a discrete system from [u; y] to the estimate.
func sampledMatrices(spec *filter.Spec) ([]variable, error) {
	t, n, m := spec.Sampling, len(spec.States), len(spec.Inputs)
	game := linear.Game{
		A: matrix.FromRows(spec.A), C: matrix.FromRows(spec.C), G: matrix.Identity(n), L: matrix.Identity(n), S: matrix.Identity(n),
		Q: matrix.FromRows(spec.Kalman.W), R: matrix.FromRows(spec.Kalman.R), N: matrix.FromRows(t.Cross), Gamma: math.Inf(1), Discrete: t.Discrete,
	}
	if t.Penalty != nil {
		game.L, game.S, game.Gamma = matrix.FromRows(t.Penalty), matrix.Identity(len(t.Penalty)), 1
	}
	// A column of zeros stands in for no inputs, and is cut off at the end.
	held, feedthrough := mat.NewDense(n, max(m, 1), nil), mat.NewDense(len(spec.Outputs), max(m, 1), nil)
	ramp := mat.DenseCopyOf(held)
	if m > 0 {
		held, feedthrough = matrix.FromRows(spec.B), matrix.FromRows(spec.D)
	}
	if !t.Discrete {
		var slope *mat.Dense
		if _, held, slope = linear.Discretise(game.A, held, t.Period); t.Hold == "linear" {
			ramp = slope
		}
		var err error
		if game, err = game.Sample(t.Period); err != nil {
			return nil, err
		}
	}
	if t.Hold == "mean" { // the next row's input is the one that acts
		ramp = held
	}
	cut := func(x *mat.Dense) *mat.Dense {
		if m > 0 {
			return x
		} else if matrix.Width(x) == 1 {
			return nil
		}
		return matrix.Pick(x, nil, matrix.Range(1, matrix.Width(x)))
	}
	cross := mat.NewDense(n, len(spec.Outputs), nil)
	if game.N != nil {
		cross = game.N
	}
	variables := []variable{
		{"Ts", mat.NewDense(1, 1, []float64{t.Period})}, {"Phi", game.A}, {"Gamma", cut(held)}, {"Gamma1", cut(ramp)},
		{"Qd", game.Q}, {"Rd", game.R}, {"Nd", cross},
	}
	gain := matrix.FromRows(spec.Gain)
	if gain == nil {
		steady, err := game.Solve()
		if err != nil {
			return variables, nil // the recursion never settles
		}
		gain = steady.Gain
	}
	// The system's state is the prediction less Gamma1·u. Direct passes on what a reading tells of the next noise.
	direct, kept := game.PredictorGain(matrix.Scale(0, gain)), matrix.Sub(matrix.Identity(n), matrix.Mul(gain, game.C))
	transition := matrix.Sub(game.A, matrix.Mul(direct, game.C))
	now := matrix.Beside(matrix.Sub(matrix.Mul(kept, ramp), matrix.Mul(gain, feedthrough)), gain)
	drive := matrix.Beside(matrix.Sub(matrix.Sub(held, ramp), matrix.Mul(direct, feedthrough)), direct)
	return append(variables,
		variable{"K", gain}, variable{"Ad", matrix.Mul(transition, kept)}, variable{"Bd", cut(matrix.Add(matrix.Mul(transition, now), drive))},
		variable{"Cd", kept}, variable{"Dd", cut(now)}), nil
}

// continuousMatrices returns the filter as a continuous system from [u; y] to the estimate and, given a rate, as a discrete one.
func continuousMatrices(spec *filter.Spec, rate float64) []variable {
	f, e := spec.StateSpace()
	n, signals := e.Dims()
	variables := []variable{{"K", matrix.FromRows(spec.Gain)}, {"Af", f}, {"Bf", e}, {"Cf", matrix.Identity(n)}, {"Df", mat.NewDense(n, signals, nil)}}
	if rate <= 0 {
		return variables
	}
	// The exact step is x̂ ← transition·x̂ + (held − ramp)·s₀ + ramp·s₁, for samples s = [u; y].
	// With the state x̂ − ramp·s, it becomes a standard system whose feedthrough is ramp.
	transition, held, ramp := linear.Discretise(f, e, 1/rate)
	return append(variables,
		variable{"Ts", mat.NewDense(1, 1, []float64{1 / rate})}, variable{"Ad", transition},
		variable{"Bd", matrix.Add(matrix.Sub(held, ramp), matrix.Mul(transition, ramp))}, variable{"Cd", matrix.Identity(n)}, variable{"Dd", ramp})
}
