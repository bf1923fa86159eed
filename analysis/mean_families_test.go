package analysis_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// ofEveryFamily has x and a weight w; normal a and b, a count, a binary event and a class,
// all missing in the same 30% of rows.
func ofEveryFamily(t *testing.T, r *rand.Rand, rows int) *arrowio.Table {
	t.Helper()
	names := []string{"x", "w", "a", "b", "count", "event", "class"}
	values := make([][]float64, len(names))
	for range rows {
		x, shared := r.NormFloat64(), r.NormFloat64()
		logistic := func(eta float64) float64 { return distuv.Bernoulli{P: 1 / (1 + math.Exp(-eta)), Src: r}.Rand() }
		class := distuv.NewCategorical([]float64{1, math.Exp(-0.5 * x), math.Exp(0.7 * x)}, r).Rand()
		// With φ = 2. At φ = 1 the floor on its draws lifts their mean, by a term in 1/√n.
		count := distuv.Poisson{Lambda: distuv.Gamma{Alpha: math.Exp(0.6 + 0.3*x), Beta: 1, Src: r}.Rand(), Src: r}.Rand()
		row := []float64{x, 1 + r.Float64(), 2 + x + shared, 0.5*shared - x + r.NormFloat64(), count, logistic(x - 0.3), class}
		if logistic(0.6*x-0.9) == 1 {
			copy(row[2:], slices.Repeat([]float64{math.NaN()}, len(names)))
		}
		for j := range values {
			values[j] = append(values[j], row[j])
		}
	}
	columns := []*arrowio.Column{arrowio.Categories("class", values[6], []string{"p", "q", "r"}, false)}
	for j, name := range names[:6] {
		columns = append(columns, arrowio.Floats(name, values[j]))
	}
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	return table
}

func onX(name string, family impute.Family) impute.Variable {
	return impute.Variable{Name: name, Family: family, Predictors: "x"}
}

func TestEachConditionalMeanVarianceIsThatOfAThousandImputations(t *testing.T) {
	check.Long(t)
	const rows, m = 2000, 1000
	table := ofEveryFamily(t, rand.New(rand.NewPCG(1, 1)), rows)
	for _, c := range []struct {
		variables []impute.Variable
		estimands []string
	}{
		{[]impute.Variable{onX("a", impute.Normal), onX("b", impute.Normal)}, []string{"mean(a) - mean(b)", "ratio(b, a)", "var(a)", "sd(b)", "cor(a, b)", "cor(a, x)", "lm(a ~ x)"}},
		{[]impute.Variable{onX("count", impute.Poisson)}, []string{"total(count)", "var(count)", "cor(count, x)", "poisson(count ~ x)"}},
		{[]impute.Variable{onX("event", impute.Logistic)}, []string{"sd(event)", "cor(event, x)", "logit(event ~ x)"}},
		{[]impute.Variable{onX("class", impute.Multinomial)}, []string{"prop(class)", "log(mean(class == 'p') / mean(class == 'r'))"}},
	} {
		plan := impute.Plan{Kind: release.Mean, Variables: slices.Clone(c.variables), Design: survey.Spec{Weights: "w"}}
		means := analyze(t, reopened(t, imputed(t, table, plan)), request(c.estimands...)).Estimates
		if plan.Kind, plan.M, plan.Seed = release.Multiple, m, 1; len(c.variables) == 2 {
			plan.Variables[1].Predictors = "x + a" // The same joint model, in sequence.
		}
		for i, draws := range analyze(t, imputed(t, table, plan), request(c.estimands...)).Estimates {
			// They differ by the Monte Carlo error of B, and by terms in 1/n.
			name, v := draws.Estimand+" "+draws.Term, draws.Variance
			check.Within(t, name, means[i].Estimate, draws.Estimate, 4*draws.MCSE+2*draws.SE()/math.Sqrt(rows))
			check.Within(t, name+": variance", means[i].Variance.Total, v.Total, 4*v.Between*math.Sqrt(2.0/m)+20*v.Total/rows)
		}
	}
}

// refilled is a mean release as it would be at other values of a model's parameters.
func refilled(t *testing.T, made *release.Release, coefficients []float64, dispersion float64) *release.Release {
	t.Helper()
	table, err := made.Table(t.Context(), 1)
	check.OK(t, err)
	values := func(name string) []float64 {
		column, err := table.Column(name)
		check.OK(t, err)
		return slices.Clone(column.Values())
	}
	manifest := made.Manifest
	v, fit := manifest.Variables[0], *manifest.Variables[0].Fit
	fit.Dispersion, v.Fit = dispersion, &fit
	manifest.Variables = []release.Variable{v}
	names := []string{v.Name}
	if len(v.Classes) > 2 {
		names = []string{v.Classes[1].Column, v.Classes[2].Column}
	}
	x, flags, columns := values("x"), values(release.FlagColumn(v.Name)), []*arrowio.Column{}
	for k, name := range names {
		filled := values(name)
		for row := range filled {
			eta := func(k int) float64 { return coefficients[2*k] + coefficients[2*k+1]*x[row] }
			if last := len(names) - 1; flags[row] == 1 {
				filled[row] = map[string]float64{
					"normal": eta(0), "poisson": math.Exp(eta(0)), "logistic": 1 / (1 + math.Exp(-eta(0))), "multinomial": math.Exp(eta(k)) / (1 + math.Exp(eta(0)) + math.Exp(eta(last))),
				}[v.Family]
			}
		}
		columns = append(columns, arrowio.Floats(name, filled))
	}
	other, err := release.New(manifest, func(context.Context, int) (*arrowio.Table, release.Log, error) {
		changed, err := table.With(columns...)
		return changed, release.Log{}, err
	})
	check.OK(t, err)
	return other
}

func TestC2AgainstFiniteDifferences(t *testing.T) {
	const step = 1e-5
	table := ofEveryFamily(t, rand.New(rand.NewPCG(2, 2)), 300)
	for _, c := range []struct {
		v         impute.Variable
		estimands []string
	}{
		{onX("a", impute.Normal), []string{"ratio(w, a)", "sd(a)", "cor(a, x)", "lm(a ~ I(x^2))"}},
		{onX("count", impute.Poisson), []string{"log(total(count))", "var(count)", "poisson(count ~ w)"}},
		{onX("event", impute.Logistic), []string{"cor(event, x)", "logit(event ~ I(x^2))"}},
		{onX("class", impute.Multinomial), []string{"prop(class)", "var(class == 'q')"}},
	} {
		made := imputed(t, table, impute.Plan{Kind: release.Mean, Variables: []impute.Variable{c.v}, Design: survey.Spec{Weights: "w"}})
		fit, gamma := made.Manifest.Variables[0].Fit, made.Manifest.Variables[0].Covariance
		k := len(fit.Coefficients)
		moved := func(j int, by float64) []analysis.Estimate {
			theta := append(slices.Clone(fit.Coefficients), fit.Dispersion)
			theta[j] += by
			return analyze(t, refilled(t, made, theta[:k], theta[k]), request(c.estimands...)).Estimates
		}
		estimates := analyze(t, made, request(c.estimands...)).Estimates
		slopes := make([][]float64, len(estimates))
		for j := range k + 1 {
			up, down := moved(j, step), moved(j, -step)
			for i := range slopes {
				slopes[i] = append(slopes[i], (up[i].Estimate-down[i].Estimate)/(2*step))
			}
		}
		for i, d := range slopes {
			want := d[k] * d[k] * 2 * fit.Dispersion * fit.Dispersion / float64(fit.Rows-2)
			for at := range k * k {
				want += d[at/k] * gamma[at/k][at%k] * d[at%k]
			}
			check.Near(t, estimates[i].Estimand, estimates[i].Variance.C2, want, 1e-5)
		}
	}
}

func TestBootstrapAgreesWithTheInformationUnderTheModel(t *testing.T) {
	const resamples, rows = 1000, 3000
	table, plan := ofEveryFamily(t, rand.New(rand.NewPCG(3, 3)), rows), impute.Plan{Kind: release.Mean, Variables: []impute.Variable{onX("event", impute.Logistic)}}
	want := analyze(t, imputed(t, table, plan), request("mean(event)")).Estimates[0].Variance.C2
	plan.Bootstrap, plan.Seed = resamples, 1
	got := analyze(t, reopened(t, imputed(t, table, plan)), request("mean(event)")).Estimates[0].Variance.C2
	if check.Near(t, "C2", got, want, 4*math.Sqrt(2.0/resamples+2.0/rows)); got == want {
		t.Error("the bootstrap was not used")
	}
}

func TestAJointTestOfOneTermIsItsTTest(t *testing.T) {
	table := ofEveryFamily(t, rand.New(rand.NewPCG(4, 4)), 300)
	for _, kind := range []release.Kind{release.Mean, release.Plugin} {
		made := imputed(t, table, impute.Plan{Kind: kind, Variables: []impute.Variable{onX("class", impute.Multinomial)}})
		result := analyze(t, made, analysis.Request{Estimands: []string{"prop(class)", "mean(class == 'p') - mean(class == 'r')"}, Tests: []string{"classp = classr"}})
		check.Near(t, string(kind), result.Tests[0].P(), result.Estimates[3].P(), 1e-9)
	}
}
