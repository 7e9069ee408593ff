package configs

// Limits that no tag in Config states. They are above real use, and keep a slip of the pen from
// taking all of the machine's memory or time.
const (
	maxFileSize        = 16 << 20
	maxDimension       = 200 // states, inputs, sensors, noise channels
	maxEquations       = 32  // states or inputs, for a plant of equations
	maxEquationOutputs = 128
	maxDelayRows       = 10_000
	maxNameLength      = 100
	maxMagnitude       = 1e60
	maxProblems        = 40

	maxNewtonWeights = 6000    // in one network; its normal equations are dense
	maxActivations   = 1 << 24 // batch × the units of one network
)
