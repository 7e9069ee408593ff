package recursion

// factor is a covariance P = U·D·Uᵀ, with U unit upper triangular and D diagonal. In this form rounding
// cannot make P indefinite, and variances 1e12 apart keep their digits (Bierman, 1977).
type factor struct{ u, d []float64 }

func newFactor(n int) factor { return factor{u: make([]float64, n*n), d: make([]float64, n)} }

func (f factor) copyFrom(other factor) {
	copy(f.u, other.u)
	copy(f.d, other.d)
}

// set factors a matrix that is positive semidefinite, or would be but for rounding.
func (f factor) set(p []float64) {
	n := len(f.d)
	clear(f.u)
	for j := n - 1; j >= 0; j-- {
		for i := j; i >= 0; i-- {
			rest := p[i*n+j]
			for k := j + 1; k < n; k++ {
				rest -= f.u[i*n+k] * f.d[k] * f.u[j*n+k]
			}
			if i < j {
				f.u[i*n+j] = rest / f.d[j]
			} else if f.u[j*n+j], f.d[j] = 1, rest; rest <= Double.RoundingShare*p[j*n+j] || rest <= 0 {
				f.d[j] = 0
				break
			}
		}
	}
}

// at returns an element of P.
func (f factor) at(i, j int) (sum float64) {
	n := len(f.d)
	for k := max(i, j); k < n; k++ {
		sum += f.u[i*n+k] * f.d[k] * f.u[j*n+k]
	}
	return sum
}

// project sets projected to Uᵀ·row, and returns the variance of row·x.
func (f factor) project(projected, row []float64) (variance float64) {
	n := len(f.d)
	for j, d := range f.d {
		sum := row[j]
		for i, x := range row[:j] {
			sum += f.u[i*n+j] * x
		}
		projected[j] = sum
		variance += d * sum * sum
	}
	return variance
}

// condition is Bierman's update for a reading whose row was just projected. It sets gain to the Kalman gain.
// A negative noise variance, larger in size than the row's own, inflates P as the H∞ recursion does.
func (f factor) condition(gain, projected []float64, noise float64) {
	n, total := len(f.d), noise
	for j, p := range projected {
		weighted, before := f.d[j]*p, total
		total += weighted * p
		f.d[j] *= before / total
		share := p / before
		for i, g := range gain[:j] {
			u := f.u[i*n+j]
			f.u[i*n+j], gain[i] = u-share*g, g+u*weighted
		}
		gain[j] = weighted
	}
	for i := range gain {
		gain[i] /= total
	}
}

// transform writes transition·U into the first columns of rows, which has the given width.
func (f factor) transform(rows, transition []float64, width int) {
	n := len(f.d)
	for i := range n {
		from, to := transition[i*n:][:n], rows[i*width:][:n]
		for j := range to {
			sum := from[j]
			for k, x := range from[:j] {
				sum += x * f.u[k*n+j]
			}
			to[j] = sum
		}
	}
}

// orthogonalise makes P equal rows·diag(weights)·rowsᵀ by Thornton's weighted Gram-Schmidt, which spoils rows.
// Scratch has the length of weights.
func (f factor) orthogonalise(rows, weights, scratch []float64) {
	n, width := len(f.d), len(weights)
	scratch = scratch[:width]
	for j := n - 1; j >= 0; j-- {
		pivot, variance := rows[j*width:][:width], 0.0
		for k, weight := range weights {
			scratch[k] = weight * pivot[k]
			variance += scratch[k] * pivot[k]
		}
		f.d[j], f.u[j*n+j] = variance, 1
		for i := range j {
			row, share := rows[i*width:][:width], 0.0
			if variance > Double.LeastVariance {
				for k, x := range scratch {
					share += x * row[k]
				}
				share /= variance
				for k, x := range pivot {
					row[k] -= share * x
				}
			}
			f.u[i*n+j] = share
		}
	}
}
