package analysis_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/check"
)

func TestCompleteDataMatchesSurvey(t *testing.T) {
	for _, row := range check.Reference(t, "complete.csv") {
		name := strings.Join([]string{row.Text("estimand"), row.Text("design"), row.Text("group"), row.Text("term")}, " ")
		design := designOf(row.Text("design"))
		design.DomainDF = survey.DFOfDesign
		result, err := analysis.OfTable(t.Context(), open(t, check.Testdata(row.Text("file"))), analysis.Options{Design: design},
			analysis.Request{Estimands: []string{row.Text("estimand")}, By: strings.Fields(row.Text("by")), Where: row.Text("where")})
		check.OK(t, err)
		at := slices.IndexFunc(result.Estimates, func(e analysis.Estimate) bool {
			return groupOf(e) == row.Text("group") && (row.Text("term") == "" || e.Term == row.Text("term"))
		})
		if at < 0 {
			t.Fatalf("%s is not among %+v", name, result.Estimates)
		}
		got, df := result.Estimates[at], row.Number("df")
		if !result.Design.Given() {
			df = float64(got.Rows - 1)
		}
		check.Near(t, name, got.Estimate, row.Number("estimate"), 1e-12)
		check.Near(t, name+": SE", got.SE(), row.Number("se"), 1e-12)
		check.Near(t, name+": df", got.DF, df, 0)
	}
}

func TestSimpleMeanIsTheTTest(t *testing.T) {
	table, _ := arrowio.NewTable(arrowio.Floats("y", []float64{1, 2, math.NaN(), 6}))
	result, err := analysis.OfTable(t.Context(), table, analysis.Options{}, analysis.Request{Estimands: []string{"mean(y)"}, Where: "TRUE"})
	check.OK(t, err)
	if got := result.Estimates[0]; got.Estimate != 3 || got.DF != 2 || got.Rows != 3 || got.Dropped != 1 || got.FMI != 0 {
		t.Errorf("got %+v", got)
	}
	// Squared deviations of 14 over 3², times n/(n − 1) for all four PSUs.
	check.Near(t, "variance", result.Estimates[0].Variance.Total, 14.0/9*4/3, 1e-14)
	wantWarning(t, result, "dropped-rows", "1 row")
}

// TestDerivatives compares each function's delta-method SE with a finite difference.
func TestDerivatives(t *testing.T) {
	table := households(t)
	for _, expression := range []string{
		"log(@)", "log2(@)", "log10(@)", "log1p(@)", "exp(@)", "sqrt(@)", "asin(@)", "atanh(@)", "tanh(@)", "qlogis(@)", "plogis(@)",
		"(-@)^2", "2^@", "@^@", "1/@ - +@ * @",
	} {
		at := func(value string) string { return strings.ReplaceAll(expression, "@", value) }
		result, err := analysis.OfTable(t.Context(), table, analysis.Options{},
			request("mean(urban)", at("mean(urban)"), at("(mean(urban) + 1e-6)"), at("(mean(urban) - 1e-6)")))
		check.OK(t, err)
		e := result.Estimates
		check.Near(t, expression, e[1].SE(), math.Abs(e[2].Estimate-e[3].Estimate)/2e-6*e[0].SE(), 1e-8)
	}
}

func TestDoubtfulEstimatesAreFlagged(t *testing.T) {
	run := func(r analysis.Request) *analysis.Result {
		result, err := analysis.OfTable(t.Context(), households(t), analysis.Options{Design: householdsDesign}, r)
		check.OK(t, err)
		return result
	}
	wantWarning(t, run(analysis.Request{Estimands: []string{"mean(age)"}, Where: "stratum == 'A' & psu == 1"}), "no-variance", "one PSU")
	wantWarning(t, run(analysis.Request{Estimands: []string{"mean(age)"}, By: []string{"stratum"}}), "few-psus", "stratum = C")
	wantWarning(t, run(request("mean(0.1 + 0 * age)")), "no-variance", "same value")
	partly := run(analysis.Request{Estimands: []string{"log(mean(region != 'west'))"}, By: []string{"region"}})
	wantWarning(t, partly, "undefined", "region = west")
	if len(partly.Estimates) != 2 {
		t.Errorf("got %+v", partly.Estimates)
	}
	if clean := run(request("mean(age)", "mean(log(age - 30), where = age > 30)")); len(clean.Warnings) > 0 {
		t.Errorf("got %v", clean.Warnings)
	}
}

func TestErrorsHaveCodes(t *testing.T) {
	for _, c := range []struct {
		estimand string
		options  analysis.Options
		code     fault.Code
		option   fault.Option
	}{
		{"maen(age)", analysis.Options{}, fault.InvalidFormula, ""},
		{"mean(agee)", analysis.Options{}, fault.UnknownColumn, ""},
		{"mean(1 / (size - 1))", analysis.Options{}, fault.InvalidData, ""},
		{"logit(age ~ size)", analysis.Options{}, fault.InvalidData, ""},
		{"mean(age)", analysis.Options{Rule: "rubin"}, fault.Unsupported, "rule"},
		{"median(age)", analysis.Options{Stream: true}, fault.CannotStream, "stream"},
		{"mean(age)", analysis.Options{Design: survey.Spec{Weights: "region"}}, fault.InvalidDesign, ""},
		{"mean(age)", analysis.Options{Design: survey.Spec{FayRho: 0.5}}, fault.MissingOption, "replicates"},
		{"mean(age)", analysis.Options{Design: survey.Spec{Strata: "wt"}, Stream: true}, fault.LonelyPSU, "lonely_psu"},
	} {
		_, err := analysis.OfTable(t.Context(), households(t), c.options, request(c.estimand))
		if wantRefusal(t, err, c.code, c.option); err != nil && strings.Contains(err.Error(), "--") {
			t.Errorf("the library names a flag: %v", err)
		}
	}
}

func TestBadRequests(t *testing.T) {
	for estimand, want := range map[string]string{
		"mean(agee)":                 "did you mean \"age\"?\n  mean(agee)\n       ^",
		"maen(age)":                  `did you mean "mean"?`,
		"age":                        "write mean(age)",
		"2":                          "estimates nothing",
		"lm(age)":                    "needs a ~",
		"ratio(age)":                 "ratio(x, y)",
		"mean(age, urban = 1)":       "write ==",
		"mean(age) > 3":              "smooth",
		"abs(mean(age))":             "smooth",
		"mean(mean(age))":            "not a function of a row's values",
		"mean(region)":               "prop(region)",
		"2 * prop(region)":           "prop(region == ...)",
		"mean(log(age - 30))":        "row ",
		"mean(1 / (size - 1))":       "is infinite",
		"mean(age, where = age)":     "not true or false",
		"mean(age, where = age < 0)": "cannot be estimated",
		"ratio(age, 0 * size)":       "divides by zero",
	} {
		_, err := analysis.OfTable(t.Context(), households(t), analysis.Options{}, request(estimand))
		check.Error(t, err, want)
	}
	_, err := analysis.OfTable(t.Context(), households(t), analysis.Options{Rule: "rubin"}, request("mean(age)"))
	check.Error(t, err, "cannot be applied to a plain file")
	check.Error(t, analysis.Check(households(t), nil, analysis.Request{Estimands: []string{"mean(age)"}, By: []string{"regoin"}}), `"region"`)
	check.OK(t, analysis.Check(households(t), nil, request("mean(income_imputed)")))
}
