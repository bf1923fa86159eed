package combine_test

import (
	"math"
	"testing"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/check"
)

// nestsOfTwo has two components in four nests of two files, with Ū = I. The variances between nests
// are 20/3 and 4/3, and those within are 1/2 and 2. The means are 4 and 1.
var nestsOfTwo = vectorsOf(
	[]float64{0.5, -1}, []float64{1.5, 1}, []float64{2.5, 3}, []float64{3.5, 1},
	[]float64{4.5, 1}, []float64{5.5, 3}, []float64{6.5, 1}, []float64{7.5, -1},
)

// fourFiles is the means of those nests.
var fourFiles = vectorsOf([]float64{1, 0}, []float64{3, 2}, []float64{5, 2}, []float64{7, 0})

func square(x float64) float64 { return x * x }

// Each rule's statistic and degrees of freedom are written out here, apart from the others'.
func TestWaldTestsOnWorkedNumbers(t *testing.T) {
	const (
		k, m, r        = 2.0, 4.0, 2.0
		chiSquare      = 4*4 + 1*1
		traceB, traceW = 4.0, 1.25
		dfB, dfW       = k * (m - 1), k * m * (r - 1)

		between     = (1 + 1/m) * traceB
		partial     = traceB / m
		nested      = (1 - 1/r) * traceW
		synthesized = traceW / r
		withheld    = (1 + 1/r) * traceW
	)
	satterthwaite := func(scale, within float64) float64 {
		return square(scale) / (square(between)/dfB + square(within)/dfW)
	}
	ab, aw := between*dfB/(dfB-2), synthesized*dfW/(dfW-2)
	for rule, want := range map[combine.Rule]struct{ scale, df float64 }{
		combine.RuleRubin:              {1 + between, 4 + (dfB-4)*square(1+(1-2/dfB)/between)},
		combine.RulePartialSynthetic:   {1 + partial, 4 + (dfB-4)*square(1+(1-2/dfB)/partial)},
		combine.RuleFullSynthetic:      {between - 1, 4 + (dfB-4)*square(1-(1-2/dfB)/between)},
		combine.RuleNested:             {1 + between + nested, satterthwaite(1+between+nested, nested)},
		combine.RuleExternalValidation: {1 + between - withheld, satterthwaite(1+between-withheld, withheld)},
		combine.RuleMissingSynthetic:   {1 + between - synthesized, 4 + square(1+ab-aw)/(ab*ab/(dfB-4)+aw*aw/(dfW-4))},
	} {
		vectors := fourFiles
		if rule.TwoStage() {
			vectors = nestsOfTwo
		}
		got, err := combine.Scheme{Rule: rule, R: r}.Wald(vectors)
		check.OK(t, err)
		check.Near(t, string(rule)+": F", got.F, chiSquare/(k*want.scale), 1e-12)
		check.Near(t, string(rule)+": df", got.DF2, want.df, 1e-12)
	}
}

// With k(m − 1) ≤ 4, the degrees of freedom are k(m − 1)(1 + 1/k)(1 + 1/r)²/2. The small-sample form
// does not exist there, so they are combined with the observed-data df as a scalar's are.
func TestD1WithFewImputations(t *testing.T) {
	const k, m, completeDF = 2.0, 3.0, 20.0
	increase := (1 + 1/m) * (4 + 4.0/3) / k
	large := k * (m - 1) * (1 + 1/k) * square(1+1/increase) / 2
	got, err := combine.Scheme{Rule: combine.RuleRubin}.Wald(fourFiles[:3])
	check.OK(t, err)
	check.Near(t, "large sample", got.DF2, large, 1e-12)

	observed := completeDF * (completeDF + 1) / (completeDF + 3) / (1 + increase)
	got, err = combine.Scheme{Rule: combine.RuleBarnardRubin, DF: completeDF}.Wald(fourFiles[:3])
	check.OK(t, err)
	check.Near(t, "small sample", got.DF2, 1/(1/large+1/observed), 1e-12)
	if !got.Fallback {
		t.Error("the fallback is not reported")
	}
}

// A likelihood that is not quadratic can make the estimated increase in variance negative.
func TestLikelihoodRatiosNeverGainFromImputation(t *testing.T) {
	d3, err := combine.Scheme{Rule: combine.RuleRubin}.LikelihoodRatio(combine.Deviances{Own: 5.8, Pooled: 6}, 2, 5)
	check.OK(t, err)
	d4, err := combine.D4(5.8, 6, 2, 5)
	check.OK(t, err)
	if want := (combine.Test{F: 3, DF1: 2, DF2: math.Inf(1)}); d3 != want || d4 != want {
		t.Errorf("got %+v and %+v, want %+v", d3, d4, want)
	}
}

// The covariance of (q, 2q) is the variance of q times 1, 2, 2 and 4, in a fallback too.
func TestAVectorIsPooledAsItsScalarsAre(t *testing.T) {
	for _, values := range [][]float64{{1, 3, 4, 6, 7, 9}, {1, 9, 2, 8, 3, 10}, {1, 1.1, 1.2, 1, 0.9, 1}} {
		var vectors []combine.Vector
		for _, q := range values {
			vectors = append(vectors, combine.Vector{Values: []float64{q, 2 * q}, Covariance: []float64{4, 8, 8, 16}})
		}
		for _, rule := range combine.Rules() {
			if !rule.Pools() {
				continue
			}
			scheme := combine.Scheme{Rule: rule, R: 2}
			got, err := scheme.PoolVector(vectors)
			check.OK(t, err)
			scalar := pool(t, scheme, withVariance(4, values...))
			for at, multiple := range []float64{1, 2, 2, 4} {
				check.Near(t, string(rule), got.Covariance[at], multiple*scalar.Variance.Total, 1e-12)
			}
		}
	}
}

func TestTheFullySyntheticFallbackAllowsForTheSizeOfTheFiles(t *testing.T) {
	got := pool(t, combine.Scheme{Rule: combine.RuleFullSynthetic, SizeRatio: 3}, withVariance(2, 1, 1.1, 1.2, 0.9))
	check.Near(t, "T", got.Variance.Total, 2*(3+(1+3)/4.0), 1e-12)
}

// Only the three nests are independent. B = 9 and W̄ = 2, so T = 4 + 12 + 1.
func TestMonteCarloErrorAndMissingInformationOfNests(t *testing.T) {
	got := pool(t, combine.Scheme{Rule: combine.RuleNested, R: 2}, withVariance(4, 1, 3, 4, 6, 7, 9))
	check.Near(t, "Monte Carlo error", got.MCSE, math.Sqrt(9.0/3), 1e-12)
	check.Near(t, "fmi", got.FMI, 13.0/17, 1e-12)
}
