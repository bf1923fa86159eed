package analysis_test

import (
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// TestConditionalMeansAreTheLimitOfMultipleImputation allows four Monte Carlo
// errors, which come from the imputations themselves.
func TestConditionalMeansAreTheLimitOfMultipleImputation(t *testing.T) {
	const m = 500
	for _, c := range []struct {
		table    *arrowio.Table
		plan     impute.Plan
		requests []analysis.Request
	}{
		{open(t, check.Testdata("nhanes.parquet")), impute.Plan{Design: nhanesDesign, Variables: nhanesModel},
			[]analysis.Request{request("mean(HI_CHOL)", "total(HI_CHOL)"), {Estimands: []string{"mean(HI_CHOL)"}, By: []string{"agecat"}}}},
		{households(t), impute.Plan{Design: designOf("wt/stratum/psu/psus"), Variables: householdsModels},
			[]analysis.Request{request("mean(income)", "log(ratio(size, income))", "prop(tenure)")}},
	} {
		c.plan.Kind = release.Mean
		means := analyze(t, imputed(t, c.table, c.plan), c.requests...).Estimates
		c.plan.Kind, c.plan.M, c.plan.Seed = release.Multiple, m, 1
		for i, draws := range analyze(t, imputed(t, c.table, c.plan), c.requests...).Estimates {
			shares := make([]float64, m) // Each imputation's part in T.
			for j, e := range draws.Imputations {
				shares[j] = e.Variance + (e.Value-draws.Estimate)*(e.Value-draws.Estimate)
			}
			name := draws.Estimand + groupOf(draws)
			check.Within(t, name, draws.Estimate, means[i].Estimate, 4*math.Sqrt(draws.Variance.Between/m))
			check.Within(t, name+": variance", draws.Variance.Total, means[i].Variance.Total, 4*stat.StdDev(shares, nil)/math.Sqrt(m))
		}
	}
}

func TestPoolingIsTheRuleOnEachFile(t *testing.T) {
	source := reopened(t, imputed(t, households(t), impute.Plan{M: 4, Seed: 1, Design: householdsDesign, Variables: householdsModels}))
	byTenure := analysis.Request{Estimands: []string{"mean(income > 55)"}, By: []string{"tenure"}, Where: "insured == 1"}
	result := analyze(t, source, byTenure)
	for d, got := range result.Estimates {
		var each []combine.Estimate
		fewestDF := math.Inf(1)
		for number := 1; number <= 4; number++ {
			table, err := source.Table(t.Context(), number)
			check.OK(t, err)
			alone, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: householdsDesign}, byTenure)
			check.OK(t, err)
			check.OK(t, table.Close())
			wantWarning(t, alone, "imputed-as-complete", "income")
			each = append(each, alone.Estimates[d].Imputations...)
			fewestDF = min(fewestDF, alone.Estimates[d].DF)
		}
		if want, _ := combine.BarnardRubin(each, fewestDF); got.Inference != want || want.Variance.Between == 0 {
			t.Errorf("got %+v, want %+v", got.Inference, want)
		}
	}
	wantWarning(t, result, "uncongenial", "insured, tenure")
	one, err := analysis.OfRelease(t.Context(), source, analysis.Options{Threads: 1}, byTenure)
	if err != nil || !reflect.DeepEqual(one, result) || result.Rule != combine.RuleBarnardRubin {
		t.Errorf("on one thread: %+v (%v), want %+v", one, err, result)
	}
}

func TestNothingMissingGivesTheCompleteAnswer(t *testing.T) {
	table, _ := arrowio.NewTable(arrowio.Floats("y", []float64{0.1, 0.7, 0.2, 0.9}))
	plain, err := analysis.OfTable(t.Context(), table, analysis.Options{}, request("mean(y^2)"))
	check.OK(t, err)
	for _, kind := range []release.Kind{release.Multiple, release.Mean, release.Plugin} {
		got := analyze(t, reopened(t, imputed(t, table, impute.Plan{Kind: kind})), request("mean(y^2)")).Estimates[0]
		check.Near(t, "variance", got.Variance.Total, plain.Estimates[0].Variance.Total, 1e-14)
		if got.Estimate != plain.Estimates[0].Estimate || got.Variance.Between != 0 || got.FMI != 0 {
			t.Errorf("%s: got %+v", kind, got)
		}
	}
}

func TestClassesAndDomainsAreMatchedByValue(t *testing.T) {
	tables := [][]float64{{1, 1, 3, 3}, {1, 2, 3, 3}}
	source, err := release.New(release.Manifest{Kind: release.Multiple, M: 2, R: 1, Variables: []release.Variable{{Name: "g", Imputed: 1}}},
		tablesOf(func(number int) []*arrowio.Column {
			return []*arrowio.Column{arrowio.Floats("g", tables[number-1]), arrowio.Floats("y", []float64{1, 2, 3, 5})}
		}))
	check.OK(t, err)
	for k, want := range []float64{0.375, 0.125, 0.5} { // A class that is absent has a share of zero.
		check.Near(t, "share", analyze(t, source, request("prop(g)")).Estimates[k].Estimate, want, 1e-15)
	}
	result := analyze(t, source, analysis.Request{Estimands: []string{"mean(y)"}, By: []string{"g"}})
	wantWarning(t, result, "undefined", "g = 2")
	if e := result.Estimates; len(e) != 2 || e[0].Estimate != 1.25 || e[1].Estimate != 4 {
		t.Errorf("got %+v", e)
	}
}

func TestOverridesWarn(t *testing.T) {
	plan := impute.Plan{M: 3, Design: householdsDesign, Variables: householdsModels}
	with := func(options analysis.Options) (*analysis.Result, error) {
		return analysis.OfRelease(t.Context(), imputed(t, households(t), plan), options, request("mean(income)"))
	}
	for options, code := range map[*analysis.Options]string{
		{Rule: combine.RuleRubin}: "rule-override", {Rule: combine.RuleComplete}: "rule-override", {Design: survey.Spec{Weights: "size"}}: "design-override",
	} {
		result, err := with(*options)
		check.OK(t, err)
		wantWarning(t, result, code, "release")
	}
	_, err := with(analysis.Options{Rule: combine.RuleConditionalMean})
	check.Error(t, err, "cannot be applied to a multiple release")
	plan.M = 1
	_, err = with(analysis.Options{})
	check.Error(t, err, "at least two imputations")
}
