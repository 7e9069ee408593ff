package recursion

// Forcing tells how the piece that OnPredict has just seen answers a constant that is added
// to the dynamics: the state moves by scale·slopes times it.
func (r *Recursion) Forcing() (slopes []float64, scale float64) {
	if r.Discrete {
		return r.predictor.identity, 1
	}
	return r.predictor.exponential.phi[1], r.predictor.step
}
