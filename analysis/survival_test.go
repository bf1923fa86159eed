package analysis_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func followUp(t *testing.T) *arrowio.Table {
	t.Helper()
	return open(t, check.Testdata("followup.csv"))
}

func TestCoxAndSurvivalMatchR(t *testing.T) { matchSurvey(t, "survival.csv", check.Testdata) }

func TestCoxRobustErrorsAndTestsMatchR(t *testing.T) {
	table, want := followUp(t), check.Reference(t, "survival_fit.csv")[0]
	n := float64(table.Rows())
	robust := analysis.Request{Estimands: []string{"cox(Surv(years, died) ~ age)"}, Robust: true}
	e := ofTable(t, table, survey.Spec{}, robust).Estimates[0]
	check.Near(t, "robust SE", e.SE(), want.Number("robust_se")*math.Sqrt(n/(n-1)), 1e-8)
	if e.DF != want.Number("events")-1 || e.Scale != analysis.ScaleLogRate {
		t.Errorf("got %+v", e)
	}
	joint := analysis.Request{Estimands: []string{"cox(Surv(years, died == 1) ~ 0 + arm)"}, Tests: []string{"arm"}}
	test := ofTable(t, table, survey.Spec{}, joint).Tests[0]
	check.Near(t, "Wald", test.F*test.DF1, want.Number("wald"), 1e-8)
}

func TestSurvivalInDomainsAgreesWithConditions(t *testing.T) {
	table, design := followUp(t), designOf("wt/stratum/psu/")
	for _, estimand := range []string{"cox(Surv(years, died) ~ age)", "survival(Surv(years, died), c(1, 5))"} {
		by := ofTable(t, table, design, analysis.Request{Estimands: []string{estimand}, By: []string{"arm"}}).Estimates
		where := ofTable(t, table, design, analysis.Request{Estimands: []string{estimand}, Where: "arm == 'c'"}).Estimates
		for i, e := range by[len(by)-len(where):] {
			check.Near(t, e.Term, e.Estimate, where[i].Estimate, 1e-10)
			check.Near(t, e.Term+": SE", e.SE(), where[i].SE(), 1e-10)
		}
	}
	both := ofTable(t, table, design, analysis.Request{
		Estimands: []string{"survival(Surv(time, died), c(1, 5))", "survival(Surv(time, died), 1) - survival(Surv(time, died), 5)"},
		Tests:     []string{"S(1) = S(5)"},
	})
	check.Near(t, "test", math.Sqrt(both.Tests[0].F), both.Estimates[2].Estimate/both.Estimates[2].SE(), 1e-10)
}

func TestSurvivalRefusals(t *testing.T) {
	for estimand, want := range map[string]string{
		"cox(Surv(time - 1, died) ~ age)":                     "cannot be negative",
		"cox(Surv(time / 0, died) ~ age)":                     "infinite",
		"cox(Surv(time, died + 1) ~ age)":                     "as a condition",
		"cox(Surv(time, arm) ~ age)":                          "which is the event",
		"cox(Surv(died == 1, time) ~ age)":                    "not a length of time",
		"cox(Surv(time, died > 1) ~ age)":                     "no row with weight has the event",
		"cox(Surv(time, died) ~ fpc)":                         "no predictor varies",
		"cox(Surv(time, died) ~ 1)":                           "needs a predictor",
		"cox(Surv(years, time, died) ~ age)":                  "no late entry",
		"cox(time ~ age)":                                     "Surv(time, event)",
		"cox(Surv(time, died == 1 & arm != 'c') ~ age + arm)": "ratio of armc would be zero or infinite",
		"survival(Surv(time, died), 100)":                     "followed for that long",
		"survival(Surv(time, died), -1)":                      "not negative",
		"survival(Surv(time, died), c(1, 1))":                 "different",
		"log(survival(Surv(time, died), c(1, 2)))":            "several terms",
	} {
		_, err := analysis.OfTable(t.Context(), followUp(t), analysis.Options{}, request(estimand))
		check.Error(t, err, want)
	}
	_, err := analysis.OfTable(t.Context(), followUp(t), analysis.Options{}, analysis.Request{
		Estimands: []string{"cox(Surv(time, died) ~ age)"}, Tests: []string{"age"}, TestMethod: analysis.D3,
	})
	check.Error(t, err, "use d1")
}

func TestSurvivalWarnings(t *testing.T) {
	table, design := followUp(t), designOf("wt/stratum/psu/fpc")
	wantWarning(t, ofTable(t, table, design, request("cox(Surv(time, died) ~ age + I(2 * age) + arm)")), "aliased", "I(2 * age)")
	wantWarning(t, ofTable(t, table, design, request("survival(Surv(time, died), c(1, 100))")), "undefined", "S(100)")
	wantWarning(t, ofTable(t, table, design, request("survival(Surv(time, died > 1), 1)")), "no-variance", "S(1)")
	eventless := analysis.Request{Estimands: []string{"cox(Surv(time, died == 1 & arm != 'c') ~ age)"}, By: []string{"arm"}}
	wantWarning(t, ofTable(t, table, design, eventless), "undefined", "arm = c")
	early := ofTable(t, table, design, request("survival(Surv(time, died), 0.05)")).Estimates[0]
	if lower, upper := early.Limits(); !(0 < lower && lower < early.Estimate && early.Estimate < upper && upper < 1) {
		t.Errorf("%v has the interval [%v, %v]", early.Estimate, lower, upper)
	}
}

// cohort has times in whole units, and a binary x with the log hazard ratio 0.7 that is missing in 40% of the rows.
func cohort(t *testing.T, r *rand.Rand, n int) *arrowio.Table {
	t.Helper()
	times, events, x := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		x[i] = float64(r.IntN(2))
		failure, censoring := 10*r.ExpFloat64()/math.Exp(0.7*x[i]), 30*r.Float64()
		times[i] = math.Ceil(min(failure, censoring))
		if failure < censoring {
			events[i] = 1
		}
		if r.Float64() < 0.4 {
			x[i] = math.NaN()
		}
	}
	table, err := arrowio.NewTable(arrowio.Floats("time", times), arrowio.Floats("event", events), arrowio.Floats("x", x))
	check.OK(t, err)
	return table
}

func imputingX(kind release.Kind, predictors string) impute.Plan {
	return impute.Plan{Kind: kind, Variables: []impute.Variable{{Name: "x", Family: impute.Logistic, Predictors: predictors}}}
}

func TestSurvivalNeedsItsOutcomeInTheImputationModel(t *testing.T) {
	table := cohort(t, rand.New(rand.NewPCG(1, 1)), 200)
	for _, r := range []analysis.Request{
		request("cox(Surv(time, event) ~ .)"),
		{Estimands: []string{"survival(Surv(time, event), 5)"}, By: []string{"x"}},
	} {
		wantWarning(t, analyze(t, imputed(t, table, imputingX(release.Multiple, "time")), r), "uncongenial", "leaves out event")
		wantWarning(t, analyze(t, imputed(t, table, imputingX(release.Multiple, "event")), r), "uncongenial", "leaves out time")
		got := analyze(t, imputed(t, table, imputingX(release.Multiple, "event + log(time)")), r).Warnings
		if slices.ContainsFunc(got, func(w release.Warning) bool { return w.Code == "uncongenial" }) {
			t.Errorf("got %v", got)
		}
	}
	means := imputed(t, table, imputingX(release.Mean, "time + event"))
	for estimand, want := range map[string]string{
		"cox(Surv(time, event) ~ x)": "as a predictor", "cox(Surv(time, x) ~ event)": "a Cox model",
		"survival(Surv(time, x), 5)": "a survival curve",
	} {
		_, err := analysis.OfRelease(t.Context(), means, analysis.Options{}, request(estimand))
		check.Error(t, err, want)
	}
}

// The mean variance must be that of the estimates over repeated samples. In a domain that an imputed variable
// defines, Rubin's rule is conservative for any estimand, so there the curve is held to a plain share's excess.
func TestSurvivalVariancesAfterImputation(t *testing.T) {
	check.Long(t)
	estimands := request(
		"cox(Surv(time, event) ~ x)", "survival(Surv(time, event), 5, where = x == 1)", "mean(time > 5, where = x == 1)")
	for _, kind := range []release.Kind{release.Multiple, release.Plugin} {
		r := rand.New(rand.NewPCG(3, 3))
		var estimates, variances [3][]float64
		for i := range 600 {
			plan := imputingX(kind, "time + event")
			plan.M = 5
			plan.Seed = uint64(i + 1)
			for j, e := range analyze(t, imputed(t, cohort(t, r, 300), plan), estimands).Estimates {
				estimates[j] = append(estimates[j], e.Estimate)
				variances[j] = append(variances[j], e.Variance.Total)
			}
		}
		ratio := func(j int) float64 { return stat.Mean(variances[j], nil) / stat.Variance(estimates[j], nil) }
		t.Log(kind, ratio(0), ratio(1), ratio(2))
		excess := 1.0
		if kind == release.Multiple {
			excess = ratio(2)
		}
		check.Variance(t, string(kind)+" cox", estimates[0], stat.Mean(variances[0], nil))
		check.Variance(t, string(kind)+" survival", estimates[1], stat.Mean(variances[1], nil)/excess)
	}
}
