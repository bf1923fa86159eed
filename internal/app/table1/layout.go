package table1

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/internal/app/paper"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/kind"
)

// Layout arranges the table for people. A standard error follows its estimate in parentheses or, if apart,
// has a cell of its own.
func (t *Table) Layout(apart bool) paper.Table {
	out := paper.Table{Title: t.title(), TextColumns: 1, Header: []string{"Variable"}}
	total := []paper.Cell{{Text: "Rows"}}
	for _, g := range t.Groups {
		name := t.GroupLabel(g.By)
		if apart {
			out.Header = append(out.Header, name+": n", name, name+": SE")
		} else {
			out.Header = append(out.Header, "n", name)
		}
		total = append(total, count(g.N))
		total = append(total, make([]paper.Cell, len(out.Header)-len(total))...)
	}
	percents := t.percentColumns()
	for _, column := range percents {
		out.Header = append(out.Header, column.title)
	}
	add := func(cells ...paper.Cell) {
		out.Rows = append(out.Rows, append(cells, make([]paper.Cell, len(out.Header)-len(cells))...))
	}
	add(total...)
	for _, v := range t.Variables {
		name := frame.ShortName(v.Name, t.Result.VariableLabels[v.Name])
		heading := make([]paper.Cell, len(total))
		heading[0].Text = name + ", %"
		if !v.Classes {
			heading = append([]paper.Cell{{Text: name + ", mean"}}, v.Rows[0].cells(false, apart)...)
		}
		for _, column := range percents {
			heading = append(heading, rounded(column.of(v)[0], 1))
		}
		add(heading...)
		for _, row := range v.Rows {
			if v.Classes {
				label := paper.Cell{Text: cmp.Or(t.Result.ValueLabels[v.Name][row.Class], row.Class), Indented: true}
				add(append([]paper.Cell{label}, row.cells(true, apart)...)...)
			}
		}
	}
	return out
}

func (t *Table) title() string {
	title := "Characteristics of the sample"
	var names []string
	for _, group := range t.Groups[len(t.Groups)-1].By {
		names = append(names, cmp.Or(t.Result.VariableLabels[group.Column], group.Column))
	}
	if names != nil {
		title += ", by " + strings.Join(names, " and ")
	}
	if where := t.Result.Estimates[0].Where; where != "" {
		title += ", where " + where
	}
	return title
}

// GroupLabel names a group by its values' labels, or by the values.
func (t *Table) GroupLabel(by analysis.Domain) string {
	var values []string
	for _, group := range by {
		values = append(values, cmp.Or(t.Result.ValueLabels[group.Column][group.Value], group.Value))
	}
	return cmp.Or(strings.Join(values, ", "), "Overall")
}

type percentColumn struct {
	title string
	of    func(Variable) []float64
}

func (t *Table) percentColumns() (columns []percentColumn) {
	traits := kind.Of(t.Result.Kind)
	imputed := func(v Variable) []float64 { return v.Imputed }
	if traits.Synthetic {
		columns = append(columns, percentColumn{"% drawn", imputed})
	} else if traits.IsRelease() {
		columns = append(columns, percentColumn{"% imputed", imputed})
	}
	if !traits.IsRelease() || slices.ContainsFunc(t.Variables, func(v Variable) bool { return v.Missing[0] > 0 }) {
		columns = append(columns, percentColumn{"% missing", func(v Variable) []float64 { return v.Missing }})
	}
	return columns
}

func (r Row) cells(percent, apart bool) (cells []paper.Cell) {
	scale, decimals := 100.0, 1
	if !percent {
		scale, decimals = 1, r.decimals()
	}
	for _, cell := range r.Cells {
		var estimate, se paper.Cell
		if e := cell.Estimate; e != nil {
			estimate = rounded(scale*e.Estimate, decimals)
			se = rounded(scale*e.SE(), decimals)
		}
		switch {
		case apart:
			cells = append(cells, count(cell.N), estimate, se)
		case cell.Estimate == nil:
			cells = append(cells, count(cell.N), estimate)
		default:
			cells = append(cells, count(cell.N), paper.Cell{Text: estimate.Text + " (" + cmp.Or(se.Text, "none") + ")"})
		}
	}
	return cells
}

// decimals gives two digits of the overall mean's standard error, or four of the mean if it has none.
func (r Row) decimals() int {
	const most = 12
	overall := r.Cells[0].Estimate
	if overall == nil {
		return 2
	}
	size := overall.SE()
	if !(size > 1e-12*math.Abs(overall.Estimate)) {
		size = cmp.Or(math.Abs(overall.Estimate)/100, 1)
	}
	return min(max(1-int(math.Floor(math.Log10(size))), 0), most)
}

func rounded(value float64, decimals int) paper.Cell {
	if math.IsNaN(value) {
		return paper.Cell{}
	}
	return paper.Number(value, phrase.Fixed(value, decimals))
}

func count(n float64) paper.Cell { return rounded(n, 0) }

// Notes says how to read the table.
func (t *Table) Notes() []string {
	note := "Means and percents are of the rows that have a value, under the design, with standard errors. n is unweighted"
	switch traits := kind.Of(t.Result.Kind); {
	case traits.Means:
		note += ", and counts an imputed row towards each class by its probability."
	case traits.Synthetic:
		note += ", and is the average over the files. Drawn values are those that were synthesized or imputed."
	case traits.IsRelease():
		note += ", and is the average over the imputations."
	default:
		note += "."
	}
	notes := []string{note}
	var reasons []string
	columns := map[string][]string{}
	for _, left := range t.LeftOut {
		if columns[left.Reason] == nil {
			reasons = append(reasons, left.Reason)
		}
		columns[left.Reason] = append(columns[left.Reason], left.Column)
	}
	for _, reason := range reasons {
		notes = append(notes, fmt.Sprintf("Left out (%s): %s", reason, fewOf(columns[reason])))
	}
	return notes
}

func fewOf(names []string) string {
	const most = 8
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
}
