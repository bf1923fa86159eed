package analysis_test

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/frame"
)

// inFiles cuts the households into files so small, and so sorted, that most lack some
// region, size and PSU, and some have nothing missing.
func inFiles(t *testing.T) *arrowio.Table {
	t.Helper()
	table, dir := households(t), t.TempDir()
	region, _ := table.Column("region")
	order := frame.Sequence(0, table.Rows())
	slices.SortStableFunc(order, func(a, b int32) int { return int(region.Values()[b] - region.Values()[a]) })
	for i, rows := range append([][]int32{order[:1]}, slices.Collect(slices.Chunk(order[1:], 23))...) {
		piece, err := table.Take(rows)
		check.OK(t, err)
		check.OK(t, piece.Save(t.Context(), filepath.Join(dir, fmt.Sprintf("part-%02d.parquet", i)), arrowio.SaveOptions{}))
	}
	return open(t, dir)
}

func sameEstimates(t *testing.T, got, want []analysis.Estimate) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%d estimates, want %d", len(got), len(want))
	}
	for i, e := range want {
		name := e.Estimand + " " + e.Term + " " + groupOf(e)
		check.Near(t, name, got[i].Estimate, e.Estimate, 1e-8)
		check.Near(t, name+": T", got[i].Variance.Total, e.Variance.Total, 1e-7)
		check.Near(t, name+": C2", got[i].Variance.C2, e.Variance.C2, 1e-7)
		if check.Near(t, name+": df", got[i].DF, e.DF, 1e-7); got[i].Term != e.Term || groupOf(got[i]) != groupOf(e) || got[i].Rows != e.Rows || got[i].Dropped != e.Dropped {
			t.Errorf("got %+v, want %+v", got[i], e)
		}
	}
}

var streamedModels = []impute.Variable{{Name: "income", Predictors: "age + factor(size) + region + urban"}, {Name: "tenure", Predictors: "age * urban"}, {Name: "insured", Predictors: "age"}}

func TestStreamingChangesNoEstimate(t *testing.T) {
	requests := []analysis.Request{
		request("mean(income)", "prop(tenure)", "prop(size)", "total(region)", "prop(insured)", "log(ratio(income, size, where = region == 'north'))"),
		{Estimands: []string{"total(income)", "mean(tenure == 'own')"}, By: []string{"region", "urban"}, Where: "age > 30"},
	}
	streamed := analysis.Options{Stream: true}
	for _, design := range []survey.Spec{{}, householdsDesign, designOf("wt/stratum//"), designOf("wt//psu/")} {
		plan := impute.Plan{Kind: release.Mean, Variables: streamedModels, Design: design}
		want := analyze(t, imputed(t, inFiles(t), plan), requests...)
		plan.Stream = true
		got, err := analysis.OfRelease(t.Context(), reopened(t, imputed(t, inFiles(t), plan)), streamed, requests...)
		check.OK(t, err)
		sameEstimates(t, got.Estimates, want.Estimates)

		plan.Kind, plan.M = release.Multiple, 3
		draws := reopened(t, imputed(t, inFiles(t), plan))
		got, err = analysis.OfRelease(t.Context(), draws, streamed, requests...)
		check.OK(t, err)
		sameEstimates(t, got.Estimates, analyze(t, draws, requests...).Estimates)
	}
	got, err := analysis.OfTable(t.Context(), inFiles(t), streamed, request("mean(income)"))
	check.OK(t, err)
	sameEstimates(t, got.Estimates, ofTable(t, households(t), survey.Spec{}, request("mean(income)")).Estimates)
}

// If each chunk drew its own parameters, or shared its values' stream, B would be far off.
func TestStreamedDrawsAreProper(t *testing.T) {
	const m = 600
	plan, files := impute.Plan{M: m, Seed: 1, Variables: []impute.Variable{{Name: "income", Predictors: "age"}}}, inFiles(t)
	want := analyze(t, imputed(t, files, plan), request("mean(income)")).Estimates[0]
	plan.Stream = true
	got := analyze(t, imputed(t, files, plan), request("mean(income)")).Estimates[0]
	check.Within(t, "estimate", got.Estimate, want.Estimate, 4*math.Sqrt2*want.MCSE)
	check.Near(t, "B", got.Variance.Between, want.Variance.Between, 4*math.Sqrt(4.0/m))
}

func TestWhatCannotBeStreamedSaysWhy(t *testing.T) {
	for want, v := range map[string]impute.Variable{"has missing values": {Name: "income", Predictors: "tenure"}, "family pmm": {Name: "income", Family: impute.PMM, Predictors: "age"}} {
		_, err := impute.Run(t.Context(), inFiles(t), impute.Plan{Stream: true, Variables: []impute.Variable{v}}, impute.Options{})
		check.Error(t, err, want)
	}
	_, err := analysis.OfTable(t.Context(), inFiles(t), analysis.Options{Stream: true}, request("median(age)"))
	check.Error(t, err, "cannot be streamed")
}
