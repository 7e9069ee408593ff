package wide

import "math"

// number is the unevaluated sum hi + lo, in which lo is below hi's last digit (Dekker, 1971).
type number struct{ hi, lo float64 }

// sum returns a + b exactly, by Knuth's method.
func sum(a, b float64) number {
	s := a + b
	part := s - a
	return number{s, (a - (s - part)) + (b - part)}
}

// product returns x·y, with a lo that may reach hi's last digit.
func product(x, y number) number {
	p := float64(x.hi * y.hi) // the conversion keeps the compiler from fusing this with a later sum
	return number{p, math.FMA(x.hi, y.hi, -p) + (x.hi*y.lo + x.lo*y.hi)}
}

func (x number) plus(y number) number {
	s := sum(x.hi, y.hi)
	lo := s.lo + (x.lo + y.lo)
	hi := s.hi + lo
	return number{hi, lo - (hi - s.hi)}
}

func (x number) times(y number) number {
	p := product(x, y)
	return sum(p.hi, p.lo)
}

func (x number) negated() number { return number{-x.hi, -x.lo} }

// reciprocal takes one Newton step from the plain one.
func (x number) reciprocal() number {
	guess := number{hi: 1 / x.hi}
	return guess.plus(guess.times(number{hi: 1}.plus(x.times(guess).negated())))
}

// addScaled adds factor·x to y.
func addScaled(y []number, factor number, x []number) {
	if factor.hi == 0 {
		return
	}
	for i := range y {
		y[i] = y[i].plus(product(factor, x[i]))
	}
}
