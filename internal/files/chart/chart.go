// Package chart draws the project's figures in one style, with gonum/plot.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/fault"
)

// Colours of Okabe and Ito's palette, which colour-blind readers can tell apart.
var (
	Blue   = color.NRGBA{0, 114, 178, 255}
	Orange = color.NRGBA{230, 159, 0, 255}
	Green  = color.NRGBA{0, 158, 115, 255}
	Red    = color.NRGBA{213, 94, 0, 255}
	Pink   = color.NRGBA{204, 121, 167, 255}
	Black  = color.NRGBA{40, 40, 40, 255}

	Palette = []color.NRGBA{Blue, Orange, Green, Red, Pink, Black}
)

const (
	largest     = 1e150 // beyond this the axes' arithmetic overflows
	bandOpacity = 50    // of 255
)

// Chart is one pair of axes.
type Chart struct {
	*plot.Plot
	yLabel     string
	logX, logY bool
	keys       []key
}

type key struct {
	name  string
	thumb plot.Thumbnailer
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// New returns empty axes.
func New(title, xLabel, yLabel string) *Chart {
	c := &Chart{Plot: plot.New()}
	c.Title.Text, c.X.Label.Text, c.yLabel = title, xLabel, yLabel
	c.Title.TextStyle.Font, c.Title.Padding = sans(11), 4
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Tick.Marker = sans(10), sans(9), linearTicks{}
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 228}, color.Gray{Y: 228}
	c.Add(grid)
	return c
}

// Log makes axes logarithmic. Call it before adding anything.
func (c *Chart) Log(x, y bool) *Chart {
	if c.logX = x; x {
		c.X.Scale, c.X.Tick.Marker = plot.LogScale{}, logTicks{}
	}
	if c.logY = y; y {
		c.Y.Scale, c.Y.Tick.Marker = plot.LogScale{}, logTicks{}
	}
	return c
}

// points drops what the axes cannot show.
func (c *Chart) points(x, y []float64) (points plotter.XYs) {
	for i := range x {
		if math.Abs(x[i]) < largest && math.Abs(y[i]) < largest && (x[i] > 1/largest || !c.logX) && (y[i] > 1/largest || !c.logY) {
			points = append(points, plotter.XY{X: x[i], Y: y[i]})
		}
	}
	return points
}

func (c *Chart) add(name string, p plot.Plotter, thumb plot.Thumbnailer) {
	if c.Add(p); name != "" {
		c.keys = append(c.keys, key{name, thumb})
	}
}

// Line adds a curve. One with no name stays out of the legend.
func (c *Chart) Line(name string, x, y []float64, colour color.Color, dashed bool) {
	points := c.points(x, y)
	if len(points) < 2 {
		c.Dots(name, x, y, colour)
		return
	}
	line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: colour, Width: 1.1}}
	if dashed {
		line.Dashes = []vg.Length{4, 3}
		c.add(name, line, line) // in pieces, the dashes would start anew
		return
	}
	c.add(name, piecewiseLine{line}, line)
}

// Dots adds single points.
func (c *Chart) Dots(name string, x, y []float64, colour color.Color) {
	if points := c.points(x, y); points != nil {
		dots := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: colour, Radius: 2.5, Shape: draw.CircleGlyph{}}}
		c.add(name, dots, dots)
	}
}

// Band shades the space between two curves.
func (c *Chart) Band(name string, x, low, high []float64, colour color.NRGBA) {
	outline, top := c.points(x, low), c.points(x, high)
	for i := range top {
		outline = append(outline, top[len(top)-1-i])
	}
	if colour.A = bandOpacity; len(outline) > 2 {
		band := &plotter.Polygon{XYs: []plotter.XYs{outline}, Color: colour}
		c.add(name, band, band)
	}
}

// draw puts the legend in a row under the axes, where it hides no data.
func (c *Chart) draw(canvas draw.Canvas) {
	widen(&c.X, c.logX)
	widen(&c.Y, c.logY)
	canvas = draw.Crop(canvas, 4, -10, 2, -4)
	style, x, y := c.X.Tick.Label, canvas.Min.X+30, canvas.Min.Y
	style.XAlign, style.YAlign = draw.XLeft, draw.YCenter
	for _, k := range c.keys {
		width := 32 + 1.15*style.Width(k.name) // a browser may fall back on a wider font
		if x+width > canvas.Max.X+10 && x > canvas.Min.X+30 {
			x, y = canvas.Min.X+30, y+13
		}
		k.thumb.Thumbnail(&draw.Canvas{Canvas: canvas.Canvas, Rectangle: vg.Rectangle{Min: vg.Point{X: x, Y: y + 2}, Max: vg.Point{X: x + 18, Y: y + 10}}})
		canvas.FillText(style, vg.Point{X: x + 22, Y: y + 6}, k.name)
		x += width
	}
	if c.keys != nil {
		canvas.Min.Y = y + 16
	}
	// gonum leaves a gap above a logarithmic axis that has a label, so the label is drawn here.
	if style := c.Y.Label.TextStyle; c.yLabel != "" {
		style.Rotation, style.XAlign, style.YAlign = math.Pi/2, draw.XCenter, draw.YTop
		canvas.FillText(style, vg.Point{X: canvas.Min.X, Y: canvas.Center().Y + 12}, c.yLabel)
		canvas.Min.X += 16
	}
	c.Draw(canvas)
}

// widen gives an axis some length, however few or alike its values.
func widen(axis *plot.Axis, log bool) {
	switch {
	case axis.Min > axis.Max:
		axis.Min, axis.Max = 1, 10
	case log && axis.Max < 2*axis.Min:
		axis.Min, axis.Max = axis.Min/1.5, axis.Max*1.5
	case axis.Max == 0 && axis.Min == 0:
		axis.Min, axis.Max = -1, 1
	case !log && axis.Max-axis.Min < 1e-9*math.Abs(axis.Max):
		axis.Min, axis.Max = axis.Min-0.1*math.Abs(axis.Min), axis.Max+0.1*math.Abs(axis.Max)
	}
}

// Figure is charts in a grid, row by row, each of the given size in points.
type Figure struct {
	Charts        []*Chart
	Columns       int
	Width, Height vg.Length
}

// Encode draws the figure as "png", "svg" or "pdf".
func (f Figure) Encode(format string) ([]byte, error) {
	tiles := draw.Tiles{Cols: f.Columns, Rows: (len(f.Charts) + f.Columns - 1) / f.Columns}
	width, height := f.Width*vg.Length(tiles.Cols), f.Height*vg.Length(tiles.Rows)
	var page vg.CanvasWriterTo
	var err error
	if format == "png" {
		page = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(144))}
	} else if page, err = draw.NewFormattedCanvas(width, height, format); err != nil {
		return nil, err
	}
	for i, c := range f.Charts {
		c.draw(tiles.At(draw.New(page), i%f.Columns, i/f.Columns))
	}
	var out bytes.Buffer
	_, err = page.WriteTo(&out)
	if format == "svg" {
		// Without this, a browser draws a heat map square and not across its axes.
		return bytes.ReplaceAll(out.Bytes(), []byte("<image "), []byte(`<image preserveAspectRatio="none" `)), err
	}
	return out.Bytes(), err
}

// FormatOf returns the format that a file's name asks for.
func FormatOf(path string) (string, error) {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if format != "png" && format != "svg" && format != "pdf" {
		return "", fault.Input("%s: cannot draw in that format; end the name in .png, .svg or .pdf", path)
	}
	return format, nil
}

// Save writes the figure in the format that the file's name asks for.
func (f Figure) Save(path string) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	data, err := f.Encode(format)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return atomicfile.Write(path, data)
}
