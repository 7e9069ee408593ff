package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func normal(random *rand.Rand, n int) []float64 {
	s := make([]float64, n)
	for i := range s {
		s[i] = random.NormFloat64()
	}
	return s
}

func definition(p Product, c, a, b []float64) []float64 {
	want := make([]float64, len(c))
	if p.Accumulate {
		copy(want, c)
	}
	for i := range p.M {
		for j := range p.N {
			for l := range p.K {
				ia, ib := i*p.K+l, l*p.N+j
				if p.TransA {
					ia = l*p.M + i
				}
				if p.TransB {
					ib = j*p.K + l
				}
				want[i*p.N+j] += a[ia] * b[ib]
			}
		}
	}
	return want
}

func TestProductMatchesItsDefinitionInAnyNumberOfParts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	sizes := []int{1, 1, 2, 3, 4, 5, 7, 8, 13, 24, 45, 64, 141, 300}
	size := func() int { return sizes[random.IntN(len(sizes))] }
	for trial := range 900 {
		p := Product{M: min(size(), 70), N: size(), K: size(), TransA: trial%3 == 1, TransB: trial%3 == 2, Accumulate: trial%2 == 1}
		start, a, b := normal(random, p.M*p.N), normal(random, p.M*p.K), normal(random, p.K*p.N)
		want := definition(p, start, a, b)
		for _, set := range available() {
			whole, split := slices.Clone(start), slices.Clone(start)
			p.bind(&set, whole, a, b, nil, 0, 1)()
			for part := range 3 {
				p.bind(&set, split, a, b, nil, part, 3)()
			}
			for i := range want {
				if !(math.Abs(whole[i]-want[i]) < 1e-12) || split[i] != whole[i] {
					t.Fatalf("%s %+v: element %d is %v whole and %v split, want %v", set.name, p, i, whole[i], split[i], want[i])
				}
			}
		}
	}
}

func sameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

func TestAnEpilogueEqualsItsSeparateSteps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	sizes := []int{1, 2, 3, 4, 7, 13, 20, 33, 65}
	size := func() int { return sizes[random.IntN(len(sizes))] }
	slopes := map[Epilogue]Function{SELUSlope: MulSELUSlope, TanhSlope: MulTanhSlope, ReLUSlope: MulReLUSlope}
	for trial := range 400 {
		p := Product{M: size(), N: lanes * size(), K: size() + trial%7/6*depthBlock, TransA: trial%3 == 1, Accumulate: trial%2 == 1}
		fused := p
		fused.Epilogue = AddBias + Epilogue(trial%5)
		start, a, b, operand := normal(random, p.M*p.N), normal(random, p.M*p.K), normal(random, p.K*p.N), normal(random, p.M*p.N)
		sets := available()
		for _, set := range sets[:len(sets)-1] { // all but pure Go
			got, want := slices.Clone(start), slices.Clone(start)
			p.bind(&set, want, a, b, nil, 0, 1)()
			if slope, ok := slopes[fused.Epilogue]; ok {
				portableLoops[slope](want, want, operand, nil, 0, 0)
			} else {
				for i := range want {
					if want[i] += operand[i/p.N]; fused.Epilogue == AddBiasReLU {
						want[i] = max(want[i], 0)
					}
				}
			}
			for part := range 2 {
				fused.bind(&set, got, a, b, operand, part, 2)()
			}
			if !sameBits(got, want) {
				t.Fatalf("%s %+v differs from its separate steps", set.name, fused)
			}
		}
	}
}

func TestAProgramEqualsItsSeparateCalls(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	functions := []Function{Add, Mul, Affine, AddScaled, MulAdd, Copy, Tanh}
	for _, n := range []int{1, 4, 6, 12, 24, shortLength, shortLength + lanes} {
		want := normal(random, 40*n)
		want[0], want[n] = math.Copysign(0, -1), 0
		got := slices.Clone(want)
		var program Program
		for dst := 2; dst < 40; dst++ {
			f, alpha, beta := functions[random.IntN(len(functions))], random.NormFloat64(), random.NormFloat64()
			a, b, c := random.IntN(dst+1), random.IntN(dst), random.IntN(dst)
			program.Each(f, got[dst*n:][:n], got[a*n:], got[b*n:], got[c*n:], alpha, beta)
			f.Bind(want[dst*n:][:n], want[a*n:], want[b*n:], want[c*n:], alpha, beta)()
		}
		if program.Run(); !sameBits(got, want) {
			t.Errorf("on %d elements: got %v, want %v", n, got, want)
		}
	}
}

func TestVectorFunctionsMatchGo(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	a := []float64{0, math.NaN(), math.Inf(1), math.Inf(-1), 709, 711, -708, -800, 1e-300, -1e-17, 20, -20, 1, -1, math.Sqrt2, math.Sqrt2 / 2}
	for range 4003 {
		a = append(a, random.NormFloat64()*math.Pow(10, 8*random.Float64()-6))
	}
	b, c := normal(random, len(a)), normal(random, len(a))
	for f := range functionCount {
		want := make([]float64, len(a))
		f.bind(&vectorSet{}, want, a, b, c, 1.5, -2)()
		for _, set := range available() {
			got := slices.Clone(a)
			f.bind(&set, got, got, b, c, 1.5, -2)()
			for i := range got {
				size := math.Abs(want[i])
				if f == Affine || f == AddScaled || f == MulAdd {
					size += 4 // fused, so the terms' rounding differs
				}
				same := got[i] == want[i] || math.IsNaN(got[i]) && math.IsNaN(want[i])
				if !same && !(math.Abs(got[i]-want[i]) <= 1e-15*size) {
					t.Fatalf("%s function %d at %v: got %v, want %v", set.name, f, a[i], got[i], want[i])
				}
			}
		}
	}
}

func TestLogCoshAtTheExtremes(t *testing.T) {
	for z, want := range map[float64]float64{1e-9: 5e-19, 0.5: math.Log(math.Cosh(0.5)), 0.999: math.Log(math.Cosh(0.999)), 1: math.Log(math.Cosh(1)), -3: math.Log(math.Cosh(3)), 1000: 1000 - math.Ln2} {
		if got := logCosh(z); !(math.Abs(got-want) <= 1e-14*want) {
			t.Errorf("logCosh(%v) = %v, want %v", z, got, want)
		}
	}
}

func TestAdamFollowsItsFormula(t *testing.T) {
	for _, set := range available() {
		random := rand.New(rand.NewPCG(5, 6))
		weights, gradient, mean := normal(random, 23), normal(random, 23), normal(random, 23)
		square := slices.Repeat([]float64{0.5}, 23)
		want := make([]float64, 23)
		for i, g := range gradient {
			want[i] = weights[i] - 0.1*(0.9*mean[i]+0.1*g)/(math.Sqrt(0.99*0.5+0.01*g*g)+1e-3)
		}
		(&Adam{Rate: 0.1, Beta1: 0.9, Beta2: 0.99, Epsilon: 1e-3}).update(&set, weights, gradient, mean, square)
		for i := range want {
			if !(math.Abs(weights[i]-want[i]) <= 1e-14) {
				t.Errorf("%s: weight %d is %v, want %v", set.name, i, weights[i], want[i])
			}
		}
	}
}

func BenchmarkProduct(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, s := range [][3]int{{64, 64, 64}, {64, 64, 2}, {2, 64, 64}, {64, 2, 64}, {64, 640, 64}, {64, 64, 640}, {256, 64, 256}, {256, 256, 64}} {
		for form, name := range []string{"AB", "AtB", "ABt"} {
			p := Product{M: s[0], N: s[1], K: s[2], TransA: form == 1, TransB: form == 2}
			run := p.Bind(normal(random, p.M*p.N), normal(random, p.M*p.K), normal(random, p.K*p.N))
			b.Run(fmt.Sprint(name, s), func(b *testing.B) {
				for b.Loop() {
					run()
				}
				b.ReportMetric(2*float64(p.M*p.N*p.K*b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOPS")
			})
		}
	}
}
