package main

import (
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/report"
	"github.com/mi/mi/internal/app/simulate"
	"github.com/mi/mi/internal/base/durable"
)

var plotFormats = []string{"svg", "png", "pdf", "html"}

func plotFormat(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}

// checkPlotName accepts an empty path, which asks for no plot.
func checkPlotName(path string) error {
	if path != "" && !slices.Contains(plotFormats, plotFormat(path)) {
		return fault.New(fault.InvalidOption, "plot", "--plot %s should end in .svg, .png, .pdf or .html", path)
	}
	return nil
}

func writePlot(path, title string, charts []*chart.Chart) error {
	if plotFormat(path) != "html" {
		return durable.WriteFile(path, func(w io.Writer) error { return chart.Write(w, plotFormat(path), charts...) })
	}
	page, err := report.Charts(title, charts)
	if err != nil {
		return err
	}
	return durable.WriteFile(path, page.Write)
}

// simulated is a result with its Monte Carlo error, and the figure to set it beside.
type simulated struct {
	name               string
	value, mcse, other float64
}

func besideChart(title, otherName string, results []simulated) *chart.Chart {
	var (
		names        []string
		dots, others []chart.Point
		errors       [][]chart.Point
	)
	for i, r := range results {
		y := -float64(i)
		names, dots, others = append(names, r.name), append(dots, chart.Point{X: r.value, Y: y}), append(others, chart.Point{X: r.other, Y: y - 0.2})
		errors = append(errors, []chart.Point{{X: r.value - 2*r.mcse, Y: y}, {X: r.value + 2*r.mcse, Y: y}})
	}
	c := chart.WithRows(640, names, "").Titled(title)
	c.Dots(chart.Orange, others...)
	c.Lines(chart.Blue, 1, errors...)
	c.Dots(chart.Blue, dots...)
	c.Key("simulated ± 2 errors", chart.Blue)
	c.Key(otherName, chart.Orange)
	return c
}

// charts gives each column a chart, since the columns of a table may have different units.
func (r studyResult) charts() (charts []*chart.Chart) {
	for _, table := range r.Tables() {
		for _, head := range table {
			if head.Row != table[0].Row {
				break
			}
			var results []simulated
			for _, f := range table {
				if f.Column == head.Column {
					results = append(results, simulated{f.Row, f.Value, f.MCSE, f.Expected})
				}
			}
			charts = append(charts, besideChart(head.Table+": "+head.Column, "printed or derived", results))
		}
	}
	return charts
}

func (r coverageResult) charts() []*chart.Chart {
	const nominal, size = 95, 5
	mark := func(c *chart.Chart, at float64, rows int) *chart.Chart {
		c.Lines(chart.Grey, 0.5, []chart.Point{{X: at, Y: 0.5}, {X: at, Y: 0.5 - float64(rows)}})
		return c
	}
	var intervals, tests []simulated
	for _, row := range r.Rows {
		intervals = append(intervals, simulated{row.Scenario + ": " + row.Estimand, row.Coverage, row.CoverageMCSE, orNaN(row.OtherCoverage)})
	}
	for _, row := range r.Tests {
		tests = append(tests, simulated{row.Scenario, row.Rejection, row.RejectionMCSE, orNaN(row.OtherRejection)})
	}
	charts := []*chart.Chart{mark(besideChart("Coverage of 95% intervals", "Rubin's or uncorrected", intervals), nominal, len(intervals))}
	if tests != nil {
		charts = append(charts, mark(besideChart("Percent of true hypotheses rejected at the 5% level", "Rubin's or uncorrected", tests), size, len(tests)))
	}
	return charts
}

func (r fiellerCreaseyResult) charts() (charts []*chart.Chart) {
	var methods []string
	for _, row := range r.Methods {
		if row.Missing > 0 && !slices.Contains(methods, row.Method) {
			methods = append(methods, row.Method)
		}
	}
	for i, title := range []string{"RMSE × 1,000", "width × 1,000", "coverage, %"} {
		c := chart.New(520, 210, "% missing", title).Titled("Lines are simulated, and dots are from Schafer and Schenker (2000)")
		for k, method := range methods {
			var line, printed []chart.Point
			for _, row := range r.Methods {
				if cell := []simulate.Cell{row.RMSE, row.Width, row.Coverage}[i]; row.Method == method || row.Missing == 0 {
					line, printed = append(line, chart.Point{X: 100 * row.Missing, Y: cell.Value}), append(printed, chart.Point{X: 100 * row.Missing, Y: cell.Published})
				}
			}
			c.Lines(chart.Color(k), 1, line)
			c.Dots(chart.Color(k), printed...)
			c.Key(method, chart.Color(k))
		}
		charts = append(charts, c)
	}
	return charts
}

func orNaN(value *float64) float64 {
	if value == nil {
		return math.NaN()
	}
	return *value
}
