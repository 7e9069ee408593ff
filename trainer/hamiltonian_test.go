package trainer

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/graph"
	"github.com/hinf/hinf/models/network"
)

// shaken returns a session whose weights are all away from their start, so that none has a zero gradient.
func shaken(t *testing.T, name string, overrides ...string) *session {
	small := []string{"train.method=adam", "train.batch=8", "value.width=5", "gain.width=5", "noise.width=5"}
	s, random := startSession(t, preset(t, name, append(small, overrides...)...)), rand.New(rand.NewPCG(1, 2))
	for _, w := range []*network.Weights{s.weights.value, s.weights.gain, s.weights.noise} {
		for _, tensor := range w.Tensors() {
			for i := range tensor.Data {
				tensor.Data[i] += 0.1 * random.NormFloat64()
			}
		}
	}
	return s
}

var lossCases = map[string][]string{
	"quadratic":     {"bicycle-linear"},
	"plain loss":    {"bicycle-linear", "train.value_loss=plain"},
	"bounded, selu": {"bicycle-bounded"},
	"bounded, tanh": {"bicycle-bounded", "value.activation=tanh", "noise.activation=relu", "value.depth=3"},
	"polynomial":    {"bicycle-bounded", "value.network=polynomial", "noise.network=linear"},
	"equations":     {"pendulum", "game.gamma=1"},
}

// TestLossGradientsMatchDifferences writes the three losses out again, sample by sample and without
// Gorgonia, and compares their finite differences with the gradients that training uses.
func TestLossGradientsMatchDifferences(t *testing.T) {
	for name, c := range lossCases {
		t.Run(name, func(t *testing.T) {
			s := shaken(t, c[0], c[1:]...)
			trained := s.method.(*ternary)
			trained.evaluate.Run()
			trained.improve.Run()

			b := s.newBatch(8)
			b.each(trained.sampler.samples, func(int) {})
			_, p := b.value()
			outputs := []*graph.Node{p, b.noise(), b.unforced, b.sensed, b.wanted}
			for j := range s.sensors {
				unit := make([]float64, s.sensors)
				unit[j] = 1
				outputs = append(outputs, b.gain().Times(b.column(unit)))
			}
			plan, err := graph.Compile(outputs...)
			if err != nil {
				t.Fatal(err)
			}
			column := func(output, i int) []float64 {
				return mat.Col(nil, i, mat.NewDense(len(plan.Output(output))/8, 8, plan.Output(output)))
			}
			// The cost is the paper's integral, in terms of the noise itself.
			bound := func(drive float64, bounds []float64, j int) (noise, cost float64) {
				if bounds == nil {
					return drive, drive * drive
				}
				share := math.Tanh(drive / bounds[j])
				return bounds[j] * share, bounds[j] * bounds[j] * (2*share*math.Atanh(share) + math.Log1p(-share*share))
			}
			sample := func(i int, heldV []float64) (h, costs float64, drives []float64) {
				p, drift, z := column(0, i), column(2, i), column(4, i)
				h, costs = floats.Dot(z, z), floats.Dot(z, z)
				for j, drive := range column(1, i) {
					w, cost := bound(drive, s.scaled.wMax, j)
					floats.AddScaled(drift, w, mat.Col(nil, j, s.scaled.g))
					h, costs = h-cost, costs+cost
				}
				for j, sensed := range column(3, i) {
					if drives = append(drives, -floats.Dot(column(5+j, i), p)/2); heldV != nil {
						drives[j] = heldV[j]
					}
					v, cost := bound(drives[j], s.scaled.vMax, j)
					floats.AddScaled(drift, -sensed-v, column(5+j, i))
					h, costs = h-cost, costs+cost
				}
				return h + floats.Dot(p, drift), costs, drives
			}
			plan.Run()
			emphasis := slices.Repeat([]float64{1}, 8)
			copy(emphasis, trained.sampler.emphasis)
			var heldV [8][]float64
			var heldWeight [8]float64
			for i := range 8 {
				x := mat.Col(nil, i, mat.NewDense(s.states, 8, b.x.Data()))
				_, costs, drives := sample(i, nil)
				if heldV[i], heldWeight[i] = drives, 1/(costs+1e-3*floats.Dot(x, x)); s.config.Train.ValueLoss == "plain" {
					heldWeight[i] = emphasis[i]
				}
			}
			for o, term := range map[*optimiser]func(i int) float64{
				trained.value: func(i int) float64 { h, _, _ := sample(i, heldV[i]); return math.Abs(h) * heldWeight[i] },
				trained.gain:  func(i int) float64 { h, _, _ := sample(i, nil); return h * emphasis[i] },
				trained.noise: func(i int) float64 { h, _, _ := sample(i, nil); return -h * emphasis[i] },
			} {
				for k, tensor := range o.tensors {
					for i, weight := range tensor.Data {
						loss := func(weight float64) (mean float64) {
							tensor.Data[i] = weight
							plan.Run()
							for i := range 8 {
								mean += term(i) / 8
							}
							return mean
						}
						want := (loss(weight+1e-6) - loss(weight-1e-6)) / 2e-6
						if tensor.Data[i] = weight; !(math.Abs(o.gradients[k][i]-want) < 1e-6*o.steepest()) {
							t.Fatalf("%s[%d]: the gradient is %v, and differences give %v", tensor.Name, i, o.gradients[k][i], want)
						}
					}
				}
			}
		})
	}
}

func TestPlanTrainsLikeGorgoniasMachine(t *testing.T) {
	for name, c := range lossCases {
		var ends []state
		for _, compile := range []compiler{graph.CompileStages, graph.Interpret} {
			s := shaken(t, c[0], c[1:]...)
			method, err := newTernary(s.model, newRandom(0, streamTraining), compile)
			for k := 0; k < 5 && err == nil; k++ {
				err = method.iterate(k, true)
			}
			if err != nil {
				t.Fatal(name, err)
			}
			ends = append(ends, state{})
			s.exposeWeights(ends[len(ends)-1])
		}
		for tensor, planned := range ends[0] {
			if !floats.EqualApprox(planned.Data, ends[1][tensor].Data, 1e-8) {
				t.Errorf("%s: %s is %v from the plan and %v from the machine", name, tensor, planned.Data, ends[1][tensor].Data)
			}
		}
	}
}

func TestAnIterationDoesNotAllocate(t *testing.T) {
	for _, name := range []string{"bicycle-linear", "bicycle-bounded"} {
		s, k := startSession(t, preset(t, name)), 0
		iterate := func() {
			for range 100 {
				if err := s.method.iterate(k, k%10 == 0); err != nil {
					t.Fatal(err)
				}
				k++
			}
		}
		if name == "bicycle-linear" {
			for k < 15000 { // until the coordinates have settled
				iterate()
			}
		}
		if allocations := testing.AllocsPerRun(3, iterate); allocations != 0 {
			t.Errorf("%s: %v allocations in 100 iterations", name, allocations)
		}
	}
}

func TestSchedulesHoldAndThenFall(t *testing.T) {
	for decay, halfway := range map[string]float64{"geometric": 0.1, "linear": 0.505, "cosine": 0.505, "constant": 1} {
		c := preset(t, "bicycle-linear", "schedule.decay="+decay, "schedule.hold=0.2", "schedule.final=0.01", "train.iterations=1000")
		got, want := []float64{decayAt(c, 200), decayAt(c, 600), decayAt(c, 5000)}, []float64{1, halfway, 0.01}
		if decay == "constant" {
			want[2] = 1
		}
		if !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("%s: got %v, want %v", decay, got, want)
		}
	}
}
