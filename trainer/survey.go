package trainer

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/internal/sequence"
)

// Corner describes the operating points at which the state cannot be observed.
type Corner struct {
	Share   float64   `json:"share"`   // of the range
	Example []float64 `json:"example"` // the one nearest the middle: the states and then the inputs
}

// survey is the observable operating points of a scheduled plant.
type survey struct {
	points      [][]float64
	covariances []*mat.Dense // the local Riccati solutions, which shape each point's region
}

// A state counts as unobservable where the Kalman filter's variance is this many times its
// variance where it is seen well, and as well seen up to the second figure.
const unobservableRatio, wellSeenRatio = 1e4, 1e2

// rangePoints spreads points over the range, the middle first. A network is least sure at the edges,
// so a quarter of the points are drawn from a box twice as wide and pulled in onto its faces, edges and corners.
func rangePoints(c *configs.Config, count int) [][]float64 {
	equations, random := c.Model().Equations, newRandom(0, streamRegion)
	inner, outer := sequence.New(len(equations.Low), random), sequence.New(len(equations.Low), random)
	points := [][]float64{equations.Centre()}
	for len(points) < count {
		even, width := inner, 1.0
		if favoursEdges(len(points)) {
			even, width = outer, 2
		}
		point := slices.Clone(even.Next())
		for i, u := range point {
			point[i] = equations.Low[i] + (equations.High[i]-equations.Low[i])*max(0, min(1, 0.5+width*(u-0.5)))
		}
		points = append(points, point)
	}
	return points
}

func favoursEdges(index int) bool { return index%4 == 0 }

// relativeDistance measures each coordinate by the width of its range.
func relativeDistance(a, b, low, high []float64) (distance float64) {
	for i := range a {
		distance = math.Hypot(distance, (a[i]-b[i])/(high[i]-low[i]))
	}
	return distance
}

// surveyRange sorts the range into what can be observed and what cannot, and picks the anchor.
func (d *Diagnosis) surveyRange() error {
	c, equations := d.Config, d.Config.Model().Equations
	points, n := rangePoints(c, max(chunk, min(cmp.Or(c.Train.Samples, 2048), 8192))), len(c.Model().States)
	variances, features := make([][]float64, n), equations.Features().Evaluator()
	for _, point := range points {
		if _, _, finite := equations.Linearise(point); !finite || !matrix.Finite(features(point)...) {
			return notFinite(c, point)
		}
		kalman, err := gameAt(c, point).WithGamma(math.Inf(1)).Solve()
		for i := range variances {
			if variances[i] = append(variances[i], math.Inf(1)); err == nil {
				variances[i][len(variances[i])-1] = kalman.P.At(i, i)
			}
		}
	}
	ratios := make([]float64, len(points))
	for _, state := range variances {
		wellSeen := slices.Sorted(slices.Values(state))[len(state)/20]
		if math.IsInf(wellSeen, 1) {
			if err := d.checkModes(); err != nil {
				return err
			}
			return c.Problem("plant.range", "the state cannot be estimated in most of the range; narrow it, or add a sensor")
		}
		for k, variance := range state {
			ratios[k] = max(ratios[k], variance/max(wellSeen, math.SmallestNonzeroFloat64))
		}
	}

	order := matrix.Range(0, len(points))
	offCentre := func(k int) float64 { return relativeDistance(points[k], points[0], equations.Low, equations.High) }
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(offCentre(a), offCentre(b)) })
	anchor := slices.IndexFunc(order, func(k int) bool { return ratios[k] <= max(wellSeenRatio, slices.Min(ratios)) })
	d.Point, d.survey = points[order[anchor]], &survey{}
	var even, blind float64 // counted over the evenly spread points alone
	for k, point := range points {
		seen := ratios[k] <= max(unobservableRatio, ratios[order[anchor]])
		if seen {
			d.survey.points = append(d.survey.points, point)
		}
		if !favoursEdges(k) {
			if even++; !seen {
				blind++
			}
		}
	}
	if len(d.survey.points) < len(points) {
		example := points[order[slices.IndexFunc(order, func(k int) bool { return ratios[k] > unobservableRatio })]]
		d.reportCorner(blind/even, example, variances)
	}
	return nil
}

func (d *Diagnosis) reportCorner(share float64, example []float64, variances [][]float64) {
	d.Unobservable = &Corner{Share: share, Example: example}
	var states []string
	for i, state := range variances {
		finite := slices.DeleteFunc(slices.Clone(state), func(v float64) bool { return math.IsInf(v, 1) })
		if slices.Max(finite) > wellSeenRatio*slices.Min(finite) {
			states = append(states, d.Config.Model().States[i])
		}
	}
	where := fmt.Sprintf("in %.1f%% of the range", 100*share)
	if share == 0 {
		where = "in a sliver of the range"
	}
	d.Notes = append(d.Notes, fmt.Sprintf("%s is not observable %s, as at %s; training leaves those points out, "+
		"and there the filter leans on the model", cmp.Or(strings.Join(states, " or "), "the state"), where, describePoint(d.Config, example)))
}

// solve reports whether the config's γ can be attained at every point.
func (s *survey) solve(c *configs.Config) bool {
	for _, point := range s.points {
		solution, err := gameAt(c, point).Solve()
		if err != nil {
			return false
		}
		s.covariances = append(s.covariances, solution.P)
	}
	return true
}

// hardest returns the greatest of the points' least feasible γ, given that it is at least floor.
func (s *survey) hardest(c *configs.Config, floor float64) float64 {
	for _, point := range s.points {
		game := gameAt(c, point)
		if _, err := game.WithGamma(floor * (1 + 1e-5)).Solve(); err != nil {
			least, _ := game.GammaMin() // zero if it fails
			floor = max(floor, least)
		}
	}
	return floor
}
