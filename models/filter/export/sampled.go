package export

import (
	"math"

	"github.com/hinf/hinf/internal/estimator/expr"
	"github.com/hinf/hinf/internal/estimator/recursion"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/filter"
)

// sampledHeader is what the sampled filter's templates read. They mirror package recursion, file for file,
// and leave out the parts that are nil.
type sampledHeader struct {
	*header
	Recursion *recursion.Model
	Precision recursion.Precision
	Functions []function
	Varying   bool // the dynamics' slopes

	Prior, Deviations, Correlation []float64
	Limits                         []limit
	ResumeBelow                    float64

	Search   *search
	Gate     *gate
	Rivalry  *rivalry
	Networks *gainNetworks
	Interval *intervalHeader
}

type function struct {
	Name, Comment string
	Program       *expr.Program
	Matrix        [][]float64
}

type limit struct {
	State  int
	Beyond string // "<" or ">"
	Value  float64
}

type search struct {
	Starts                [][]float64
	Iterations, Halvings  int
	Progress, Tie, Beyond float64
}

type gate struct {
	LostAfter   int
	Contradicts float64
}

type rivalry struct {
	Angle, Rivals int
	Found, Lead   float64
}

func newSampledHeader(h *header) (*sampledHeader, error) {
	f, err := filter.New(h.Spec)
	if err != nil {
		return nil, err
	}
	m := f.Recursion().Model
	s := &sampledHeader{
		header: h, Recursion: m, Precision: recursion.Double, Functions: functions(m), Varying: m.Dynamics.SlopesRead(m.States, 0, m.States+m.Inputs),
		Correlation: m.Correlation(), Limits: limits(m), ResumeBelow: recursion.NearSteady * m.SteadyPenalty,
	}
	s.Networks, s.Interval = newGainNetworks(h.Sampling.Networks), newIntervalHeader(f.Interval(), h.Type)
	if h.Type == "float" {
		s.Precision = recursion.Single
	}
	h.gatherTables(m.Dynamics.Program, m.Sensors.Program)
	for _, std := range h.Sampling.InitialStd {
		s.Prior = append(s.Prior, min(std*std, s.Precision.LargestVariance/recursion.Unknown))
	}
	for j, period := range m.Periods {
		s.Deviations = append(s.Deviations, m.Deviation(j, period))
	}
	if m.Sensors.SlopesRead(m.States, 0, m.States) {
		s.Search = &search{
			Starts: recursion.SearchStarts(m.States, recursion.SearchDescents), Iterations: recursion.SearchIterations,
			Halvings: recursion.SearchHalvings, Progress: recursion.SearchProgress, Tie: recursion.SearchTie, Beyond: recursion.SearchBeyond,
		}
	}
	if m.Gate > 0 {
		s.Gate = &gate{LostAfter: recursion.LostAfter, Contradicts: recursion.Contradicts}
	}
	if angle := m.HiddenAngle(); angle >= 0 {
		s.Rivalry = &rivalry{Angle: angle, Rivals: recursion.Rivals, Found: recursion.AngleFound, Lead: recursion.RivalLead}
	}
	return s, nil
}

func functions(m *recursion.Model) []function {
	const changes = "The states' changes in one sample"
	dynamics := function{Name: "dynamics", Comment: "The states' derivatives", Program: m.Dynamics.Program, Matrix: matrix.Rows(m.Dynamics.Matrix)}
	switch {
	case m.Discrete && dynamics.Program != nil:
		dynamics.Comment, dynamics.Program = changes, increments(dynamics.Program, m.States)
	case m.Discrete: // A is often so near I that float would lose the difference
		dynamics.Comment = changes
		for i, row := range dynamics.Matrix {
			row[i]--
		}
	}
	return []function{dynamics, {Name: "sensors", Comment: "The outputs", Program: m.Sensors.Program, Matrix: matrix.Rows(m.Sensors.Matrix)}}
}

func limits(m *recursion.Model) (finite []limit) {
	for i := range m.Low {
		for _, l := range []limit{{i, "<", m.Low[i]}, {i, ">", m.High[i]}} {
			if math.Abs(l.Value) < math.MaxFloat64 {
				finite = append(finite, l)
			}
		}
	}
	return finite
}
