package graph

import (
	"unsafe"
)

// bind returns the call that computes the operation into dst.
func (o op) bind(dst []float64, args [][]float64) func() {
	a, cols := args[0], o.cols
	switch {
	case o.kind == product:
		return o.product.Bind(dst, a, args[1])
	case o.kind == stopGradient:
		return func() { copy(dst, a) }
	case o.kind == gather && cols == 1:
		return func() {
			for i, row := range o.index {
				dst[i] = a[row]
			}
		}
	case o.kind == gather:
		return func() {
			for i, row := range o.index {
				copy(dst[i*cols:][:cols], a[row*cols:])
			}
		}
	case o.kind == scatter && cols == 1:
		return func() {
			clear(dst)
			for i, row := range o.index {
				dst[row] += a[i]
			}
		}
	case o.kind == scatter:
		return func() {
			clear(dst)
			for i, row := range o.index {
				target := dst[row*cols:][:cols]
				for j, x := range a[i*cols:][:cols] {
					target[j] += x
				}
			}
		}
	}
	var operands [3][]float64
	copy(operands[:], args)
	return o.function.Bind(dst, operands[0], operands[1], operands[2], o.alpha, o.beta)
}

// bufferPool hands out a plan's buffers, the most recently used first since that one is still in cache.
type bufferPool struct {
	free map[int][][]float64
	made int
}

func (p *bufferPool) take(size int) []float64 {
	if list := p.free[size]; len(list) > 0 {
		p.free[size] = list[:len(list)-1]
		return list[len(list)-1]
	}
	// Large allocations start on a page; staggering them keeps them off the same cache sets.
	p.made++
	if size >= 512 {
		return aligned(size, p.made*5%64)
	}
	return aligned(size, 0)
}

func (p *bufferPool) give(buffer []float64) {
	if p.free == nil {
		p.free = map[int][][]float64{}
	}
	p.free[len(buffer)] = append(p.free[len(buffer)], buffer)
}

// aligned allocates a buffer that starts the given number of cache lines after a line's edge.
func aligned(size, lines int) []float64 {
	const perLine = 8
	buffer := make([]float64, size+(lines+1)*perLine)
	skip := int(-uintptr(unsafe.Pointer(&buffer[0]))%64/8) + lines*perLine
	return buffer[skip : skip+size : skip+size]
}
