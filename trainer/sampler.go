package trainer

import (
	"math"
	"math/rand/v2"
	"sort"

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

	z        []float64 // each sample in the region's coordinates, a row for each
	home     []float64 // the index of each one's site
	reach    float64   // the share of the region in use
	open     int       // the number of sites in use
	velocity []float64
}

// newSampler fills the given samples from now on, or makes its own if they have only a count.
func (m *model) newSampler(into samples, random *rand.Rand) *sampler {
	s := &sampler{samples: into, states: m.states, region: newPolytope(m.scaling.faces), sites: m.scaling.siteList(), random: random, reach: 1}
	s.open, s.z, s.home, s.velocity = len(s.sites), make([]float64, s.count*m.states), make([]float64, s.count), make([]float64, m.states)
	if s.x == nil {
		s.x = make([]float64, s.count*m.states)
		if m.scheduled() {
			s.point, s.emphasis = make([]float64, s.count*len(s.sites[0].point)), make([]float64, s.count)
		}
	}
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

func (s *sampler) position(i int) []float64 { return s.z[i*s.states:][:s.states] }

// place writes sample i where the graph reads it.
func (s *sampler) place(i int) {
	z, site := s.position(i), &s.sites[int(s.home[i])]
	for row := range z {
		x := 0.0
		for col, factor := range site.shape[row*s.states:][:row+1] {
			x += factor * z[col]
		}
		s.x[row*s.count+i] = s.reach * x
	}
	if s.point != nil {
		s.emphasis[i] = site.emphasis
		for row, value := range site.point {
			s.point[row*s.count+i] = value
		}
	}
}

func (s *sampler) placeAll() {
	for i := range s.count {
		s.place(i)
	}
}

func (s *sampler) redraw(i, sweeps int) {
	s.region.stir(s.position(i), s.random, sweeps)
	if s.open > 1 {
		s.home[i] = float64(s.random.IntN(s.open))
	}
	s.place(i)
}

// shuffle is the uniform sampler.
func (s *sampler) shuffle() {
	for i := range s.count {
		s.redraw(i, 1)
	}
}

// scatter draws every sample afresh. With few states it uses a low-discrepancy sequence, which makes
// the means in the losses about a hundred times more accurate than random points do.
func (s *sampler) scatter() {
	n := s.states
	even, radius := sequence.New(n, s.random), 1.0
	if s.region.normals != nil {
		radius = 1.1 * math.Sqrt(float64(n*(n+2))) // no whitened convex body reaches farther
	}
	for i := range s.count {
		z := s.position(i)
		copy(z, s.position(max(0, i-1)))
		s.region.stir(z, s.random, 2)
		for tries := 0; n <= 4 && s.open == 1 && tries < 10000; tries++ {
			for k, u := range even.Next() {
				s.velocity[k] = radius * (2*u - 1)
			}
			if s.region.level(s.velocity) <= 1 {
				copy(z, s.velocity)
				break
			}
		}
		s.home[i] = float64(i % s.open)
		s.place(i)
	}
}

// follow moves each agent along the drift that the present gain and noise give it. The worst-case
// noise drives errors outward, so an agent restarts when it leaves the region, and now and then anyway.
// Each step is a fixed share of the agent's distance from zero, which suits fast and slow modes alike.
func (s *sampler) follow(drift []float64) {
	const stride, restartChance = 0.1, 0.02
	for i := range s.count {
		z, shape := s.position(i), s.sites[int(s.home[i])].shape
		distance, speed := 0.0, 0.0
		for row := range z {
			v := drift[row*s.count+i]
			for col, factor := range shape[row*s.states:][:row] {
				v -= factor * s.velocity[col]
			}
			v /= shape[row*s.states+row]
			s.velocity[row], distance, speed = v, distance+z[row]*z[row], speed+v*v
		}
		step := stride * math.Sqrt(distance/speed)
		for row := range z {
			s.velocity[row] = z[row] + step*s.velocity[row]
		}
		if s.random.Float64() > restartChance && s.region.level(s.velocity) <= 1 {
			copy(z, s.velocity)
			s.place(i)
		} else {
			s.redraw(i, 3)
		}
	}
}
