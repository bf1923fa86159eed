package analysis_test

import (
	"math"
	"slices"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/table"
)

// codebookRows has rows of a survey in which trust runs from 0 to 9, but is 98 or 99 from row 100 on.
// In vote, only its label gives the code 3 away.
func codebookRows(t *testing.T, from, to int) *arrowio.Table {
	t.Helper()
	var entries []*table.Entry
	add := func(name, label, valueLabels string, value func(row int) float64) {
		var values []float64
		for row := from; row < to; row++ {
			values = append(values, value(row))
		}
		metadata := arrow.NewMetadata([]string{table.LabelKey, table.ValueLabelsKey}, []string{label, valueLabels})
		field := arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Float64, Nullable: true, Metadata: metadata}
		entries = append(entries, table.NewEntry(field, table.Floats(name, values).Array))
	}
	add("trust", "Trust", `[{"value":"98","label":"Refused"},{"value":"99","label":"Don't know"}]`, func(row int) float64 {
		if row >= 100 {
			return float64(98 + row%2)
		}
		return float64(row % 10)
	})
	add("sex", "", `[{"value":"1","label":"Male"},{"value":"2","label":"Female"}]`,
		func(row int) float64 { return float64(1 + row%2) })
	add("sex2", "", `[]`, func(row int) float64 { return math.Sin(float64(row)) })
	add("vote", "", `[{"value":"3","label":"Refused to answer"}]`, func(row int) float64 { return float64(1 + row%3) })
	add("pay", "", `[]`, func(row int) float64 {
		if row%7 == 0 {
			return math.NaN()
		}
		return 20 + math.Cos(float64(row))
	})
	made, err := table.Assemble(table.Parts{Source: "survey", Rows: to - from, Entries: entries})
	check.OK(t, err)
	return (*arrowio.Table)(made)
}

func hasWarning(result *analysis.Result, code string) bool {
	return slices.ContainsFunc(result.Warnings, func(w release.Warning) bool { return w.Code == code })
}

func TestMissingCodesAreNamedAndLeftOut(t *testing.T) {
	// The last chunk has nothing but codes.
	data, err := arrowio.FromChunks(120, 6, func(i int) (*arrowio.Table, error) { return codebookRows(t, 20*i, 20*i+20), nil })
	check.OK(t, err)
	for _, stream := range []bool{false, true} {
		run := func(estimand, where string, missing ...string) *analysis.Result {
			r := analysis.Request{Estimands: []string{estimand}, Where: where, Missing: missing}
			result, err := analysis.OfTable(t.Context(), data, analysis.Options{Stream: stream}, r)
			check.OK(t, err)
			return result
		}
		const code = "possible-missing-code"
		wantWarning(t, run("mean(trust)", ""), code, "98 (Refused) and 99 (Don't know)")
		wantWarning(t, run("mean(trust)", "", "trust=98"), code, "--missing trust=98,99")
		wantWarning(t, run("mean(sex)", "trust > 5"), code, `"trust" has 98`)
		wantWarning(t, run("prop(vote)", ""), code, "--missing vote=3")
		wantWarning(t, run("mean(trust)", "", "trust=97"), "unused-code", `"97"`)
		for _, result := range []*analysis.Result{
			run("mean(trust)", "", "trust=98,99"), run("mean(trust)", "", "trust=Refused", "trust=Don't know"),
			run("mean(trust)", "sex > 0 & trust < 50"),
		} {
			check.Near(t, "mean", result.Estimates[0].Estimate, 4.5, 1e-12)
			if result.Estimates[0].Rows != 100 || hasWarning(result, code) || hasWarning(result, "unused-code") {
				t.Errorf("%d rows, with %v", result.Estimates[0].Rows, result.Warnings)
			}
		}
	}
}

func TestMissingCodesInReleases(t *testing.T) {
	data := codebookRows(t, 0, 120)
	plan := impute.Plan{M: 3, Seed: 1, Variables: []impute.Variable{{Name: "pay", Predictors: "trust"}}}
	asked := analysis.Request{Estimands: []string{"mean(trust)"}, By: []string{"sex"}, Missing: []string{"trust=98,99"}}
	result := analyze(t, reopened(t, imputed(t, data, plan)), asked)
	check.Near(t, "men", result.Estimates[0].Estimate, 4, 1e-12)
	check.Near(t, "between", result.Estimates[0].Variance.Between, 0, 1e-12)
	if result.ValueLabels["sex"]["2"] != "Female" || result.VariableLabels["trust"] != "Trust" {
		t.Errorf("the labels are %v and %v", result.ValueLabels, result.VariableLabels)
	}

	plan.Kind, plan.M = release.Mean, 0
	asked.Estimands = []string{"mean(pay)"}
	_, err := analysis.OfRelease(t.Context(), imputed(t, data, plan), analysis.Options{}, asked)
	wantRefusal(t, err, fault.Unsupported, "missing", `"trust"`, "impute again")

	_, err = analysis.OfTable(t.Context(), data, analysis.Options{}, asked, request("mean(trust)"))
	wantRefusal(t, err, fault.ConflictingOptions, "missing", `"trust"`)
	asked.Missing = []string{"98"}
	_, err = analysis.OfTable(t.Context(), data, analysis.Options{}, asked)
	wantRefusal(t, err, fault.InvalidOption, "missing", "trust=98,99")
}

func TestTermsGetLabels(t *testing.T) {
	asked := request("prop(sex)", "lm(pay ~ factor(sex)*trust + sex2)", "lm(pay ~ sex + sex2 + I(trust^2))")
	result, err := analysis.OfTable(t.Context(), codebookRows(t, 0, 100), analysis.Options{}, asked)
	check.OK(t, err)
	var got []string
	for _, e := range result.Estimates {
		got = append(got, e.TermLabel)
	}
	want := []string{"sex: Male", "sex: Female", "", "sex: Female", "Trust", "", "sex: Female × Trust", "", "", "", ""}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTermsOfSeveralPartsGetLabels(t *testing.T) {
	for estimand, want := range map[string]string{
		"table(sex, vote)":   "cell sex: Male × vote: 1",
		"mlogit(sex ~ pay)":  "Female:(Intercept)",
		"ologit(vote ~ pay)": "2|Refused to answer",
		`margins(lm(pay ~ factor(sex)), sex, contrast = "difference")`: "sex: Female vs sex: Male",
	} {
		result, err := analysis.OfTable(t.Context(), codebookRows(t, 0, 100), analysis.Options{}, request(estimand))
		check.OK(t, err)
		if !slices.ContainsFunc(result.Estimates, func(e analysis.Estimate) bool { return e.TermLabel == want }) {
			t.Errorf("%s has no term labelled %q", estimand, want)
		}
	}
}
