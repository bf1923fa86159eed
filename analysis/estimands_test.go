package analysis_test

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/check"
)

func ofTable(t *testing.T, table *arrowio.Table, design survey.Spec, r analysis.Request) *analysis.Result {
	t.Helper()
	result, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: design}, r)
	check.OK(t, err)
	return result
}

func matchSurvey(t *testing.T, reference string, locate func(name string) string) {
	t.Helper()
	for _, row := range check.Reference(t, reference) {
		var design survey.Spec
		check.OK(t, json.Unmarshal([]byte(row.Text("design")), &design))
		if design.ReplicateFile != "" {
			design.ReplicateFile = locate(design.ReplicateFile)
		}
		name := fmt.Sprint(row.Text("estimand"), " ", row.Text("where"), " ", design.Strata, design.PSU, design.LonelyPSU, design.ReplicateMethod)
		got := ofTable(t, open(t, locate(row.Text("file"))), design, analysis.Request{Estimands: []string{row.Text("estimand")}, Where: row.Text("where")}).Estimates
		if len(got) != len(row.Numbers("se")) {
			t.Fatalf("%s has %d terms", name, len(got))
		}
		for i, e := range got {
			check.Near(t, name, e.Estimate, row.Numbers("estimate")[i], 1e-8)
			if se := row.Numbers("se")[i]; se > 1e-12 {
				check.Near(t, name+": SE", e.SE(), se, 1e-8)
			} else {
				check.Within(t, name+": SE", e.SE(), 0, 1e-12)
			}
		}
	}
}

func TestEveryEstimandAndDesignMatchesSurvey(t *testing.T) {
	matchSurvey(t, "estimands.csv", check.Testdata)
}

func TestEveryEstimandMatchesSurveyOnNHANES(t *testing.T) {
	matchSurvey(t, "estimands_nhanes.csv", func(name string) string { return check.Shared(t, "data/"+name) })
}

func TestDesignEffectsMatchSurvey(t *testing.T) {
	result := ofTable(t, open(t, check.Testdata("apiclus.csv")), designOf("pw//dnum/"), analysis.Request{Estimands: []string{"mean(api00)", "total(api00)"}, DesignEffects: true})
	for i, row := range check.Reference(t, "deff.csv") {
		check.Near(t, result.Estimates[i].Estimand, result.Estimates[i].DesignEffect, row.Number("deff"), 1e-8)
	}
}

func TestDomainsAgreeWithConditions(t *testing.T) {
	table := households(t)
	for _, estimand := range []string{"var(age)", "cor(age, size)", "median(age)", "lm(income ~ age)", "logit(tenure ~ age)"} {
		together := ofTable(t, table, householdsDesign, analysis.Request{Estimands: []string{estimand}, By: []string{"region"}}).Estimates
		alone := ofTable(t, table, householdsDesign, analysis.Request{Estimands: []string{estimand}, Where: "region == 'west'"}).Estimates
		for i, e := range together[len(together)-len(alone):] {
			check.Near(t, estimand, e.Estimate, alone[i].Estimate, 1e-10)
			check.Near(t, estimand+": SE", e.SE(), alone[i].SE(), 1e-8)
		}
	}
}

func TestRobustIsTheSandwich(t *testing.T) {
	result := ofTable(t, households(t), survey.Spec{}, analysis.Request{Estimands: []string{"lm(age ~ urban)", "mean(age, where = urban) - mean(age, where = !urban)"}, Robust: true})
	check.Near(t, "SE", result.Estimates[1].SE(), result.Estimates[2].SE(), 1e-10)
}

func TestIntervalsStayInRange(t *testing.T) {
	table, _ := arrowio.NewTable(arrowio.Floats("x", []float64{1, 2, 3, 4, 9}), arrowio.Floats("y", []float64{2, 1, 4, 3, 8}))
	for _, e := range ofTable(t, table, survey.Spec{}, request("prop(x > 5)", "cor(x, y)")).Estimates {
		plainLower, plainUpper := e.Inference.Interval(0.95)
		if lower, upper := e.Limits(); plainLower > 0 && plainUpper < 1 || !(lower > -1 && lower < e.Estimate && upper < 1) || e.Scale == analysis.ScaleProportion && lower <= 0 {
			t.Errorf("%s: [%v, %v] from [%v, %v]", e.Estimand, lower, upper, plainLower, plainUpper)
		}
	}
}

func TestHardRegressions(t *testing.T) {
	table := households(t)
	wantWarning(t, ofTable(t, table, survey.Spec{}, request("lm(income ~ age + I(2 * age))")), "aliased", "I(2 * age)")
	separated := ofTable(t, table, householdsDesign, request("logit(I(age > 50) ~ age)"))
	if wantWarning(t, separated, "separation", "penalised"); math.IsInf(separated.Estimates[1].SE(), 0) {
		t.Errorf("got %+v", separated.Estimates)
	}
	for hypothesis, want := range map[string]string{"regoin": `"region"`, "age * age = 1": "linear", "age = 1, 2 * age = 2": "singular", "region = 1": "name one"} {
		_, err := analysis.OfTable(t.Context(), table, analysis.Options{}, analysis.Request{Estimands: []string{"lm(income ~ age + region)"}, Tests: []string{hypothesis}})
		check.Error(t, err, want)
	}
	_, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: householdsDesign}, analysis.Request{Estimands: []string{"lm(income ~ age)"}, Tests: []string{"age"}, TestMethod: analysis.D3})
	check.Error(t, err, "do not hold under a survey design")
	_, err = analysis.OfTable(t.Context(), open(t, check.Testdata("apistrat.csv")), analysis.Options{Design: designOf("pw/dnum//")}, request("mean(api00)"))
	wantRefusal(t, err, fault.LonelyPSU, "lonely_psu", `of "dnum" has only one PSU`, "--lonely-psu certainty, adjust or average")
}

func FuzzHypothesis(f *testing.F) {
	for _, seed := range []string{"region", "age = 2 * regionwest - 1", "(Intercept), `age`", "a:b = /"} {
		f.Add(seed)
	}
	table, _ := arrowio.NewTable(arrowio.Floats("y", []float64{1, 3, 2, 5, 4, 9}), arrowio.Floats("age", []float64{1, 2, 3, 4, 5, 7}),
		arrowio.Categories("region", []float64{0, 1, 0, 1, 1, 0}, []string{"east", "west"}, false))
	f.Fuzz(func(t *testing.T, hypothesis string) {
		result, err := analysis.OfTable(t.Context(), table, analysis.Options{Threads: 1}, analysis.Request{Estimands: []string{"lm(y ~ age + region)"}, Tests: []string{hypothesis}})
		if err == nil && (len(result.Tests) != 1 || result.Tests[0].F < 0) {
			t.Errorf("got %+v", result.Tests)
		}
	})
}
