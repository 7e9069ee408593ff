package evaluate

import (
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/kernel"
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/linear"
)

// linearSimulator steps the error e = x − x̂ itself, so that a large or unstable state costs it no
// accuracy. The true state is stepped with it only if it is wanted, or if a wrong model lets it matter.
func (b *Bench) linearSimulator(withTruth bool) simulator {
	withTruth = withTruth || b.run.Config.Eval.Plant != nil
	n, outputs := matrix.Height(b.game.A), matrix.Height(b.game.L)
	var steps [][]float64
	var size, width int
	for _, gain := range b.gains {
		step := b.discretise(b.jointSystem(gain, withTruth))
		size, width = step.Dims()
		steps = append(steps, matrix.Flat(step))
	}
	l := matrix.Flat(b.game.L)

	return func(noise *source, observe func(*moment)) error {
		truth, errors := make([]float64, outputs), make([][]float64, len(steps))
		windows, next := make([][]float64, len(steps)), make([]float64, size) // a window is [e; x; w; v; u]
		advance, read := make([]func(), len(steps)), make([]func(), len(steps))
		for f, step := range steps {
			windows[f], errors[f] = make([]float64, width), make([]float64, outputs)
			copy(windows[f][n:size], b.initial)
			advance[f] = kernel.Product{M: size, N: 1, K: width}.Bind(next, step, windows[f])
			read[f] = kernel.Product{M: outputs, N: 1, K: n}.Bind(errors[f], l, next)
		}
		readTruth := kernel.Product{M: outputs, N: 1, K: n}.Bind(truth, l, next[size-n:])
		inputs := b.inputs.At()
		now, plant, clean := &moment{truth: truth, errors: errors}, b.run.Config.TruePlant(), make([]float64, len(b.vMax))
		for k := range b.steps {
			t := float64(k) * b.dt
			u := inputs(t)
			if _, v := noise.Draw(t); noise.Rounds() {
				clear(clean)
				addProduct(clean, plant.C, windows[0][n:])
				addProduct(clean, plant.D, u)
				noise.Round(v, clean)
			}
			for f, window := range windows {
				copy(window[size+copy(window[size:], noise.Sample):], u)
				advance[f]()
				read[f]()
				copy(window, next)
			}
			if withTruth {
				readTruth()
			}
			now.t = float64(k+1) * b.dt
			observe(now)
		}
		return nil
	}
}

// jointSystem is, with Δ for the true plant's matrix less the model's,
//
//	e' = (A − KC)e + (ΔA − K·ΔC)x + Gw − Kv + (ΔB − K·ΔD)u
//	x' = the true plant
func (b *Bench) jointSystem(gain *mat.Dense, withTruth bool) (dynamics, drive *mat.Dense) {
	model, truth := b.run.Config.Model(), b.run.Config.TruePlant()
	dynamics, drive = b.game.Closed(gain), matrix.Beside(truth.G, matrix.Scale(-1, gain))
	if !withTruth {
		return dynamics, drive
	}
	mismatch := func(trueState, state, trueSensor, sensor *mat.Dense) *mat.Dense {
		return matrix.Sub(matrix.Sub(trueState, state), matrix.Mul(gain, matrix.Sub(trueSensor, sensor)))
	}
	dynamics = matrix.Above(
		matrix.Beside(dynamics, mismatch(truth.A, model.A, truth.C, model.C)),
		matrix.Beside(matrix.Scale(0, truth.A), truth.A))
	drive = matrix.Above(drive, matrix.Beside(truth.G, matrix.Scale(0, gain)))
	if truth.B != nil {
		drive = matrix.Beside(drive, matrix.Above(mismatch(truth.B, model.B, truth.D, model.D), truth.B))
	}
	return dynamics, drive
}

// discretise returns [Φ Γ] for signals that are held over each step.
func (b *Bench) discretise(dynamics, drive *mat.Dense) *mat.Dense {
	if b.run.Config.Eval.Stepping == "euler" {
		return matrix.Beside(matrix.Shift(matrix.Scale(b.dt, dynamics), 1), matrix.Scale(b.dt, drive))
	}
	transition, held, _ := linear.Discretise(dynamics, drive, b.dt)
	return matrix.Beside(transition, held)
}
