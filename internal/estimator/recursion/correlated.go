package recursion

import "gonum.org/v1/gonum/floats"

// correlated is what the last readings tell of the process noise that follows them, if the two are correlated.
// Given them, Gw has the mean mean − slopes·(x − x̂), and its covariance is less by explained.
type correlated struct{ mean, slopes, explained []float64 }

func (c correlated) clear() {
	clear(c.mean)
	clear(c.slopes)
	clear(c.explained)
}

// add takes in a reading with that row and innovation, whose noise has that variance, and that covariance with Gw.
func (c correlated) add(cross, row []float64, innovation, noise float64) {
	n := len(row)
	for i, x := range cross {
		c.mean[i] += x / noise * innovation
		floats.AddScaled(c.slopes[i*n:][:n], x/noise, row)
		floats.AddScaled(c.explained[i*n:][:n], x/noise, cross)
	}
}

// decorrelated is the working storage for a step that takes that in.
type decorrelated struct {
	transition, covariance, product []float64
	noise                           factor
}

func newDecorrelated(n int) *decorrelated {
	return &decorrelated{transition: make([]float64, n*n), covariance: make([]float64, n*n), product: make([]float64, n*n), noise: newFactor(n)}
}

// propagateCorrelated is propagate where Gw moves the state by scale·effect·Gw over the step.
func (r *Recursion) propagateCorrelated(transition, noise, effect []float64, scale float64) {
	n, c, d := r.States, r.correlated, r.predictor.decorrelated
	addProduct(r.Estimate(), scale, effect, c.mean)
	copy(d.transition, transition)
	copy(d.covariance, noise)
	clear(d.product)
	for i := range n {
		for k, x := range effect[i*n:][:n] {
			floats.AddScaled(d.transition[i*n:][:n], -scale*x, c.slopes[k*n:][:n])
			floats.AddScaled(d.product[i*n:][:n], scale*x, c.explained[k*n:][:n])
		}
		addProduct(d.covariance[i*n:][:n], -scale, effect, d.product[i*n:][:n])
	}
	d.noise.set(d.covariance)
	c.clear()
	r.propagate(d.transition, d.noise, r.predictor.before)
}
