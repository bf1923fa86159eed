package analysis_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func TestProbitMatchesGlmAndSvyglm(t *testing.T) { matchSurvey(t, "probit.csv", check.Testdata) }

func TestProbitInDomainsAgreesWithConditions(t *testing.T) {
	model := []string{"probit(tenure ~ age)"}
	by := ofTable(t, households(t), householdsDesign, analysis.Request{Estimands: model, By: []string{"region"}}).Estimates
	where := ofTable(t, households(t), householdsDesign, analysis.Request{Estimands: model, Where: "region == 'west'"}).Estimates
	for i, e := range by[len(by)-len(where):] {
		check.Near(t, e.Term, e.Estimate, where[i].Estimate, 1e-10)
		check.Near(t, e.Term+": SE", e.SE(), where[i].SE(), 1e-10)
		if e.Scale != analysis.ScalePlain {
			t.Errorf("%s would be exponentiated", e.Term)
		}
	}
}

func TestProbitLikelihoodRatioMatchesR(t *testing.T) {
	want := check.Reference(t, "probit_deviance.csv")[0].Number("deviance")
	got := ofTable(t, open(t, check.Testdata("apistrat.csv")), survey.Spec{}, analysis.Request{
		Estimands: []string{"probit(awards ~ meals + stype)"}, Tests: []string{"stype"}, TestMethod: analysis.D3,
	}).Tests[0]
	check.Near(t, "deviance", got.F*got.DF1, want, 1e-8)
}

// One row lies 40 standard deviations on the wrong side, where Φ underflows. R's glm clamps η long before.
func TestProbitKeepsItsTails(t *testing.T) {
	table, err := arrowio.NewTable(
		arrowio.Floats("x", []float64{-1, -1, 1, 1, 8, 80, 80}),
		arrowio.Floats("y", []float64{0, 1, 0, 1, 0, 0, 1}),
		arrowio.Floats("w", []float64{7e5, 3e5, 3e5, 7e5, 1, 1, 1}))
	check.OK(t, err)
	got := ofTable(t, table, survey.Spec{Weights: "w"}, request("probit(y ~ 0 + x)")).Estimates[0]
	want := check.Reference(t, "probit_tails.csv")[0]
	check.Near(t, "slope", got.Estimate, want.Number("estimate"), 1e-10)
	check.Near(t, "SE", got.SE(), want.Number("se"), 1e-8)
}

// Newton's steps shrink in a normal tail, so a separated fit could pass for one that has converged.
func TestProbitNoticesSeparation(t *testing.T) {
	for _, model := range []string{"probit(I(age > 50) ~ age)", "probit(I(size > 2 & !urban) ~ age + urban)"} {
		for _, design := range []survey.Spec{{}, householdsDesign} {
			result := ofTable(t, households(t), design, request(model))
			wantWarning(t, result, "separation", "penalised")
			for _, e := range result.Estimates {
				if !(e.SE() > math.Abs(e.Estimate)/20 && e.SE() < 10) {
					t.Errorf("%s: %s is %v with the SE %v", model, e.Term, e.Estimate, e.SE())
				}
			}
		}
	}
	_, err := analysis.OfTable(t.Context(), households(t), analysis.Options{}, analysis.Request{
		Estimands: []string{"probit(I(age > 50) ~ age)"}, Tests: []string{"age"}, TestMethod: analysis.D3,
	})
	check.Error(t, err, "separated", "d1")
}

// With nothing imputed, the variance of Robins and Wang is the sandwich with the observed information.
func TestProbitUnderRobinsWangUsesTheExactDerivative(t *testing.T) {
	want := check.Reference(t, "probit_observed.csv")[0].Numbers("se")
	for _, kind := range []release.Kind{release.Plugin, release.Mean} {
		made := imputed(t, households(t), impute.Plan{Kind: kind, Design: householdsDesign, Variables: householdsModels})
		for i, e := range analyze(t, made, request("probit(urban ~ age + size)")).Estimates {
			check.Near(t, string(kind)+" "+e.Term, e.SE(), want[i], 1e-7)
		}
	}
}

// D is the derivative of the estimate by the imputation model's coefficients, even if the probit model is wrong.
func TestProbitC2AgainstFiniteDifferences(t *testing.T) {
	const step = 1e-5
	table := ofEveryFamily(t, rand.New(rand.NewPCG(2, 2)), 300)
	made := imputed(t, table, impute.Plan{Kind: release.Mean, Variables: []impute.Variable{onX("event", impute.Logistic)}})
	v, r := made.Manifest.Variables[0], request("probit(event ~ exp(x))")
	moved := func(j int, by float64) []analysis.Estimate {
		theta := []float64{v.Fit.Coefficients[0], v.Fit.Coefficients[1]}
		theta[j] += by
		return analyze(t, refilled(t, made, theta, 1), r).Estimates
	}
	for i, e := range analyze(t, made, r).Estimates {
		var d [2]float64
		for j := range d {
			d[j] = (moved(j, step)[i].Estimate - moved(j, -step)[i].Estimate) / (2 * step)
		}
		want := d[0]*d[0]*v.Covariance[0][0] + 2*d[0]*d[1]*v.Covariance[0][1] + d[1]*d[1]*v.Covariance[1][1]
		check.Near(t, e.Term, e.Variance.C2, want, 1e-5)
	}
	_, err := analysis.OfRelease(t.Context(), made, analysis.Options{}, request("probit(I(x > 0) ~ event)"))
	check.Error(t, err, "as a predictor")
}
