package filter

import (
	"math"
	"slices"
)

// kalman is the time-varying Kalman filter, extended for equations. It stays stable however sensors
// come and go, which no set of constant gains can promise.
type kalman struct {
	model
	flow          *flow
	maxStep       float64
	w, r, initial []float64

	p, nextP, work, noise []float64 // n×n
	point, climb          []float64
	cross, joint, miss    []float64 // the covariances P·Cᵀ and C·P·Cᵀ + R/dt, and y − h
	factored              float64   // the step that flow holds, for a linear plant
}

func newKalman(spec *Spec, m model, maxStep float64) *kalman {
	n, r := len(spec.States), len(spec.Outputs)
	vector := func(size int) []float64 { return make([]float64, size) }
	return &kalman{
		model: m, flow: newFlow(n), maxStep: maxStep,
		w: slices.Concat(spec.Kalman.W...), r: slices.Concat(spec.Kalman.R...), initial: slices.Concat(spec.Kalman.P...),
		p: vector(n * n), nextP: vector(n * n), work: vector(n * n), noise: vector(n * n),
		point: vector(n + len(spec.Inputs)), climb: vector(n), cross: vector(n * r), joint: vector(r * r), miss: vector(r),
	}
}

func (k *kalman) reset() { copy(k.p, k.initial) }

// commit keeps the covariance of the last advance, unless rounding or overflow has spoilt it.
func (k *kalman) commit() {
	n := k.flow.n
	for i := range n {
		if variance := k.nextP[i*n+i]; !(variance >= 0 && variance < 1e200) {
			k.reset()
			return
		}
		for j := range n {
			k.p[i*n+j] = (k.nextP[i*n+j] + k.nextP[j*n+i]) / 2
		}
	}
}

func (k *kalman) advance(next, window []float64, dt float64) {
	n, count := len(next), pieces(dt, k.maxStep)
	copy(k.point, window)
	copy(k.nextP, k.p)
	for piece := range count {
		k.predict(window, float64(piece+1)/float64(count), dt/float64(count))
	}
	k.correct(window[len(window)-len(k.miss):], dt)
	copy(next, k.point[:n])
}

func (k *kalman) predict(window []float64, share, dt float64) {
	n, f := k.flow.n, k.flow
	local := k.linearised(k.point)
	if !math.IsInf(k.maxStep, 1) || !sameStep(dt, k.factored) {
		copy(f.jacobian, local[n+len(k.miss):])
		f.factor(dt)
		// The noise is taken as constant over the step, with variance W/dt.
		multiply(k.work, f.phi1, k.w, n, n)
		multiplyTransposed(k.noise, k.work, f.phi1, n)
		k.factored = dt
	}
	interpolate(k.point[n:], window, n, share)
	for i, slope := range k.values(k.point)[:n] {
		k.climb[i] = slope - local[i]
	}
	f.addFactored(k.point[:n], local[:n], k.climb, dt)

	multiply(k.work, f.growth, k.nextP, n, n)
	for i, p := range k.nextP {
		k.work[i] += p
	}
	multiplyTransposed(k.nextP, k.work, f.growth, n)
	for i := range k.nextP {
		k.nextP[i] += k.work[i] + dt*k.noise[i]
	}
}

// correct conditions on one present sensor at a time, which needs no inverse and allows correlated noise.
func (k *kalman) correct(y []float64, dt float64) {
	n, r := k.flow.n, len(y)
	local := k.linearised(k.point)
	c := local[n+r+n*n:]
	multiplyTransposed(k.cross, k.nextP, c, n)
	multiply(k.joint, c, k.cross, n, r)
	for i := range k.joint {
		k.joint[i] += k.r[i] / dt
	}
	for j := range y {
		k.miss[j] = y[j] - local[n+j]
	}
	for j := range y {
		variance := k.joint[j*r+j]
		if math.IsNaN(y[j]) || !(variance > 0) {
			continue
		}
		for i := range n {
			gain := k.cross[i*r+j] / variance
			k.point[i] += gain * k.miss[j]
			for l := range n {
				k.nextP[i*n+l] -= gain * k.cross[l*r+j]
			}
			for l := j + 1; l < r; l++ {
				k.cross[i*r+l] -= gain * k.joint[j*r+l]
			}
		}
		for l := j + 1; l < r; l++ {
			share := k.joint[l*r+j] / variance
			k.miss[l] -= share * k.miss[j]
			for m := j + 1; m < r; m++ {
				k.joint[l*r+m] -= share * k.joint[j*r+m]
			}
		}
	}
}
