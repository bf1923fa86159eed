package chart

import (
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Point is a place in the data's units.
type Point struct{ X, Y float64 }

// Box is the outline of a rectangle.
func Box(left, right, bottom, top float64) []Point {
	return []Point{{left, bottom}, {right, bottom}, {right, top}, {left, top}}
}

// Lines strokes each run of points.
func (c *Chart) Lines(shade color.Color, width float64, runs ...[]Point) {
	c.add(layer{shade: shade, stroke: vg.Length(width), runs: runs})
}

// Areas fills each outline.
func (c *Chart) Areas(shade color.Color, outlines ...[]Point) {
	c.add(layer{shade: shade, runs: outlines})
}

// Dots marks each point.
func (c *Chart) Dots(shade color.Color, points ...Point) {
	c.add(layer{shade: shade, dotted: true, runs: slices.Collect(slices.Chunk(points, 1))})
}

// layer draws all its marks as one path, which gonum's plotters do not; a page may have a thousand charts.
type layer struct {
	shade  color.Color
	stroke vg.Length // zero to fill
	dotted bool
	runs   [][]Point
}

func (c *Chart) add(l layer) {
	const drawable = 1e150
	l.runs = slices.DeleteFunc(slices.Clone(l.runs), func(run []Point) bool {
		return len(run) == 0 || slices.ContainsFunc(run, func(p Point) bool { return !(math.Abs(p.X)+math.Abs(p.Y) < drawable) })
	})
	if len(l.runs) > 0 {
		c.plot.Add(l)
	}
}

func (l layer) DataRange() (left, right, bottom, top float64) {
	left, right, bottom, top = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, p := range slices.Concat(l.runs...) {
		left, right, bottom, top = min(left, p.X), max(right, p.X), min(bottom, p.Y), max(top, p.Y)
	}
	return left, right, bottom, top
}

func (l layer) Plot(canvas draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&canvas)
	tenths := func(length vg.Length) vg.Length { return vg.Length(math.Round(10*float64(length)) / 10) }
	var path vg.Path
	for _, run := range l.runs {
		for i, point := range run {
			at := vg.Point{X: tenths(x(point.X)), Y: tenths(y(point.Y))}
			switch {
			case math.IsNaN(float64(at.X + at.Y)): // An axis so far from zero that it has no length.
			case l.dotted:
				const radius = 2.2
				path.Move(at.Add(vg.Point{X: radius}))
				path.Arc(at, radius, 0, 2*math.Pi)
			case i == 0:
				path.Move(at)
			default:
				path.Line(at)
			}
		}
	}
	if canvas.SetColor(l.shade); l.stroke > 0 {
		canvas.SetLineWidth(l.stroke)
		canvas.Stroke(path)
	} else {
		canvas.Fill(path)
	}
}

type swatch struct{ shade color.Color }

func (s swatch) Thumbnail(canvas *draw.Canvas) {
	canvas.SetColor(s.shade)
	canvas.Fill(canvas.Path())
}

// roundTicks gives at most six ticks, at multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	const most = 6
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step >= most {
			step *= factor
		}
	}
	first, size := math.Ceil(low/step), max(math.Abs(low), math.Abs(high))
	for i := 0.0; i < most && (first+i)*step <= high; i++ {
		value := (first + i) * step
		text := strconv.FormatFloat(value+0, 'f', max(0, -int(math.Floor(math.Log10(step)+1e-9))), 64)
		if size >= 1e7 || size < 1e-5 {
			text = strconv.FormatFloat(value, 'g', min(2+int(math.Log10(size/step)), 17), 64)
		}
		ticks = append(ticks, plot.Tick{Value: value, Label: text})
	}
	return ticks
}
