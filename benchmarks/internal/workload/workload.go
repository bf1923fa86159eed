// Package workload generates the surveys that the benchmarks run on.
package workload

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
)

// Design has 100 strata of 20 PSUs.
var Design = survey.Spec{Weights: "weight", Strata: "stratum", PSU: "psu"}

// Generate returns a value for each row.
func Generate(rows int, value func(row int) float64) []float64 {
	values := make([]float64, rows)
	for row := range values {
		values[row] = value(row)
	}
	return values
}

// DesignColumns returns the columns of Design.
func DesignColumns(r *rand.Rand, rows int) []*arrowio.Column {
	return []*arrowio.Column{
		arrowio.Floats(Design.Weights, Generate(rows, func(int) float64 { return 50 + 100*r.Float64() })),
		arrowio.Integers(Design.Strata, Generate(rows, func(int) float64 { return float64(r.IntN(100)) })),
		arrowio.Integers(Design.PSU, Generate(rows, func(int) float64 { return float64(r.IntN(20)) })),
	}
}

// Predictors is the right side of the models of Survey.
func Predictors(count int) string {
	names := make([]string, count)
	for j := range names {
		names[j] = fmt.Sprint("x", j+1)
	}
	return strings.Join(names, " + ")
}

// Survey returns the design, the predictors, and the outcomes "normal" and "logistic", which are 23% missing.
func Survey(seed uint64, rows, predictors int) []*arrowio.Column {
	r := rand.New(rand.NewPCG(seed, 1))
	columns, eta := DesignColumns(r, rows), make([]float64, rows)
	for j := range predictors {
		columns = append(columns, arrowio.Floats(fmt.Sprint("x", j+1), Generate(rows, func(row int) float64 {
			x := r.NormFloat64()
			eta[row] += 0.2 * x
			return x
		})))
	}
	normal, logistic := make([]float64, rows), make([]float64, rows)
	for row := range rows {
		if r.Float64() < 0.23 {
			normal[row], logistic[row] = math.NaN(), math.NaN()
		} else if normal[row] = eta[row] + r.NormFloat64(); r.Float64() < 1/(1+math.Exp(-eta[row])) {
			logistic[row] = 1
		}
	}
	return append(columns, arrowio.Floats("normal", normal), arrowio.Floats("logistic", logistic))
}
