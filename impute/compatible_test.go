package impute

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func pooledFrom(t *testing.T, made *release.Release, estimands ...string) *analysis.Result {
	t.Helper()
	result, err := analysis.OfRelease(t.Context(), made, analysis.Options{}, analysis.Request{Estimands: estimands})
	check.OK(t, err)
	return result
}

func uncongenial(result *analysis.Result) (messages string) {
	for _, w := range result.Warnings {
		if w.Code == "uncongenial" {
			messages += w.Message
		}
	}
	return messages
}

// checkRecovered compares pooled estimates with those before any value was hidden. They differ by what
// was lost, whose variance is the pooled one less the complete-data one, and is below the former.
func checkRecovered(t *testing.T, whole *arrowio.Table, made *release.Release, estimands ...string) {
	t.Helper()
	before, err := analysis.OfTable(t.Context(), whole, analysis.Options{Design: made.Manifest.Design}, analysis.Request{Estimands: estimands})
	check.OK(t, err)
	after := pooledFrom(t, made, estimands...)
	for i, got := range after.Estimates {
		want := before.Estimates[i]
		check.Within(t, got.Estimand+" "+got.Term, got.Estimate, want.Estimate, 2.5*got.SE())
		check.Between(t, got.Estimand+" "+got.Term+": SE over that before", got.SE()/want.SE(), 0.8, 2.5)
	}
}

// hiding returns the table with some rows of a column missing.
func hiding(t *testing.T, table *arrowio.Table, name string, missing func(i int) bool) *arrowio.Table {
	t.Helper()
	column, err := table.Column(name)
	check.OK(t, err)
	table, err = table.With(column.WithValues(hidden(column.Values(), missing)))
	check.OK(t, err)
	return table
}

func whereHigh(r *rand.Rand, values []float64, middle float64) func(int) bool {
	return func(i int) bool { return r.Float64() < 0.7/(1+math.Exp(middle-values[i])) }
}

func TestCompatibleFollowsAnyFunctionOfACovariate(t *testing.T) {
	const n = 1500
	r := rand.New(rand.NewPCG(1, 1))
	x := generate(n, func(int) float64 { return math.Exp(0.7 * r.NormFloat64()) })
	g := generate(n, func(int) float64 { return float64(r.IntN(3)) })
	y := generate(n, func(i int) float64 { return (1+g[i])*math.Log(x[i]) + 2*min(math.Floor(x[i]/2), 1) + r.NormFloat64() })
	whole := tableOf(t, arrowio.Floats("y", y), arrowio.Floats("x", x), arrowio.Integers("g", g))
	table := hiding(t, hiding(t, whole, "x", whereHigh(r, y, 1)), "g", atRandom(r, 0.2))
	const model = "lm(y ~ log(x)*factor(g) + I(x >= 2))"
	for _, x := range []Variable{{Name: "x"}, {Name: "x", Transform: TransformLog, Predictors: "y + g"}} {
		plan := Plan{M: 5, Seed: 1, Compatible: []string{model}, Variables: []Variable{x, {Name: "g", Family: Multinomial}}}
		checkRecovered(t, whole, mustRun(t, table, plan), model)
	}
}

func TestCompatibleWhenTheOutcomeAllButDeterminesTheCovariate(t *testing.T) {
	const n = 400
	r := rand.New(rand.NewPCG(2, 2))
	x := normals(r, n)
	y := generate(n, func(i int) float64 { return x[i]*x[i] + 1e-4*r.NormFloat64() })
	whole := tableOf(t, arrowio.Floats("y", y), arrowio.Floats("x", x))
	made := mustRun(t, hiding(t, whole, "x", whereHigh(r, y, 1)), Plan{M: 2, Iterations: 3, Compatible: []string{"lm(y ~ I(x^2))"}})
	for i, drawn := range columnOf(t, made, 1, "x").Values() {
		check.Within(t, "x²", drawn*drawn, y[i], 1e-3)
	}
}

// a predicts y and the loss of both x and y, and is not in the analysis.
func TestCompatibleKeepsAuxiliaryVariables(t *testing.T) {
	const n, model = 2000, "lm(y ~ x*z)"
	r := rand.New(rand.NewPCG(3, 3))
	x, z := normals(r, n), normals(r, n)
	a := generate(n, func(i int) float64 { return x[i] + r.NormFloat64() })
	y := generate(n, func(i int) float64 { return x[i]*z[i] + 2*a[i] + r.NormFloat64() })
	whole := tableOf(t, arrowio.Floats("y", y), arrowio.Floats("x", x), arrowio.Floats("z", z), arrowio.Floats("a", a))
	made := mustRun(t, hiding(t, hiding(t, whole, "x", whereHigh(r, a, 0)), "y", whereHigh(r, a, 0)),
		Plan{M: 5, Seed: 1, Compatible: []string{model}})
	checkRecovered(t, whole, made, model, "mean(y)", "mean(x)", "lm(y ~ x*z + a)")
	if got := recordOf(t, made, "x").Likelihoods; !slices.Equal(got, []string{"lm(y ~ x + z + a + x:z)"}) {
		t.Errorf("the manifest has %q", got)
	}
	if got := uncongenial(pooledFrom(t, made, model, "lm(y ~ x + a)")); got != "" {
		t.Error(got)
	}
	if got := uncongenial(pooledFrom(t, made, "lm(y ~ I(x^2))")); !strings.Contains(got, "--compatible") {
		t.Errorf("a term that was not honoured gives %q", got)
	}
}

func TestCompatibleUnderDerivationsUniversesAndBounds(t *testing.T) {
	const n, model = 1500, "lm(y ~ works + hours + square)"
	r := rand.New(rand.NewPCG(4, 4))
	x, works := normals(r, n), generate(n, func(int) float64 { return float64(r.IntN(2)) })
	hours := generate(n, func(i int) float64 { return works[i] * 4 * r.Float64() })
	y := generate(n, func(i int) float64 { return x[i]*x[i] + works[i] + hours[i] + r.NormFloat64() })
	whole := tableOf(t, arrowio.Floats("y", y), arrowio.Floats("x", x), arrowio.Integers("works", works), arrowio.Floats("hours", hours))
	refused := generate(n, func(int) float64 { return r.Float64() })
	table := hiding(t, whole, "works", func(i int) bool { return refused[i] < 0.2 })
	table = hiding(t, table, "hours", func(i int) bool { return refused[i] < 0.4 || works[i] == 0 })
	made := mustRun(t, hiding(t, table, "x", atRandom(r, 0.3)), Plan{M: 5, Seed: 1, Compatible: []string{model}, Variables: []Variable{
		{Name: "x"}, {Name: "works"}, {Name: "square", Derive: "x^2"},
		{Name: "hours", Universe: "works == 1", Lower: "0", Upper: "4"},
	}})
	checkRecovered(t, whole, made, "lm(y ~ works + ifelse(works == 1, hours, 0) + I(x^2))")
	if got := uncongenial(pooledFrom(t, made, model)); got != "" {
		t.Error(got)
	}
	drawn := firstValues(t, made, "works", "hours")
	for i, h := range drawn["hours"] {
		if math.IsNaN(h) != (drawn["works"][i] == 0) || h < 0 || h > 4 {
			t.Fatalf("row %d has works %v and hours %v", i+1, drawn["works"][i], h)
		}
	}
}

// The two outcomes share most of their error, so taken as independent they would say too much of x.
func TestCompatibleWithSeveralModels(t *testing.T) {
	const n = 2000
	r := rand.New(rand.NewPCG(5, 5))
	x, z, shared := normals(r, n), normals(r, n), normals(r, n)
	y := generate(n, func(i int) float64 { return x[i] + x[i]*z[i]/2 + shared[i] })
	w := generate(n, func(i int) float64 { return x[i] + x[i]*x[i]/4 + shared[i] + 0.4*r.NormFloat64() })
	whole := tableOf(t, arrowio.Floats("y", y), arrowio.Floats("w", w), arrowio.Floats("x", x), arrowio.Floats("z", z))
	honoured := []string{"lm(y ~ x * z)", "lm(y ~ I(x^2))", "lm(w ~ x + I(x^2))"}
	made := mustRun(t, hiding(t, whole, "x", atRandom(r, 0.5)),
		Plan{M: 5, Seed: 1, Compatible: append(slices.Clip(honoured), "logit(y > 0 ~ x)", "lm(x ~ w)")})
	checkRecovered(t, whole, made, honoured[0], honoured[2])
	if got := complete(t, made).Compatible; !slices.Equal(got, honoured) {
		t.Errorf("the manifest has %q", got)
	}
	wantWarning(t, made, "not-compatible", "two distributions")
	wantWarning(t, made, "not-compatible", "lm(x ~ w) was set aside")
}

// Without its random intercept, y's cluster effect would pass into the imputed x.
func TestCompatibleInClusters(t *testing.T) {
	const n, size = 1500, 15
	r := rand.New(rand.NewPCG(6, 6))
	x, effects := normals(r, n), normals(r, n/size)
	y := generate(n, func(i int) float64 { return x[i] + 3*effects[i/size] + 0.3*r.NormFloat64() })
	yes := generate(n, func(i int) float64 { return min(max(math.Ceil(y[i]), 0), 1) })
	school := arrowio.Integers("school", generate(n, func(i int) float64 { return float64(i / size) }))
	whole := tableOf(t, arrowio.Floats("y", y), arrowio.Floats("x", x), school)
	table := hiding(t, whole, "x", atRandom(r, 0.4))
	made := mustRun(t, table, Plan{M: 2, Cluster: []string{"school"}, Compatible: []string{"lm(y ~ x)"}})
	squares := 0.0
	for i, drawn := range columnOf(t, made, 1, "x").Values() {
		squares += (drawn - x[i]) * (drawn - x[i]) / (0.4 * n)
	}
	check.Between(t, "squared error, about twice the posterior variance of 0.09", squares, 0.14, 0.24)

	table, err := table.With(arrowio.Integers("y", yes))
	check.OK(t, err)
	whole, err = whole.With(arrowio.Integers("y", yes))
	check.OK(t, err)
	made = mustRun(t, table, Plan{M: 5, Cluster: []string{"school"}, Compatible: []string{"logit(y ~ x)"}})
	checkRecovered(t, whole, made, "logit(y ~ x)")
}

func TestCompatibleWithCovariatesThatAHouseholdShares(t *testing.T) {
	const n, size, model = 1800, 4, "lm(y ~ rent*x + owns*x)"
	r := rand.New(rand.NewPCG(7, 7))
	x, rents, tenures, refusals := normals(r, n), normals(r, n/size), normals(r, n/size), normals(r, n/size)
	rent := generate(n, func(i int) float64 { return rents[i/size] })
	owns := generate(n, func(i int) float64 { return min(max(math.Ceil(tenures[i/size]), 0), 1) })
	y := generate(n, func(i int) float64 { return (rent[i]+2*owns[i])*x[i] + r.NormFloat64() })
	whole := tableOf(t, arrowio.Floats("y", y), arrowio.Floats("x", x), arrowio.Floats("rent", rent), arrowio.Integers("owns", owns),
		arrowio.Integers("hh", generate(n, func(i int) float64 { return float64(i / size) })))
	table := hiding(t, whole, "rent", func(i int) bool { return refusals[i/size] > 0.3 })
	table = hiding(t, table, "owns", func(i int) bool { return refusals[i/size] < -0.3 || i%7 == 0 })
	made := mustRun(t, table, Plan{M: 5, Seed: 1, Cluster: []string{"hh"}, Compatible: []string{model}})
	checkRecovered(t, whole, made, model)
	for name, values := range firstValues(t, made, "rent", "owns") {
		for i, value := range values {
			if value != values[i/size*size] {
				t.Fatalf("%s differs within the household of row %d", name, i+1)
			}
		}
	}
	_, err := Run(t.Context(), table, Plan{Cluster: []string{"hh"}, Compatible: []string{"lm(rent ~ x)"}}, Options{})
	check.Error(t, err, "the same for a whole")
}

// x is never observed in the last level of g, and y says nothing of it.
func TestCompatibleDoesNotWanderWhereNothingIsObserved(t *testing.T) {
	const n = 100
	r := rand.New(rand.NewPCG(8, 8))
	g := generate(n, func(i int) float64 { return float64(i%2 + i/(n-1)) })
	table := tableOf(t, arrowio.Floats("y", normals(r, n)), arrowio.Floats("x", normals(r, n)), arrowio.Integers("g", g))
	made := mustRun(t, hiding(t, table, "x", func(i int) bool { return i >= n-5 }),
		Plan{M: 5, Iterations: 400, Defaults: DefaultsLinear, Categorical: []string{"g"}, Compatible: []string{"lm(y ~ x + g)"}})
	for number := 1; number <= 5; number++ {
		check.Within(t, "x, whose prior deviation is about 3", columnOf(t, made, number, "x").Values()[n-1], 0, 10)
	}
}

func TestCompatibleRefusesByName(t *testing.T) {
	_, table := curved(t, 100, 0, 1)
	model := []string{"lm(y ~ x*z)"}
	for want, plan := range map[string]Plan{
		"a mean release cannot honour":    {Compatible: model, Kind: release.Mean},
		"a plugin release cannot honour":  {Compatible: model, Kind: release.Plugin},
		"a nested release cannot honour":  {Compatible: model, Kind: release.Nested, FirstStage: []string{"x"}},
		"a partial release cannot honour": {Compatible: model, Kind: release.Partial, Replace: []string{"y"}},
		"put the group in that model":     {Compatible: model, By: []string{"z"}},
		"put time in the model":           {Compatible: model, Cluster: []string{"z"}, Time: "y"},
		"and excluded":                    {Compatible: model, Exclude: []string{"z"}},
		"cannot also be drawn under":      {Compatible: model, Constraints: []string{"x <= y + 100"}},
		"too few donors":                  {Compatible: model, Variables: []Variable{{Name: "x", Family: PMM}}},
		"a delta would build up":          {Compatible: model, Variables: []Variable{{Name: "x", Delta: 1}}},
		"lm(), logit(), poisson() or cox": {Compatible: []string{"mean(y)"}},
		"needs 0 or 1":                    {Compatible: []string{"logit(y ~ x)"}},
		"a time must be zero or more":     {Compatible: []string{"cox(Surv(y, z) ~ x)"}},
		"on both sides":                   {Compatible: []string{"lm(y - x ~ x)"}},
		`"w"`:                             {Compatible: []string{"lm(y ~ w)"}},
	} {
		_, err := Run(t.Context(), table, plan, Options{})
		check.Error(t, err, want)
	}
}
