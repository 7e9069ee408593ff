// Package rollout trains the sampled filter's gain networks: the paper's game, played in sampled time.
// The gain networks minimise the error over rollouts of the filter. The noise network, bounded by tanh,
// maximises it, as one member of a mix of noises. docs/learning.md gives the method and its results.
//
// A rollout follows the filter's error, and not its estimate. The error obeys the base recursion's own
// linearisation along a path of the plant, which is exact for a linear plant. The check that ends a run
// uses the real filter.
//
// The recursion's gain is held constant in the gradient, and there is no value network. The loss is each output's mean
// square over the plain filter's on the same noise. An output that is losing counts up to nine times as much.
// The noise network sees the error, and is the member "worst" of the mix. The paths of equations start anywhere in
// plant.range. Some episodes have dropped readings, outages or another pace. Results do not depend on the number of threads.
package rollout
