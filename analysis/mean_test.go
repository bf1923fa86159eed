package analysis_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func checkParts(t *testing.T, got analysis.Estimate, estimate, u, c1, c2, tolerance float64) {
	t.Helper()
	check.Near(t, got.Estimand, got.Estimate, estimate, tolerance)
	check.Near(t, got.Estimand+": U", got.Variance.Within, u, tolerance)
	check.Near(t, got.Estimand+": C1", got.Variance.C1, c1, tolerance)
	check.Near(t, got.Estimand+": C2", got.Variance.C2, c2, tolerance)
	check.Near(t, got.Estimand+": total", got.Variance.Total, u+c1+c2, tolerance)
}

// The NHANES values, here and in the next test, are from a separate implementation in R.
func TestConditionalMeansOfNHANES(t *testing.T) {
	source := reopened(t, imputed(t, open(t, check.Testdata("nhanes.parquet")), impute.Plan{Kind: release.Mean, Design: nhanesDesign, Variables: nhanesModel}))
	result := analyze(t, source, request("mean(HI_CHOL)", "total(HI_CHOL)"), analysis.Request{Estimands: []string{"mean(HI_CHOL)"}, By: []string{"agecat"}})
	e := result.Estimates
	checkParts(t, e[0], 0.1092517486, 2.585924988e-05, 1.816039858e-06, 4.682686632e-08, 1e-8)
	checkParts(t, e[1], 30212090.28, 4.046192017e+12, 1.388769372e+11, 3580963129, 1e-8)
	checkParts(t, e[5], 0.1546110832, 1.408046862e-04, 8.354221189e-06, 1.923438071e-07, 1e-8)
	check.Near(t, "fmi", e[0].FMI, (e[0].Variance.C1/2+e[0].Variance.C2)/e[0].Variance.Total, 1e-14)
	if result.Rule != combine.RuleConditionalMean || e[5].DF != 16 || groupOf(e[5]) != "(59,Inf]" || len(result.Warnings) > 0 {
		t.Errorf("got %+v", result)
	}
}

func TestConditionalMeansOfPoverty(t *testing.T) {
	source := reopened(t, imputed(t, open(t, check.Shared(t, "data/nhanes_2015_2016.csv")), impute.Plan{
		Kind: release.Mean, Design: survey.Spec{Weights: "wtint2yr", Strata: "sdmvstra", PSU: "sdmvpsu"},
		Variables: []impute.Variable{{Name: "indfmpir", Predictors: "ridageyr + factor(riagendr) + factor(ridreth3) + dmdfmsiz"}},
	}))
	const slope = "(mean(indfmpir * ridageyr) - mean(indfmpir) * mean(ridageyr)) / (mean(ridageyr^2) - mean(ridageyr)^2)"
	e := analyze(t, source, request("mean(indfmpir)", "ratio(dmdfmsiz, indfmpir)", slope)).Estimates
	checkParts(t, e[0], 2.830034686, 0.01000104408, 5.686195029e-05, 2.06036083e-06, 1e-8)
	checkParts(t, e[1], 1.171732444, 0.003263815508, 9.747542664e-06, 3.531967334e-07, 1e-8)
	checkParts(t, e[2], 0.01154477199, 2.229973476e-06, 1.300050928e-07, 5.191230816e-09, 1e-8)
}

func TestConditionalMeansMatchR(t *testing.T) {
	for _, row := range check.Reference(t, "conditional_mean.csv") {
		source := reopened(t, imputed(t, households(t), impute.Plan{
			Kind: release.Mean, Design: designOf(row.Text("design")),
			Variables: []impute.Variable{{Name: row.Text("variable"), Predictors: row.Text("predictors")}},
		}))
		got := analyze(t, source, request(row.Text("estimand"))).Estimates[0]
		checkParts(t, got, row.Number("estimate"), row.Number("within"), row.Number("c1"), row.Number("c2"), 1e-8)
	}
}

func TestEveryRouteToAClassAgrees(t *testing.T) {
	table := households(t)
	insured, err := table.Column("insured")
	check.OK(t, err)
	flags := make([]float64, table.Rows())
	for row, value := range insured.Values() {
		flags[row] = value - 1
	}
	table, err = table.With(arrowio.Booleans("flag", flags), arrowio.Integers("code", insured.Values()))
	check.OK(t, err)
	source := reopened(t, imputed(t, table, impute.Plan{Kind: release.Mean, Design: householdsDesign, Categorical: []string{"code"}, Variables: []impute.Variable{
		{Name: "insured", Predictors: "age"}, {Name: "flag", Predictors: "age"}, {Name: "code", Predictors: "age"},
	}}))
	want := analyze(t, source, analysis.Request{Estimands: []string{"mean(insured) - 1"}, By: []string{"urban"}}).Estimates[1]
	for estimand, term := range map[string]string{
		"prop(insured)": "insured2", "prop(factor(insured))": "factor(insured)2", "prop(flag)": "flagTRUE", "prop(code)": "code2",
		"mean(flag)": "flag", "mean(!(!flag))": "!(!flag)", "mean(insured %in% c(2, 3))": "insured %in% c(2, 3)", "mean(ifelse(code == 1, 0, 1))": "ifelse(code == 1, 0, 1)",
	} {
		e := analyze(t, source, analysis.Request{Estimands: []string{estimand}, Where: "urban"}).Estimates
		got := e[len(e)-1]
		if checkParts(t, got, want.Estimate, want.Variance.Within, want.Variance.C1, want.Variance.C2, 1e-12); got.Term != term {
			t.Errorf("%s has the term %s, want %s", estimand, got.Term, term)
		}
	}
}

func TestMeanReleaseRefusals(t *testing.T) {
	source := imputed(t, households(t), impute.Plan{Kind: release.Mean, Variables: householdsModels})
	for _, c := range []struct {
		request analysis.Request
		reason  string
	}{
		{request("mean(income > 3)"), "not linear"},
		{request("mean(log(income))"), "not linear"},
		{request("mean(income^2)"), "not linear"},
		{request("mean(income * income)"), "not linear"},
		{request("total(1 / income)"), "not linear"},
		{request("mean(income == 50)"), "not linear"},
		{request("mean(insured > 1)"), "=="},
		{request("prop(income)"), "fall in no class"},
		{request("mean(age, where = income > 50)"), "domain"},
		{request("ratio(income, insured)"), "covariance"},
		{analysis.Request{Estimands: []string{"mean(age)"}, By: []string{"tenure"}}, "domain"},
		{analysis.Request{Estimands: []string{"mean(age)"}, Where: "tenure_prob_own > 0.5"}, "domain"},
	} {
		_, err := analysis.OfRelease(t.Context(), source, analysis.Options{}, c.request)
		wantRefusal(t, err, fault.Unsupported, "kind", c.reason, "--kind multiple")
	}
	_, err := analysis.OfRelease(t.Context(), source, analysis.Options{}, request("mean(tenure_prob_own)"))
	check.Error(t, err, "prop(tenure)")
}

func TestModelsOnDisjointRowsAdd(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	const n = 200
	first, a, b := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		a[i], b[i] = math.NaN(), math.NaN()
		if first[i] = float64(i % 2); i%2 == 1 && i%5 > 0 {
			a[i] = r.NormFloat64()
		} else if i%5 > 0 {
			b[i] = r.NormFloat64()
		}
	}
	table, _ := arrowio.NewTable(arrowio.Booleans("first", first), arrowio.Floats("a", a), arrowio.Floats("b", b))
	source := imputed(t, table, impute.Plan{Kind: release.Mean, Variables: []impute.Variable{{Name: "a", Predictors: "1"}, {Name: "b", Predictors: "1"}}})
	e := analyze(t, source, request("mean(a, where = first)", "mean(b, where = !first)", "mean(a, where = first) - mean(b, where = !first)")).Estimates
	x, y := e[0].Variance, e[1].Variance
	checkParts(t, e[2], e[0].Estimate-e[1].Estimate, x.Within+y.Within, x.C1+y.C1, x.C2+y.C2, 1e-12)
}

// TestCoverageWithALargeSamplingFraction checks the factor 2 − f, which is not in
// the papers, on samples of 80% of a finite population.
func TestCoverageWithALargeSamplingFraction(t *testing.T) {
	const population, n, trials = 500, 400, 3000
	r := rand.New(rand.NewPCG(2, 2))
	covered := 0.0
	for range trials {
		x, y, size := make([]float64, n), make([]float64, n), make([]float64, n)
		truth := 0.0
		for i := range population {
			predictor := r.NormFloat64()
			value := predictor/2 + r.NormFloat64()
			if truth += value / population; i < n {
				if x[i], y[i], size[i] = predictor, value, population; r.Float64() < 0.3 {
					y[i] = math.NaN()
				}
			}
		}
		table, _ := arrowio.NewTable(arrowio.Floats("x", x), arrowio.Floats("y", y), arrowio.Floats("N", size))
		source := imputed(t, table, impute.Plan{Kind: release.Mean, Design: survey.Spec{FPC: "N"}, Variables: []impute.Variable{{Name: "y", Predictors: "x"}}})
		if lower, upper := analyze(t, source, request("mean(y)")).Estimates[0].Interval(0.95); lower < truth && truth < upper {
			covered++
		}
	}
	check.Within(t, "coverage", covered/trials, 0.95, 3.5*math.Sqrt(0.95*0.05/trials))
}
