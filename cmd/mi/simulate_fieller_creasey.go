package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/app/simulate"
)

type fiellerCreaseyResult struct {
	*simulate.FiellerCreaseyStudy
	options simulate.Options
}

func runFiellerCreasey(ctx context.Context, options simulate.Options) (plotted, error) {
	result, err := simulate.FiellerCreasey(ctx, options)
	return fiellerCreaseyResult{result, options}, err
}

func (r fiellerCreaseyResult) text() string {
	var largest float64
	beside := func(c simulate.Cell, decimals int) []string {
		largest = max(largest, math.Abs(c.Z))
		return []string{phrase.Fixed(c.Value, decimals) + " ± " + phrase.Fixed(c.MCSE, 2), phrase.Fixed(c.Published, decimals)}
	}
	rate := func(missing float64) string { return phrase.Fixed(100*missing, 0) + "%" }
	methods, shares := &grid{textColumns: 2}, &grid{textColumns: 1}
	methods.add("missing", "method", "rmse", "paper", "width", "paper", "coverage", "paper")
	for _, row := range r.Methods {
		methods.add(slices.Concat([]string{rate(row.Missing), row.Method}, beside(row.RMSE, 2), beside(row.Width, 1), beside(row.Coverage, 1))...)
	}
	shares.add("missing", "U", "paper", "C1", "paper", "C2", "paper")
	for _, row := range r.Shares {
		shares.add(slices.Concat([]string{rate(row.Missing)}, beside(row.U, 1), beside(row.C1, 1), beside(row.C2, 1))...)
	}
	var b strings.Builder
	fmt.Fprintf(&b, "The Fieller–Creasey study of Schafer and Schenker (2000): %d trials, seed %d.\n\n", r.options.Trials, r.options.Seed)
	fmt.Fprintf(&b, "Table 1. RMSE and width of the 95%% interval, both × 1,000, and coverage in percent\n%s\n", methods)
	fmt.Fprintf(&b, "Table 2. Percentage of the variance U + C1 + C2 due to each term\n%s\n", shares)
	fmt.Fprintf(&b, "± is one Monte Carlo standard error. The paper's figures have their own, and are rounded.\n")
	fmt.Fprintf(&b, "Allowing for both, the largest difference is %.1f standard errors.\n", largest)
	return b.String()
}

func (r fiellerCreaseyResult) records() [][]string {
	records := [][]string{{"missing", "method"}}
	for _, name := range []string{"rmse", "width", "coverage"} {
		records[0] = append(records[0], name, name+"_mcse", name+"_published")
	}
	for _, row := range r.Methods {
		record := []string{csvNumber(row.Missing), row.Method}
		for _, c := range []simulate.Cell{row.RMSE, row.Width, row.Coverage} {
			record = append(record, csvNumber(c.Value), csvNumber(c.MCSE), csvNumber(c.Published))
		}
		records = append(records, record)
	}
	return records
}

func (r fiellerCreaseyResult) printJSON(w io.Writer) error {
	type figures struct {
		RMSE     float64 `json:"rmse"`
		Width    float64 `json:"width"`
		Coverage float64 `json:"coverage"`
	}
	type methodRow struct {
		Missing float64 `json:"missing"`
		Method  string  `json:"method"`
		figures
		MCSE      figures `json:"mcse"`
		Published figures `json:"published"`
	}
	type parts struct {
		U  float64 `json:"u"`
		C1 float64 `json:"c1"`
		C2 float64 `json:"c2"`
	}
	type shareRow struct {
		Missing float64 `json:"missing"`
		parts
		MCSE      parts `json:"mcse"`
		Published parts `json:"published"`
	}
	document := struct {
		Study  string      `json:"study"`
		Trials int         `json:"trials"`
		Seed   uint64      `json:"seed"`
		Rows   []methodRow `json:"rows"`
		Shares []shareRow  `json:"variance_shares"`
	}{Study: "fieller-creasey", Trials: r.options.Trials, Seed: r.options.Seed}
	for _, m := range r.Methods {
		document.Rows = append(document.Rows, methodRow{m.Missing, m.Method, figures{m.RMSE.Value, m.Width.Value, m.Coverage.Value},
			figures{m.RMSE.MCSE, m.Width.MCSE, m.Coverage.MCSE}, figures{m.RMSE.Published, m.Width.Published, m.Coverage.Published}})
	}
	for _, s := range r.Shares {
		document.Shares = append(document.Shares, shareRow{s.Missing, parts{s.U.Value, s.C1.Value, s.C2.Value},
			parts{s.U.MCSE, s.C1.MCSE, s.C2.MCSE}, parts{s.U.Published, s.C1.Published, s.C2.Published}})
	}
	return printJSON(w, document)
}
