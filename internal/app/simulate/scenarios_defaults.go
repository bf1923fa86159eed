package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// defaultRows is the size of a sample in the scenarios that test the default models.
const defaultRows = 1500

// defaultScenarios write no model. In each, about 30% of one variable is missing at random.
// Only in the last two is a straight line with normal errors the right model for it.
func defaultScenarios() []scenario {
	all := []scenario{
		skewedIncome(), domainSlope(), quadratic(), informativeWeight(),
		changingSpread("spread", release.Multiple), changingSpread("spread-mean", release.Mean),
		rareOutcome(),
		interaction("interaction-binary", 2, coinFlips), interaction("interaction-continuous", 0.5, normals),
		linearTruth(), sparseDonors(),
	}
	for i := range all {
		all[i].rows = defaultRows
	}
	return all
}

func coinFlips(r *rand.Rand, rows int) []float64 {
	return generate(rows, func(int) float64 { return bernoulli(r, 0) })
}

// hideGiven masks one column, with log odds that are linear in another.
func hideGiven(hidden, given string, intercept, slope float64) func(*rand.Rand, columns) {
	return func(r *rand.Rand, sample columns) {
		x := sample.values(given)
		hide(r, sample.values(hidden), func(row int) float64 { return intercept + slope*x[row] })
	}
}

// skewedIncome is log-normal, with cents, so that it is not stored as integers.
func skewedIncome() scenario {
	return scenario{
		name:      "skewed",
		estimands: []string{"median(y)", "mean(y < 10000)"},
		generate: func(r *rand.Rand, rows int) columns {
			x, z := normals(r, rows), coinFlips(r, rows)
			y := generate(rows, func(row int) float64 {
				income := math.Exp(10 + 0.5*x[row] + 0.3*z[row] + 0.7*r.NormFloat64())
				return math.Round(100*income) / 100
			})
			return columns{arrowio.Floats("x", x), arrowio.Floats("z", z), arrowio.Floats("y", y)}
		},
		mask: hideGiven("y", "x", -1, 0.8),
	}
}

// domainSlope has a quarter of the rows in a domain g, where y rises faster with x.
func domainSlope() scenario {
	return scenario{
		name:      "domain-slope",
		estimands: []string{"mean(y, where = g == 1)", "lm(y ~ x*g)"},
		reported:  "x:g",
		generate: func(r *rand.Rand, rows int) columns {
			x := normals(r, rows)
			g := generate(rows, func(int) float64 { return bernoulli(r, -math.Log(3)) })
			y := generate(rows, func(row int) float64 {
				return 0.5*x[row] + 0.5*g[row] + 0.9*x[row]*g[row] + r.NormFloat64()
			})
			return columns{arrowio.Floats("x", x), arrowio.Integers("g", g), arrowio.Floats("y", y)}
		},
		mask: hideGiven("y", "x", -1, 1),
	}
}

// quadratic has y quadratic in an incomplete x, so that x given a large y has two modes.
func quadratic() scenario {
	return scenario{
		name:      "quadratic",
		estimands: []string{"lm(y ~ x + I(x^2))"},
		reported:  "I(x^2)",
		generate: func(r *rand.Rand, rows int) columns {
			x := normals(r, rows)
			y := generate(rows, func(row int) float64 { return x[row] + 0.5*x[row]*x[row] + r.NormFloat64() })
			return columns{arrowio.Floats("x", x), arrowio.Floats("y", y)}
		},
		mask: hideGiven("x", "y", -1.15, 0.4),
	}
}

// informativeWeight has y linear in the log of the weight, and more often missing where the weight is large.
func informativeWeight() scenario {
	return scenario{
		name:      "log-weight",
		plan:      impute.Plan{Design: survey.Spec{Weights: "weight"}},
		estimands: []string{"mean(y)"},
		generate: func(r *rand.Rand, rows int) columns {
			x := normals(r, rows)
			weight := generate(rows, func(int) float64 { return 100 * math.Exp(0.8*r.NormFloat64()) })
			y := generate(rows, func(row int) float64 { return math.Log(weight[row]) + 0.5*x[row] + r.NormFloat64() })
			return columns{arrowio.Floats("weight", weight), arrowio.Floats("x", x), arrowio.Floats("y", y)}
		},
		mask: func(r *rand.Rand, sample columns) {
			weight := sample.values("weight")
			hide(r, sample.values("y"), func(row int) float64 { return -1 + math.Log(weight[row]/100) })
		},
	}
}

// changingSpread has a residual SD proportional to x. The classical variance of the slope would be wrong
// with complete data too, so equal weights are declared, which makes it the linearized one.
func changingSpread(name string, kind release.Kind) scenario {
	return scenario{
		name:      name,
		plan:      impute.Plan{Kind: kind, Design: survey.Spec{Weights: "weight"}},
		estimands: []string{"lm(y ~ x)"},
		generate: func(r *rand.Rand, rows int) columns {
			weight := generate(rows, func(int) float64 { return 1 })
			x := generate(rows, func(int) float64 { return 0.1 + 3*math.Pow(r.Float64(), 2) })
			y := generate(rows, func(row int) float64 { return 1 + x[row] + x[row]*r.NormFloat64() })
			return columns{arrowio.Floats("weight", weight), arrowio.Floats("x", x), arrowio.Floats("y", y)}
		},
		mask: hideGiven("y", "x", -2.8, 1.5),
	}
}

// rareOutcome has a prevalence of 2%, and twenty predictors of which only the first matters. With 30 events
// a Wald interval for the prevalence covers 93% even in complete data, so its log is estimated too.
func rareOutcome() scenario {
	const predictors = 20
	return scenario{
		name:      "rare",
		estimands: []string{"mean(y)", "log(mean(y))", "logit(y ~ x1)"},
		generate: func(r *rand.Rand, rows int) (sample columns) {
			for j := range predictors {
				sample = append(sample, arrowio.Floats(fmt.Sprint("x", j+1), normals(r, rows)))
			}
			x := sample.values("x1")
			y := generate(rows, func(row int) float64 { return bernoulli(r, -4.12+0.7*x[row]) })
			return append(sample, arrowio.Integers("y", y))
		},
		mask: hideGiven("y", "x1", -1.05, 1),
	}
}

// interaction has the slope of y on an incomplete x change by product for each unit of z.
func interaction(name string, product float64, moderator func(r *rand.Rand, rows int) []float64) scenario {
	return scenario{
		name:      name,
		estimands: []string{"lm(y ~ x*z)"},
		reported:  "x:z",
		generate: func(r *rand.Rand, rows int) columns {
			x, z := normals(r, rows), moderator(r, rows)
			y := generate(rows, func(row int) float64 { return x[row] + z[row] + product*x[row]*z[row] + r.NormFloat64() })
			return columns{arrowio.Floats("x", x), arrowio.Floats("z", z), arrowio.Floats("y", y)}
		},
		mask: hideGiven("x", "y", -1.05, 0.4),
	}
}

// linearTruth shows what flexibility costs in width where none is needed. Three predictors are noise.
func linearTruth() scenario {
	return scenario{
		name:      "linear",
		estimands: []string{"mean(y)", "median(y)", "lm(y ~ x + z)"},
		generate: func(r *rand.Rand, rows int) columns {
			x, z := normals(r, rows), coinFlips(r, rows)
			y := generate(rows, func(row int) float64 { return linearOutcome(r, x[row], z[row]) })
			sample := columns{arrowio.Floats("x", x), arrowio.Floats("z", z), arrowio.Floats("y", y)}
			for _, name := range []string{"u", "v", "w"} {
				sample = append(sample, arrowio.Floats(name, normals(r, rows)))
			}
			return sample
		},
		mask: hideGiven("y", "x", -1, 0.8),
	}
}

// sparseDonors loses 90% of y at x = 1.2, and 99% at x = 1.8, so a method has to extrapolate.
func sparseDonors() scenario {
	return scenario{
		name:      "sparse-donors",
		estimands: []string{"mean(y)", "lm(y ~ x + z)"},
		generate: func(r *rand.Rand, rows int) columns {
			x, z := normals(r, rows), coinFlips(r, rows)
			y := generate(rows, func(row int) float64 { return x[row] + 0.5*z[row] + r.NormFloat64() })
			return columns{arrowio.Floats("x", x), arrowio.Floats("z", z), arrowio.Floats("y", y)}
		},
		mask: hideGiven("y", "x", -2.4, 4),
	}
}
