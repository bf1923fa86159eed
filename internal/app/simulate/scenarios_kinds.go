package simulate

import (
	"math"
	"math/rand/v2"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// outcome is a family's y given x, and the estimands that suit it.
type outcome struct {
	family    impute.Family
	draw      func(r *rand.Rand, x float64) float64
	estimands []string
}

var (
	normalOutcome = outcome{impute.Normal, func(r *rand.Rand, x float64) float64 { return linearOutcome(r, x, 0) }, []string{"mean(y)", "sd(y)", "lm(y ~ x + u + v)"}}
	binaryOutcome = outcome{impute.Logistic, func(r *rand.Rand, x float64) float64 { return bernoulli(r, x-0.5) }, []string{"mean(y)", "logit(y ~ x + u + v)"}}
	countOutcome  = outcome{impute.Poisson, func(r *rand.Rand, x float64) float64 { return poisson(r, math.Exp(0.5+0.3*x)) }, []string{"mean(y)", "poisson(y ~ x + u + v)"}}
	classOutcome  = outcome{impute.Multinomial, func(r *rand.Rand, x float64) float64 { return threeClasses(r, -0.5*x, 0.8*x) }, []string{"mean(y == 2)", "lm(I(y == 2) ~ x + u + v)"}}
)

// ofKind has y depend on x alone, so that a test of u and v has a true hypothesis. It tests a rule
// under a named family, so any other variable gets a linear model.
func ofKind(name string, plan impute.Plan, y outcome, clustered bool) scenario {
	plan.Variables = []impute.Variable{{Name: "y", Family: y.family, Predictors: "x + u + v"}}
	plan.Defaults = impute.DefaultsLinear
	if clustered {
		plan.Design = survey.Spec{Weights: "weight", Strata: "stratum", PSU: "psu"}
	}
	s := scenario{name: name, plan: plan, estimands: y.estimands, tested: []string{"u", "v"}, beside: combine.RuleBarnardRubin}
	if plan.Kind == release.Mean {
		s.beside = combine.RuleComplete
	}
	s.generate = func(r *rand.Rand, rows int) (sample columns) {
		x := normals(r, rows)
		if clustered {
			sample = cluster(r, x)
		}
		values := generate(rows, func(row int) float64 { return y.draw(r, x[row]) })
		return append(sample, arrowio.Floats("x", x), arrowio.Floats("u", normals(r, rows)), arrowio.Floats("v", normals(r, rows)), arrowio.Floats("y", values))
	}
	s.mask = func(r *rand.Rand, sample columns) {
		x := sample.values("x")
		hide(r, sample.values("y"), func(row int) float64 { return -1 + 0.8*x[row] })
	}
	return s
}

// cluster gives x a part that its PSU of four rows shares, and returns the design: five
// strata, with unequal weights and means.
func cluster(r *rand.Rand, x []float64) columns {
	psus := generate(len(x), func(row int) float64 { return float64(row / 4) })
	strata := generate(len(x), func(row int) float64 { return float64(row / 4 % 5) })
	shared := normals(r, len(x))
	for row := range x {
		x[row] = 0.7*x[row] + 0.7*shared[row/4] + 0.1*(strata[row]-2)
	}
	return columns{arrowio.Integers("psu", psus), arrowio.Integers("stratum", strata), arrowio.Floats("weight", generate(len(x), func(row int) float64 { return 2 + strata[row] }))}
}

func kindScenarios() (all []scenario) {
	for _, kind := range []release.Kind{release.Mean, release.Plugin} {
		for _, y := range []outcome{normalOutcome, binaryOutcome, countOutcome, classOutcome} {
			if kind == release.Plugin && y.family == impute.Normal {
				y.estimands = append([]string{"lm(x ~ y)"}, y.estimands...)
			}
			name := string(kind) + "-" + string(y.family)
			all = append(all, ofKind(name, impute.Plan{Kind: kind}, y, false), ofKind(name+"-clustered", impute.Plan{Kind: kind}, y, true))
		}
	}
	simple := synthetic("simple-synthetic", impute.Plan{Kind: release.Full, M: 5}, false)
	simple.rule = combine.RuleSimpleSynthetic
	return append(all, nested(),
		synthetic("partial", impute.Plan{Kind: release.Partial, Replace: []string{"y"}}, false),
		ofKind("partial-missing", impute.Plan{Kind: release.Partial, Replace: []string{"y"}, R: 4}, normalOutcome, false),
		synthetic("full", impute.Plan{Kind: release.Full, M: 100}, false), synthetic("full-clustered", impute.Plan{Kind: release.Full, M: 100}, true),
		synthetic("full-m20", impute.Plan{Kind: release.Full, M: 20}, false), synthetic("full-m5", impute.Plan{Kind: release.Full, M: 5}, false), simple,
		measured("measurement-internal", impute.Plan{}, 0), measured("measurement-released", impute.Plan{}, 250),
		measured("measurement-withheld", impute.Plan{Withhold: true, M: 20, R: 4}, 250),
	)
}

func nested() scenario {
	s := ofKind("nested", impute.Plan{Kind: release.Nested, FirstStage: []string{"u"}, R: 3, Iterations: 5}, normalOutcome, false)
	hideY := s.mask
	s.mask = func(r *rand.Rand, sample columns) {
		hideY(r, sample)
		hide(r, sample.values("u"), func(int) float64 { return -1.5 })
	}
	return s
}

// synthetic has nothing missing.
func synthetic(name string, plan impute.Plan, clustered bool) scenario {
	s := ofKind(name, plan, normalOutcome, clustered)
	s.mask = func(*rand.Rand, columns) {}
	return s
}

// measured has w, which is y with error, and y itself in a third of the rows or in an external sample.
func measured(name string, plan impute.Plan, validated int) scenario {
	plan.Kind = release.Measurement
	s := ofKind(name, plan, normalOutcome, false)
	plain := s.generate
	s.validated, s.plan.Variables[0].Predictors = validated, "w + x + u + v"
	s.generate = func(r *rand.Rand, rows int) columns {
		sample := plain(r, rows)
		y := sample.values("y")
		return append(sample, arrowio.Floats("w", generate(rows, func(row int) float64 { return y[row] + 0.6*r.NormFloat64() })))
	}
	s.mask = func(r *rand.Rand, sample columns) {
		hide(r, sample.values("y"), func(int) float64 { return 0.7 + 1000*float64(validated) })
	}
	return s
}
