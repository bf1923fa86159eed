package table1

import (
	"math"
	"slices"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func TestAPlainFileByHand(t *testing.T) {
	none := math.NaN()
	data, err := arrowio.NewTable(
		arrowio.Integers("id", []float64{1, 2, 3, 4, 5, 6, 7}),
		arrowio.Floats("w", []float64{1, 3, 1, 1, 1, 1, 0}),
		arrowio.Floats("y", []float64{1.5, 5.5, 99, 2, 4, 6, 8}),
		arrowio.Categories("c", []float64{0, 1, 1, 0, 0, 1, 1}, []string{"no", "yes"}, false),
		arrowio.Integers("g", []float64{1, 1, 1, 2, 2, none, 2}))
	check.OK(t, err)
	options := analysis.Options{Design: survey.Spec{Weights: "w"}}
	table, err := OfTable(t.Context(), data, options, Request{By: []string{"g"}, Missing: []string{"y=99"}})
	check.OK(t, err)
	if len(table.Variables) != 2 || !slices.Equal(table.LeftOut, []LeftOut{{"id", "identifier"}}) {
		t.Fatalf("it chose %v, and left out %v", table.Variables, table.LeftOut)
	}
	y, yes := table.Variables[0], table.Variables[1].Rows[1]
	check.Near(t, "rows with weight", table.Groups[0].N, 6, 1e-12)
	check.Near(t, "mean", y.Rows[0].Cells[1].Estimate.Estimate, (1.5+3*5.5)/4, 1e-12)
	check.Near(t, "its rows", y.Rows[0].Cells[1].N, 2, 1e-12)
	check.Near(t, "missing", y.Missing[1], 100.0/3, 1e-12)
	check.Near(t, "share", yes.Cells[0].Estimate.Estimate, 5.0/8, 1e-12)
	check.Near(t, "its rows", yes.Cells[0].N, 3, 1e-12)
}

// The counts are made apart from the estimates, so each checks the other.
func TestEveryKindOfRelease(t *testing.T) {
	seen := map[string]bool{}
	for _, reference := range check.Reference(t, "frozen.csv") {
		seen[reference.Text("release")] = true
	}
	seen["v1-mean"] = true
	for name := range seen {
		source, err := release.Open(check.Testdata("releases/" + name))
		check.OK(t, err)
		table, err := OfRelease(t.Context(), source, analysis.Options{}, Request{})
		check.OK(t, err)
		for _, v := range table.Variables {
			rows := 0.0
			for _, row := range v.Rows {
				rows += row.Cells[0].N
			}
			check.Within(t, name+": rows of "+v.Name, rows, float64(v.Rows[0].Cells[0].Estimate.Rows), 0.5)
		}
		// In households.csv, 64 of the 314 rows with weight have no income.
		if name == "v1-multiple" || name == "v1-mean" {
			at := slices.IndexFunc(table.Variables, func(v Variable) bool { return v.Name == "income" })
			check.Near(t, name+": imputed", table.Variables[at].Imputed[0], 100*64.0/314, 1e-12)
		}
	}
}
