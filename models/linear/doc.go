// Package linear is the linear theory of filtering: the Riccati solution of the H∞ game, the
// reasons why there may be none, system norms and exact discretisation.
//
//	game := linear.Game{A: a, C: c, G: g, L: l, Q: q, R: r, S: s, Gamma: 2}
//	solution, err := game.Solve()
//
// Training uses the Riccati solution for checks and baselines, and to start a bounded run.
//
// # Accuracy
//
//  1. The ordered Schur method, in balanced units and with Newton steps, gives a first answer.
//  2. Its residual is taken with 32 digits. The correction that this calls for estimates the errors of P and K.
//  3. If either is above 1e-8, or there was no answer, doubling with 32 digits solves the equation again.
//     That takes milliseconds for ten states, and seconds from about sixty.
//
// The least γ is found by bisection to 1e-7, and confirmed by doubling to 1e-5.
//
// A singular R gets a floor of 1e-16 of the reading's variance, or 1e-13 where sensors share one noise.
// The gain's estimated error includes the floor's effect.
//
// A mode counts as unseen, or undriven, if its coupling is below 1e-11 of the rates near its own, or within the rounding
// of the plant's numbers. So a slow mode is judged alike with or without a fast lag beside it, and in any units.
package linear
