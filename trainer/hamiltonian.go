package trainer

import (
	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/models/network"
)

// hamiltonian is H/γ² for a batch, with the parts of it that training needs. It is in scaled
// coordinates, where Q, R and S are identities and L includes 1/γ.
type hamiltonian struct {
	h           *graph.Node
	costs       *graph.Node // the error and noise costs added together, by which H is judged
	drift       *graph.Node // dx/dt
	sensorDrive *graph.Node // v before saturation
}

// held says which noises differentiation treats as constants.
type held bool

const (
	noiseHeld held = true
	noiseFree held = false
)

// hamiltonian builds, for the slope p = dV/dx,
//
//	H = ‖Lx‖² − F(w) − F(v) + pᵀ(Ax + Gw − K(Cx + v))
//
// where v is the worst case for p and K, and w is the saturated processDrive.
func (b *batch) hamiltonian(p *graph.Node, gain network.Operator, processDrive *graph.Node, noise held) hamiltonian {
	sensorDrive := gain.TransposeTimes(p).Scale(-0.5)
	if noise == noiseHeld {
		processDrive, sensorDrive = processDrive.StopGradient(), sensorDrive.StopGradient()
	}
	w, costW := saturate(processDrive, b.wMax)
	v, costV := saturate(sensorDrive, b.vMax)

	costX := b.wanted.Dot(b.wanted)
	drift := b.unforced.Add(b.g.Times(w)).Sub(gain.Times(b.sensed.Add(v)))
	h := costX.Sub(costW).Sub(costV).Add(p.Dot(drift))
	return hamiltonian{h: h, costs: costX.Add(costW).Add(costV), drift: drift, sensorDrive: sensorDrive}
}

// saturate returns the noise for a drive, and its cost F. Without bounds they are the drive and its square.
// With them, w = w̄·tanh z for z = drive/w̄, and F = 2w̄²(z·tanh z − log cosh z).
func saturate(drive, bounds *graph.Node) (noise, cost *graph.Node) {
	if bounds == nil {
		return drive, drive.Dot(drive)
	}
	z := drive.Div(bounds)
	tanh := z.Tanh()
	return bounds.Mul(tanh), bounds.Mul(bounds).Scale(2).Dot(z.Mul(tanh).Sub(z.LogCosh()))
}

// worstDrive is the process drive that maximises H, as the paper's stationary condition gives it.
func (b *batch) worstDrive(p *graph.Node) *graph.Node { return b.g.TransposeTimes(p).Scale(0.5) }

// valueLoss is the mean of |H|. Weighting each sample by its costs leaves the zero where it is, and
// makes small errors count as much as large ones, without which the gain stalls.
func (b *batch) valueLoss(h hamiltonian, weighted bool) *graph.Node {
	if !weighted {
		return b.mean(h.h.Abs())
	}
	// With few sensors and noise channels, some errors cost nothing at all.
	floor := b.x.Dot(b.x).Affine(1e-3, 1e-100)
	return h.h.Abs().Div(h.costs.Add(floor).StopGradient()).Mean()
}

// gainLoss is the mean of H. The noise loss is its negative.
func (b *batch) gainLoss(h hamiltonian) *graph.Node { return b.mean(h.h) }

// mean gives every operating point the same say, whatever the size of its costs.
func (b *batch) mean(row *graph.Node) *graph.Node {
	if b.emphasis != nil {
		row = row.Mul(b.emphasis)
	}
	return row.Mean()
}
