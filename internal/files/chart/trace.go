package chart

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// maxBins is about the pixels across the widest figure. A thinned trace has at least half as many bins.
const maxBins = 1500

// Trace gathers a curve or a band of any length in bounded memory. It splits x into bins no wider
// than a drawn line, and keeps the first, last, lowest and highest point of each, so that no spike
// is lost (M4: Jugel et al., 2014). The zero value is empty.
type Trace struct {
	bins  []bin
	width float64 // of a bin; 0 while every point is kept
}

type bin struct{ first, low, high, last plotter.XY }

// Add appends a point of a curve. x must not decrease. NaN is left out.
func (t *Trace) Add(x, y float64) { t.AddRange(x, y, y) }

// AddRange appends a section of a band, whose ends may be infinite.
func (t *Trace) AddRange(x, low, high float64) {
	if !(math.Abs(x) < largest && low <= high) {
		return
	}
	bottom := plotter.XY{X: x, Y: low}
	t.merge(bin{bottom, bottom, plotter.XY{X: x, Y: high}, bottom})
	for len(t.bins) > maxBins {
		if t.width *= 2; t.width == 0 {
			t.width = max((x-t.bins[0].first.X)/maxBins, 1/largest)
		}
		fine := t.bins
		t.bins = t.bins[:0]
		for _, b := range fine {
			t.merge(b)
		}
	}
}

func (t *Trace) merge(next bin) {
	if len(t.bins) == 0 || t.width == 0 || t.index(next) != t.index(t.bins[len(t.bins)-1]) {
		t.bins = append(t.bins, next)
		return
	}
	b := &t.bins[len(t.bins)-1]
	if next.low.Y < b.low.Y {
		b.low = next.low
	}
	if next.high.Y > b.high.Y {
		b.high = next.high
	}
	b.last = next.last
}

func (t *Trace) index(b bin) float64 { return math.Floor((b.first.X - t.bins[0].first.X) / t.width) }

// Points returns the curve as it is drawn.
func (t *Trace) Points() (x, y []float64) {
	for _, b := range t.bins {
		points := []plotter.XY{b.first, b.low, b.high, b.last}
		slices.SortStableFunc(points, func(p, q plotter.XY) int { return cmp.Compare(p.X, q.X) })
		for i, p := range points {
			if !slices.Contains(points[:i], p) {
				x, y = append(x, p.X), append(y, p.Y)
			}
		}
	}
	return x, y
}

// Curve adds a trace as a line.
func (c *Chart) Curve(name string, t *Trace, colour color.Color) {
	x, y := t.Points()
	c.Line(name, x, y, colour, false)
}

// Shade adds a trace as a band. Where it is infinite or far wider than elsewhere, as at an unknown
// start, it runs off the axes and does not stretch them.
func (c *Chart) Shade(name string, t *Trace, colour color.NRGBA) {
	if colour.A = bandOpacity; len(t.bins) > 1 {
		c.add(name, shade{t.bins, colour}, swatch{colour})
	}
}

type shade struct {
	bins   []bin
	colour color.Color
}

// DataRange implements plot.DataRanger.
func (s shade) DataRange() (xMin, xMax, yMin, yMax float64) {
	const widest = 5 // times the median; a deviation that grows as t² stays in view
	var heights []float64
	for _, b := range s.bins {
		if height := b.high.Y - b.low.Y; height < largest {
			heights = append(heights, height)
		}
	}
	slices.Sort(heights)
	yMin, yMax = math.Inf(1), math.Inf(-1)
	for _, b := range s.bins {
		if heights != nil && b.high.Y-b.low.Y <= widest*heights[len(heights)/2] {
			yMin, yMax = min(yMin, b.low.Y), max(yMax, b.high.Y)
		}
	}
	return s.bins[0].first.X, s.bins[len(s.bins)-1].last.X, yMin, yMax
}

// Plot implements plot.Plotter.
func (s shade) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&canvas)
	at := func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(max(p.Y.Min, min(p.Y.Max, y)))} }
	var bottom, top []vg.Point
	for _, b := range s.bins {
		for _, x := range slices.Compact([]float64{b.first.X, b.last.X}) {
			bottom, top = append(bottom, at(x, b.low.Y)), append(top, at(x, b.high.Y))
		}
	}
	slices.Reverse(top)
	canvas.FillPolygon(s.colour, append(bottom, top...))
}

// piecewiseLine strokes a long line in short pieces. The rasteriser's time grows with the square of
// how often one stroke crosses a row of pixels, which for a noisy signal comes to many seconds.
type piecewiseLine struct{ *plotter.Line }

// Plot implements plot.Plotter.
func (l piecewiseLine) Plot(canvas draw.Canvas, p *plot.Plot) {
	const segments = 32
	piece := *l.Line
	for start := 0; start < len(l.XYs)-1; start += segments {
		piece.XYs = l.XYs[start:min(start+segments+1, len(l.XYs))]
		piece.Plot(canvas, p)
	}
}
