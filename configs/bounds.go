package configs

import (
	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/models/filter"
)

// addBounds gives the filter its interval, where the plant and the bounds allow one.
func (c *Config) addBounds(spec *filter.Spec) {
	if on := c.Sampling.Interval; c.model.Equations == nil && c.Game.WMax != nil && len(c.Sampling.Delays) == 0 && (on == nil || *on) {
		spec.Bounds = &filter.Bounds{G: matrix.Rows(c.model.G), WMax: c.Game.WMax, VMax: c.Game.VMax}
	}
}

func (c *Config) checkTolerances() {}
