package fitting

import (
	"context"
	"math"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/trainer/internal/fitting/tangent"
)

// problem is a config and its logs.
type problem struct {
	unknowns
	document *document
	config   *configs.Config // with the first guesses, and sampled
	logs     []*log
	scored   []int     // the states that have a reference
	initial  []float64 // nil if the start is unknown

	plant   tangent.Plant
	tangent *tangent.Filter
	base    *recursion.Model // that of the config as it was last settled
}

// maxStates keeps the graphs, which grow as its cube, quick to build.
const maxStates = 32

func newProblem(d *document, c *configs.Config, logs []*log, scored []int, initial []float64) (p *problem, err error) {
	p = &problem{document: d, config: c, logs: logs, scored: scored, initial: initial}
	if n := len(c.Model().States); n > maxStates {
		return nil, c.Problem("plant", "it has %d states, and hinf fit takes up to %d; reduce the model", n, maxStates)
	}
	if p.unknowns, err = newUnknowns(c); err != nil {
		return nil, err
	}
	if p.plant, err = freePlant(c); err != nil {
		return nil, err
	}
	for i, name := range c.Fit.Parameters {
		variable := len(c.Model().Variables()) + i
		if !p.plant.Dynamics.Reads(variable, variable+1) && !p.plant.Sensors.Reads(variable, variable+1) {
			return nil, c.Problem("fit.parameters", "no formula depends on %q; use it, or remove it from this list", name)
		}
	}
	if p.tangent, err = tangent.New(p.plant, len(c.Model().Inputs)); err != nil {
		return nil, err
	}
	return p, p.settle(p.guesses())
}

// settle takes the model from the config that has these values. Its start and its step depend on
// them, and stay fixed in between, so that the loss is smooth.
func (p *problem) settle(values []float64) error {
	d := *p.document
	p.write(&d, values)
	c, err := d.parse("game.cost=quadratic", "game.gamma=inf")
	if err != nil {
		return err
	}
	f, err := filter.NewKalman(c.SampledFilter())
	if err != nil {
		return err
	}
	p.base = f.Recursion().Model
	return nil
}

// model returns the Kalman recursion's model for some values. It has no gate, which would reward a
// model for missing the readings by far.
func (p *problem) model(values []float64) *recursion.Model {
	m, g := *p.base, p.plant.G
	q, r, n := p.weights(values)
	m.W, m.R, m.Gate = matrix.Flat(matrix.Mul(g, q, g.T())), matrix.Flat(r), 0
	if n != nil {
		m.Cross = matrix.Flat(matrix.Mul(g, n))
	}
	if first := m.States + m.Inputs; p.parameters > 0 {
		m.Dynamics = recursion.Function{Program: bind(p.plant.Dynamics, first, values)}
		m.Sensors = recursion.Function{Program: bind(p.plant.Sensors, first, values)}
	}
	return &m
}

// pass is a run of the recursion over the logs. Its functions may be nil.
type pass struct {
	model *recursion.Model
	part  part
	start func(r *recursion.Recursion) // at the start of each log
	step  func(dt float64, inputs, outputs, deviations []float64) bool
	visit func(r *recursion.Recursion, l *log, k int) // after each row
}

// run returns the error of the context, or that of a row on which the estimate is not finite.
func (p *problem) run(ctx context.Context, s pass) error {
	const rowsBetweenChecks = 256
	r := recursion.New(s.model)
	if s.step == nil {
		s.step = r.Step
	}
	for _, l := range p.logs {
		if r.Reset(p.initial, nil); s.start != nil {
			s.start(r)
		}
		for k, row := range l.rows[:l.end(s.part)] {
			if k%rowsBetweenChecks == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			if !s.step(row.dt, row.inputs, row.kept, row.deviations) {
				return l.diverged(k)
			}
			if s.visit != nil {
				s.visit(r, l, k)
			}
		}
	}
	return nil
}

func present(x float64) bool { return !math.IsNaN(x) }
