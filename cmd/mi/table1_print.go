package main

import (
	"io"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/paper"
	"github.com/mi/mi/internal/app/table1"
	"github.com/mi/mi/internal/base/text"
)

type firstTable struct{ *table1.Table }

func (t firstTable) notes() []string {
	return slices.Concat(t.Notes(), analysisResult{result: t.Result}.notes())
}

func (t firstTable) document(workbook bool) paper.Document {
	notes := append(t.notes(), warningNotes(t.Result.Warnings)...)
	return paper.Document{Tables: []paper.Table{t.Layout(workbook)}, Notes: notes}
}

func (t firstTable) text() string {
	layout := t.Layout(false)
	g := &grid{textColumns: layout.TextColumns}
	g.add(layout.Header...)
	for _, row := range layout.Rows {
		cells := make([]string, len(row))
		for j, cell := range row {
			cells[j] = cell.Text
			if cell.Indented {
				cells[j] = "  " + cell.Text
			}
		}
		g.add(cells...)
	}
	return printable(layout.Title, "") + "\n" + g.String() + "\n" + printableLines(t.notes())
}

// table1Cell is a row of the table in one group. A share is between 0 and 1, as in every other result.
type table1Cell struct {
	Variable       string            `json:"variable"`
	Statistic      string            `json:"statistic"`
	Class          string            `json:"class,omitempty"`
	ClassLabel     string            `json:"class_label,omitempty"`
	By             map[string]string `json:"by"`
	Group          string            `json:"group"`
	N              float64           `json:"n"`
	Estimate       *float64          `json:"estimate"`
	SE             *float64          `json:"se"`
	DF             *float64          `json:"df"`
	Lower          *float64          `json:"lower"`
	Upper          *float64          `json:"upper"`
	PercentImputed *float64          `json:"percent_imputed"`
	PercentMissing *float64          `json:"percent_missing"`
}

type table1Group struct {
	By    map[string]string `json:"by"`
	Group string            `json:"group"`
	N     float64           `json:"n"`
}

func (t firstTable) groups() (groups []table1Group) {
	for _, g := range t.Groups {
		by := map[string]string{}
		for _, part := range g.By {
			by[part.Column] = part.Value
		}
		groups = append(groups, table1Group{by, t.GroupLabel(g.By), g.N})
	}
	return groups
}

func (t firstTable) cells() (cells []table1Cell) {
	groups := t.groups()
	for _, v := range t.Variables {
		for _, row := range v.Rows {
			for k, cell := range row.Cells {
				out := table1Cell{
					Variable: v.Name, Statistic: "mean", By: groups[k].By, Group: groups[k].Group, N: cell.N,
					PercentImputed: ifFinite(v.Imputed[k]), PercentMissing: ifFinite(v.Missing[k]),
				}
				if v.Classes {
					out.Statistic = "prop"
					out.Class = row.Class
					out.ClassLabel = t.Result.ValueLabels[v.Name][row.Class]
				}
				if e := cell.Estimate; e != nil {
					lower, upper := e.Limits()
					out.Estimate, out.SE, out.DF = ifFinite(e.Estimate), ifFinite(e.SE()), ifFinite(e.DF)
					out.Lower, out.Upper = ifFinite(lower), ifFinite(upper)
				}
				cells = append(cells, out)
			}
		}
	}
	return cells
}

func ifFinite(value float64) *float64 {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return nil
	}
	return &value
}

func (t firstTable) printJSON(w io.Writer) error {
	type leftOut struct {
		Column string `json:"column"`
		Reason string `json:"reason"`
	}
	r := t.Result
	document := struct {
		Rule     combine.Rule      `json:"rule"`
		Kind     release.Kind      `json:"kind,omitempty"`
		M        int               `json:"m"`
		R        int               `json:"r"`
		Design   survey.Spec       `json:"design"`
		Where    string            `json:"where,omitempty"`
		Labels   map[string]string `json:"variable_labels,omitempty"`
		Groups   []table1Group     `json:"groups"`
		Cells    []table1Cell      `json:"cells"`
		LeftOut  []leftOut         `json:"left_out"`
		Warnings []release.Warning `json:"warnings"`
	}{
		Rule: r.Rule, Kind: r.Kind, M: r.M, R: r.R, Design: r.Design, Where: r.Estimates[0].Where,
		Labels: r.VariableLabels, Groups: t.groups(), Cells: t.cells(),
		LeftOut: []leftOut{}, Warnings: append([]release.Warning{}, r.Warnings...),
	}
	for _, left := range t.LeftOut {
		document.LeftOut = append(document.LeftOut, leftOut(left))
	}
	return printJSON(w, document)
}

func (t firstTable) records() [][]string {
	header := strings.Fields("variable variable_label statistic class class_label group " +
		"n estimate se df lower upper percent_imputed percent_missing rule")
	by := t.Groups[len(t.Groups)-1].By
	for _, part := range by {
		header = append(header, "by_"+part.Column)
	}
	records := [][]string{header}
	for _, c := range t.cells() {
		record := []string{c.Variable, t.Result.VariableLabels[c.Variable], c.Statistic, c.Class, c.ClassLabel, c.Group}
		for _, value := range []*float64{&c.N, c.Estimate, c.SE, c.DF, c.Lower, c.Upper, c.PercentImputed, c.PercentMissing} {
			if value == nil {
				value = new(math.NaN())
			}
			record = append(record, csvNumber(*value))
		}
		record = append(record, string(t.Result.Rule))
		for _, part := range by {
			record = append(record, c.By[part.Column])
		}
		for j, cell := range record {
			record[j] = text.Guard(cell)
		}
		records = append(records, record)
	}
	return records
}
