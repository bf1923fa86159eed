package analysis_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func normalOn(predictors string) impute.Plan { return planOf(written("y", predictors, impute.Normal)) }

func TestAWrongModelIsWarnedOf(t *testing.T) {
	const samples, fewestWarned = 20, 18
	of := func(y func(unit) float64) population { return population{rows: 1500, y: y} }
	income := of(func(u unit) float64 { return math.Exp(10 + 0.4*u.x + 0.6*u.noise()) })
	ownSlope := of(func(u unit) float64 { return u.x + 0.8*u.g*u.x + u.noise() })
	byWeight := of(func(u unit) float64 { return u.x + math.Log(u.w) + u.noise() })
	fanning := of(func(u unit) float64 { return u.u * (2 + u.noise()) })
	bent := func(u unit) float64 { return u.x + 0.5*u.x*u.x + u.noise() }
	linearDefaults := impute.Plan{Defaults: impute.DefaultsLinear}
	for number, c := range []struct {
		data       population
		plan       impute.Plan
		code, says string
	}{
		{income, normalOn("x"), "misfit", "skewed about the fit (use the family flexible)"},
		{income, linearDefaults, "misfit", "skewed"},
		{income, ofKind(release.Plugin, normalOn("x")), "misfit", "flexible, with --kind multiple"},
		{ownSlope, normalOn("x + g"), "misfit", "add x:g"},
		{ownSlope, planOf(written("y", "x + g", impute.PMM)), "misfit", "add x:g"},
		{of(bent), normalOn("x + z"), "misfit", "add I(x^2)"},
		{population{rows: 1500, y: bent, missing: []string{"x"}}, planOf(written("x", "y", impute.Normal)), "misfit", `"x"`},
		{byWeight, weighted(normalOn("x + w")), "misfit", "curve with w"},
		{byWeight, weighted(normalOn("x")), "misfit", "add log(w)"},
		{fanning, normalOn("u + x"), "misfit", "changes with u (say how with --variance"},
		{fanning, ofKind(release.Mean, normalOn("u")), "misfit", "--variance"},
		{of(func(u unit) float64 { return u.event(0.8*u.x*u.x - 1) }), planOf(written("y", "x", impute.Logistic)), "misfit", "add I(x^2)"},
		{income, normalOn("x"), "outside-range", "as far as -"},
		{population{rows: 150, y: income.y}, normalOn("x"), "outside-range", "as far as -"},
		{of(func(u unit) float64 { return min(straightLine(u), 4) }), normalOn("x + z"), "outside-range", "to 4,"},
	} {
		r := rand.New(rand.NewPCG(uint64(number), 2))
		warned := 0
		for i := range samples {
			c.plan.Seed = uint64(i + 1)
			found := withCode(warningsOf(t, c.data.sample(t, r), c.plan), c.code)
			if len(found) == 1 && strings.Contains(found[0].Message, c.says) {
				warned++
			}
		}
		if warned < fewestWarned {
			t.Errorf("case %d: %s said %q in only %d of %d samples", number, c.code, c.says, warned, samples)
		}
	}
}

func TestATrivialMisfitOfManyRowsIsNotWarnedOf(t *testing.T) {
	// The square, the interaction and the spread are each significant beyond any doubt.
	data := population{rows: 200_000, y: func(u unit) float64 {
		return u.x + 0.03*u.x*u.x + 0.05*u.x*u.g + (1+0.03*u.u)*u.noise()
	}}
	plan := normalOn("x + g + u")
	plan.M = 2
	if found := warningsOf(t, data.sample(t, rand.New(rand.NewPCG(1, 3))), plan); len(found) > 0 {
		t.Errorf("got %v", found)
	}
}

func TestAConfidentialReleaseKeepsOnlyTheWarningThatQuotesNoValue(t *testing.T) {
	data := population{rows: 1000, missing: []string{}, y: func(u unit) float64 { return math.Exp(u.x + u.noise()) }}
	plan := ofKind(release.Partial, normalOn("x"))
	plan.Replace = []string{"y"}
	found := reopened(t, imputed(t, data.sample(t, rand.New(rand.NewPCG(1, 4))), plan)).Manifest.Warnings
	if len(found) != 1 || found[0].Code != "misfit" || strings.ContainsAny(found[0].Message, "013456789") {
		t.Errorf("got %v", found)
	}
}

func TestUncongenialComparesTerms(t *testing.T) {
	on := func(name, predictors string) impute.Plan { return planOf(written(name, predictors, impute.Normal)) }
	with := func(plan impute.Plan, more ...impute.Variable) impute.Plan {
		plan.Variables = append(plan.Variables, more...)
		return plan
	}
	product := impute.Variable{Name: "xz", Derive: "x * z"}
	inGroups := on("y", "x")
	inGroups.By = []string{"g"}
	for _, c := range []struct {
		plan     impute.Plan
		searched bool
		estimand string
		by       string
		says     string // empty if there should be no warning
	}{
		{plan: on("y", "x"), estimand: "lm(y ~ x + z)", says: "leaves out z"},
		{plan: on("y", "x + z"), estimand: "lm(y ~ x*z)", says: "lacks x:z"},
		{plan: on("y", "x + z"), estimand: "lm(y ~ I(x*z))", says: "lacks x:z"},
		{plan: on("y", "x + z"), estimand: "lm(y ~ I(x + 2*z))"},
		{plan: on("y", "z*x"), estimand: "lm(y ~ x*z)"},
		{plan: on("y", "x"), estimand: "lm(y ~ x + I(x^2))", says: "lacks I(x^2)"},
		{plan: on("y", "x + I((x - 1)^2)"), estimand: "lm(y ~ x + I(x*x))"},
		{plan: on("y", "u"), estimand: "lm(y ~ log(u))", says: "lacks log(u)"},
		{plan: on("y", "log(u/20)"), estimand: "lm(y ~ log10(u))"},
		{plan: on("y", "u + pmax(u - 2, 0) + pmax(u - 4, 0)"), estimand: "lm(y ~ log(u))"},
		{plan: on("y", "factor(k)"), estimand: "lm(y ~ k + I(k^2))"},
		{plan: on("y", "g"), estimand: "lm(y ~ factor(g))"},

		{plan: on("y", "x + g"), estimand: "mean(y)", by: "g"},
		{plan: on("y", "x"), estimand: "mean(y, where = x > 1)"},
		{plan: on("y", "k"), estimand: "mean(y)", by: "k", says: "lacks factor(k)"},
		{plan: on("y", "factor(k) + g"), estimand: "mean(y, where = g == 1)", by: "k", says: "lacks factor(k):g"},
		{plan: on("y", "factor(k)*g*x"), estimand: "mean(y, where = g == 1)", by: "k"},
		{plan: on("y", "x + g"), estimand: "lm(y ~ x)", by: "g", says: "lacks x:g"},
		{plan: on("y", "x + g"), estimand: "cor(x, y, where = g == 1)", says: "lacks x:g"},
		{plan: on("y", "x + g"), estimand: "ratio(y, x)", by: "g"},
		{plan: inGroups, estimand: "lm(y ~ x*g)"},

		{plan: on("x", "y + z"), estimand: "lm(y ~ x + z)"},
		{plan: on("x", "y + z"), estimand: "lm(y ~ x*z)", says: "lacks y:z"},
		{plan: on("x", "y*z"), estimand: "lm(y ~ x*z)"},
		{plan: on("x", "y"), estimand: "lm(y ~ x + I(x^2))", says: "does not allow for I(x^2)"},
		{plan: planOf(written("x", "y + z", impute.CART)), estimand: "lm(y ~ x*z + I(x^2))"},

		{plan: with(on("y", "x + z"), product), estimand: "lm(y ~ x + z + xz)", says: "lacks x:z"},
		{plan: with(on("y", "x*z"), product), estimand: "lm(y ~ x + z + xz)"},
		{plan: with(on("y", "x + z + xz"), product), estimand: "lm(y ~ x*z)"},
		{plan: with(on("y", "x"), impute.Variable{Name: "high", Derive: "y > 2"}), estimand: "mean(high)", by: "g", says: "leaves out g"},

		{plan: on("y", "I(x - 50) + log(u/20) + I(k == 2)"), searched: true, estimand: "lm(y ~ x*u + I(x^2))"},
		{plan: on("y", "I(x - 50) + I(k == 2)"), searched: true, estimand: "lm(y ~ x)", by: "k"},
		{plan: on("y", "x + u"), searched: true, estimand: "lm(y ~ x + z)", says: "leaves out z"},
		{plan: on("y", "x + u + g"), searched: true, estimand: "lm(y ~ x*u)", by: "g", says: "lacks x:u:g"},
		{plan: on("x", "y + z"), searched: true, estimand: "lm(y ~ x*z + I(x^2))"},
	} {
		name := c.plan.Variables[0].Name
		data := population{rows: 100, y: straightLine, missing: []string{name}}
		c.plan.M = 2
		made := imputed(t, data.sample(t, rand.New(rand.NewPCG(1, 5))), c.plan)
		for i := range made.Manifest.Variables {
			made.Manifest.Variables[i].Searched = c.searched
		}
		result, err := analysis.OfRelease(t.Context(), made, analysis.Options{},
			analysis.Request{Estimands: []string{c.estimand}, By: strings.Fields(c.by)})
		check.OK(t, err)
		found := withCode(result.Warnings, "uncongenial")
		says := func(w release.Warning) bool { return strings.Contains(w.Message, c.says+",") }
		if c.says == "" && len(found) > 0 || c.says != "" && !slices.ContainsFunc(found, says) {
			t.Errorf("%s by %q after %s ~ %s: got %v, want %q", c.estimand, c.by, name, c.plan.Variables[0].Predictors, found, c.says)
		}
	}
}

// In a monotone pattern the later variable's model carries the relation.
func TestALaterModelCanHoldTheInteraction(t *testing.T) {
	table := population{rows: 100, y: straightLine, missing: []string{"x", "y"}}.sample(t, rand.New(rand.NewPCG(1, 6)))
	plan := planOf(written("x", "z", impute.Normal), written("y", "x*z + I(x^2)", impute.Normal))
	if found := withCode(warningsOf(t, table, plan, "lm(y ~ x*z + I(x^2))"), "uncongenial"); len(found) > 0 {
		t.Errorf("got %v", found)
	}
}
