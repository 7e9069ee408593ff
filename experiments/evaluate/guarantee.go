package evaluate

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/numerics/kernel"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/linear"
)

// Guarantee is what follows from a gain and the design model alone. For a plant of equations it is
// that of the plant linearised at the run's operating point.
//
// A sampled filter's Gain and Poles are those that its recursion settles on, if any. With several rates they are
// the gain of a row that has every sensor, and the poles of a whole cycle. A figure that is not proven is infinite.
type Guarantee struct {
	Gain  [][]float64  `json:"gain"`
	Poles [][2]float64 `json:"poles"`
	// Attenuation is the H∞ norm from the weighted noise to the weighted error.
	Attenuation jsonfile.Number `json:"attenuation"`
	MeetsGamma  bool            `json:"meets_gamma"`
	// PeakError is the most that each output's error can be, for any noise within the bounds.
	PeakError []jsonfile.Number `json:"peak_error"`
	// WorstCasePeak is what a simulation with the worst noise reached, if the scenarios have one.
	WorstCasePeak []jsonfile.Number `json:"worst_case_peak,omitempty"`
}

func (b *Bench) guarantee(gain *mat.Dense) (*Guarantee, error) {
	attenuation, err := b.game.Attenuation(gain)
	return &Guarantee{
		Gain: matrix.Rows(gain), Poles: b.game.FilterPoles(gain),
		Attenuation: jsonfile.Number(attenuation), MeetsGamma: meets(attenuation, b.game.Gamma),
		PeakError: jsonfile.Numbers(b.game.ErrorSystem(gain).PeakOutput(b.bounds())),
	}, err
}

// worstCase simulates each filter under the noise that is worst for each of its outputs in turn.
// It keeps its own clock, since the bound needs steps finer and a run longer than a scenario may have.
func (b *Bench) worstCase(ctx context.Context) ([]*Errors, error) {
	outputs := matrix.Height(b.game.L)
	var outcomes []*Errors
	for _, gain := range b.gains {
		system := b.game.ErrorSystem(gain)
		system.B = matrix.Mul(system.B, matrix.Diagonal(b.bounds()))
		stretches, result := countdown(system), newTally(outputs)
		if err := inParallel(ctx, outputs, func(i int) error {
			result.squares[i], result.peaks[i] = provoke(stretches, mat.Row(nil, i, system.C))
			return nil
		}); err != nil {
			return nil, err
		}
		duration := 0.0
		for _, s := range stretches {
			duration += s.dt * float64(s.steps)
		}
		outcome := summarise([]tally{result}, duration)
		outcome.Score = slices.Repeat([]jsonfile.Number{jsonfile.Number(math.NaN())}, outputs) // it depends on the duration
		outcomes = append(outcomes, outcome)
	}
	return outcomes, nil
}

// stretch is a number of equal steps: x ← [Φ Γ]·[x; noise].
type stretch struct {
	dt     float64
	steps  int
	matrix *mat.Dense
}

// countdown divides the time before the peak, from the peak backward. Steps lengthen as the fast modes' memory fades.
func countdown(s linear.System) (stretches []stretch) {
	const memory = 10 // time constants
	poles := linear.Poles(s.A)
	budget := min(2e6, 2e10/float64(matrix.Height(s.C)*matrix.Height(s.A)*(matrix.Height(s.A)+matrix.Width(s.B))))
	for toGo := 0.0; budget >= 1; {
		var fastest complex128
		for _, p := range poles {
			if -real(p)*toGo < memory && cmplx.Abs(p) > cmplx.Abs(fastest) {
				fastest = p
			}
		}
		if fastest == 0 {
			break
		}
		dt := 0.1 / cmplx.Abs(fastest)
		steps := math.Floor(min((memory/-real(fastest)-toGo)/dt+1, budget))
		transition, held, _ := linear.Discretise(s.A, s.B, dt)
		stretches = append(stretches, stretch{dt: dt, steps: int(steps), matrix: matrix.Beside(transition, held)})
		toGo, budget = toGo+steps*dt, budget-steps
	}
	return stretches
}

// provoke gives each noise the sign of its effect on the final output, and simulates that.
func provoke(stretches []stretch, output []float64) (squares, peak float64) {
	n, width := stretches[0].matrix.Dims()
	var pushes []bool
	weights, effect := slices.Clone(output), make([]float64, width)
	for _, s := range stretches {
		back := kernel.Product{M: 1, N: width, K: n}.Bind(effect, weights, s.matrix.RawMatrix().Data)
		for range s.steps {
			back()
			for _, e := range effect[copy(weights, effect):] {
				pushes = append(pushes, e > 0)
			}
		}
	}
	state, next := make([]float64, width), make([]float64, n)
	for _, s := range slices.Backward(stretches) {
		forward := kernel.Product{M: n, N: 1, K: width}.Bind(next, s.matrix.RawMatrix().Data, state)
		for range s.steps {
			rest := len(pushes) - (width - n)
			for j, up := range pushes[rest:] {
				if state[n+j] = -1; up {
					state[n+j] = 1
				}
			}
			pushes = pushes[:rest]
			forward()
			copy(state, next)
			e := floats.Dot(output, next)
			squares, peak = squares+e*e*s.dt, max(peak, math.Abs(e))
		}
	}
	return squares, peak
}
