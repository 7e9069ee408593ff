package trainer

import (
	"github.com/hinf/hinf/models/network"
	"github.com/hinf/hinf/trainer/internal/method"
	"github.com/hinf/hinf/trainer/internal/policy"
)

// newMethod chooses how a problem is trained. Custom is Options.Value.
func newMethod(start method.Start, custom network.Function) (method.Method, error) {
	switch start.Kind {
	default:
		return policy.New(start, policy.SettingsOf(start.Config, custom))
	}
}
