package simulate

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
)

func expit(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

func bernoulli(r *rand.Rand, logOdds float64) float64 {
	return percent(r.Float64() < expit(logOdds)) / 100
}

func poisson(r *rand.Rand, rate float64) float64 { return distuv.Poisson{Lambda: rate, Src: r}.Rand() }

// threeClasses draws from a multinomial logit.
func threeClasses(r *rand.Rand, first, second float64) float64 {
	if r.Float64() < 1/(1+math.Exp(first)+math.Exp(second)) {
		return 0
	}
	return 1 + bernoulli(r, second-first)
}

func generate(rows int, value func(row int) float64) []float64 {
	values := make([]float64, rows)
	for row := range values {
		values[row] = value(row)
	}
	return values
}

func normals(r *rand.Rand, rows int) []float64 {
	return generate(rows, func(int) float64 { return r.NormFloat64() })
}

// hide makes values missing, with log odds that depend on observed ones only.
func hide(r *rand.Rand, values []float64, logOdds func(row int) float64) {
	for row := range values {
		if bernoulli(r, logOdds(row)) == 1 {
			values[row] = math.NaN()
		}
	}
}

// ofFamily is one variable y, about 30% missing and more so where x is large. The
// estimands are the mean of some function of it, and that mean's contrast across x.
func ofFamily(name string, v impute.Variable, of string, draw func(r *rand.Rand, x, z float64) float64) scenario {
	v.Name, v.Predictors = "y", "x + z"
	return scenario{
		name: name, plan: impute.Plan{Variables: []impute.Variable{v}},
		estimands: []string{"mean(" + of + ")", "mean(" + of + ", where = x > 0) - mean(" + of + ", where = x < 0)"},
		generate: func(r *rand.Rand, rows int) columns {
			x, z := normals(r, rows), generate(rows, func(int) float64 { return bernoulli(r, 0) })
			y := generate(rows, func(row int) float64 { return draw(r, x[row], z[row]) })
			return columns{arrowio.Floats("x", x), arrowio.Floats("z", z), arrowio.Floats("y", y)}
		},
		mask: func(r *rand.Rand, sample columns) {
			x := sample.values("x")
			hide(r, sample.values("y"), func(row int) float64 { return -1 + 0.8*x[row] })
		},
	}
}

func linearOutcome(r *rand.Rand, x, z float64) float64 { return 0.6*x + 0.5*z + r.NormFloat64() }

func scenarios() []scenario {
	return slices.Concat([]scenario{
		ofFamily("normal", impute.Variable{Family: impute.Normal}, "y", linearOutcome),
		ofFamily("log", impute.Variable{Transform: impute.TransformLog}, "y", func(r *rand.Rand, x, z float64) float64 {
			return math.Exp(linearOutcome(r, x, z) / 2)
		}),
		ofFamily("box-cox", impute.Variable{Transform: impute.TransformBoxCox}, "y", func(r *rand.Rand, x, z float64) float64 {
			root := 6 + linearOutcome(r, x, z)
			return root * root
		}),
		ofFamily("logistic", impute.Variable{Family: impute.Logistic}, "y", func(r *rand.Rand, x, z float64) float64 {
			return bernoulli(r, -0.8+x+0.5*z)
		}),
		ofFamily("multinomial", impute.Variable{Family: impute.Multinomial}, "y == 2", func(r *rand.Rand, x, z float64) float64 {
			return threeClasses(r, -0.5*x+0.5*z, -0.3+0.8*x)
		}),
		ofFamily("ordinal", impute.Variable{Family: impute.Ordinal}, "y >= 2", func(r *rand.Rand, x, z float64) float64 {
			latent := x + 0.5*z + distuv.Logistic{S: 1}.Quantile(r.Float64())
			return (percent(latent > -1) + percent(latent > 0.5) + percent(latent > 1.5)) / 100
		}),
		ofFamily("poisson", impute.Variable{Family: impute.Poisson}, "y", func(r *rand.Rand, x, z float64) float64 {
			rate := distuv.Gamma{Alpha: math.Exp(0.8+0.4*x+0.3*z) / 1.5, Beta: 1 / 1.5, Src: r}.Rand() // φ = 2.5
			return poisson(r, rate)
		}),
		ofFamily("two-part", impute.Variable{Family: impute.TwoPart}, "y", func(r *rand.Rand, x, z float64) float64 {
			return bernoulli(r, 0.3+0.7*x) * math.Exp(linearOutcome(r, x, z)/2)
		}),
		ofFamily("pmm", impute.Variable{Family: impute.PMM}, "y", linearOutcome),
		ofFamily("cart", impute.Variable{Family: impute.CART}, "y", linearOutcome),
		bracketed(), mixed(), skipped(),
	}, kindScenarios(), defaultScenarios(), clusterScenarios(), constraintScenarios(), panelScenarios(), meanClusterScenarios(),
		compatibleScenarios())
}

// bracketed has those who will not give y say which unit interval it is in.
func bracketed() scenario {
	s := ofFamily("bounds", impute.Variable{Lower: "low", Upper: "low + 1"}, "y", linearOutcome)
	plain := s.generate
	s.plan.Exclude, s.generate = []string{"low"}, func(r *rand.Rand, rows int) columns {
		sample := plain(r, rows)
		y := sample.values("y")
		return append(sample, arrowio.Floats("low", generate(rows, func(row int) float64 { return math.Floor(y[row]) })))
	}
	return s
}

// mixed is a general location model, in which the default normal, logistic and
// multinomial regressions are all correct. Its pattern is not monotone.
func mixed() scenario {
	return scenario{
		name:      "mixed",
		estimands: []string{"mean(y)", "mean(b)", `mean(g == "c")`, "mean(y, where = b) - mean(y, where = !b)"},
		generate: func(r *rand.Rand, rows int) columns {
			g := generate(rows, func(int) float64 { return threeClasses(r, 0, 0) })
			b := generate(rows, func(row int) float64 { return bernoulli(r, 0.5*g[row]-0.5) })
			x := generate(rows, func(row int) float64 { return 0.5*b[row] + 0.4*g[row] + r.NormFloat64() })
			y := generate(rows, func(row int) float64 { return 0.5*x[row] + 0.6*b[row] - 0.3*g[row] + r.NormFloat64() })
			return columns{arrowio.Floats("x", x), arrowio.Floats("y", y), arrowio.Booleans("b", b), arrowio.Categories("g", g, []string{"a", "b", "c"}, false)}
		},
		mask: func(r *rand.Rand, sample columns) {
			x, y := sample.values("x"), sample.values("y")
			hide(r, y, func(row int) float64 { return -1.6 + 0.7*x[row] })
			hide(r, sample.values("g"), func(row int) float64 { return -1.8 + 0.5*x[row] })
			hide(r, sample.values("b"), func(row int) float64 {
				if math.IsNaN(y[row]) {
					return -1.5
				}
				return -1.7 + 0.6*y[row]
			})
		},
	}
}

// skipped asks y only of those with b, and loses y whenever it loses b.
func skipped() scenario {
	return scenario{
		name:      "skip",
		plan:      impute.Plan{Variables: []impute.Variable{{Name: "y", Universe: "b"}}},
		estimands: []string{"mean(y)", "mean(ifelse(b, y, 0))"},
		generate: func(r *rand.Rand, rows int) columns {
			x := normals(r, rows)
			b := generate(rows, func(row int) float64 { return bernoulli(r, 0.3+0.7*x[row]) })
			y := generate(rows, func(row int) float64 {
				if b[row] == 0 {
					return math.NaN()
				}
				return 1 + linearOutcome(r, x[row], 0)
			})
			return columns{arrowio.Floats("x", x), arrowio.Booleans("b", b), arrowio.Floats("y", y)}
		},
		mask: func(r *rand.Rand, sample columns) {
			x, b := sample.values("x"), sample.values("b")
			hide(r, b, func(row int) float64 { return -1.6 + 0.7*x[row] })
			hide(r, sample.values("y"), func(row int) float64 {
				if math.IsNaN(b[row]) {
					return math.Inf(1)
				}
				return -1.6 + 0.7*x[row]
			})
		},
	}
}
