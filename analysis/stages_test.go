package analysis_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/frame"
)

var twoStages = survey.Spec{PSU: "dnum", SSU: "snum", FPC: "fpc1", SSUFPC: "fpc2"}

func apiclus2(t *testing.T) *arrowio.Table { return open(t, check.Testdata("apiclus2.csv")) }

func TestStagesAndSubsamplesMatchSurvey(t *testing.T) {
	pairs := func(lonely survey.LonelyPSU) survey.Spec {
		return survey.Spec{Strata: "h", PSU: "dnum", SSU: "pair", FPC: "N1", SSUFPC: "N2", LonelyPSU: lonely}
	}
	designs := map[string]survey.Spec{
		"counts":           twoStages,
		"fractions":        {Weights: "pw", PSU: "dnum", SSU: "snum", FPC: "f1", SSUFPC: "f2"},
		"no fpc":           {Weights: "pw", PSU: "dnum", SSU: "snum"},
		"certain":          {Strata: "h", PSU: "dnum", SSU: "snum", FPC: "N1", SSUFPC: "fpc2"},
		"lonely certainty": pairs(survey.LonelyCertainty),
		"lonely adjust":    pairs(survey.LonelyAdjust),
		"subsample":        {Weights: "subw", PSU: "dnum"},
	}
	table := apiclus2(t)
	for _, row := range check.Reference(t, "stages.csv") {
		r, name := request(row.Text("estimand")), row.Text("design")
		r.By = strings.Fields(row.Text("by"))
		if name == "subsample" {
			r.Where = "!is.na(subw)"
		}
		got := ofTable(t, table, designs[name], r).Estimates
		if len(got) != len(row.Numbers("se")) {
			t.Fatalf("%s: %d estimates of %v", name, len(got), r)
		}
		for i, e := range got {
			check.Near(t, name+": "+e.Estimand, e.Estimate, row.Numbers("estimate")[i], 1e-9)
			check.Near(t, name+": SE of "+e.Estimand, e.SE(), row.Numbers("se")[i], 1e-9)
		}
	}
}

// A certain PSU is a stratum whose SSUs are its PSUs.
func TestCertainPSUsAreStrata(t *testing.T) {
	table := handTable(t, map[string][]float64{
		"y": {1, 3, 8, 2, 7, 4}, "psu": {1, 1, 1, 2, 2, 2}, "ssu": {1, 2, 3, 1, 2, 3},
		"one": {1, 1, 1, 1, 1, 1}, "ssus": {9, 9, 9, 4, 4, 4},
	})
	design := survey.Spec{Strata: "psu", PSU: "psu", FPC: "one", SSU: "ssu", SSUFPC: "ssus"}
	got := ofTable(t, table, design, request("mean(y)"))
	want := ofTable(t, table, survey.Spec{Strata: "psu", PSU: "ssu", FPC: "ssus"}, request("mean(y)"))
	sameEstimates(t, got.Estimates, want.Estimates)
	if len(got.Warnings) != len(want.Warnings) {
		t.Errorf("warnings %v, want %v", got.Warnings, want.Warnings)
	}
}

func TestBadSecondStages(t *testing.T) {
	table := apiclus2(t)
	for want, design := range map[string]survey.Spec{
		"needs its units":                    {PSU: "dnum", FPC: "fpc1", SSUFPC: "fpc2"},
		"lie within PSUs":                    {SSU: "snum"},
		"units of both stages":               {PSU: "dnum", SSU: "dnum"},
		"only if the first has an fpc":       {PSU: "dnum", SSU: "snum", SSUFPC: "fpc2"},
		"does not give the weights":          {PSU: "dnum", SSU: "snum", FPC: "fpc1"},
		"every stage of sampling":            {Weights: "pw", SSU: "snum", Replicates: "f*", ReplicateMethod: survey.JK1},
		`the SSU "enroll" is missing`:        {PSU: "dnum", SSU: "enroll"},
		`"api00" varies within PSU 83`:       {PSU: "dnum", SSU: "snum", FPC: "fpc1", SSUFPC: "api00"},
		`PSU 15 of "dnum" has only one SSU,`: {PSU: "dnum", SSU: "pair", FPC: "fpc1", SSUFPC: "N2"},
	} {
		_, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: design}, request("mean(meals)"))
		check.Error(t, err, want)
	}
}

func TestAReleaseRecordsItsSecondStage(t *testing.T) {
	table, dir := apiclus2(t), filepath.Join(t.TempDir(), "release")
	plan := impute.Plan{M: 2, Design: twoStages, Variables: []impute.Variable{{Name: "enroll"}}, Exclude: []string{"subw"}}
	made := imputed(t, table, plan)
	if formula := made.Manifest.Variables[0].Formula; strings.Contains(formula, "snum") || strings.Contains(formula, "fpc2") {
		t.Errorf("the design is among the predictors: %s", formula)
	}
	check.OK(t, made.Write(t.Context(), dir, release.WriteOptions{}))
	text, err := os.ReadFile(filepath.Join(dir, release.ManifestName))
	check.OK(t, err)
	if !strings.Contains(string(text), `"format_version": 2`) {
		t.Error("a reader of version 1 would leave out the second stage")
	}
	got := analyze(t, reopened(t, made), request("mean(api00)")).Estimates[0]
	check.Near(t, "SE", got.SE(), ofTable(t, table, twoStages, request("mean(api00)")).Estimates[0].SE(), 1e-12)
}

func TestASubsampleIsCheckedForEveryStatistic(t *testing.T) {
	table := apiclus2(t)
	inside := analysis.Request{Estimands: []string{"mean(api00)"}, Where: "subw > 0"}
	for _, stream := range []bool{false, true} {
		options := analysis.Options{Design: survey.Spec{Weights: "subw", PSU: "dnum"}, Stream: stream}
		got, err := analysis.OfTable(t.Context(), table, options, inside, request("mean(api00, where = !is.na(subw))"))
		check.OK(t, err)
		want := ofTable(t, table, options.Design, inside).Estimates
		sameEstimates(t, got.Estimates, slices.Concat(want, want))

		for _, outside := range []string{"mean(meals)", "mean(api00, where = subw > 0) - mean(meals)"} {
			_, err = analysis.OfTable(t.Context(), table, options, inside, request(outside))
			wantRefusal(t, err, fault.InvalidDesign, "weights", `row 1: the weight "subw" is missing`, "mean(meals)", "!is.na(subw)")
		}
	}
}

// withJackknife adds a JK1 replicate of a weight for each district. They are empty where the weight is.
func withJackknife(t *testing.T, table *arrowio.Table, weight string) *arrowio.Table {
	districts := valuesOf(t, table, "dnum")
	var columns []*arrowio.Column
	for r, left := range slices.Compact(slices.Clone(districts)) {
		weights := slices.Clone(valuesOf(t, table, weight))
		for row := range weights {
			weights[row] *= 40.0 / 39
			if districts[row] == left {
				weights[row] *= 0
			}
		}
		columns = append(columns, arrowio.Floats(fmt.Sprintf("jk%02d", r+1), weights))
	}
	table, err := table.With(columns...)
	check.OK(t, err)
	return table
}

// For a total, the jackknife is the linearized variance.
func TestASubsamplesReplicatesMayBeEmptyWithIt(t *testing.T) {
	table := withJackknife(t, apiclus2(t), "subw")
	r := analysis.Request{Estimands: []string{"total(api00)"}, Where: "!is.na(subw)"}
	design := survey.Spec{Weights: "subw", Replicates: "jk01-jk40", ReplicateMethod: survey.JK1}
	got := ofTable(t, table, design, r)
	check.Near(t, "SE", got.Estimates[0].SE(), ofTable(t, table, survey.Spec{Weights: "subw", PSU: "dnum"}, r).Estimates[0].SE(), 1e-9)
	if got.Design.ReplicateCount != 40 {
		t.Errorf("%d replicates, want 40", got.Design.ReplicateCount)
	}
	design.Weights = "pw"
	_, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: design}, r)
	check.Error(t, err, `row 1: the replicate weight "jk01" is missing`)
}

func TestAFlagAmongTheReplicates(t *testing.T) {
	table := withJackknife(t, apiclus2(t), "pw")
	design := survey.Spec{Weights: "pw", Replicates: "jk*", ReplicateMethod: survey.JK1}
	want := ofTable(t, table, design, request("total(api00)")).Estimates[0]
	flagged, err := table.With(arrowio.Floats("jk", slices.Repeat([]float64{1}, table.Rows())))
	check.OK(t, err)
	_, err = analysis.OfTable(t.Context(), flagged, analysis.Options{Design: design}, request("total(api00)"))
	wantRefusal(t, err, fault.InvalidDesign, "replicates", `"jk" cannot be a replicate weight`, "jk01-jk40")

	// A release that was written without the check is analyzed without the flag.
	manifest := release.Manifest{Kind: release.Multiple, M: 2, R: 1, Rows: table.Rows(), Design: design}
	unchecked, err := release.New(manifest, tablesOf(func(int) (columns []*arrowio.Column) {
		for _, name := range flagged.Names() {
			column, _ := flagged.Column(name)
			columns = append(columns, column)
		}
		return columns
	}))
	check.OK(t, err)
	got := analyze(t, unchecked, request("total(api00)"))
	wantWarning(t, got, "not-a-replicate", "the other 40")
	if slices.Contains(warningCodes(got.Warnings), "design-override") {
		t.Error("the analyst overrode nothing")
	}
	check.Near(t, "SE", got.Estimates[0].SE(), math.Sqrt(want.Variance.Total), 1e-12)
}

// Many of these files have no row with a weight.
func TestASubsampleStreamsInChunks(t *testing.T) {
	table, dir := apiclus2(t), t.TempDir()
	for i, rows := range slices.Collect(slices.Chunk(frame.Sequence(0, table.Rows()), 3)) {
		piece, err := table.Take(rows)
		check.OK(t, err)
		check.OK(t, piece.Save(t.Context(), filepath.Join(dir, fmt.Sprintf("part-%02d.parquet", i)), arrowio.SaveOptions{}))
	}
	r := analysis.Request{Estimands: []string{"mean(api00)", "total(enroll)"}, By: []string{"stype"}, Where: "subw > 0"}
	for _, design := range []survey.Spec{{Weights: "subw"}, {Weights: "subw", PSU: "dnum", SSU: "snum"}} {
		got, err := analysis.OfTable(t.Context(), open(t, dir), analysis.Options{Design: design, Stream: true}, r)
		check.OK(t, err)
		sameEstimates(t, got.Estimates, ofTable(t, table, design, r).Estimates)
	}
}
