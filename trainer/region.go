package trainer

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/linear"
)

// polytope is the set |faces·z| ≤ 1, or the unit box if it has no faces.
type polytope struct {
	normals [][]float64 // the columns of faces
	heights []float64   // faces·z, as scratch
}

func newPolytope(faces *mat.Dense) *polytope {
	if faces == nil {
		return &polytope{}
	}
	return &polytope{normals: matrix.Rows(mat.DenseCopyOf(faces.T())), heights: make([]float64, matrix.Height(faces))}
}

// level is the factor by which z would have to shrink to lie on the boundary.
func (p *polytope) level(z []float64) float64 {
	heights := z
	if p.normals != nil {
		heights = p.heights
		clear(heights)
		for i, normal := range p.normals {
			for f, slope := range normal {
				heights[f] += slope * z[i]
			}
		}
	}
	level := 0.0
	for _, h := range heights {
		if h = math.Abs(h); !(h <= level) {
			level = h
		}
	}
	return level
}

// stir moves a point that is inside by Gibbs sampling, whose limit is the uniform distribution.
// One sweep reaches it in a box, and a few do in a polytope that is whitened.
func (p *polytope) stir(z []float64, random *rand.Rand, sweeps int) {
	if p.normals == nil {
		for i := range z {
			z[i] = 2*random.Float64() - 1
		}
		return
	}
	p.level(z)
	for range sweeps {
		for i, normal := range p.normals {
			low, high := math.Inf(-1), math.Inf(1)
			for f, slope := range normal {
				if slope != 0 {
					centre, reach := -p.heights[f]/slope, 1/math.Abs(slope)
					low, high = max(low, centre-reach), min(high, centre+reach)
				}
			}
			move := low + (high-low)*random.Float64()
			z[i] += move
			for f, slope := range normal {
				p.heights[f] += slope * move
			}
		}
	}
}

// explore returns uniform samples of |faces·x| ≤ 1 as rows, and the Cholesky factor of their covariance.
// It returns nil if the set is unbounded.
func explore(faces *mat.Dense) (points, spread *mat.Dense) {
	_, undo, ok := matrix.Cholesky(matrix.Gram(faces.T()))
	if !ok {
		return nil, nil
	}
	// The stream is fixed, so that the region belongs to the problem and not to the seed.
	random, n := newRandom(0, streamRegion), matrix.Width(faces)
	frame := mat.DenseCopyOf(undo.T())
	for range 2 {
		region, z := newPolytope(matrix.Mul(faces, frame)), make([]float64, n)
		points = mat.NewDense(2000+20*n, n, nil)
		for i := range matrix.Height(points) {
			region.stir(z, random, 1)
			points.SetRow(i, z)
		}
		points = matrix.Mul(points, frame.T())
		if frame, _, ok = matrix.Cholesky(matrix.Scale(1/float64(matrix.Height(points)), matrix.Gram(points.T()))); !ok {
			return nil, nil
		}
	}
	return points, frame
}

// cutToReach leaves the region alone if bounded noise can bring the error to all of it. Otherwise
// it keeps only the errors whose whole worst-case history lies within it, for which V is surely finite.
func cutToReach(faces, outward *mat.Dense) (cut, spread *mat.Dense) {
	history := pastFaces(faces, outward)
	if points, spread := explore(faces); spread != nil && floats.Norm(matrix.Flat(matrix.Mul(points, history.T())), math.Inf(1)) < tolerableOvershoot {
		return faces, spread
	}
	points, spread := explore(history)
	if spread == nil {
		return nil, nil
	}
	// Most faces are far from every sample, and only slow the sampler.
	heights := matrix.Mul(history, points.T())
	binding := slices.DeleteFunc(matrix.Range(0, matrix.Height(history)), func(f int) bool {
		return f >= matrix.Height(faces) && floats.Norm(heights.RawRowView(f), math.Inf(1)) < 0.8
	})
	return matrix.Pick(history, binding, nil), spread
}

// tolerableOvershoot is how far past the region the small-signal history of an error may go. Noise that
// saturates for a while can make up for that by acting for longer.
const tolerableOvershoot = 1.5

// pastFaces returns the faces as they bear on an error's past, from now until its slowest mode has died out.
func pastFaces(faces, outward *mat.Dense) *mat.Dense {
	slowest := -real(linear.Poles(matrix.Scale(-1, outward))[0])
	first, last := 0.25/linear.SpectralRadius(outward), 6/slowest
	const moments = 40
	all := faces
	for i := range moments {
		var back mat.Dense
		back.Exp(matrix.Scale(-first*math.Pow(last/first, float64(i)/(moments-1)), outward))
		all = matrix.Above(all, matrix.Mul(faces, &back))
	}
	return all
}
