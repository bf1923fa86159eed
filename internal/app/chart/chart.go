// Package chart draws small statistical charts with gonum/plot.
package chart

import (
	"bytes"
	"image/color"
	"io"
	"regexp"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours of Okabe and Ito, which colour-blind readers can tell apart.
var (
	Blue   color.Color = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	Orange color.Color = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	Green  color.Color = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	Pale   color.Color = color.NRGBA{0xa9, 0xcf, 0xe8, 0xff}
	Grey   color.Color = color.NRGBA{0x88, 0x88, 0x88, 0xff}

	palette = []color.Color{
		Blue, Orange, Green, color.NRGBA{0xcc, 0x79, 0xa7, 0xff}, color.NRGBA{0xe6, 0x9f, 0x00, 0xff}, color.NRGBA{0x56, 0xb4, 0xe9, 0xff}, color.Black, Grey,
	}
)

// Color returns the i-th of the colours for series.
func Color(i int) color.Color { return palette[i%len(palette)] }

var typeface = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 8}

// Chart is a pair of axes with layers of marks. Its sizes are in points.
type Chart struct {
	plot          *plot.Plot
	width, height vg.Length
	legend        plot.Legend
	keyWidth      vg.Length
}

// New returns an empty chart with its axes' titles.
func New(width, height float64, xTitle, yTitle string) *Chart {
	c := &Chart{plot: plot.New(), width: vg.Length(width), height: vg.Length(height), legend: plot.NewLegend()}
	c.plot.X.Label.Text, c.plot.Y.Label.Text, c.plot.Title.TextStyle.Font = label(xTitle, 60), label(yTitle, 40), typeface
	for _, axis := range []*plot.Axis{&c.plot.X, &c.plot.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Tick.Marker = typeface, typeface, plot.TickerFunc(roundTicks)
		axis.Color, axis.Tick.Color, axis.Tick.Length, axis.Padding, axis.Label.Padding = Grey, Grey, 3, 4, 3
	}
	c.legend.TextStyle.Font, c.legend.Top, c.legend.Left, c.legend.ThumbnailWidth, c.legend.Padding = typeface, true, true, 9, 2
	return c
}

// Titled puts a title above the chart.
func (c *Chart) Titled(title string) *Chart {
	c.plot.Title.Text, c.plot.Title.Padding = label(title, 110), 4
	return c
}

// rowHeight is what each of a chart's named rows takes.
const rowHeight = 12

// WithRows returns a chart whose rows are at y = 0, −1, ... under the given names.
func WithRows(width float64, names []string, xTitle string) *Chart {
	c := New(width, float64(rowHeight*len(names)+40), xTitle, "")
	ticks := make(plot.ConstantTicks, len(names))
	for i, name := range names {
		ticks[i] = plot.Tick{Value: -float64(i), Label: label(name, int(width/11)) + " "}
	}
	y := &c.plot.Y
	y.Tick.Marker, y.Tick.Length, y.Width, y.Min, y.Max = ticks, 0, 0, 0.5-float64(len(names)), 0.5
	return c
}

// NameColumns labels x = 0, 1, ... with the given names.
func (c *Chart) NameColumns(names []string) {
	ticks := make(plot.ConstantTicks, len(names))
	for i, name := range names {
		ticks[i] = plot.Tick{Value: float64(i), Label: name}
	}
	c.plot.X.Tick.Marker = ticks
}

// LabelX has a function label the x axis, given a place and the axis's span. Such labels are long, so there are two.
func (c *Chart) LabelX(text func(value, span float64) string) { c.plot.X.Tick.Marker = twoTicks(text) }

// LabelY is LabelX for the y axis.
func (c *Chart) LabelY(text func(value, span float64) string) { c.plot.Y.Tick.Marker = twoTicks(text) }

func twoTicks(text func(value, span float64) string) plot.TickerFunc {
	return func(low, high float64) (ticks []plot.Tick) {
		span := high - low
		for _, value := range []float64{low + span/5, high - span/5} {
			ticks = append(ticks, plot.Tick{Value: value, Label: text(value, span)})
		}
		return ticks
	}
}

// Key adds an entry to the legend, which stands to the right of the axes.
func (c *Chart) Key(name string, shade color.Color) {
	c.legend.Add(label(name, 24), swatch{shade})
	c.keyWidth = max(c.keyWidth, c.legend.TextStyle.Width(label(name, 24))+24)
}

// label keeps text on one line, and keeps both ends of a long one, where names tend to differ.
func label(text string, width int) string {
	text = strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, text)
	if excess := runewidth.StringWidth(text) - width; excess > 0 {
		return runewidth.Truncate(text, width/2, "…") + runewidth.TruncateLeft(text, excess+width/2, "")
	}
	return text
}

func (c *Chart) draw(canvas draw.Canvas) {
	c.plot.Draw(draw.Crop(canvas, 2, -c.keyWidth-6, 2, -4))
	c.legend.Draw(draw.Crop(canvas, c.width-c.keyWidth+4, 0, 0, -16))
}

// Write draws charts one below another, in the format svg, png or pdf.
func Write(w io.Writer, format string, charts ...*Chart) error {
	var width, top vg.Length
	for _, c := range charts {
		width, top = max(width, c.width), top+c.height
	}
	page, err := draw.NewFormattedCanvas(width, top, format)
	if err != nil {
		return err
	}
	for _, c := range charts {
		c.draw(draw.Canvas{Canvas: page, Rectangle: vg.Rectangle{Min: vg.Point{Y: top - c.height}, Max: vg.Point{X: c.width, Y: top}}})
		top -= c.height
	}
	_, err = page.WriteTo(w)
	return err
}

var textStyle = regexp.MustCompile(`\s+style="font-family:[^"]*"`)

// Inline returns an svg element for a page, whose style sheet must give its text a font of 8px.
// That spares a third of the bytes. All text in it is escaped.
func (c *Chart) Inline() (string, error) {
	var b bytes.Buffer
	if err := Write(&b, "svg", c); err != nil {
		return "", err
	}
	_, element, _ := strings.Cut(textStyle.ReplaceAllString(b.String(), ""), "<svg")
	size, _, _ := strings.Cut(element, "xmlns") // HTML needs no namespaces.
	_, body, _ := strings.Cut(element, ">")
	return "<svg" + strings.TrimRight(size, "\n\t") + ">" + body, nil
}
