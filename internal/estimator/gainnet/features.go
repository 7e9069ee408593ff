package gainnet

import "math"

// The features of a reading, in the order in which a network takes them. All are even in the innovations,
// so that the filter treats errors of either sign alike. The first few place this innovation among the
// recent ones; the slow means tell what kind of noise it is.
const (
	Size       = iota // |q|, where q is the innovation over its own running deviation
	Edge              // how far it lies beyond the bound, in deviations of the prediction; within ±1
	Last              // the q before, signed by this one
	Drift             // the fast mean of q, signed by this one
	DriftSize         // its magnitude
	Nearness          // the fast mean of Edge + 1
	SameSide          // the same, with readings on the other side counted as negative
	Deviation         // the running deviation, where that of uniform noise gives 0
	Kurtosis          // the slow mean of c⁴, less that of uniform noise, where c is q centred and standardised
	Skew              // that of c³, signed by this one
	LagOne            // that of q times the one before
	LagTwo            // and times the one before that
	Beyond            // that of (Edge + 1)²
	Offset            // that of q, signed by this one
	DriftPower        // that of Drift²
	Roughness         // the recent variance of q that no sinusoid or constant explains; 2 for white noise
	Age               // Pace.Age
	Share             // Pace.RootShare
	Features          // how many there are
)

// Spans of the running means, in readings.
const (
	SlowSpan   = 256 // tells uniform noise from Gaussian by several standard errors
	RecentSpan = 16  // for Roughness
	YouthSpan  = 32  // the network has half its effect after this many
	// The slow means begin as if they had seen this many readings of uniform noise.
	PriorReadings = 2
	// The fast means follow the recursion's own pace, within these rates.
	LeastFast, MostFast = 0.005, 0.5
)

// Constants of the features.
const (
	UniformVariance = 1.0 / 3 // in squared bounds
	UniformKurtosis = 1.8
	// Least keeps a log with no noise from dividing by zero.
	Least = 1e-6
	// LeastCentred does the same for the variance of q about its mean, and is above the error of that estimate.
	LeastCentred = 0.01
	// Limits on the innovation in bounds and in running deviations, so that one outlier cannot swamp a mean.
	LargestScaled, LargestStandard = 8, 5
	// Limits on features, a few times their usual sizes, so that a strange log stays near what training saw.
	LargestFeature, LargestMoment, LargestMean = 3, 1.5, 0.5
	// SignWidth is the q over which a sign changes. A sharp one would let rounding decide.
	SignWidth = 0.25
	// EdgeWidth is Edge's scale, in deviations of the prediction.
	EdgeWidth = 1.4
	// HalfTrust is the Roughness at which the network has half its effect. Smooth noise cannot be told from the
	// plant's motion, and the recursion's error under it may cancel to nothing, so it is left to the recursion.
	HalfTrust = 0.15
	// LargeSpread is the variance of a prediction, over that of a reading, at which the network has half its
	// effect. Such a reading, at the start or after a gap, all but sets the state.
	LargeSpread = 100
)

// Pace is what the features take from the recursion, and not from the readings.
type Pace struct {
	Unit       float64 // makes an innovation's variance that of the reading
	Sharpness  float64 // makes an excess over the bound into Edge
	RootShare  float64 // the root of the prediction's share in the innovation's variance
	Fast, Slow float64 // the rates of the running means
	FastUnit   float64 // gives a fast mean of white noise about unit variance
	Age        float64 // from 0 at the start to nearly 1
}

// NewPace describes a sensor's reading, given how many there have been with this one, and the variance
// of its prediction over its own.
func NewPace(count, spread float64) Pace {
	spread = max(spread, Least*Least)
	share, seen := spread/(1+spread), min(count-1, SlowSpan)
	fast := max(LeastFast, min(MostFast, share))
	return Pace{
		Unit: 1 / math.Sqrt(1+spread), Sharpness: 1 / (EdgeWidth * math.Sqrt(UniformVariance*spread)), RootShare: math.Sqrt(share),
		Fast: fast, Slow: 1 / min(count+PriorReadings, SlowSpan), FastUnit: math.Sqrt(2 / fast),
		Age: seen * seen / ((seen*seen + YouthSpan*YouthSpan) * (1 + spread/LargeSpread)),
	}
}

// memory is what a sensor's earlier readings leave. It starts as zeros.
type memory struct {
	count, last, beforeLast                                              float64
	drift, nearness, side                                                float64 // fast means
	variance, kurtosis, skew, lagOne, lagTwo, beyond, offset, driftPower float64 // slow means
	ends, cross, middle                                                  float64 // recent means
}

// observe takes in an innovation, in bounds. It sets the features, and returns how far to trust the network.
func (m *memory) observe(f *[Features]float64, innovation float64, p *Pace) (trust float64) {
	follow := func(mean *float64, x, rate float64) float64 {
		*mean += (x - *mean) * rate
		return *mean
	}
	scaled := soften(innovation*p.Unit, LargestScaled)
	deviation := math.Sqrt(follow(&m.variance, scaled*scaled-UniformVariance, p.Slow) + (UniformVariance + Least))
	q := soften(innovation*p.Unit/deviation, LargestStandard)
	sign, edge := soften(q/SignWidth, 1), soften((math.Abs(innovation)-1)*p.Sharpness, 1)
	drift, near := soften(m.drift*p.FastUnit, LargestFeature), edge+1

	f[Size], f[Edge], f[Last] = math.Abs(q), edge, m.last*sign
	f[Drift], f[DriftSize], f[Nearness], f[SameSide] = drift*sign, math.Abs(drift), m.nearness, m.side*sign
	f[Deviation] = soften(deviation-math.Sqrt(UniformVariance), LargestMean)
	offset := follow(&m.offset, q, p.Slow)
	c := soften((q-offset)/math.Sqrt(math.Abs(1-offset*offset)+LeastCentred), LargestStandard)
	f[Kurtosis] = soften(follow(&m.kurtosis, c*c*c*c-UniformKurtosis, p.Slow), LargestMoment)
	f[Skew] = soften(follow(&m.skew, c*c*c, p.Slow), LargestMoment) * sign
	f[LagOne], f[LagTwo] = follow(&m.lagOne, q*m.last, p.Slow), follow(&m.lagTwo, q*m.beforeLast, p.Slow)
	f[Beyond] = soften(follow(&m.beyond, near*near, p.Slow), LargestMean)
	f[Offset] = soften(offset, LargestMean) * sign
	f[DriftPower] = soften(follow(&m.driftPower, drift*drift, p.Slow), LargestFeature)
	f[Age], f[Share] = p.Age, p.RootShare

	// In a sinusoid of any frequency, the sum of a value's two neighbours is a fixed multiple of it.
	ends := q + m.beforeLast
	cross := follow(&m.cross, ends*m.last, 1.0/RecentSpan)
	roughness := follow(&m.ends, ends*ends, 1.0/RecentSpan) - cross*cross/(follow(&m.middle, m.last*m.last, 1.0/RecentSpan)+Least)
	f[Roughness] = soften(roughness, LargestFeature)

	follow(&m.drift, q, p.Fast)
	follow(&m.nearness, near, p.Fast)
	follow(&m.side, near*sign, p.Fast)
	m.last, m.beforeLast = q, m.last
	odds := roughness * roughness / (HalfTrust * HalfTrust)
	return p.Age * odds * odds / (odds*odds + 1)
}
