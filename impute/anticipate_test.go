package impute

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

func TestAnalysesKeepWhatNoSearchWouldFind(t *testing.T) {
	const n, model = 3000, "lm(y ~ a*b*c)"
	r := rand.New(rand.NewPCG(1, 1))
	a, b, c := normals(r, n), normals(r, n), normals(r, n)
	y := generate(n, func(i int) float64 { return 0.4*a[i]*b[i]*c[i] + r.NormFloat64() })
	g := arrowio.Integers("g", generate(n, func(i int) float64 { return float64(i % 4) }))
	whole := tableOf(t, arrowio.Floats("y", y), arrowio.Floats("a", a), arrowio.Floats("b", b), arrowio.Floats("c", c), g)
	table := hiding(t, whole, "y", atRandom(r, 0.4))
	analyses := []Analysis{{Estimands: []string{model}}, {Estimands: []string{"mean(y)"}, By: []string{"g"}}}
	made := mustRun(t, table, Plan{M: 10, Seed: 1, Analyses: analyses})
	checkRecovered(t, whole, made, model)
	if got := recordOf(t, made, "y"); !strings.Contains(got.Formula, "factor(g)") || !strings.Contains(got.Description, "a:b:c") {
		t.Errorf("got %s. %s", got.Formula, got.Description)
	}
	without := pooledFrom(t, mustRun(t, table, Plan{M: 10, Seed: 1}), model).Estimates[7]
	check.Between(t, "a:b:c with no analysis declared", without.Estimate, 0.15, 0.3)
}

func TestAWrongAnalysisDoesNoHarm(t *testing.T) {
	whole, table := curved(t, 2000, 1, 0)
	wrong := []Analysis{{Estimands: []string{"lm(y ~ x)", "lm(x ~ log(y))", "lm(y ~ log(x)*z)", "lm(y ~ nothing)", "lm("}}}
	checkRecovered(t, whole, mustRun(t, table, Plan{M: 5, Seed: 1, Analyses: wrong}), "lm(y ~ x + z + I(x^2))")

	for _, plan := range []Plan{{M: 2, Defaults: DefaultsLinear}, {M: 2, Variables: []Variable{{Name: "x", Predictors: "y"}}}} {
		before := columnOf(t, mustRun(t, table, plan), 1, "x").Values()
		plan.Analyses = wrong
		if !slices.Equal(columnOf(t, mustRun(t, table, plan), 1, "x").Values(), before) {
			t.Errorf("analyses changed the draws of %+v", plan)
		}
	}
}

func TestASurvivalTimeEntersAsItsHazard(t *testing.T) {
	made := mustRun(t, open(t, "covariates.csv"), Plan{M: 2, Analyses: []Analysis{{Estimands: []string{"cox(Surv(time, event) ~ x)"}}}})
	for _, name := range []string{"x", "z"} {
		if got := recordOf(t, made, name).Formula; !strings.Contains(got, "nelson_aalen(time, event)") {
			t.Errorf("got %s", got)
		}
	}
	table := tableOf(t, arrowio.Floats("t", []float64{3, 1, 2, 2, 5}), arrowio.Floats("d", []float64{1, 1, 1, 0, 0}))
	effects, err := frame.NewBuilder(table, nil, nil).MainEffects(t.Context(),
		[]*formula.Expr{frame.NelsonAalen(formula.Name("t"), formula.Name("d"))}, 1)
	check.OK(t, err)
	for i, want := range []float64{0.95, 0.2, 0.45, 0.45, 0.95} { // 1/5, and 1/4, and 1/2
		check.Within(t, "hazard", effects[0][0].Values[i], want, 1e-12)
	}
}
