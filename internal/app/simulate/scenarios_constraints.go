package simulate

import (
	"math"
	"math/rand/v2"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
)

// constraintScenarios impute skewed amounts under an edit rule, with the default models.
func constraintScenarios() []scenario {
	return []scenario{
		incomeParts("parts", hideEachIncome),
		incomeParts("parts-of-total", hideBreakdown),
		mortgage(),
	}
}

func cents(amount float64) float64 { return math.Round(100*amount) / 100 }

// incomeParts has three log-normal parts and their total. Half of the rents are zero.
func incomeParts(name string, mask func(*rand.Rand, columns)) scenario {
	return scenario{
		name:      name,
		plan:      impute.Plan{Constraints: []string{"wage + rent + other == total"}},
		estimands: []string{"mean(wage)", "mean(rent)", "mean(other)", "mean(total)"},
		generate: func(r *rand.Rand, rows int) columns {
			x := normals(r, rows)
			wage := generate(rows, func(row int) float64 { return cents(math.Exp(5 + 0.3*x[row] + 0.5*r.NormFloat64())) })
			rent := generate(rows, func(row int) float64 {
				return bernoulli(r, 0.5*x[row]) * cents(math.Exp(4+0.2*x[row]+0.5*r.NormFloat64()))
			})
			other := generate(rows, func(row int) float64 { return cents(math.Exp(3.5 - 0.2*x[row] + 0.6*r.NormFloat64())) })
			total := generate(rows, func(row int) float64 { return cents(wage[row] + rent[row] + other[row]) })
			return columns{
				arrowio.Floats("x", x), arrowio.Floats("wage", wage), arrowio.Floats("rent", rent),
				arrowio.Floats("other", other), arrowio.Floats("total", total),
			}
		},
		mask: mask,
	}
}

// hideEachIncome loses about 30% of each part and of the total, more where x is large.
func hideEachIncome(r *rand.Rand, sample columns) {
	for _, name := range []string{"wage", "rent", "other", "total"} {
		hideGiven(name, "x", -1, 0.8)(r, sample)
	}
}

// hideBreakdown keeps the total. About 35% of rows, more where it is large, lose two of its parts or all three.
func hideBreakdown(r *rand.Rand, sample columns) {
	parts := [][]float64{sample.values("wage"), sample.values("rent"), sample.values("other")}
	for row, total := range sample.values("total") {
		if bernoulli(r, -0.7+1.5*math.Log(total/230)) == 0 {
			continue
		}
		kept := r.IntN(len(parts) + 1)
		for j, part := range parts {
			if j != kept {
				part[row] = math.NaN()
			}
		}
	}
}

// mortgage has a debt that is a share of a log-normal value, often close to all of it. Each is 30% missing.
func mortgage() scenario {
	return scenario{
		name:      "inequality",
		plan:      impute.Plan{Constraints: []string{"debt <= value"}},
		estimands: []string{"mean(debt)", "mean(value)", "mean(value - debt)"},
		generate: func(r *rand.Rand, rows int) columns {
			x := normals(r, rows)
			value := generate(rows, func(row int) float64 { return cents(math.Exp(5 + 0.3*x[row] + 0.5*r.NormFloat64())) })
			debt := generate(rows, func(row int) float64 { return cents(value[row] * expit(0.7-0.3*x[row]+r.NormFloat64())) })
			return columns{arrowio.Floats("x", x), arrowio.Floats("value", value), arrowio.Floats("debt", debt)}
		},
		mask: func(r *rand.Rand, sample columns) {
			hideGiven("value", "x", -1, 0.8)(r, sample)
			hideGiven("debt", "x", -1, 0.8)(r, sample)
		},
	}
}
