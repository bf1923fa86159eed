package impute

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func writtenPlan(model string, m int) Plan {
	name, predictors, _ := strings.Cut(model, " ~ ")
	return Plan{M: m, Seed: 1, Variables: []Variable{{Name: name, Predictors: predictors}}}
}

func TestMixedModelsMatchLme4(t *testing.T) {
	schools := open(t, "schools.csv")
	for _, want := range check.Reference(t, "mixed.csv") {
		model := want.Text("model")
		v := complete(t, mustRun(t, schools, writtenPlan(model, 2))).Variables[0]
		var covariances []float64
		for _, effect := range v.Effects {
			covariances = append(covariances, slices.Concat(effect.Covariance...)...)
		}
		if len(covariances) != len(want.Numbers("covariances")) {
			t.Fatalf("%s: the effects are %v", model, v.Effects)
		}
		if v.Family == string(Logistic) {
			// The copula holds the share at its sample value, and stops within a third of a standard error.
			check.Near(t, model+": variance", covariances[0], want.Number("covariances"), 0.1)
			continue
		}
		for i, covariance := range want.Numbers("covariances") {
			check.Within(t, fmt.Sprint(model, ": covariance ", i), covariances[i], covariance, 2e-3)
		}
		for i, coefficient := range want.Numbers("coefficients") {
			check.Within(t, fmt.Sprint(model, ": coefficient ", i), v.Fit.Coefficients[i], coefficient, 2e-4)
		}
		check.Near(t, model+": σ²", v.Fit.Dispersion, want.Number("variance"), 1e-3)
	}
}

func TestPooledEstimatesMatchPanAndJomo(t *testing.T) {
	const z = 3.7 // Right code then fails one of the 28 comparisons for under 1% of seeds.
	// apart is how far a binary variable's estimates may differ however large m is, in units of √B. lme4
	// has the joint likelihood's coefficients, and we the margin's. jomo is up to 0.45 from lme4 itself.
	apart := map[string]float64{"lme4": 0.25, "jomo": 0.5}
	schools := open(t, "schools.csv")
	for _, want := range check.Reference(t, "mixed_pooled.csv") {
		m := want.Number("m")
		plan := writtenPlan(want.Text("model"), int(m))
		plan.Design = survey.Spec{PSU: "school"}
		y := plan.Variables[0].Name
		request := analysis.Request{Estimands: []string{"mean(" + y + ")", "lm(" + y + " ~ w + x)"}}
		result, err := analysis.OfRelease(t.Context(), mustRun(t, schools, plan), analysis.Options{}, request)
		check.OK(t, err)
		for i, got := range result.Estimates {
			what, between := want.Text("peer")+": "+got.Estimand+" "+got.Term, got.Variance.Between
			margin := z*math.Sqrt(2*between/m) + apart[want.Text("peer")]*math.Sqrt(between)
			check.Within(t, what, got.Estimate, want.Numbers("estimate")[i], margin)
			if spreads := want.Numbers("between"); len(spreads) > 0 {
				check.Within(t, what+": log B", math.Log(between), math.Log(spreads[i]), z*math.Sqrt(4/m))
			}
		}
	}
}

// latentClusters has y cut from a latent variable with an intraclass correlation of a half, and 40% of it missing.
func latentClusters(t *testing.T, clusters, size int, column func(latent, other []float64) *arrowio.Column) (*arrowio.Table, []float64) {
	t.Helper()
	r := rand.New(rand.NewPCG(3, 4))
	n := clusters * size
	clustered := func() []float64 {
		shared := normals(r, clusters)
		return generate(n, func(i int) float64 { return (shared[i%clusters] + r.NormFloat64()) / math.Sqrt2 })
	}
	whole := column(clustered(), clustered())
	ids := arrowio.Integers("g", generate(n, func(i int) float64 { return float64(i % clusters) }))
	y := whole.WithValues(hidden(slices.Clone(whole.Values()), atRandom(r, 0.4)))
	return tableOf(t, ids, arrowio.Floats("x", normals(r, n)), y), whole.Values()
}

// alikeness is the correlation between neighbours in a cluster of being above a value.
func alikeness(values []float64, clusters int, cut float64) float64 {
	above := generate(len(values), func(i int) float64 { return max(math.Copysign(1, values[i]-cut), 0) })
	return stat.Correlation(above[:len(above)-clusters], above[clusters:], nil)
}

func TestDrawsAreAsAlikeWithinClustersAsTheData(t *testing.T) {
	cut := func(latent []float64, cuts ...float64) []float64 {
		return generate(len(latent), func(i int) float64 {
			class, _ := slices.BinarySearch(cuts, latent[i])
			return float64(class)
		})
	}
	abc := []string{"a", "b", "c"}
	kinds := []struct {
		name   string
		family Family
		cut    float64
		column func(z, other []float64) *arrowio.Column
	}{
		{"normal", Normal, 0, func(z, _ []float64) *arrowio.Column { return arrowio.Floats("y", z) }},
		{"matched", PMM, 0, func(z, _ []float64) *arrowio.Column { return arrowio.Floats("y", z) }},
		{"skewed", "", 1, func(z, _ []float64) *arrowio.Column {
			return arrowio.Floats("y", generate(len(z), func(i int) float64 { return math.Exp(z[i]) }))
		}},
		{"zeros", "", 1e-9, func(z, other []float64) *arrowio.Column {
			return arrowio.Floats("y", generate(len(z), func(i int) float64 { return cut(z[i:i+1], 0)[0] * math.Exp(other[i]) }))
		}},
		{"binary", "", 0.5, func(z, _ []float64) *arrowio.Column { return arrowio.Booleans("y", cut(z, 0.8)) }},
		{"ordered", "", 1.5, func(z, _ []float64) *arrowio.Column { return arrowio.Categories("y", cut(z, -0.6, 0.5), abc, true) }},
		{"unordered", "", 1.5, func(z, other []float64) *arrowio.Column {
			classes := generate(len(z), func(i int) float64 { return cut(z[i:i+1], 0)[0] * (1 + cut(other[i:i+1], 0)[0]) })
			return arrowio.Categories("y", classes, abc, false)
		}},
	}
	const rows = 30_000
	for _, size := range []int{2, 30} {
		for _, kind := range kinds {
			table, whole := latentClusters(t, rows/size, size, kind.column)
			made := mustRun(t, table, Plan{M: 3, Seed: 1, Cluster: []string{"g"}, Variables: []Variable{{Name: "y", Family: kind.family}}})
			got := 0.0
			for number := 1; number <= 3; number++ {
				got += alikeness(columnOf(t, made, number, "y").Values(), rows/size, kind.cut) / 3
			}
			// Of 15,000 pairs 5,400 are whole, which gives the difference an error of 0.011. Ignoring the clusters loses 0.2.
			check.Within(t, fmt.Sprint(kind.name, " in clusters of ", size), got, alikeness(whole, rows/size, kind.cut), 0.04)
		}
	}
}

func TestClusterMeansKeepAContextualEffect(t *testing.T) {
	const clusters, size = 2000, 3
	r := rand.New(rand.NewPCG(5, 6))
	x, effects := normals(r, clusters*size), normals(r, clusters)
	means := generate(len(x), func(i int) float64 { return floats.Sum(x[i/size*size:][:size]) / size })
	y := generate(len(x), func(i int) float64 { return x[i] - 2*means[i] + 0.5*effects[i/size] + r.NormFloat64() })
	ids := arrowio.Integers("g", generate(len(x), func(i int) float64 { return float64(i / size) }))
	table := tableOf(t, ids, arrowio.Floats("x", x), arrowio.Floats("means", means), arrowio.Floats("y", hidden(y, atRandom(r, 0.5))))
	plan := Plan{M: 5, Seed: 1, Design: survey.Spec{PSU: "g"}, Exclude: []string{"means"}}
	request := analysis.Request{Estimands: []string{"lm(y ~ x + means)"}}
	result, err := analysis.OfRelease(t.Context(), mustRun(t, table, plan), analysis.Options{}, request)
	check.OK(t, err)
	for i, want := range []float64{0, 1, -2} {
		check.Within(t, result.Estimates[i].Term, result.Estimates[i].Estimate, want, 4*result.Estimates[i].SE())
	}
}

func TestSyntheticHouseholdsDoNotGiveAwayRealOnes(t *testing.T) {
	const clusters = 3000
	_, whole := latentClusters(t, clusters, 2, func(z, _ []float64) *arrowio.Column { return arrowio.Floats("y", z) })
	ids := arrowio.Integers("g", generate(len(whole), func(i int) float64 { return float64(i % clusters) }))
	plan := Plan{Kind: release.Partial, Replace: []string{"y"}, M: 2, Seed: 1, Cluster: []string{"g"}}
	made := mustRun(t, tableOf(t, ids, arrowio.Floats("y", whole)), plan)
	y := columnOf(t, made, 1, "y").Values()
	check.Within(t, "within households", stat.Correlation(y[:clusters], y[clusters:], nil), 0.5, 0.07)
	check.Within(t, "with the real values", stat.Correlation(y, whole, nil), 0, 0.07)
	if !slices.Equal(columnOf(t, made, 1, "g").Values(), ids.Values()) {
		t.Error("the households' codes were changed")
	}
}

func TestRandomEffectsThatAreRefused(t *testing.T) {
	schools := open(t, "schools.csv")
	with := func(plan Plan, change func(*Plan)) Plan {
		change(&plan)
		return plan
	}
	for want, plan := range map[string]Plan{
		"must be nested":          writtenPlan("y ~ x + (1 | school) + (1 | x)", 2),
		"only the innermost":      writtenPlan("y ~ x + (1 + x | school) + (1 | class)", 2),
		"no fixed one":            writtenPlan("y ~ w + (1 + x | school)", 2),
		"takes no random slopes":  writtenPlan("passed ~ x + (1 + x | school)", 2),
		"must have an intercept":  writtenPlan("y ~ x + (0 + x | school)", 2),
		"twice":                   writtenPlan("y ~ x + (1 | school) + (1 | school)", 2),
		"every row needs":         {Cluster: []string{"nested"}, Variables: []Variable{{Name: "y"}}},
		"a plugin release cannot": with(writtenPlan("y ~ x + (1 | school)", 2), func(p *Plan) { p.Kind = release.Plugin }),
		"new, unrelated units":    {Kind: release.Full, Cluster: []string{"school"}},
		"takes no random effects": with(writtenPlan("y ~ x + (1 | school)", 2), func(p *Plan) { p.Variables[0].Family = CART }),
		"clusters or random":      with(writtenPlan("y ~ x + (1 | school)", 2), func(p *Plan) { p.Stream = true }),
		"orders the rows of each": {Time: "class"},
		"so it cannot be imputed": {Cluster: []string{"school"}, Variables: []Variable{{Name: "school"}}},
	} {
		_, err := Run(t.Context(), schools, plan, Options{})
		check.Error(t, err, want)
	}
}

func TestLevelsAreNestedWhateverTheirOrderAndCodes(t *testing.T) {
	schools := open(t, "schools.csv")
	school, _ := schools.Column("school")
	class, _ := schools.Column("class")
	within := generate(class.Len(), func(i int) float64 {
		return class.Values()[i] - class.Values()[slices.Index(school.Values(), school.Values()[i])]
	})
	renumbered, err := schools.With(class.WithValues(within))
	check.OK(t, err)
	draws := func(table *arrowio.Table, plan Plan) []float64 {
		plan.M, plan.Seed, plan.Variables = 2, 1, []Variable{{Name: "nested"}}
		return columnOf(t, mustRun(t, table, plan), 1, "nested").Values()
	}
	want := draws(schools, Plan{Cluster: []string{"school", "class"}})
	for name, got := range map[string][]float64{
		"inner first":     draws(schools, Plan{Cluster: []string{"class", "school"}}),
		"numbered within": draws(renumbered, Plan{Cluster: []string{"school", "class"}}),
		"in PSUs":         draws(renumbered, Plan{Cluster: []string{"class"}, Design: survey.Spec{PSU: "school"}}),
	} {
		if !slices.Equal(got, want) {
			t.Errorf("%s: the draws differ", name)
		}
	}
}

func TestAnIncompletePredictorGetsTheWrittenClusters(t *testing.T) {
	made := mustRun(t, open(t, "schools.csv"), writtenPlan("y ~ x + nested + (1 | school/class)", 2))
	if got, want := recordOf(t, made, "nested").Random, "(1 | school) + (1 | school:class)"; got != want {
		t.Errorf("the effects are %q, not %q", got, want)
	}
}

func TestClustersAloneAreThePSUsAndPSUsAloneAreClusters(t *testing.T) {
	const homes, size = 300, 3
	r := rand.New(rand.NewPCG(7, 8))
	rents := normals(r, homes)
	ids := arrowio.Integers("hh", generate(homes*size, func(i int) float64 { return float64(i / size) }))
	rent := hidden(generate(homes*size, func(i int) float64 { return rents[i/size] }), atRandom(r, 0.5))
	table := tableOf(t, ids, arrowio.Floats("x", normals(r, homes*size)), arrowio.Floats("rent", rent))
	for _, plan := range []Plan{{M: 2, Cluster: []string{"hh"}}, {M: 2, Design: survey.Spec{PSU: "hh"}}} {
		made := mustRun(t, table, plan)
		if psu := made.Manifest.Design.PSU; psu != "hh" {
			t.Errorf("the PSU is %q", psu)
		}
		for members := range slices.Chunk(columnOf(t, made, 1, "rent").Values(), size) {
			if slices.Min(members) != slices.Max(members) {
				t.Fatalf("one household has the rents %v", members)
			}
		}
	}
}

func TestNoCurveIsFoundInAClustersOwnProperty(t *testing.T) {
	const samples, clusters, size = 20, 50, 20
	r, curved := rand.New(rand.NewPCG(9, 10)), 0
	for range samples {
		properties, effects := normals(r, clusters), normals(r, clusters)
		w := generate(clusters*size, func(i int) float64 { return properties[i/size] })
		y := hidden(generate(len(w), func(i int) float64 { return w[i] + effects[i/size] + r.NormFloat64() }), atRandom(r, 0.3))
		ids := arrowio.Integers("g", generate(len(w), func(i int) float64 { return float64(i / size) }))
		v := recordOf(t, mustRun(t, tableOf(t, ids, arrowio.Floats("w", w), arrowio.Floats("y", y)), Plan{M: 2, Cluster: []string{"g"}}), "y")
		if v.Formula != "y ~ w" || v.Outcome != "" {
			curved++
		}
	}
	if curved > 2 { // A search that takes the rows as independent finds one in most samples.
		t.Errorf("a curve was found in %d of %d samples", curved, samples)
	}
}
