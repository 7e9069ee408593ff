package trainer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/fault"
	"github.com/hinf/hinf/internal/matrix"
)

// Surface is the learned value on a grid over two states, with the other errors zero.
// For a plant of one state, Y is a single zero.
type Surface struct {
	X, Y []float64
	// Value is V/γ², and Residual is |H| over the mean costs. They have a row for each Y, and are NaN outside the region.
	Value, Residual *mat.Dense
}

// Surface evaluates the value network on its training region, at the anchor for a plant of equations.
func (r *Run) Surface(stateX, stateY, points int) (*Surface, error) {
	store, err := r.folder.checkpoints()
	if err != nil {
		return nil, err
	}
	saved, _, err := newest(store, anyCheckpoint, Options{}.warn)
	if err != nil {
		return nil, err
	} else if saved == nil || saved.Iteration != r.Result.Iterations {
		return nil, fault.Input("%s no longer has its last checkpoint; hinf resume makes it again", r.folder)
	}
	s, err := restoreSession(r.Config, saved, nil)
	if err != nil {
		return nil, err
	}
	return s.surface(stateX, stateY, points), nil
}

func (s *session) surface(stateX, stateY, points int) *Surface {
	n, site, region := s.states, s.scaling.siteList()[0], newPolytope(s.scaling.faces)
	toScaled := lowerInverse(s.scaling.basis)
	toRegion := matrix.Mul(lowerInverse(mat.NewDense(n, n, site.shape)), toScaled)
	inPlane := func(m *mat.Dense, x, y float64) []float64 {
		return floats.AddScaledTo(make([]float64, n), floats.ScaleTo(make([]float64, n), x, mat.Col(nil, stateX, m)), y, mat.Col(nil, stateY, m))
	}
	// The slice's outline gives the axes. Directions are spread in proportion to each axis's own reach.
	reachX, reachY := 1/region.level(inPlane(toRegion, 1, 0)), 1/region.level(inPlane(toRegion, 0, 1))
	widthX, widthY := reachX, reachY
	for degree := 0.0; n > 1 && degree < 180; degree += 0.5 {
		sin, cos := math.Sincos(degree * math.Pi / 180)
		level := region.level(inPlane(toRegion, reachX*cos, reachY*sin))
		widthX, widthY = max(widthX, math.Abs(reachX*cos)/level), max(widthY, math.Abs(reachY*sin)/level)
	}
	surface := &Surface{X: floats.Span(make([]float64, points), -widthX, widthX), Y: []float64{0}}
	if n > 1 {
		surface.Y = floats.Span(make([]float64, points), -widthY, widthY)
	}

	cells := points * len(surface.Y)
	grid := samples{count: (cells + chunk - 1) / chunk * chunk}
	grid.x = make([]float64, n*grid.count)
	if s.scheduled() {
		grid.emphasis = slices.Repeat([]float64{1}, grid.count)
		for _, x := range s.scaling.anchorPoint() {
			grid.point = append(grid.point, slices.Repeat([]float64{x}, grid.count)...)
		}
	}
	inside := make([]bool, cells)
	for k := range cells {
		x, y := surface.X[k%points], surface.Y[k/points]
		if inside[k] = region.level(inPlane(toRegion, x, y)) <= 1+1e-9; inside[k] {
			writeColumns(inPlane(toScaled, x, y), 1, grid.x, grid.count, k)
		}
	}
	measured := s.measure.on(grid)
	count := 0.0
	for _, in := range inside {
		if in {
			count++
		}
	}
	typical := floats.Sum(measured.costs) / count
	table := func(cell func(k int) float64) *mat.Dense {
		return matrix.Map(mat.NewDense(len(surface.Y), points, nil), func(i, j int, _ float64) float64 {
			if !inside[i*points+j] {
				return math.NaN()
			}
			return cell(i*points + j)
		})
	}
	surface.Value = table(func(k int) float64 { return measured.value[k] * s.scaling.size * s.scaling.size })
	surface.Residual = table(func(k int) float64 { return math.Abs(measured.h[k]) / typical })
	return surface
}
