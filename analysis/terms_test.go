package analysis_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func TestOffsetsSplinesAndCutsMatchR(t *testing.T) {
	matchSurvey(t, "terms.csv", check.Testdata)
	table := open(t, check.Testdata("apistrat.csv"))
	for _, row := range check.Reference(t, "terms.csv") {
		var names []string
		for _, e := range ofTable(t, table, survey.Spec{}, request(row.Text("estimand"))).Estimates {
			names = append(names, e.Term)
		}
		if got := strings.Join(names, "|"); got != row.Text("terms") {
			t.Errorf("got the terms\n%s, want\n%s", got, row.Text("terms"))
		}
	}
}

func TestASplineIsTestedWhole(t *testing.T) {
	want := check.Reference(t, "terms_deviance.csv")[0]
	result := ofTable(t, open(t, check.Testdata("apistrat.csv")), survey.Spec{}, analysis.Request{
		Estimands: []string{"poisson(ell ~ ns(meals, 3) + stype + offset(log(enroll)))"},
		Tests:     []string{"ns(meals,3)"}, TestMethod: analysis.D3,
	})
	check.Near(t, "df", result.Tests[0].DF1, 3, 0)
	check.Near(t, "deviance", 3*result.Tests[0].F, want.Number("deviance"), 1e-8)
	spline := result.Splines[0]
	for k, knot := range slices.Concat(want.Numbers("knots"), want.Numbers("boundary")) {
		check.Near(t, "knot", slices.Concat(spline.Knots, spline.Boundary)[k], knot, 1e-12)
	}
}

func TestValuesOutsideTheBreaksAreReported(t *testing.T) {
	table := households(t)
	for _, r := range []analysis.Request{
		request("lm(size ~ cut(age, c(30, 40, 65)))"),
		request("prop(cut(age, c(30, 40, 65)))"),
		{Estimands: []string{"mean(size)"}, Where: `cut(age, c(30, 40, 65)) != "(30,40]"`},
	} {
		result := ofTable(t, table, survey.Spec{}, r)
		wantWarning(t, result, "outside-breaks", "-Inf")
		wantWarning(t, result, "dropped-rows", "outside the breaks")
	}
	inside := analysis.Request{Estimands: []string{"prop(cut(age, c(30, 40, 65)))"}, Where: "age > 30 & age <= 65"}
	if warnings := ofTable(t, table, survey.Spec{}, inside).Warnings; len(warnings) > 0 {
		t.Errorf("rows that were left out on purpose give %v", warnings)
	}
}

func TestADomainWithoutTheReferenceLevelHasNoCoefficients(t *testing.T) {
	result := ofTable(t, households(t), survey.Spec{}, analysis.Request{
		Estimands: []string{"lm(age ~ factor(size + 10*urban, ref = 12))"}, By: []string{"urban"},
	})
	wantWarning(t, result, "undefined", "reference level")
	if len(result.Estimates) == 0 || groupOf(result.Estimates[0]) != "true" {
		t.Errorf("got %v", result.Estimates)
	}
}

func TestBadTermsAreRefused(t *testing.T) {
	for estimand, want := range map[string]string{
		"lm(age ~ cut(size, 3))":                         "two or more breaks",
		"lm(age ~ cut(size, c(1, 1, 2)))":                "twice",
		"lm(age ~ cut(size, c(0, wt)))":                  "depend on a column",
		"prop(cut(size, c(0, 2, 9), labels = 'a'))":      "one for each",
		"lm(age ~ factor(region, ref = 'nort'))":         `"north"`,
		"lm(age ~ ns(size))":                             "ns(x, 3)",
		"lm(age ~ ns())":                                 "first argument",
		"lm(age ~ ns(region, 2))":                        "categories",
		"lm(age ~ ns(size, knots = 99))":                 "inside the boundary",
		"lm(age ~ ns(size, 2, intercept = TRUE))":        "no argument",
		"lm(age ~ I(2 * ns(size, 2)))":                   "on its own",
		"mean(offset(size))":                             "on its own",
		"poisson(size ~ offset(log(size - 1)))":          "infinite",
		"cox(Surv(age, urban) ~ offset(log(size)))":      "needs a predictor",
		"lm(age ~ ns(size, Boundary.knots = 1, df = 2))": "two numbers",
	} {
		_, err := analysis.OfTable(t.Context(), households(t), analysis.Options{}, request(estimand))
		check.Error(t, err, want)
	}
}

// exposures has a count of events over years at the rate exp(x/2), and y = sin(2x) + years + noise, with
// excess = y − years. A third of each of the named columns is missing, in the same rows.
func exposures(t *testing.T, incomplete ...string) *arrowio.Table {
	t.Helper()
	const rows = 900
	r := rand.New(rand.NewPCG(1, 2))
	values := map[string][]float64{}
	for range rows {
		x, years := r.NormFloat64(), math.Exp(3*r.Float64())
		excess := math.Sin(2*x) + r.NormFloat64()/3
		events := distuv.Poisson{Lambda: years * math.Exp(x/2), Src: r}.Rand()
		isMissing := r.Float64() < 1.0/3
		for name, value := range map[string]float64{"x": x, "years": years, "excess": excess, "y": excess + years, "events": events} {
			if isMissing && slices.Contains(incomplete, name) {
				value = math.NaN()
			}
			values[name] = append(values[name], value)
		}
	}
	var columns []*arrowio.Column
	for _, name := range []string{"x", "years", "excess", "y", "events"} {
		columns = append(columns, arrowio.Floats(name, values[name]))
	}
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	return table
}

// In a linear model an offset is the same as subtracting it from the outcome, under every rule.
func TestAnOffsetInAnImputationModelMovesTheOutcome(t *testing.T) {
	for _, kind := range []release.Kind{release.Multiple, release.Mean, release.Plugin} {
		estimate := func(name, predictors string) []analysis.Estimate {
			plan := impute.Plan{Kind: kind, Seed: 1, Variables: []impute.Variable{{Name: name, Predictors: predictors, Family: "normal"}}}
			made := reopened(t, imputed(t, exposures(t, name), plan))
			return analyze(t, made, request("lm("+name+" ~ "+predictors+" + years)")).Estimates
		}
		want := estimate("excess", "ns(x, 4)")
		for i, got := range estimate("y", "ns(x, 4) + offset(years)") {
			check.Near(t, string(kind)+" "+got.Term, got.Estimate, want[i].Estimate, 1e-7)
			check.Near(t, string(kind)+" "+got.Term+": SE", got.SE(), want[i].SE(), 1e-7)
		}
	}
}

func TestImputedCountsFollowTheirExposure(t *testing.T) {
	const model = "x + offset(log(years))"
	table := exposures(t, "events")
	want := ofTable(t, table, survey.Spec{}, request("poisson(events ~ "+model+")")).Estimates
	plan := impute.Plan{Kind: release.Mean, Variables: []impute.Variable{{Name: "events", Predictors: model, Family: "poisson"}}}
	// The fitted means solve the complete rows' equations again.
	for i, got := range analyze(t, imputed(t, table, plan), request("poisson(events ~ "+model+")")).Estimates {
		check.Near(t, got.Term, got.Estimate, want[i].Estimate, 1e-7)
	}
	plan.Kind = release.Multiple
	for _, family := range []impute.Family{"", "pmm", "cart", "flexible"} {
		plan.Variables[0].Family = family
		_, err := impute.Run(t.Context(), table, plan, impute.Options{})
		check.Error(t, err, "cannot have an offset")
	}
}

func TestImputationsShareTheKnotsOfAnImputedVariable(t *testing.T) {
	const model = "lm(y ~ ns(x, 5) + offset(years))"
	plan := impute.Plan{M: 10, Seed: 1, Compatible: []string{model}, Exclude: []string{"excess", "events"}}
	made := imputed(t, exposures(t, "x"), plan)
	result := analyze(t, made, request(model))
	numbers := func(values []float64) string {
		return "c(" + strings.ReplaceAll(strings.Trim(fmt.Sprint(values), "[]"), " ", ", ") + ")"
	}
	spline := result.Splines[0]
	written := "lm(y ~ ns(x, knots = " + numbers(spline.Knots) + ", Boundary.knots = " + numbers(spline.Boundary) + ") + offset(years))"
	same := analyze(t, made, request(written)).Estimates
	complete := ofTable(t, exposures(t), survey.Spec{}, request(written)).Estimates
	for i, got := range result.Estimates {
		check.Near(t, got.Term, got.Estimate, same[i].Estimate, 1e-12)
		check.Within(t, got.Term+" against the complete data", got.Estimate, complete[i].Estimate, 3*got.SE())
	}
	if slices.ContainsFunc(result.Warnings, func(w release.Warning) bool { return w.Code == "uncongenial" }) {
		t.Errorf("got %v", result.Warnings)
	}
}
