package trainer

import (
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/kernel"
	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/internal/sequence"
)

// site is an operating point with its own region, x = shape·z. A linear plant has just one.
type site struct {
	distance float64 // from the anchor, as a share of the farthest site's
	emphasis float64
	shape    []float64 // lower triangular
	point    []float64
}

func (s *scaling) siteList() []site {
	if s.sites == nil {
		return []site{{shape: s.spread.RawMatrix().Data}} // shared, since rebase changes it
	}
	n := matrix.Height(s.basis)
	sites := make([]site, matrix.Height(s.sites))
	for i := range sites {
		row := s.sites.RawRowView(i)
		sites[i] = site{distance: row[0], emphasis: row[1], shape: row[2 : 2+n*n], point: row[2+n*n:]}
	}
	return sites
}

// sampler keeps a set of samples within the region: step 0 of Algorithm 1.
type sampler struct {
	samples
	states int
	region *polytope
	sites  []site
	random *rand.Rand

	z     []float64 // the samples in the region's coordinates
	home  []float64 // the index of each one's site
	reach float64   // the share of the region in use
	open  int       // the number of sites in use

	one      []float64 // a column of z
	shapeAll func()    // x = shape·z, for a single site
	agents   *agents
}

// newSampler fills the given samples from now on, or makes its own if they have only a count.
func (m *model) newSampler(into samples, random *rand.Rand) *sampler {
	n := m.states
	s := &sampler{samples: into, states: n, region: newPolytope(m.scaling.faces), sites: m.scaling.siteList(), random: random, reach: 1}
	s.open, s.z, s.home, s.one = len(s.sites), make([]float64, s.count*n), make([]float64, s.count), make([]float64, n)
	if s.x == nil {
		s.x = make([]float64, s.count*n)
		if m.scheduled() {
			s.point, s.emphasis = make([]float64, s.count*len(s.sites[0].point)), make([]float64, s.count)
		}
	}
	s.shapeAll = kernel.Product{M: n, K: n, N: s.count}.Bind(s.x, s.sites[0].shape, s.z)
	s.agents = newAgents(s, m.scaling.faces)
	return s
}

// cover limits the samples to the operating points within a share of the way from the anchor to the
// farthest, and if shrink is set, to that share of the region too.
func (s *sampler) cover(share float64, shrink bool) {
	if shrink {
		s.reach = share
	}
	within := sort.Search(len(s.sites), func(i int) bool { return s.sites[i].distance > share })
	s.open = max(within, min(len(s.sites), 16))
}

// place writes the samples where the graph reads them.
func (s *sampler) place() {
	if s.point == nil {
		s.shapeAll()
	}
	for i := 0; s.point != nil && i < s.count; i++ {
		site := &s.sites[int(s.home[i])]
		for row := range s.states {
			x := 0.0
			for col, factor := range site.shape[row*s.states:][:row+1] {
				x += factor * s.z[col*s.count+i]
			}
			s.x[row*s.count+i] = x
		}
		s.emphasis[i] = site.emphasis
		for row, value := range site.point {
			s.point[row*s.count+i] = value
		}
	}
	if s.reach != 1 {
		floats.Scale(s.reach, s.x)
	}
}

// redraw sets column i of into by stirring the sample from.
func (s *sampler) redraw(into []float64, i, from, sweeps int) {
	for row := range s.one {
		s.one[row] = s.z[row*s.count+from]
	}
	s.region.stir(s.one, s.random, sweeps)
	for row, z := range s.one {
		into[row*s.count+i] = z
	}
	if s.open > 1 {
		s.home[i] = float64(s.random.IntN(s.open))
	}
}

// shuffle is the uniform sampler.
func (s *sampler) shuffle() {
	for i := range s.count {
		s.redraw(s.z, i, i, 1)
	}
	s.place()
}

// wander draws every sample afresh, at random.
func (s *sampler) wander() {
	for i := range s.count {
		s.redraw(s.z, i, max(0, i-1), 2)
	}
	s.place()
}

// scatter is wander with every site used alike. With one site and few states it takes a
// low-discrepancy sequence instead, which makes the means in the losses far more accurate.
func (s *sampler) scatter() {
	s.wander()
	n := s.states
	even, radius := sequence.New(n, s.random), 1.0
	if s.region.normals != nil {
		radius = 1.1 * math.Sqrt(float64(n*(n+2))) // no whitened convex body reaches farther
	}
	for i := range s.count {
		s.home[i] = float64(i % s.open)
		for tries := 0; n <= 4 && s.open == 1 && tries < 10000; tries++ {
			for k, u := range even.Next() {
				s.one[k] = radius * (2*u - 1)
			}
			if s.region.level(s.one) <= 1 {
				writeColumns(s.one, 1, s.z, s.count, i)
				break
			}
		}
	}
	s.place()
}
