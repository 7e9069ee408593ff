package fitting

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// objective is a loss over a box. Its coordinates are scaled so that a step of 1 is a large one.
type objective struct {
	loss func(x []float64) float64 // +Inf where the filter fails
	// slopes also returns a positive semidefinite stand-in for the Hessian, and a fall in the loss that is too small to matter.
	slopes    func(x []float64) (gradient []float64, curvature *mat.SymDense, tolerance float64)
	low, high []float64
	rows      float64 // a coordinate with this curvature moves the residuals by their own size in a step of 1
}

const (
	maxIterations = 100
	patience      = 2  // iterations without a fall that matters
	maxTrials     = 10 // along one direction, each half as far
	longestStep   = 2  // in any coordinate, times its size where that is above 1

	// The damping starts at this share of the greatest curvature, or of the rows if that is less. It
	// falls after each full step, and rises with each trial that fails: Marquardt's rule.
	firstDamping  = 1e-3
	leastDamping  = 1e-12
	dampingFactor = 4
	ownShare      = 0.01 // of its own curvature is added, so that the damping reaches the stiffest coordinates too
)

// minimise takes Gauss-Newton steps from x, damped as Levenberg's are. It returns the best point
// that it reached, also if the context ends, and whether the loss had stopped falling there.
func (o objective) minimise(ctx context.Context, x []float64, report func(loss float64)) ([]float64, bool) {
	best, least, converged := slices.Clone(x), math.Inf(1), false
	damping, trials, steps := firstDamping*dampingFactor, 0, 0
	mark, stalls := math.Inf(1), 0 // the loss after the last fall that mattered, and the steps since
	var tolerance float64
	var gradient []float64
	var curvature *mat.SymDense
	problem := optimize.Problem{
		Func: func(x []float64) float64 {
			x, trials = o.clamp(x), trials+1
			loss := o.loss(x)
			if loss < least {
				best, least = x, loss
			}
			return loss
		},
		// Newton asks for the gradient and then the Hessian, once at each point that it accepts.
		// Those are the costly part, so the tests for the end come first.
		Grad: func(dst, x []float64) {
			report(least)
			if steps, stalls = steps+1, stalls+1; least < mark-tolerance {
				mark, stalls = least, 0
			}
			if converged = stalls >= patience; !converged {
				gradient, curvature, tolerance = o.slopes(o.clamp(x))
				copy(dst, gradient)
			}
		},
		Hess: func(dst *mat.SymDense, x []float64) {
			if !converged {
				converged = o.damp(dst, curvature, gradient, o.clamp(x), leastDamping) < tolerance && steps > 1
				damping, trials = max(damping*math.Pow(dampingFactor, float64(2*trials-3)), leastDamping), 0
				o.damp(dst, curvature, gradient, o.clamp(x), damping)
			}
		},
		Status: func() (optimize.Status, error) {
			if converged || trials > maxTrials || steps > maxIterations {
				return optimize.FunctionConvergence, nil
			}
			return optimize.NotTerminated, ctx.Err()
		},
	}
	// Its errors say that no direction leads further down, or that the context ended.
	_, _ = optimize.Minimize(problem, x, &optimize.Settings{Converger: optimize.NeverTerminate{}}, &optimize.Newton{Linesearcher: &optimize.Backtracking{}})
	return best, ctx.Err() == nil && steps <= maxIterations
}

func (o objective) clamp(x []float64) []float64 {
	inside := make([]float64, len(x))
	for i := range x {
		inside[i] = min(max(x[i], o.low[i]), o.high[i])
	}
	return inside
}

// damp adds to the curvature's diagonal: a little everywhere, and more for each coordinate whose
// step would be too long or leave the box. The sum stays positive definite, so the step still descends.
// It returns the fall in the loss that the step promises.
func (o objective) damp(dst, curvature *mat.SymDense, gradient, x []float64, damping float64) float64 {
	const overstep = 1e-6 // beyond an edge, which clamp takes back
	n, greatest := len(x), math.SmallestNonzeroFloat64
	for i := range n {
		greatest = max(greatest, curvature.At(i, i))
	}
	dst.CopySym(curvature)
	for i := range n {
		dst.SetSym(i, i, dst.At(i, i)+damping*(min(greatest, o.rows)+ownShare*dst.At(i, i)))
	}
	for range n * n {
		var factor mat.Cholesky
		var inverse mat.SymDense
		if !factor.Factorize(dst) || factor.InverseTo(&inverse) != nil {
			break // Newton adds what it needs
		}
		worst, excess, fall := -1, 1.0, 0.0
		for i := range n {
			step, room := -floats.Dot(mat.Row(nil, i, &inverse), gradient), o.high[i]-x[i]
			if fall -= step * gradient[i]; step < 0 {
				room = x[i] - o.low[i]
			}
			if ratio := math.Abs(step) / min(room+overstep, longestStep*max(1, math.Abs(x[i]))); ratio > excess {
				worst, excess = i, ratio
			}
		}
		if worst < 0 {
			return fall / 2
		}
		// By Sherman and Morrison's formula, this shortens that step to 99% of its room.
		dst.SetSym(worst, worst, dst.At(worst, worst)+(excess/0.99-1)/inverse.At(worst, worst))
	}
	return math.Inf(1)
}
