package main

import (
	"fmt"
	"math"

	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/holdout"
)

const checkChartWidth = 480

func (r checkResult) charts() []*chart.Chart {
	charts := []*chart.Chart{r.scoreChart()}
	for _, v := range r.Variables {
		charts = append(charts, r.rankChart(v))
	}
	return charts
}

func (r checkResult) scoreChart() *chart.Chart {
	var names []string
	dots := make([][]chart.Point, len(plans(r.Variables[0])))
	for row, v := range r.Variables {
		names = append(names, v.Name)
		for i, f := range plans(v) {
			dots[i] = append(dots[i], chart.Point{X: f.Relative, Y: -float64(row) - 0.2*float64(i)})
		}
	}
	// Two empty rows make room for the titles.
	names = append(names, "", "")
	c := chart.WithRows(checkChartWidth, names, "0 is exact, and 1 is no better than using no predictors")
	for _, x := range []float64{0, 1} {
		c.Lines(chart.Grey, 0.5, []chart.Point{{X: x, Y: 0.5}, {X: x, Y: 0.5 - float64(len(names))}})
	}
	for i := range dots {
		c.Dots(chart.Color(i), dots[i]...)
		c.Key(r.planName(i), chart.Color(i))
	}
	return c.Titled("Relative score")
}

// rankChart is a histogram of the hidden values' ranks among their draws, which is flat if they are alike.
func (r checkResult) rankChart(v holdout.Variable) *chart.Chart {
	c := chart.New(checkChartWidth, 130, "draws below the hidden value", "% of cells")
	even := 1 / float64(len(v.Ranks))
	left, right := -0.5, float64(r.M)+0.5
	if !v.Classes { // Ties make the shares of classes vary much less than this.
		margin := 2 * math.Sqrt(even*(1-even)/float64(v.Cells))
		c.Areas(chart.Pale, chart.Box(left, right, 100*max(even-margin, 0), 100*(even+margin)))
	}
	for _, y := range []float64{0, 100 * even} {
		c.Lines(chart.Grey, 0.5, []chart.Point{{X: left, Y: y}, {X: right, Y: y}})
	}
	for i, f := range plans(v) {
		var steps []chart.Point
		for rank, share := range f.Ranks {
			x := float64(rank)
			steps = append(steps, chart.Point{X: x - 0.5, Y: 100 * share}, chart.Point{X: x + 0.5, Y: 100 * share})
		}
		c.Lines(chart.Color(i), 1.2, steps)
		c.Key(r.planName(i), chart.Color(i))
	}
	return c.Titled(fmt.Sprintf("%s: ranks of %d hidden values", v.Name, v.Cells))
}
