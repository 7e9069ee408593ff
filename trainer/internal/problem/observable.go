package problem

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/numerics/sequence"
)

// OperatingPoint is a point of a scheduled plant's range.
type OperatingPoint struct {
	Values []float64  // the states and then the inputs
	P      *mat.Dense // the local Riccati solution
}

// Corner describes the operating points at which the state cannot be observed, as trainer.Corner does.
type Corner struct {
	Share   float64
	Example []float64
}

// A point is unobservable where the Kalman filter's variance of some state is unobservableRatio
// times that state's variance where it is seen well. Up to wellSeenRatio it can be the nominal point.
const unobservableRatio, wellSeenRatio = 1e4, 1e2

// RangePoints spreads points over the range, the middle first. A network is least sure at the edges,
// so a quarter of the points are drawn from a box twice as wide and pulled in onto its faces, edges and corners.
func (p *Problem) RangePoints(count int) [][]float64 {
	equations, random := p.Plant.Equations, RegionStream.Random(0)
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

// RelativeDistance measures each coordinate by the width of its range.
func RelativeDistance(a, b, low, high []float64) (distance float64) {
	for i := range a {
		distance = math.Hypot(distance, (a[i]-b[i])/(high[i]-low[i]))
	}
	return distance
}

func (p *Problem) checkFinite(point []float64) error {
	equations := p.Plant.Equations
	_, _, finite := equations.Linearise(point)
	if !finite || equations.Slopes().Singular(point) || p.Kind == Scheduled && !matrix.Finite(equations.Features().Evaluator()(point)...) {
		return p.Config.Problem("plant.range", "the equations or their slopes are not finite at %s; narrow the range, or %s", p.Describe(point), TrySampling)
	}
	return nil
}

// kalmanVariances are infinite at a point that has no Kalman filter.
func (p *Problem) kalmanVariances(point []float64) []float64 {
	kalman, err := p.GameAt(point).WithGamma(math.Inf(1)).Solve()
	if err != nil {
		return slices.Repeat([]float64{math.Inf(1)}, p.States)
	}
	return matrix.DiagonalOf(kalman.P)
}

// observability is how well the states are seen across the range.
type observability struct {
	points    [][]float64
	variances *mat.Dense // a row for each point
	wellSeen  []float64  // each state's fifth percentile of those
	ratios    []float64  // for each point
}

func (p *Problem) trainingPoints() [][]float64 {
	const fewest, usual, most = 128, 2048, 8192 // each costs a Riccati solution
	// Beyond this many states and sensors, the limit falls with the square of a solution's cost, so that a check takes seconds.
	const small = 16
	cost := func(states, sensors int) float64 { return float64(states * (4*states*states + sensors*sensors)) }
	affordable := most * math.Pow(min(1, cost(small, small)/cost(p.States, p.Sensors)), 2)
	return p.RangePoints(max(fewest, min(cmp.Or(p.Config.Train.Samples, usual), int(affordable))))
}

func (p *Problem) observability(points [][]float64) *observability {
	o := &observability{points: points, variances: mat.NewDense(len(points), p.States, nil)}
	for k, point := range o.points {
		o.variances.SetRow(k, p.kalmanVariances(point))
	}
	for i := range p.States {
		o.wellSeen = append(o.wellSeen, slices.Sorted(slices.Values(mat.Col(nil, i, o.variances)))[len(o.points)/20])
	}
	for k := range o.points {
		o.ratios = append(o.ratios, o.ratio(o.variances.RawRowView(k)))
	}
	return o
}

// ratio is the greatest of the states' variances, each over its well-seen size.
func (o *observability) ratio(variances []float64) (ratio float64) {
	for i, variance := range variances {
		ratio = max(ratio, variance/max(o.wellSeen[i], math.SmallestNonzeroFloat64))
	}
	return ratio
}

// limit is the greatest ratio of an observable point. The best point always is one.
func (o *observability) limit() float64 { return max(unobservableRatio, slices.Min(o.ratios)) }

// Observable returns the test by which training leaves operating points out.
func (p *Problem) Observable() func(point []float64) bool {
	if p.Kind != Scheduled {
		return func([]float64) bool { return true }
	}
	o := p.observability(p.trainingPoints())
	limit := o.limit()
	return func(point []float64) bool { return o.ratio(p.kalmanVariances(point)) <= limit }
}

// divideRange sorts the range into what can be observed and what cannot, and picks the nominal point.
func (d *Diagnosis) divideRange() error {
	points, equations := d.trainingPoints(), d.Plant.Equations
	for _, point := range points {
		if err := d.checkFinite(point); err != nil {
			return err
		}
	}
	o := d.observability(points)
	if !matrix.Finite(o.wellSeen...) {
		return cmp.Or(d.checkModes(), d.Config.Problem("plant.range", "the state cannot be estimated in most of the range; narrow it, add a sensor, or %s", TrySampling))
	}

	order := matrix.Range(0, len(o.points))
	offCentre := func(k int) float64 { return RelativeDistance(o.points[k], o.points[0], equations.Low, equations.High) }
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(offCentre(a), offCentre(b)) })
	nearest := func(such func(k int) bool) []float64 { return o.points[order[slices.IndexFunc(order, such)]] }
	limit, good := o.limit(), max(wellSeenRatio, slices.Min(o.ratios))
	d.Nominal = nearest(func(k int) bool { return o.ratios[k] <= good })

	var even, unseen float64 // counted over the evenly spread points alone
	for k, point := range o.points {
		seen := o.ratios[k] <= limit
		if seen {
			d.Points = append(d.Points, OperatingPoint{Values: point})
		}
		if !favoursEdges(k) {
			if even++; !seen {
				unseen++
			}
		}
	}
	if len(d.Points) < len(o.points) {
		d.Unobservable = &Corner{Share: unseen / even, Example: nearest(func(k int) bool { return o.ratios[k] > unobservableRatio })}
		d.noteCorner(o.variances)
	}
	return nil
}

func (d *Diagnosis) noteCorner(variances *mat.Dense) {
	var states []string
	for i, state := range d.Plant.States {
		finite := slices.DeleteFunc(mat.Col(nil, i, variances), func(v float64) bool { return math.IsInf(v, 1) })
		if slices.Max(finite) > wellSeenRatio*slices.Min(finite) {
			states = append(states, state)
		}
	}
	where := fmt.Sprintf("in %.1f%% of the range", 100*d.Unobservable.Share)
	if d.Unobservable.Share == 0 {
		where = "in a sliver of the range"
	}
	d.Notes = append(d.Notes, fmt.Sprintf("%s is not observable %s, as at %s; training leaves those points out, "+
		"and there the filter leans on the model", cmp.Or(strings.Join(states, " or "), "the state"), where, d.Describe(d.Unobservable.Example)))
}
