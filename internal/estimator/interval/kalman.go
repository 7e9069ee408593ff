package interval

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// kalmanPeak returns a little less than the largest error of the Kalman filter in a state, on the row at which
// the floor counts; or anything above the limit. It is the sum of the sizes of the error's responses to all past noise.
func (h *heldPlant) kalmanPeak(state int, limit float64) (peak float64) {
	const mostRows, died = 1 << 17, 1e-9
	if h.Kalman == nil {
		return math.Inf(1)
	}
	n, pieces := len(h.states), 8
	if h.Discrete {
		pieces = 1
	}
	response, most := h.response(1/float64(pieces)), 0.0
	costate, next := make([]float64, n), make([]float64, n+len(h.channels))
	costate[state] = 1
	for lag := 0; lag < mostRows && peak <= limit && largest(costate) > died*most; lag++ {
		gains := h.Kalman[len(h.Kalman)-1-lag%len(h.Kalman)]
		for j := len(h.sensors) - 1; j >= 0; j-- {
			weight := 0.0
			for l, i := range h.states {
				weight += costate[l] * gains[h.sensors[j]][i]
			}
			addScaled(costate, -weight, h.unit.sensor(j))
			peak += math.Abs(weight) * h.unit.VMax[j]
		}
		for range pieces {
			clear(next)
			for l, x := range costate {
				addScaled(next, x, response.RawRowView(l))
			}
			peak += floats.Norm(next[copy(costate, next):], 1)
		}
		most = max(most, largest(costate))
	}
	return peak
}
