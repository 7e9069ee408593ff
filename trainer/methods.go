package trainer

import (
	"errors"

	"github.com/hinf/hinf/models/network"
	"github.com/hinf/hinf/trainer/internal/method"
	"github.com/hinf/hinf/trainer/internal/policy"
)

// newMethod chooses how a problem is trained. Custom is Options.Value.
func newMethod(start method.Start, custom network.Function) (method.Method, error) {
	settings := policy.SettingsOf(start.Config, custom)
	switch {
	case !start.Config.Sampled():
		return policy.New(start, settings)
	case start.Diagnosis == nil:
		return nil, errors.New("its problem has nothing to train")
	}
	return method.Plain{Nominal: start.Diagnosis.Nominal}, nil
}
