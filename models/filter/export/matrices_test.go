package export

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/internal/testkit/near"
	"github.com/hinf/hinf/models/filter"
)

func TestTheRecursionSettlesOnTheExportedMatrices(t *testing.T) {
	const plant = "[plant]\nA = [[-0.5, 0.4], [-0.3, -0.2]]\nB = [1, 2]\nC = [[1, 0], [0.5, 1]]\nD = [0.3, 0]\n[game]\ngamma = inf\n"
	for _, overrides := range [][]string{
		{"sampling.rate=2", "sampling.hold=mean"},
		{"plant.dt=0.5", "sampling.hold=mean"},
		{"sampling.rate=2", "sampling.hold=zero", "game.v_std=[0, 1]"},
		{"plant.dt=0.5", "game.R=[[1, 1], [1, 1]]", "game.N=[[0.3, 0.3], [-0.2, -0.2]]"},
		{"sampling.rate=2", "game.R=[0, 1]", "game.N=[[0, 0.3], [0, -0.2]]"},
	} {
		spec, random := untrained(t, plant, overrides...), rand.New(rand.NewPCG(1, 2))
		variables, err := sampledMatrices(spec)
		f, errFilter := filter.New(spec)
		if err != nil || errFilter != nil {
			t.Fatal(overrides, err, errFilter)
		}
		system := map[string]*mat.Dense{}
		for _, v := range variables {
			system[v.name] = v.matrix
		}
		state, gap := mat.NewDense(2, 1, nil), 0.0
		for range 200 {
			row := []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
			want, _ := f.Step(0.5, row[:1], row[1:])
			sample := mat.NewDense(3, 1, row)
			gap = near.MaxGap(matrix.Flat(matrix.Add(matrix.Mul(system["Cd"], state), matrix.Mul(system["Dd"], sample))), want)
			state = matrix.Add(matrix.Mul(system["Ad"], state), matrix.Mul(system["Bd"], sample))
		}
		if gap > 1e-9 {
			t.Errorf("%v: the matrices end %g from the recursion", overrides, gap)
		}
	}
}
