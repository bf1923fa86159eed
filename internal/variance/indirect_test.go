package variance_test

import (
	"context"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/stack"
	"github.com/mi/mi/internal/variance"
)

// A domain's total that is calibrated to a known population size N is N·Σ_d wy/Σw. Every row has influence on
// it, through Σw. It is also N times the whole sample's mean of y·I(d), whose influence needs no such part.
func TestInfluenceOutsideTheDomainReachesTheVariance(t *testing.T) {
	const population = 12000.0
	ctx := t.Context()
	table, err := arrowio.Open(ctx, check.Testdata("households.csv"))
	check.OK(t, err)
	defer table.Close()
	spec := survey.Spec{Weights: "wt", Strata: "stratum", PSU: "psu", FPC: "psus"}
	design, err := survey.New(ctx, table, spec)
	check.OK(t, err)

	builder := stack.NewBuilder(table, 1, []string{"age"}, func(string) bool { return false })
	check.OK(t, builder.Keep(0, table))
	files, err := builder.Build()
	check.OK(t, err)

	for _, rule := range []combine.Rule{combine.RuleComplete, combine.RuleRobinsWang} {
		plan := variance.Choose(variance.Setting{Rule: rule, Design: spec})
		method := plan.Open(variance.Data{Design: design, Stack: files})

		l, keys := linearize(ctx, t, table, design, "total(age)", "region")
		uncalibrated, err := method.Covariances(ctx, l, variance.Request{})
		check.OK(t, err)
		calibrate(&l.Terms[0], design.Weights(), population)
		got, err := method.Covariances(ctx, l, variance.Request{})
		check.OK(t, err)

		for d, key := range keys {
			name := fmt.Sprintf("%v * mean(age * (region == '%s'))", population, key[0].Label)
			whole, _ := linearize(ctx, t, table, design, name)
			want, err := method.Covariances(ctx, whole, variance.Request{})
			check.OK(t, err)
			check.Near(t, name, l.Terms[0].Values[d], whole.Terms[0].Values[0], 1e-12)
			check.Near(t, name+": variance", got[d].Matrix[0], want[0].Matrix[0], 1e-12)
			if got[d].PSUs != uncalibrated[d].PSUs {
				t.Errorf("%s rests on %d PSUs, want the domain's own %d", name, got[d].PSUs, uncalibrated[d].PSUs)
			}
		}
	}
}

func linearize(
	ctx context.Context, t *testing.T, table *arrowio.Table, design *survey.Design, text string, by ...string,
) (*estimator.Linear, []estimator.Key) {
	t.Helper()
	e, err := estimator.Parse(text)
	check.OK(t, err)
	domains, err := estimator.NewDomains(table, by, nil)
	check.OK(t, err)
	workspace := &estimator.NewWorkspaces(1, table.Rows())[0]
	l, err := e.Linearize(ctx, &estimator.Sample{Table: table, Weights: design.Weights(), Domains: domains, Workspace: workspace})
	check.OK(t, err)
	return l, domains.Keys
}

// calibrate multiplies a total T by g = N/Σw, which gives it the influence g·zᵢ − gT·wᵢ/Σw.
func calibrate(term *estimator.Term, weights []float64, population float64) {
	sum := floats.Sum(weights)
	floats.Scale(population/sum, term.Values)
	floats.Scale(population/sum, term.Influence)
	term.Indirect = func(d int, z []float64) { floats.AddScaled(z, -term.Values[d]/sum, weights) }
}
