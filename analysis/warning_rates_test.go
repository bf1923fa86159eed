package analysis_test

import (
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

// unit is a row's predictors: x is standard normal, u uniform on 1 to 5, g is 1 in 30% of rows, k is 1 to 4,
// and the weight w is log-normal. z is normal, and correlated with x.
type unit struct {
	x, z, u, g, k, w float64
	r                *rand.Rand
}

func (u unit) noise() float64 { return u.r.NormFloat64() }

func (u unit) event(logOdds float64) float64 {
	return distuv.Bernoulli{P: 1 / (1 + math.Exp(-logOdds)), Src: u.r}.Rand()
}

// population says how y is made, and what is missing: by default y, in 30% of rows and more where z is high.
type population struct {
	rows    int
	y       func(unit) float64
	whole   bool
	missing []string
}

func (p population) sample(t *testing.T, r *rand.Rand) *arrowio.Table {
	t.Helper()
	names := []string{"y", "x", "z", "u", "g", "k", "w", "stratum", "psu"}
	values := make([][]float64, len(names))
	missing := p.missing
	if missing == nil {
		missing = []string{"y"}
	}
	for row := range p.rows {
		u := unit{x: r.NormFloat64(), u: 1 + 4*r.Float64(), k: float64(1 + r.IntN(4)), w: 50 * math.Exp(0.7*r.NormFloat64()), r: r}
		u.z = 0.5*u.x + u.noise()
		u.g = u.event(-0.85)
		for j, value := range []float64{p.y(u), u.x, u.z, u.u, u.g, u.k, u.w, float64(row % 10), float64(row % 40)} {
			if slices.Contains(missing, names[j]) && u.event(0.6*u.z-0.95) == 1 {
				value = math.NaN()
			}
			values[j] = append(values[j], value)
		}
	}
	columns := make([]*arrowio.Column, len(names))
	for j, name := range names {
		columns[j] = arrowio.Floats(name, values[j])
		if name == "y" && p.whole || j >= 4 && name != "w" {
			columns[j] = arrowio.Integers(name, values[j])
		}
	}
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	return table
}

func written(name, predictors string, family impute.Family) impute.Variable {
	return impute.Variable{Name: name, Predictors: predictors, Family: family}
}

func planOf(variables ...impute.Variable) impute.Plan { return impute.Plan{Variables: variables} }

func ofKind(kind release.Kind, plan impute.Plan) impute.Plan {
	plan.Kind = kind
	return plan
}

func weighted(plan impute.Plan) impute.Plan {
	plan.Design = survey.Spec{Weights: "w"}
	return plan
}

func clustered(plan impute.Plan) impute.Plan {
	plan.Design = survey.Spec{Weights: "w", Strata: "stratum", PSU: "psu"}
	return plan
}

// warningsOf makes a release and, if there are estimands, analyzes it.
func warningsOf(t *testing.T, table *arrowio.Table, plan impute.Plan, estimands ...string) []release.Warning {
	t.Helper()
	made := imputed(t, table, plan)
	manifest, err := made.FinalManifest(t.Context())
	check.OK(t, err)
	if len(estimands) == 0 {
		return manifest.Warnings
	}
	result, err := analysis.OfRelease(t.Context(), made, analysis.Options{}, request(estimands...))
	check.OK(t, err)
	return slices.Concat(manifest.Warnings, result.Warnings)
}

func straightLine(u unit) float64 { return 1 + u.x + 0.5*u.z + u.noise() }

type rightModel struct {
	name      string
	data      population
	plan      impute.Plan
	estimands []string
}

func rightModels() []rightModel {
	line := planOf(written("y", "x + z", impute.Normal))
	usual := []string{"mean(y)", "lm(y ~ x + z)"}
	nearZero := func(u unit) float64 { return 4.5 + u.x + u.noise() } // 3.2 SDs above it
	return []rightModel{
		{"normal, 40 rows", population{rows: 40, y: straightLine}, line, usual},
		{"normal", population{rows: 500, y: straightLine}, line, []string{"median(y)", "mean(y, where = x > 0)", "cor(y, x)"}},
		{"normal, clustered design", population{rows: 800, y: straightLine}, clustered(line), usual},
		{"normal, seldom negative", population{rows: 300, y: nearZero}, line, usual},
		{"whole numbers", population{rows: 500, whole: true, y: func(u unit) float64 { return math.Round(20 + 2*straightLine(u)) }}, line, usual},
		{"mean", population{rows: 500, y: straightLine}, ofKind(release.Mean, clustered(line)), []string{"var(y)", "lm(y ~ x + z)"}},
		{"plugin", population{rows: 300, y: straightLine}, ofKind(release.Plugin, weighted(line)), usual},
		{
			"curve and interaction", population{rows: 500, y: func(u unit) float64 { return u.x*u.x + u.g*u.z + u.noise() }},
			planOf(written("y", "x + I(x^2) + g*z", impute.Normal)), []string{"lm(y ~ I(x^2) + z*g)"},
		},
		{
			"variance function", population{rows: 500, y: func(u unit) float64 { return u.u * (2 + u.noise()) }},
			planOf(impute.Variable{Name: "y", Predictors: "u", Variance: "u^2"}), []string{"lm(y ~ u)"},
		},
		{
			"log transform", population{rows: 500, y: func(u unit) float64 { return math.Exp(straightLine(u) / 2) }},
			planOf(impute.Variable{Name: "y", Predictors: "x + z", Transform: impute.TransformLog}), []string{"mean(y)"},
		},
		{
			"two-part", population{rows: 500, y: func(u unit) float64 { return u.event(u.x+1) * math.Exp(straightLine(u)/2) }},
			planOf(written("y", "x + z", impute.TwoPart)), []string{"mean(y)"},
		},
		{
			"matching a skewed outcome", population{rows: 800, y: func(u unit) float64 { return math.Exp(straightLine(u) / 2) }},
			planOf(written("y", "x + z", impute.PMM)), []string{"mean(y)"},
		},
		{
			"logistic", population{rows: 500, y: func(u unit) float64 { return u.event(u.x - u.g) }},
			weighted(planOf(written("y", "x + g + factor(k)", impute.Logistic))), []string{"logit(y ~ x + g)"},
		},
		{
			"rare outcome", population{rows: 1500, y: func(u unit) float64 { return u.event(0.7*u.x - 4) }},
			planOf(written("y", "x + z + u", impute.Logistic)), []string{"mean(y)"},
		},
		{
			"poisson", population{rows: 500, whole: true, y: func(u unit) float64 { return distuv.Poisson{Lambda: math.Exp(0.5 + 0.4*u.x), Src: u.r}.Rand() }},
			planOf(written("y", "x + z", impute.Poisson)), []string{"poisson(y ~ x)"},
		},
		{
			"ordinal", population{rows: 500, whole: true, y: func(u unit) float64 {
				return min(max(math.Floor(u.x+distuv.Logistic{S: 1}.Quantile(u.r.Float64())), -2), 2) + 3
			}},
			planOf(written("y", "x + z", impute.Ordinal)), []string{"prop(y)"},
		},
		{
			"chained", population{rows: 400, y: straightLine, missing: []string{"y", "x"}},
			planOf(written("y", "x + z", impute.Normal), written("x", "y + z", impute.Normal)), usual,
		},
		{
			"within groups", population{rows: 600, y: func(u unit) float64 { return u.x*u.k + u.k*u.noise() }},
			impute.Plan{Variables: []impute.Variable{written("y", "x", impute.Normal)}, By: []string{"k"}}, []string{"lm(y ~ x*factor(k))"},
		},
		{
			"linear defaults", population{rows: 400, y: straightLine},
			impute.Plan{Defaults: impute.DefaultsLinear, Design: survey.Spec{Weights: "w"}, Exclude: []string{"stratum", "psu"}}, usual,
		},
		{"flexible defaults", population{rows: 400, y: straightLine}, weighted(impute.Plan{Exclude: []string{"stratum", "psu"}}), usual},
		{
			"partial synthesis", population{rows: 400, y: straightLine, missing: []string{}},
			impute.Plan{Kind: release.Partial, Replace: []string{"y"}, Variables: line.Variables}, usual,
		},
	}
}

// A rate of 1% exceeds the limit about once in 14,000 times, and one of 15% nearly always does.
func TestEveryWarningIsRareUnderARightModel(t *testing.T) {
	check.Long(t)
	const samples, mostAlarms = 100, 6
	for number, c := range rightModels() {
		r := rand.New(rand.NewPCG(uint64(number), 1))
		alarms := map[string]int{}
		for i := range samples {
			c.plan.Seed = uint64(i + 1)
			seen := map[string]bool{}
			for _, w := range warningsOf(t, c.data.sample(t, r), c.plan, c.estimands...) {
				if !seen[w.Code] {
					seen[w.Code] = true
					alarms[w.Code]++
				}
			}
		}
		for code, count := range alarms {
			if count > mostAlarms {
				t.Errorf("%s: %s in %d of %d samples", c.name, code, count, samples)
			}
		}
		t.Logf("%s: %v", c.name, alarms)
	}
}

func withCode(warnings []release.Warning, code string) []release.Warning {
	return slices.DeleteFunc(slices.Clone(warnings), func(w release.Warning) bool { return w.Code != code })
}
