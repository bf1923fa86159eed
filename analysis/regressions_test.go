package analysis_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// R's general optimizer leaves an error that goes with the standard error, however small a coefficient is.
func TestClassRegressionsAndMarginsMatchR(t *testing.T) {
	for _, row := range check.Reference(t, "regressions.csv") {
		var design survey.Spec
		check.OK(t, json.Unmarshal([]byte(row.Text("design")), &design))
		if design.ReplicateFile != "" {
			design.ReplicateFile = check.Testdata(design.ReplicateFile)
		}
		r := analysis.Request{Estimands: []string{row.Text("estimand")}, Where: row.Text("where")}
		got := ofTable(t, open(t, check.Testdata(row.Text("file"))), design, r).Estimates
		estimates, ses := row.Numbers("estimate"), row.Numbers("se")
		if len(got) != len(ses) {
			t.Fatalf("%s has %d terms", r.Estimands, len(got))
		}
		for i, e := range got {
			name := row.Text("file") + " " + design.Strata + design.Replicates + " " + e.Estimand + " " + e.Term
			check.Within(t, name, e.Estimate, estimates[i], 1e-6*max(ses[i], math.Abs(estimates[i])))
			check.Near(t, name+": SE", e.SE(), ses[i], 1e-6)
		}
	}
}

func wantTerms(t *testing.T, estimates []analysis.Estimate, want ...string) {
	t.Helper()
	var got []string
	for _, e := range estimates {
		got = append(got, e.Term)
	}
	if !slices.Equal(got, want) {
		t.Fatalf("got the terms %q, want %q", got, want)
	}
}

func wantSameEstimates(t *testing.T, got, want []analysis.Estimate) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d estimates, want %d", len(got), len(want))
	}
	for i, e := range got {
		check.Near(t, e.Estimand+" "+e.Term, e.Estimate, want[i].Estimate, 1e-7)
		check.Near(t, e.Estimand+" "+e.Term+": SE", e.SE(), want[i].SE(), 1e-7)
	}
}

// graded has an outcome of three ordered classes, which is missing at random in the column "partial".
func graded(t *testing.T, r *rand.Rand, rows int) *arrowio.Table {
	t.Helper()
	var x, g, y, partial, high []float64
	for range rows {
		covariate := r.NormFloat64()
		group := math.Floor(3 / (1 + math.Exp(r.NormFloat64()-covariate/2)))
		latent := 1.5*covariate + group/2 + math.Log(1/r.Float64()-1)
		class := min(max(math.Floor(latent)+1, 0), 2)
		x = append(x, covariate)
		g = append(g, group)
		y = append(y, class)
		high = append(high, math.Floor(class/2))
		if r.Float64() < 0.3 {
			class = math.NaN()
		}
		partial = append(partial, class)
	}
	classes := []string{"low", "middle", "high"}
	table, err := arrowio.NewTable(
		arrowio.Floats("x", x), arrowio.Categories("g", g, []string{"a", "b", "c"}, false),
		arrowio.Categories("y", y, classes, true), arrowio.Categories("text", y, classes, false),
		arrowio.Categories("partial", partial, classes, true), arrowio.Floats("high", high),
		arrowio.Floats("w", slices.Repeat([]float64{3}, rows)))
	check.OK(t, err)
	return table
}

var gradedDesign = survey.Spec{Weights: "w"}

func TestClassRegressionsNameTestAndOrderTheirTerms(t *testing.T) {
	table := graded(t, rand.New(rand.NewPCG(1, 1)), 300)
	result := ofTable(t, table, gradedDesign, analysis.Request{
		Estimands: []string{"ologit(y ~ x + g)", "mlogit(y ~ g)"}, Tests: []string{"g"},
	})
	wantTerms(t, result.Estimates, "x", "gb", "gc", "low|middle", "middle|high",
		"middle:(Intercept)", "middle:gb", "middle:gc", "high:(Intercept)", "high:gb", "high:gc")
	if result.Tests[0].DF1 != 2 || result.Tests[1].DF1 != 4 || result.Estimates[0].Scale != analysis.ScaleLogOdds {
		t.Errorf("got %+v", result.Tests)
	}
	listed := ofTable(t, table, gradedDesign, request(`ologit(text ~ 0 + x + g, levels = c("low", "middle", "high"))`))
	wantSameEstimates(t, listed.Estimates, result.Estimates[:5])
}

func TestAnAbsentClassHasNoTerms(t *testing.T) {
	table := graded(t, rand.New(rand.NewPCG(2, 2)), 300)
	r := request("ologit(y ~ x)", "mlogit(y ~ x)", "logit(high ~ x)")
	r.Where = `y != "middle"`
	got := ofTable(t, table, gradedDesign, r).Estimates
	wantTerms(t, got, "x", "low|high", "high:(Intercept)", "high:x", "(Intercept)", "x")
	wantSameEstimates(t, got[:1], got[5:])
	wantSameEstimates(t, got[2:4], got[4:])

	r = analysis.Request{Estimands: []string{"mlogit(y ~ x)"}, By: []string{"g"}, Where: `g != "b" | y != "low"`}
	wantWarning(t, ofTable(t, table, gradedDesign, r), "reference-varies", "ymiddle")

	// Only the first district has this class, so the replicate without it is lost.
	jackknife := survey.Spec{Weights: "pw", Replicates: "jk*", ReplicateMethod: "jk1"}
	rare := request("ologit(ifelse(snum == 236, 2, api00 > 650) ~ meals)")
	wantWarning(t, ofTable(t, open(t, check.Testdata("apiclus.csv")), jackknife, rare), "lost-replicates", "1 replicate")
}

// With two classes these are logistic regressions, penalty and all.
func TestSeparatedClassRegressionsKeepThePriorsVariance(t *testing.T) {
	table := graded(t, rand.New(rand.NewPCG(3, 3)), 200)
	want := ofTable(t, table, gradedDesign, request("logit(x > 0 ~ x)")).Estimates
	result := ofTable(t, table, gradedDesign, request("mlogit(x > 0 ~ x)", "ologit(x > 0 ~ x)"))
	wantSameEstimates(t, result.Estimates[:3], append(want, want[1]))
	// No row has influence on a separated slope, so the sandwich alone would make it look precise.
	for model, separated := range map[string]int{"mlogit(g ~ I(g == 'c'))": 3, "ologit(y ~ high)": 0} {
		result := ofTable(t, table, gradedDesign, request(model))
		wantWarning(t, result, "separation", "penalised")
		// The prior's part of the posterior variance Γ is at least (Γ/2.5)², for its standard deviation of 2.5.
		posterior := ofTable(t, table, survey.Spec{}, request(model)).Estimates[separated].SE()
		check.Between(t, model, result.Estimates[separated].SE(), posterior*posterior/2.5, posterior)
	}
	wantWarning(t, ofTable(t, table, gradedDesign, request("margins(logit(high ~ y), y)")), "separation", "penalised")
}

func TestMarginsReduceToMeansAndCoefficients(t *testing.T) {
	table := households(t)
	of := func(estimands ...string) []analysis.Estimate {
		return ofTable(t, table, householdsDesign, request(estimands...)).Estimates
	}
	alone := of("margins(probit(size > 2 ~ urban), urban)")
	wantTerms(t, alone, "urbanFALSE", "urbanTRUE")
	wantSameEstimates(t, alone, of("prop(size > 2, where = !urban)", "prop(size > 2, where = urban)"))
	if alone[0].Scale != analysis.ScaleProportion {
		t.Errorf("got the scale %v", alone[0].Scale)
	}
	wantSameEstimates(t, of(`margins(lm(age ~ log2(size) + urban), size, at = c(2, 4), contrast = "difference")`),
		of("lm(age ~ log2(size) + urban)")[1:2])
	ratio := of(`margins(poisson(size ~ urban + age, where = age > 30), urban, contrast = "log-ratio")`)
	wantTerms(t, ratio, "urbanTRUE vs urbanFALSE")
	wantSameEstimates(t, ratio, of("poisson(size ~ urban + age, where = age > 30)")[1:2])

	tests := ofTable(t, table, householdsDesign, analysis.Request{Tests: []string{"region"}, Estimands: []string{
		"lm(age ~ region + size)", "margins(lm(age ~ region + size), region)",
		`margins(lm(age ~ region + size), region, contrast = "difference")`,
	}}).Tests
	for _, test := range tests[1:] {
		check.Near(t, test.Estimand, test.F, tests[0].F, 1e-8)
	}
}

// Knots, levels and offsets are those of the fit, though every row is given one value.
func TestMarginsKeepTheCodingOfTheFit(t *testing.T) {
	table := households(t)
	of := func(estimand string) []analysis.Estimate {
		return ofTable(t, table, householdsDesign, request(estimand)).Estimates
	}
	wantSameEstimates(t, of(`margins(lm(age ~ factor(region, ref = "west") + size), region)`),
		of("margins(lm(age ~ region + size), region)"))
	wantSameEstimates(t, of(`margins(lm(age ~ factor(size, ref = "2") + urban), size, at = c(1, 3))`),
		of("margins(lm(age ~ factor(size) + urban), size, at = c(1, 3))"))
	wantSameEstimates(t, of("margins(lm(size ~ cut(age, c(0, 50, 200))), age, at = 60)"), of("mean(size, where = age > 50)"))
	wantSameEstimates(t, of("margins(lm(size ~ urban + age + offset(age)), urban)"), of("margins(lm(size ~ urban + age), urban)"))
	wantSameEstimates(t, of("margins(lm(size ~ ns(age, 1) + urban), age, at = c(30, 60))"),
		of("margins(lm(size ~ age + urban), age, at = c(30, 60))"))
}

func TestMarginsThatTheDataDoNotDetermineAreLeftOut(t *testing.T) {
	table := graded(t, rand.New(rand.NewPCG(4, 4)), 300)
	for absent, want := range map[string][]string{"a": {"gb", "gc"}, "c": {"ga", "gb"}} {
		r := request("margins(lm(x ~ g * y), g)")
		r.Where = `g != "` + absent + `" | y != "low"`
		result := ofTable(t, table, gradedDesign, r)
		wantTerms(t, result.Estimates, want...)
		wantWarning(t, result, "undefined", "g"+absent)
	}
	wantSameEstimates(t, ofTable(t, table, gradedDesign, request("margins(logit(high ~ g + x + I(2 * x)), g)")).Estimates,
		ofTable(t, table, gradedDesign, request("margins(logit(high ~ g + x), g)")).Estimates)
}

// The covariate explains most of the outcome, so a variance that took it as fixed would be a fifth of the truth.
func TestMarginsAllowForTheSampledCovariates(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	var errors []float64
	for range 400 {
		var x, g, y []float64
		for i := range 200 {
			x = append(x, r.NormFloat64())
			g = append(g, float64(i%2))
			y = append(y, g[i]+3*x[i]+r.NormFloat64())
		}
		table, err := arrowio.NewTable(arrowio.Floats("x", x), arrowio.Floats("g", g), arrowio.Floats("y", y))
		check.OK(t, err)
		e := ofTable(t, table, survey.Spec{}, request("margins(lm(y ~ g * x), g)")).Estimates[1]
		errors = append(errors, (e.Estimate-1)/e.SE())
	}
	check.Mean(t, "standardized error", errors, 0)
	check.Variance(t, "standardized error", errors, 1)
}

func TestClassRegressionsAndMarginsOnReleases(t *testing.T) {
	table := graded(t, rand.New(rand.NewPCG(6, 6)), 1500)
	variables := []impute.Variable{{Name: "partial", Predictors: "x + g", Family: impute.Multinomial}}
	estimands := request("ologit(partial ~ x + g)", "mlogit(partial ~ x)", `margins(logit(partial == "high" ~ g + x), g)`)
	made := func(kind release.Kind, m int) *release.Release {
		return imputed(t, table, impute.Plan{Kind: kind, M: m, Seed: 1, Design: gradedDesign, Variables: variables})
	}
	// The rules estimate the same variance. With m = 40 and an fmi of 0.3, Rubin's SE is itself uncertain by 3.5%.
	rubin := analyze(t, made(release.Multiple, 40), estimands).Estimates
	for i, e := range analyze(t, made(release.Plugin, 20), estimands).Estimates {
		check.Near(t, e.Term+": Robins–Wang", e.SE(), rubin[i].SE(), 0.14)
	}
	means := made(release.Mean, 0)
	for i, e := range analyze(t, means, request(estimands.Estimands[2])).Estimates {
		check.Near(t, e.Term+": conditional means", e.SE(), rubin[len(rubin)-3+i].SE(), 0.14)
	}
	wantSameEstimates(t, analyze(t, means, request(`margins(logit(partial == "high" ~ g), g, at = "b")`)).Estimates,
		analyze(t, means, request(`mean(partial == "high", where = g == "b")`)).Estimates)
	_, err := analysis.OfRelease(t.Context(), means, analysis.Options{}, request("ologit(partial ~ x)"))
	check.Error(t, err, "an ordinal regression")
}

func TestClassRegressionsAndMarginsRefuse(t *testing.T) {
	table := graded(t, rand.New(rand.NewPCG(7, 7)), 200)
	for estimand, want := range map[string]string{
		"ologit(text ~ x)": "no declared order",
		`ologit(text ~ x, levels = c("low", "high"))`: `"middle", which levels does not list`,
		"mlogit(x ~ g)":                             "200 distinct values",
		`mlogit(y ~ x, where = y == "low")`:         "two or more classes",
		"mlogit(y ~ x, at = 1)":                     "levels and where",
		"margins(mean(x), g)":                       "takes a model written as",
		"margins(ologit(y ~ g), g)":                 "name it in quotes",
		`margins(ologit(y ~ g), g, class = "top")`:  `no row has the class "top"`,
		"mlogit(y ~ g + offset(x))":                 "cannot have an offset",
		"margins(lm(x ~ y), g)":                     "not among the model's predictors",
		"margins(lm(high ~ x), x)":                  "choose some with at",
		"margins(lm(high ~ x), x > 0)":              "name one",
		`margins(lm(x ~ g), g, at = "d")`:           `no category "d"`,
		"margins(lm(x ~ g), g, at = 1)":             "categories in quotes",
		`margins(lm(x ~ g), g, contrast = "ratio")`: "log-ratio",
		"margins(lm(x ~ g), g, where = x > 100)":    "cannot be estimated",
		"2 * margins(lm(x ~ g), g)":                 "several terms",
	} {
		_, err := analysis.OfTable(t.Context(), table, analysis.Options{}, request(estimand))
		check.Error(t, err, want)
	}
}
