package recursion

import (
	"math"
)

// An angle that no sensor reads, such as a vehicle's heading, shows only through the motion. The extended recursion
// finds it from within about a quarter turn, and from farther off may never. So while it is unknown, rival recursions
// start from the other quarters, and the one that best explains the readings leads.
const (
	Rivals = 3
	// AngleFound is the leader's deviation of that angle, in radians, at which the rivals are dropped.
	AngleFound = 0.1
	// RivalLead is how much lower a rival's sum of squared normalised innovations must be for it to take the lead.
	RivalLead = 1
)

// HiddenAngle returns the first state that is such an angle, with a deviation above a radian at the start, or else −1.
func (m *Model) HiddenAngle() int {
	n := m.States
	for i := 0; m.Angles != nil && m.Sensors.Program != nil && i < n; i++ {
		if m.Angles[i] && m.Prior[i*(n+1)] > 1 && !m.Sensors.Program.Reads(i, i+1) && m.Dynamics.SlopesRead(n, i, i+1) {
			return i
		}
	}
	return -1
}

type rivalry struct {
	angle  int
	rivals []*Recursion // nil if the model has no hidden angle
	open   bool
}

func newRivalry(m *Model) rivalry {
	v := rivalry{angle: m.HiddenAngle()}
	for v.angle >= 0 && len(v.rivals) < Rivals {
		v.rivals = append(v.rivals, newAlone(m))
	}
	return v
}

// begin starts the rivals beside a recursion that was just reset.
func (v *rivalry) begin(r *Recursion) {
	v.open = v.rivals != nil && r.guessed && r.Covariance(v.angle, v.angle) > 1
	for k, rival := range v.rivals {
		rival.copyFrom(&r.memory)
		rival.point[v.angle] += 2 * math.Pi * float64(k+1) / (Rivals + 1)
	}
}

// follow takes the row that the leader has just taken.
func (v *rivalry) follow(leader *Recursion, dt float64, inputs, outputs, deviations []float64) {
	for _, rival := range v.rivals {
		if !rival.stepAlone(dt, inputs, outputs, deviations) {
			rival.misfit = math.Inf(1)
		}
		if rival.misfit < leader.misfit-RivalLead {
			rival.saved.copyFrom(&leader.memory)
			leader.copyFrom(&rival.memory)
			rival.copyFrom(&rival.saved)
			copy(leader.Readings, rival.Readings)
			leader.predictor.broken = true
		}
	}
	v.open = leader.Covariance(v.angle, v.angle) > AngleFound*AngleFound
}
