package recursion

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/hinf/hinf/internal/numerics/sequence"
)

// search finds where to linearise a nonlinear sensor's first reading. The estimate is then only a
// guess, at which the slopes may be far off or not finite.
type search struct {
	starts             [][]float64
	best, point, trial []float64 // operating points
	step, whitened     []float64
	covariance         factor
}

// Limits of the search, which bound the time of the few steps that make one.
const (
	SearchDescents   = 32
	SearchIterations = 40
	SearchHalvings   = 12
	// SearchProgress is the fall in cost, a sum of squared deviations, below which a descent stops.
	SearchProgress = 1e-6
	// SearchTie is how much better a later start's fit must be, so that rounding does not choose between equals.
	SearchTie = 1e-2
	// SearchBeyond is the innovation, in the reading's deviations, at which a sensor with no slope starts a search.
	SearchBeyond = 3
)

// SearchStarts returns points spread evenly over a box of unit variance, the first in its middle.
func SearchStarts(states, count int) [][]float64 {
	starts, even := [][]float64{make([]float64, states)}, sequence.New(states, rand.New(rand.NewPCG(0, 0)))
	for len(starts) < count {
		start := floats.ScaleTo(make([]float64, states), 2*math.Sqrt(3), even.Next())
		floats.AddConst(-math.Sqrt(3), start)
		starts = append(starts, start)
	}
	return starts
}

func newSearch(m *Model) *search {
	n := m.States
	if !m.Sensors.SlopesRead(n, 0, n) {
		return nil
	}
	point := func() []float64 { return make([]float64, n+m.Inputs) }
	return &search{
		starts: SearchStarts(n, SearchDescents), best: point(), point: point(), trial: point(),
		step: make([]float64, n), whitened: make([]float64, n), covariance: newFactor(n),
	}
}

// blind tells whether a reading is far off where its sensor has no slope at all, as x² has none at zero.
// No correction could then move the estimate, however wrong it is.
func (r *Recursion) blind(outputs []float64) bool {
	c, n := &r.corrector, r.States
	for j, y := range outputs {
		if row := c.rows[j*n:][:n]; !math.IsNaN(y) && math.Abs(c.innovations[j]) > SearchBeyond && dot(row, row) == 0 {
			return true
		}
	}
	return false
}

// bestFit returns the most probable operating point given the estimate and the readings, by
// Gauss-Newton descents from starts spread over the estimate's covariance.
func (s *search) bestFit(r *Recursion, outputs []float64) []float64 {
	n, least := r.States, math.Inf(1)
	copy(s.best, r.point)
	copy(s.trial, r.point)
	for _, start := range s.starts {
		copy(s.point, r.point)
		for i, z := range start {
			s.whitened[i] = z * math.Sqrt(r.covariance.d[i])
		}
		addProduct(s.point[:n], 1, r.covariance.u, s.whitened)
		r.clip(s.point)
		if cost := s.descend(r, outputs); cost < least-SearchTie {
			least = cost
			copy(s.best, s.point)
		}
	}
	return s.best
}

func (s *search) descend(r *Recursion, outputs []float64) float64 {
	c, n, cost := &r.corrector, r.States, s.cost(r, s.point, outputs)
	for iteration := 0; iteration < SearchIterations && !math.IsInf(cost, 1); iteration++ {
		// A correction from the last linearisation lands on the Gauss-Newton point.
		s.covariance.copyFrom(r.covariance)
		clear(s.step)
		for j, y := range outputs {
			if row := c.rows[j*n:][:n]; !math.IsNaN(y) {
				s.covariance.project(c.projected, row)
				s.covariance.condition(c.gain, c.projected, 1)
				floats.AddScaled(s.step, c.innovations[j]-dot(row, s.step), c.gain)
			}
		}
		next := cost
		for halvings, share := 0, 1.0; !(next < cost) && halvings < SearchHalvings; halvings, share = halvings+1, share/2 {
			for i, step := range s.step {
				s.trial[i] = s.point[i] + share*(r.point[i]+step-s.point[i])
			}
			r.clip(s.trial)
			next = s.cost(r, s.trial, outputs)
		}
		if !(next < cost-SearchProgress) {
			break
		}
		copy(s.point, s.trial)
		cost = next
	}
	return cost
}

// cost linearises at the point, and adds up its squared deviations from the estimate and from the readings.
func (s *search) cost(r *Recursion, point, outputs []float64) (sum float64) {
	if !r.linearise(point, outputs) {
		return math.Inf(1)
	}
	c, n := &r.corrector, r.States
	floats.SubTo(s.whitened, point[:n], r.Estimate())
	for j, y := range outputs {
		if residual := c.innovations[j] - dot(c.rows[j*n:], s.whitened); !math.IsNaN(y) {
			sum += residual * residual
		}
	}
	for i := n - 1; i >= 0; i-- {
		s.whitened[i] -= dot(r.covariance.u[i*n+i+1:], s.whitened[i+1:])
		if variance := r.covariance.d[i]; variance > 0 {
			sum += s.whitened[i] * s.whitened[i] / variance
		}
	}
	return sum
}
