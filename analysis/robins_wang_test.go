package analysis_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/exchange"
	"github.com/mi/mi/internal/check"
)

// The imputation models are wrong on purpose, and the second rests on the first.
func TestRobinsWangAgreesWithABootstrapOfTheWholeProcedure(t *testing.T) {
	check.Long(t)
	const rows, resamples = 1000, 600
	r := rand.New(rand.NewPCG(1, 1))
	table := ofEveryFamily(t, r, rows)
	estimate := func(table *arrowio.Table) []analysis.Estimate {
		return analyze(t, imputed(t, table, impute.Plan{Kind: release.Plugin, M: 3, Seed: r.Uint64(), Variables: []impute.Variable{
			{Name: "event", Predictors: "I(x > 0)"}, {Name: "a", Predictors: "event + I(x^2)"},
		}}), request("logit(event ~ x)", "lm(x ~ event)", "mean(a, where = event == 1)")).Estimates
	}
	estimates := estimate(table)
	replicated := make([][]float64, len(estimates))
	for range resamples {
		chosen := make([]int32, rows)
		for i := range chosen {
			chosen[i] = r.Int32N(rows)
		}
		resample, err := table.Take(chosen)
		check.OK(t, err)
		for i, e := range estimate(resample) {
			replicated[i] = append(replicated[i], e.Estimate)
		}
	}
	for i, e := range estimates {
		check.Near(t, e.Estimand+" "+e.Term, e.SE(), stat.StdDev(replicated[i], nil), 4*math.Sqrt(0.5/resamples+0.5/rows))
	}
}

// An outside analyst follows Corollary 1 as printed, from the exported scores alone.
func TestExportedScoresGiveCorollary1(t *testing.T) {
	const n, m = 200, 4
	made := imputed(t, ofEveryFamily(t, rand.New(rand.NewPCG(2, 2)), n), impute.Plan{Kind: release.Plugin, M: m, Variables: []impute.Variable{onX("a", impute.Normal)}})
	scores, err := exchange.NewScores(made.Manifest)
	check.OK(t, err)
	var stacked *arrowio.Table
	check.OK(t, exchange.Export(t.Context(), made, exchange.SAS, scores, func(table *arrowio.Table) error { stacked = table; return nil }))
	lambda, err := scores.Lambda()
	check.OK(t, err)
	values := func(table *arrowio.Table, name ...any) []float64 {
		column, err := table.Column(fmt.Sprint(name...))
		check.OK(t, err)
		return column.Values()
	}
	u, mean := make([]float64, n*m), make([]float64, n) // The estimating function of the mean of a², and its mean over j.
	floats.MulTo(u, values(stacked, "a"), values(stacked, "a"))
	floats.AddConst(-stat.Mean(u, nil), u)
	for i, value := range u {
		mean[i%n] += value / m
	}
	kappa, omega := make([]float64, 3), floats.Dot(mean, mean)/n
	for p := range kappa {
		kappa[p] = floats.Dot(u, values(stacked, "S_mis_", p+1)) / (n * m)
	}
	for p := range kappa {
		omega += kappa[p] * (floats.Dot(values(lambda, "D_", p+1), kappa) + 2*floats.Dot(values(stacked, "D_", p+1)[:n], mean)/n)
	}
	check.Near(t, "variance", analyze(t, reopened(t, made), request("mean(a^2)")).Estimates[0].Variance.Total, omega/(n-1), 1e-10)
}

func TestPluginRefusals(t *testing.T) {
	table := households(t)
	for want, variables := range map[string][]impute.Variable{
		"needs the score function": {{Name: "income", Family: impute.PMM}},
		"as in chained equations":  {{Name: "income", Predictors: "tenure"}, {Name: "tenure", Predictors: "income"}},
		"would not follow":         {{Name: "income", Lower: "0"}},
	} {
		_, err := impute.Run(t.Context(), table, impute.Plan{Kind: release.Plugin, Variables: variables}, impute.Options{})
		check.Error(t, withFlags(err), want, "--kind multiple")
	}
	for _, kind := range []release.Kind{release.Plugin, release.Mean} {
		made := imputed(t, table, impute.Plan{Kind: kind, M: 1, Variables: householdsModels})
		_, err := analysis.OfRelease(t.Context(), made, analysis.Options{}, request("median(income)"))
		wantRefusal(t, err, fault.Unsupported, "kind", "quantile", "--kind multiple")
	}
}

func TestLikelihoodRatiosAgreeWithWaldInEveryKind(t *testing.T) {
	const rows = 3000
	all := ofEveryFamily(t, rand.New(rand.NewPCG(5, 5)), rows)
	table, err := all.Select("x", "w", "a", "b")
	check.OK(t, err)
	for _, plan := range []impute.Plan{
		{Kind: release.Nested, M: 4, R: 3, FirstStage: []string{"a"}}, {Kind: release.Partial, M: 4, R: 3, Replace: []string{"b"}}, {Kind: release.Full, M: 20},
	} {
		plan.Defaults = impute.DefaultsLinear // The rules are under test here, not the models.
		made, r := imputed(t, table, plan), analysis.Request{Estimands: []string{"lm(b ~ x + a + w + I(w^2))"}, Tests: []string{"w, I(w^2)"}}
		wald := analyze(t, made, r).Tests[0]
		r.TestMethod = analysis.D3
		// A linear model's likelihood is quadratic but for σ².
		check.Near(t, string(plan.Kind), analyze(t, made, r).Tests[0].F, wald.F, 4*math.Sqrt(2.0/rows))
	}
}
