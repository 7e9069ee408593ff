package trainer

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/internal/matrix"
)

// agents is the step that moves a sampler's samples along the error's dynamics.
type agents struct {
	step                     *graph.Plan
	velocity, next, breaches []float64 // in the region's coordinates; breaches counts the faces that next is beyond
}

// newAgents makes each step a fixed share of the agent's distance from zero, which suits fast and slow modes alike.
func newAgents(s *sampler, faces *mat.Dense) *agents {
	const stride = 0.1
	g := graph.New()
	z, velocity := g.InputOver("z", s.states, s.count, s.z), g.Input("velocity", s.states, s.count)
	length := g.Fill(s.states, 1, stride).Times(z.Dot(z).Div(velocity.Dot(velocity)).Sqrt())
	next := z.Add(length.Mul(velocity))
	heights := next
	if faces != nil {
		heights = g.Constant(matrix.Height(faces), s.states, matrix.Flat(faces)).Times(next)
	}
	rows, _ := heights.Dims()
	breaches := g.Fill(rows, s.count, 1).WhereNonPositive(heights.Abs().Affine(-1, 1)).ColumnSums() // NaN counts too
	plan, err := graph.Compile(next, breaches)
	if err != nil {
		panic(err) // every size above comes from the sampler
	}
	return &agents{step: plan, velocity: velocity.Data(), next: plan.Output(0), breaches: plan.Output(1)}
}

// follow moves each agent along the drift that the present gain and noise give it. The worst-case
// noise drives errors outward, so an agent restarts when it leaves the region. One in 64 restarts
// anyway, so that none can linger where a poor policy holds it.
func (s *sampler) follow(drift []float64) {
	a := s.agents
	s.toRegion(a.velocity, drift)
	a.step.Run()
	lucky := s.random.IntN(64)
	for i, breaches := range a.breaches {
		if breaches != 0 || i%64 == lucky {
			s.redraw(a.next, i, i, 3)
		}
	}
	copy(s.z, a.next)
	s.place()
}

// toRegion solves shape·velocity = drift, by forward substitution.
func (s *sampler) toRegion(velocity, drift []float64) {
	n, width := s.states, s.count
	if s.point != nil {
		width = 1 // each sample has its own shape
	}
	for first := 0; first < s.count; first += width {
		shape := s.sites[int(s.home[first])].shape
		for row := range n {
			v := floats.ScaleTo(velocity[row*s.count+first:][:width], 1/shape[row*n+row], drift[row*s.count+first:][:width])
			for col := range row {
				floats.AddScaled(v, -shape[row*n+col]/shape[row*n+row], velocity[col*s.count+first:][:width])
			}
		}
	}
}
