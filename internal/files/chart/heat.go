package chart

import (
	"image"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Heat fills the axes with values of at least zero, a row for each y. NaN stays blank.
// The legend gives the colours' scale.
func (c *Chart) Heat(x, y []float64, values *mat.Dense) {
	top := math.SmallestNonzeroFloat64
	for _, v := range values.RawMatrix().Data {
		if v > top && !math.IsInf(v, 1) {
			top = v
		}
	}
	colours := moreland.Kindlmann().Palette(256).Colors()
	shade := func(share float64) color.Color { return colours[235-int(205*max(0, min(1, share)))] }
	picture := image.NewNRGBA(image.Rect(0, 0, len(x), len(y)))
	for i := range y {
		for j := range x {
			if v := values.At(i, j); !math.IsNaN(v) {
				picture.Set(j, len(y)-1-i, shade(v/top))
			}
		}
	}
	c.Add(plotter.NewImage(picture, x[0], y[0], x[len(x)-1], y[len(y)-1]))
	for _, share := range []float64{0, 0.25, 0.5, 0.75, 1} {
		c.keys = append(c.keys, key{tidyExponent.Replace(strconv.FormatFloat(share*top, 'g', 2, 64)), swatch{shade(share)}})
	}
}

type swatch struct{ colour color.Color }

func (s swatch) Thumbnail(c *draw.Canvas) {
	c.FillPolygon(s.colour, []vg.Point{c.Min, {X: c.Max.X, Y: c.Min.Y}, c.Max, {X: c.Min.X, Y: c.Max.Y}})
}
