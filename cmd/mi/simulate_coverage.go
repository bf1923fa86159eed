package main

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/app/simulate"
)

type coverageResult struct {
	Study  string `json:"study"`
	Trials int    `json:"trials"`
	Seed   uint64 `json:"seed"`
	// Defaults is set if it was asked for.
	Defaults impute.Defaults `json:"defaults,omitempty"`
	*simulate.CoverageStudy
}

func runCoverage(ctx context.Context, options simulate.Options) (plotted, error) {
	rows, err := simulate.Coverage(ctx, options)
	return coverageResult{"coverage", options.Trials, options.Seed, options.Defaults, rows}, err
}

func optional(value *float64, show func(float64) string) string {
	if value == nil {
		return ""
	}
	return show(*value)
}

func places(decimals int) func(float64) string {
	return func(value float64) string { return phrase.Fixed(value, decimals) }
}

func (r coverageResult) text() string {
	one, four := places(1), places(4)
	g := &grid{textColumns: 1, textLast: true}
	g.add("scenario", "bias", "sd", "se", "width", "coverage", "other", "cases bias", "estimand")
	for _, row := range r.Rows {
		g.add(row.Scenario, four(row.Bias), four(row.SD), four(row.SE), four(row.Width), one(row.Coverage)+" ± "+one(row.CoverageMCSE),
			optional(row.OtherCoverage, one), optional(row.CompleteCaseBias, four), shortened(row.Estimand, 16))
	}
	text := fmt.Sprintf("Coverage of 95%% intervals, with values missing at random: %d trials, seed %d.\n\n%s\n", r.Trials, r.Seed, g)
	if len(r.Tests) > 0 {
		g = &grid{textColumns: 2}
		g.add("scenario", "rule", "rejected", "other")
		for _, row := range r.Tests {
			g.add(row.Scenario, string(row.Rule), one(row.Rejection)+" ± "+one(row.RejectionMCSE), optional(row.OtherRejection, one))
		}
		text += fmt.Sprintf("Percent of joint tests that reject a true hypothesis at the 5%% level\n\n%s\n", g)
	}
	return text + "sd is the spread of the estimates, and se what the rule claimed. \"other\" is Rubin's rule on the same\n" +
		"releases, or for conditional means no correction. \"cases bias\" is from dropping incomplete rows.\n"
}

func (r coverageResult) records() [][]string {
	records := [][]string{{
		"scenario", "rule", "estimand", "truth", "bias", "bias_mcse", "sd", "se", "coverage", "coverage_mcse", "fallback", "complete_data_coverage", "complete_case_bias", "other_coverage",
		"term", "width",
	}}
	for _, row := range r.Rows {
		records = append(records, slices.Concat([]string{row.Scenario, string(row.Rule), row.Estimand},
			csvNumbers(row.Truth, row.Bias, row.BiasMCSE, row.SD, row.SE, row.Coverage, row.CoverageMCSE, row.Fallback, row.CompleteDataCoverage),
			[]string{optional(row.CompleteCaseBias, csvNumber), optional(row.OtherCoverage, csvNumber), row.Term, csvNumber(row.Width)}))
	}
	return records
}

func (r coverageResult) printJSON(w io.Writer) error { return printJSON(w, r) }
