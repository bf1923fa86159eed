package chart

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mi/mi/internal/check"
)

func TestTicksSayWhereTheyAre(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		span := math.Pow(10, rapid.Float64Range(-12, 12).Draw(t, "span"))
		low := span * rapid.Float64Range(-1000, 1000).Draw(t, "low")
		ticks := roundTicks(low, low+span)
		if len(ticks) < 2 {
			t.Fatalf("only %v", ticks)
		}
		for _, tick := range ticks {
			if said, err := strconv.ParseFloat(tick.Label, 64); err != nil || math.Abs(said-tick.Value) > 1e-6*span || tick.Label == "-0" {
				t.Fatalf("%v is labelled %q", tick.Value, tick.Label)
			}
		}
	})
}

func TestAnyNumbersAndNamesCanBeDrawn(t *testing.T) {
	for _, value := range []float64{0, 1e-320, 1e17, -1e140, math.MaxFloat64, math.Inf(1), math.NaN()} {
		c := WithRows(300, []string{"</text><b>\n\x00", strings.Repeat("長", 500), ""}, "a & b").Titled("")
		c.Dots(Blue, Point{value, 0})
		c.Lines(Blue, 1, []Point{{value, 0}, {value, -1}}, nil)
		svg, err := c.Inline()
		check.OK(t, err)
		if strings.Contains(svg, "<b>") || strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") || !strings.Contains(svg, "a &amp; b") {
			t.Errorf("%v: %s", value, svg)
		}
	}
}
