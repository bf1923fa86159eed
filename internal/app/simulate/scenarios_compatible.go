package simulate

import (
	"math"
	"math/rand/v2"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
)

// compatibleScenarios impute covariates compatibly with the regression that is then estimated.
func compatibleScenarios() []scenario {
	return []scenario{compatibleProduct(), compatibleSquare(), compatibleCox(), compatibleAuxiliary(), compatibleClustered()}
}

// compatibleWith has a binary z, and an x that is normal given it.
func compatibleWith(name, model, reported string, outcome func(r *rand.Rand, x, z []float64) columns) scenario {
	return scenario{
		name: name, plan: impute.Plan{Compatible: []string{model}}, estimands: []string{model}, reported: reported,
		generate: func(r *rand.Rand, rows int) columns {
			z := generate(rows, func(int) float64 { return bernoulli(r, 0) })
			x := generate(rows, func(row int) float64 { return 0.5*z[row] + r.NormFloat64() })
			return append(columns{arrowio.Floats("x", x), arrowio.Floats("z", z)}, outcome(r, x, z)...)
		},
	}
}

// compatibleProduct loses about 30% of x and 20% of z, more where y is large.
func compatibleProduct() scenario {
	s := compatibleWith("compatible-interaction", "lm(y ~ x*z)", "x:z", func(r *rand.Rand, x, z []float64) columns {
		y := generate(len(x), func(row int) float64 { return x[row] + z[row] + x[row]*z[row] + r.NormFloat64() })
		return columns{arrowio.Floats("y", y)}
	})
	s.mask = func(r *rand.Rand, sample columns) {
		hideGiven("x", "y", -1.3, 0.4)(r, sample)
		hideGiven("z", "y", -1.7, 0.2)(r, sample)
	}
	return s
}

func compatibleSquare() scenario {
	s := compatibleWith("compatible-square", "lm(y ~ x + I(x^2) + z)", "I(x^2)", func(r *rand.Rand, x, z []float64) columns {
		y := generate(len(x), func(row int) float64 { return 0.5*x[row] + 0.5*x[row]*x[row] + z[row] + r.NormFloat64() })
		return columns{arrowio.Floats("y", y)}
	})
	s.mask = hideGiven("x", "y", -1.3, 0.3)
	return s
}

// compatibleCox censors about half of the times, and loses x more often after an event.
func compatibleCox() scenario {
	s := compatibleWith("compatible-cox", "cox(Surv(time, event) ~ x + z)", "z", func(r *rand.Rand, x, z []float64) columns {
		times, events := make([]float64, len(x)), make([]float64, len(x))
		for row := range x {
			failure, censoring := r.ExpFloat64()/math.Exp(x[row]+z[row]), r.ExpFloat64()/2
			times[row] = min(failure, censoring)
			events[row] = percent(failure < censoring) / 100
		}
		return columns{arrowio.Floats("time", times), arrowio.Floats("event", events)}
	})
	s.mask = func(r *rand.Rand, sample columns) {
		hideGiven("x", "event", -1.3, 1)(r, sample)
		hideGiven("z", "event", -1.7, 0.5)(r, sample)
	}
	return s
}

// compatibleAuxiliary has a variable outside the analysis that predicts x, y, and the loss of both.
func compatibleAuxiliary() scenario {
	s := compatibleWith("compatible-auxiliary", "lm(y ~ x*z)", "x:z", func(r *rand.Rand, x, z []float64) columns {
		a := generate(len(x), func(row int) float64 { return 0.5*x[row] + r.NormFloat64() })
		y := generate(len(x), func(row int) float64 { return x[row]*z[row] + a[row] + r.NormFloat64() })
		return columns{arrowio.Floats("a", a), arrowio.Floats("y", y)}
	})
	s.estimands = []string{"mean(y)", s.estimands[0]}
	s.mask = func(r *rand.Rand, sample columns) {
		hideGiven("x", "a", -1, 1)(r, sample)
		hideGiven("y", "a", -1.5, 1)(r, sample)
	}
	return s
}

// compatibleClustered has PSUs of ten rows, in which both x and y's errors have a correlation of a third.
func compatibleClustered() scenario {
	const model, size = "lm(y ~ x*z)", 10
	return scenario{
		name: "compatible-clustered", estimands: []string{model}, reported: "x:z",
		plan: impute.Plan{Compatible: []string{model}, Design: survey.Spec{PSU: "psu"}},
		generate: func(r *rand.Rand, rows int) columns {
			ofX, ofY, ofZ := normals(r, rows/size), normals(r, rows/size), normals(r, rows/size)
			z := generate(rows, func(row int) float64 { return percent(ofZ[row/size] > 0) / 100 })
			x := generate(rows, func(row int) float64 { return 0.7*ofX[row/size] + r.NormFloat64() })
			y := generate(rows, func(row int) float64 { return x[row] + x[row]*z[row] + 0.7*ofY[row/size] + r.NormFloat64() })
			psu := generate(rows, func(row int) float64 { return float64(row / size) })
			return columns{arrowio.Floats("psu", psu), arrowio.Floats("x", x), arrowio.Floats("z", z), arrowio.Floats("y", y)}
		},
		mask: hideGiven("x", "y", -1, 0.4),
	}
}
