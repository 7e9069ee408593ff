package trainer

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/linear"
)

// errorShare is the largest error that a nonlinear plant is trained on with the quadratic cost,
// as a share of half of each state's range, at train.region = 1.
const errorShare = 0.05

// placeSites gives each operating point its region, and sorts them outward from the anchor.
func (s *scaling) placeSites(c *configs.Config, survey *survey) error {
	equations := c.Model().Equations
	features := equations.Features().Evaluator()
	low := slices.Clone(features(s.anchorPoint()))
	anchor, high := slices.Clone(low), slices.Clone(low)
	for _, point := range survey.points {
		for i, x := range features(point) {
			low[i], high[i] = min(low[i], x), max(high[i], x)
		}
	}
	for i := range low {
		if !(high[i] > low[i]) {
			return c.Problem("plant.schedule", "%q does not vary over the range; remove it", equations.Schedule[i])
		}
	}
	s.schedule = matrix.FromRows([][]float64{low, high})

	var rows [][]float64
	var outline *mat.Dense
	if s.faces != nil {
		outline, _ = explore(s.faces)
		outline = matrix.Mul(s.spread, outline.Slice(0, 256, 0, matrix.Width(outline)).T())
	}
	covariance := matrix.Scale(0, s.spread)
	for k, point := range survey.points {
		shape, level := s.localRegion(c, point, survey.covariances[k], outline)
		if shape == nil {
			return c.Problem("plant.G", "no noise reaches some state at %s; let a little noise drive every state", describePoint(c, point))
		}
		distance := relativeDistance(features(point), anchor, low, high)
		rows = append(rows, slices.Concat([]float64{distance, 1 / level}, matrix.Flat(shape), point))
		covariance.Add(covariance, matrix.Gram(shape))
	}
	slices.SortStableFunc(rows, func(a, b []float64) int { return cmp.Compare(a[0], b[0]) })
	for _, row := range rows {
		row[0] /= rows[len(rows)-1][0]
	}
	s.sites = matrix.FromRows(rows)
	if spread, _, ok := matrix.Cholesky(matrix.Scale(1/float64(len(rows)), covariance)); ok {
		s.spread = spread
	}
	return nil
}

// localRegion returns the shape of one operating point's region, and the typical cost in it.
// With bounds it is the anchor's, whose outline is given, shrunk until the local worst-case noise fits.
// Without, it is as large as errorShare allows.
func (s *scaling) localRegion(c *configs.Config, point []float64, p, outline *mat.Dense) (shape *mat.Dense, level float64) {
	game := gameAt(c, point)
	white, _ := game.Whiten() // the weights are those of the anchor
	local := s.apply(c, game, white)
	_, undo, ok := matrix.Cholesky(p)
	if !ok {
		return nil, 0
	}
	x := matrix.Gram(matrix.Scale(1/s.size, matrix.Mul(undo, s.basis).T()))
	if outline != nil {
		excess := floats.Norm(matrix.Flat(matrix.Mul(boundedFaces(local, x, c.Train.Region), outline)), math.Inf(1))
		shape = matrix.Scale(1/max(1, excess), s.spread)
	} else {
		slowest := -real(linear.Poles(matrix.Scale(-1, matrix.Add(local.a, matrix.Mul(matrix.Gram(local.g), x))))[0])
		shape = local.evenShape(x, slowest)
		equations, excess := c.Model().Equations, 0.0
		for i, row := range matrix.Rows(matrix.Mul(s.basis, shape)) {
			excess = max(excess, floats.Norm(row, 1)/(errorShare*c.Train.Region*(equations.High[i]-equations.Low[i])/2))
		}
		shape.Scale(1/excess, shape)
	}
	return shape, mat.Trace(matrix.Mul(shape.T(), local.costs(x), shape))
}
