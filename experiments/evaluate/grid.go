package evaluate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/plant"
)

// Grid is the learned filter on the plant linearised at each of a grid of operating points.
// It is a local check, not a proof: it says nothing of large errors, or of a point that moves quickly.
type Grid struct {
	Points       int `json:"points"`
	Unobservable int `json:"unobservable"` // left out of the figures below
	Unstable     int `json:"unstable"`

	Attenuation jsonfile.Number `json:"attenuation"` // the worst
	WorstPoint  []float64       `json:"worst_point"` // where that is: the states and then the inputs
	// GainError is the greatest relative distance from the local Riccati gain. It need not be small:
	// the bounded cost and a nonlinear plant both move the best gain.
	GainError jsonfile.Number `json:"gain_error"`
}

// gridPoints covers the states and inputs on which the plant's slopes or the gain depend, edges included.
func gridPoints(equations *plant.Compiled) [][]float64 {
	const budget = 1500
	slopes := equations.Slopes().Code
	varied := slices.DeleteFunc(matrix.Range(0, len(equations.Low)), func(i int) bool {
		variable := expr.Instruction{Op: expr.Var, A: i}
		return !slices.Contains(slopes, variable) && !slices.Contains(equations.Features().Code, variable)
	})
	levels := max(3, min(101, int(math.Pow(budget, 1/float64(max(len(varied), 1))))))
	total, random := math.Pow(float64(levels), float64(len(varied))), rand.New(rand.NewPCG(0, 0))
	points := make([][]float64, int(min(total, budget)))
	for k := range points {
		points[k] = equations.Centre()
		for rest, i := k, 0; i < len(varied); rest, i = rest/levels, i+1 {
			level, v := rest%levels, varied[i]
			if total > budget {
				level = random.IntN(levels) // too many dimensions for the whole grid
			}
			points[k][v] = equations.Low[v] + (equations.High[v]-equations.Low[v])*float64(level)/float64(levels-1)
		}
	}
	return points
}

// isLinear tells whether the equations have the same slopes everywhere and always, and no jumps between, as sign and mod make.
func isLinear(equations *plant.Compiled) bool {
	const points, rounding = 64, 1e-9
	size, centre := len(equations.Low), equations.Centre()
	if len(equations.Schedule) > 0 || equations.Slopes().Reads(size, size+1) {
		return false
	}
	a, c, _ := equations.Linearise(centre)
	slopes, model, random := matrix.Rows(matrix.Above(a, c)), equations.Model().Evaluator(), rand.New(rand.NewPCG(0, 0))
	point, n := make([]float64, size+1), matrix.Height(a)
	for range points {
		for i, low := range equations.Low {
			point[i] = low + random.Float64()*(equations.High[i]-low)
		}
		there, move := slices.Clone(model(point)), floats.SubTo(make([]float64, n), point[:n], centre[:n])
		copy(point, centre[:n])
		for i, here := range model(point) {
			change, scale := 0.0, math.Abs(here)
			for j, slope := range slopes[i] {
				change, scale = change+slope*move[j], scale+math.Abs(slope)*(math.Abs(move[j])+math.Abs(centre[j]))
			}
			if !(math.Abs(there[i]-here-change) <= rounding*scale) {
				return false
			}
		}
	}
	return true
}

func (b *Bench) checkGrid(ctx context.Context) (*Grid, error) {
	gainAt, err := b.run.Filter.Schedule()
	if err != nil {
		return nil, err
	}
	observable := b.run.Observable()
	points := gridPoints(b.run.Config.Model().Equations)
	grid := &Grid{Points: len(points), WorstPoint: b.run.Result.OperatingPoint}
	for _, point := range points {
		game, gain := b.run.GameAt(point), gainAt(point)
		if !observable(point) {
			grid.Unobservable++
			continue
		}
		attenuation, err := game.Attenuation(gain)
		if err != nil {
			return nil, err
		}
		if math.IsInf(attenuation, 1) {
			grid.Unstable++
		}
		if attenuation > float64(grid.Attenuation) {
			grid.Attenuation, grid.WorstPoint = jsonfile.Number(attenuation), point
		}
		if exact, err := game.Solve(); err == nil {
			grid.GainError = max(grid.GainError, jsonfile.Number(matrix.Distance(gain, exact.Gain)))
		}
	}
	return grid, ctx.Err()
}
