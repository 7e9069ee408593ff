// Package kernel holds the arithmetic of training: matrix products, element-wise functions and
// Adam. Each has a pure Go form and, on amd64, a vector form that is chosen at start-up.
// Setting GODEBUG=cpu.avx2=off selects the Go form. Matrices are dense and row-major.
package kernel

//go:generate go run ./gen -out vector_amd64.s -stubs vector_amd64.go -pkg kernel

// lanes is the granule of every vector kernel; Go code finishes what is left over.
const lanes = 4

const (
	panelRows = 6 // rows of C that one call of a panel kernel computes, at most
	dotRows   = 3
)

type (
	panelKernel func(c, a, b *float64, n, k, ldc, ldb, rowStepA, colStepA int, accumulate bool)
	dotKernel   func(c, a, b *float64, n, k, ldc, ld int, accumulate bool)
	adamKernel  func(weights, gradient, mean, square []float64, step *[6]float64)
)

// vectorSet is the kernels of one instruction set. The zero value means pure Go.
type vectorSet struct {
	name        string
	panels      [panelRows + 1]panelKernel // indexed by the number of rows
	dots        [dotRows + 1]dotKernel
	elementwise [functionCount]loop
	adam        adamKernel
	spin        func(rounds int) // rounds of independent multiply-adds, in registers only
	spinFlops   int
}

// active is set once, before main runs.
var active = available()[0]

// Name tells which instruction set the kernels use.
func Name() string { return active.name }

// Spin keeps the multiply-add units full for the given number of rounds and returns the
// floating-point operations done, so that timing it gives the core's peak. It returns 0
// where there are no vector kernels.
func Spin(rounds int) (flops int) {
	if active.spin == nil {
		return 0
	}
	active.spin(rounds)
	return rounds * active.spinFlops
}
