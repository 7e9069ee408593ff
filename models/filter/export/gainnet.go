package export

import "github.com/hinf/hinf/internal/estimator/gainnet"

// gainNetworks is what gainnet.tmpl reads.
type gainNetworks struct {
	Sensors   []gainnet.Network
	Features  int
	Widest    int // layer, or the features
	Constants map[string]float64
}

func newGainNetworks(sensors []gainnet.Network) *gainNetworks {
	if sensors == nil {
		return nil
	}
	g := &gainNetworks{Sensors: sensors, Features: gainnet.Features, Widest: gainnet.Features, Constants: map[string]float64{
		"slow_span": gainnet.SlowSpan, "recent_rate": 1.0 / gainnet.RecentSpan, "youth_span": gainnet.YouthSpan, "prior_readings": gainnet.PriorReadings,
		"least_fast": gainnet.LeastFast, "most_fast": gainnet.MostFast, "least": gainnet.Least, "least_centred": gainnet.LeastCentred,
		"uniform_variance": gainnet.UniformVariance, "uniform_kurtosis": gainnet.UniformKurtosis,
		"largest_scaled": gainnet.LargestScaled, "largest_standard": gainnet.LargestStandard, "largest_feature": gainnet.LargestFeature,
		"largest_moment": gainnet.LargestMoment, "largest_mean": gainnet.LargestMean,
		"sign_width": gainnet.SignWidth, "edge_width": gainnet.EdgeWidth, "half_trust": gainnet.HalfTrust, "large_spread": gainnet.LargeSpread,
		"largest_log": gainnet.LargestLog, "largest_change": gainnet.LargestChange, "wild_innovation": gainnet.WildInnovation,
	}}
	for _, network := range sensors {
		for _, layer := range network.Layers {
			g.Widest = max(g.Widest, len(layer.Bias))
		}
	}
	return g
}
