package trainer

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/matrix"
	"github.com/hinf/hinf/models/filter"
	"github.com/hinf/hinf/models/linear"
)

// resultFormat is the newest version of result.json.
const resultFormat = 1

// Status is how a run ended.
type Status string

// The ways in which a run ends.
const (
	Converged Status = "converged" // it met train.tolerance
	Completed Status = "completed" // it ran train.iterations
	Failed    Status = "failed"
)

// Result is the outcome of a run, as result.json holds it. A failed run has no gain.
type Result struct {
	Format     int         `json:"format"`
	Status     Status      `json:"status"`
	Iterations int         `json:"iterations"`
	Gain       [][]float64 `json:"gain"`
	P          [][]float64 `json:"P"`
	// Residual is mean |H| over the mean size of the cost terms, on samples not trained on.
	Residual *float64     `json:"residual"`
	Poles    [][2]float64 `json:"poles"` // of the filter: real and imaginary parts

	// ValueError and GainError are the paper's e_ω and e_θ, where a Riccati answer exists.
	ValueError *float64 `json:"e_omega,omitempty"`
	GainError  *float64 `json:"e_theta,omitempty"`

	// For a plant of equations, Gain, P and Poles are those at OperatingPoint: the states and then the inputs.
	OperatingPoint []float64       `json:"operating_point,omitempty"`
	GainNetwork    *filter.Network `json:"gain_network,omitempty"`
	Unobservable   *Corner         `json:"unobservable,omitempty"`

	Warnings []string `json:"warnings,omitempty"`
	Message  string   `json:"message,omitempty"` // why it failed
}

// whole tells whether a result that was read from a file has what its status promises.
func (r *Result) whole() bool {
	return r.Status == Failed || (r.Status == Converged || r.Status == Completed) && len(r.Gain) > 0 && r.Residual != nil
}

func finiteOrNil(x float64) *float64 {
	if !matrix.Finite(x) {
		return nil
	}
	return &x
}

func (s *session) failedResult(cause error) *Result {
	return &Result{Format: resultFormat, Status: Failed, Iterations: s.Iteration, Residual: finiteOrNil(s.residual()), Message: cause.Error()}
}

// result judges a session that has finished.
func (s *session) result() (*Result, error) {
	gain, p, measured := s.measure.gainMatrix(), s.measure.covariance(), s.validate()
	r := &Result{
		Format: resultFormat, Status: Completed, Iterations: s.Iteration, Gain: matrix.Rows(gain), P: matrix.Rows(p), Poles: s.game.FilterPoles(gain),
		Residual: finiteOrNil(measured.residual), OperatingPoint: s.scaling.anchorPoint(), GainNetwork: s.gainNetwork(),
	}
	if corner := matrix.Rows(s.scaling.corner); corner != nil {
		r.Unobservable = &Corner{Share: corner[0][0], Example: corner[0][1:]}
	}
	if s.Converged {
		r.Status = Converged
	}
	// A run that was cut short on purpose may be far off without having gone wrong.
	fullLength := s.Converged || s.Iteration >= 5000 || s.config.Train.Method == "newton" && s.Iteration >= 100
	tolerable := 0.1
	if s.Iteration < 250 {
		tolerable = 0.5 // Adam's first steps are its wildest
	}
	switch residual := measured.residual; {
	case r.Residual == nil || !matrix.Finite(matrix.Flat(gain)...):
		return nil, s.failure("the weights are NaN or infinite")
	case p == nil || !matrix.Finite(matrix.Flat(p)...) || slices.Min(measured.value) < 0:
		return nil, s.failure("the value function collapsed")
	case !(r.Poles[0][0] < 0):
		return nil, s.failure(fmt.Sprintf("the filter is unstable, with a pole at %+.4g", r.Poles[0][0]))
	case residual > max(tolerable, 2*s.FirstResidual) && s.config.Train.Method != "newton":
		return nil, s.failure(fmt.Sprintf("it diverged: the residual rose from %.2g to %.2g", s.FirstResidual, residual))
	case residual > 0.1 && fullLength:
		return nil, s.failure(fmt.Sprintf("it did not converge: the residual is %.2g", residual))
	case residual > 0.01:
		r.Warnings = append(r.Warnings, fmt.Sprintf("the residual is %.2g, above 0.01, so the gain is rough; train for longer, or on a smaller train.region", residual))
	}
	if s.exact != nil {
		value, gain := s.measure.errors(s.exact)
		if r.ValueError, r.GainError = finiteOrNil(value), finiteOrNil(gain); gain > 0.01 {
			if gain > 0.1 && fullLength {
				return nil, s.failure(fmt.Sprintf("it did not converge: the gain is %.0f%% from the Riccati gain", 100*gain))
			}
			r.Warnings = append(r.Warnings, fmt.Sprintf("the gain is %.1f%% from the Riccati gain; train for longer", 100*gain))
		}
	}
	if s.scheduled() {
		return r, s.checkSites(r)
	}
	// Saturation moves the gain by some tenths at region 1. A residual that is small only because
	// a thin direction costs little can hide a gain that is much farther off.
	if region := s.config.Train.Region; s.config.Bounded() {
		if off := matrix.Distance(gain, s.userGain(s.scaled.c.T())); off > 0.5*max(1, region*region) {
			r.Warnings = append(r.Warnings, fmt.Sprintf("the gain is %.0f%% from the small-signal gain, more than saturation explains; "+
				`check it with hinf eval, and try train.value_loss = "weighted" or lower rates`, 100*off))
		}
	}
	return r, nil
}

// checkSites requires the filter to be stable at every operating point that it was trained on.
func (s *session) checkSites(r *Result) error {
	spec, err := newSpec(s.config, r)
	if err != nil {
		return err
	}
	gainAt, err := spec.Schedule()
	if err != nil {
		return s.failure(err.Error())
	}
	var unstable [][]float64
	var distances []float64
	sites := s.scaling.siteList()
	for _, site := range sites {
		game, gain := gameAt(s.config, site.point), gainAt(site.point)
		if !linear.Stable(game.Closed(gain)) {
			unstable = append(unstable, site.point)
		}
		if local, err := game.Solve(); err == nil && r.GainNetwork != nil {
			distances = append(distances, matrix.Distance(gain, local.Gain))
		}
	}
	// A value that shrinks while the gain grows keeps H small, so the residual does not show it.
	if slices.Sort(distances); distances != nil && distances[len(distances)/2] > 2 {
		return s.failure(fmt.Sprintf("the value function collapsed, and the gain is typically %.0f times the local Riccati gain", distances[len(distances)/2]))
	}
	if unstable != nil {
		return s.failure(fmt.Sprintf("the filter is unstable at %d of %d operating points, such as %s", len(unstable), len(sites), describePoint(s.config, unstable[0])))
	}
	return nil
}

// gainNetwork folds the scaling and the starting gain into the last layer.
func (s *session) gainNetwork() *filter.Network {
	if s.config.Gain.Network != "mlp" {
		return nil
	}
	limits := matrix.Rows(s.scaling.schedule)
	network := &filter.Network{Low: limits[0], High: limits[1], Activation: s.config.Gain.Activation}
	unscale := func(k []float64) []float64 { return matrix.Flat(s.userGain(mat.NewDense(s.states, s.sensors, k))) }
	for pair := range slices.Chunk(s.weights.gain.Tensors(), 2) {
		weights, bias := mat.NewDense(pair[0].Rows, pair[0].Cols, slices.Clone(pair[0].Data)), slices.Clone(pair[1].Data)
		if len(network.Layers) == s.config.Gain.Depth {
			for j := range matrix.Width(weights) {
				weights.SetCol(j, unscale(mat.Col(nil, j, weights)))
			}
			bias = unscale(matrix.Flat(matrix.Add(mat.NewDense(s.states, s.sensors, bias), s.scaled.c.T())))
		}
		network.Layers = append(network.Layers, filter.Layer{Weights: matrix.Rows(weights), Bias: bias})
	}
	return network
}
