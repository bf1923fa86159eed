package main

import (
	"context"
	"fmt"
	"io"

	"github.com/mi/mi/internal/simulate"
)

type coverageReport struct {
	Study  string                 `json:"study"`
	Trials int                    `json:"trials"`
	Seed   uint64                 `json:"seed"`
	Rows   []simulate.CoverageRow `json:"rows"`
}

func runCoverage(ctx context.Context, options simulate.Options) (report, error) {
	rows, err := simulate.Coverage(ctx, options)
	return coverageReport{"coverage", options.Trials, options.Seed, rows}, err
}

func (r coverageReport) text() string {
	g := &grid{textColumns: 1, textLast: true}
	g.add("scenario", "bias", "sd", "se", "coverage", "cases bias", "unmasked", "estimand")
	for _, row := range r.Rows {
		g.add(row.Scenario, fixed(row.Bias, 4), fixed(row.SD, 4), fixed(row.SE, 4), fixed(row.Coverage, 1)+" ± "+fixed(row.CoverageMCSE, 1),
			fixed(row.CompleteCaseBias, 4), fixed(row.CompleteDataCoverage, 1), row.Estimand)
	}
	return fmt.Sprintf("Coverage of 95%% intervals, with values missing at random: %d trials, seed %d.\n\n%s\n", r.Trials, r.Seed, g) +
		"sd is the spread of the estimates, and se what the rule claimed. For comparison, \"cases bias\" is the\n" +
		"bias from dropping incomplete rows, and \"unmasked\" is the coverage before any value was hidden.\n"
}

func (r coverageReport) records() [][]string {
	records := [][]string{{"scenario", "rule", "estimand", "truth", "bias", "bias_mcse", "sd", "se", "coverage", "coverage_mcse", "complete_case_bias", "complete_data_coverage"}}
	for _, row := range r.Rows {
		records = append(records, append([]string{row.Scenario, row.Rule, row.Estimand},
			csvNumbers(row.Truth, row.Bias, row.BiasMCSE, row.SD, row.SE, row.Coverage, row.CoverageMCSE, row.CompleteCaseBias, row.CompleteDataCoverage)...))
	}
	return records
}

func (r coverageReport) printJSON(w io.Writer) error { return printJSON(w, r) }
