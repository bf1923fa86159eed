package benchmarks

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
)

const (
	rows         = 1_000_000
	predictors   = 30
	missingShare = 0.23
	strata       = 100
	psusEach     = 20
)

var design = survey.Spec{Weights: "weight", Strata: "stratum", PSU: "psu"}

// workload is a survey with an incomplete outcome named after each family.
type workload struct {
	table      *arrowio.Table
	x          [][]float64
	outcomes   map[impute.Family][]float64
	observed   []int32
	predictors string
}

var millionRows = sync.OnceValues(func() (*workload, error) {
	r := rand.New(rand.NewPCG(1, 1))
	generate := func(value func(row int) float64) []float64 {
		values := make([]float64, rows)
		for row := range values {
			values[row] = value(row)
		}
		return values
	}
	w := new(workload)
	columns := []*arrowio.Column{
		arrowio.Floats(design.Weights, generate(func(int) float64 { return 50 + 100*r.Float64() })),
		arrowio.Integers(design.Strata, generate(func(int) float64 { return float64(r.IntN(strata)) })),
		arrowio.Integers(design.PSU, generate(func(int) float64 { return float64(r.IntN(psusEach)) })),
	}
	eta, names := make([]float64, rows), make([]string, predictors)
	for j := range names {
		names[j] = fmt.Sprint("x", j+1)
		w.x = append(w.x, generate(func(row int) float64 {
			x := r.NormFloat64()
			eta[row] += 0.2 * x
			return x
		}))
		columns = append(columns, arrowio.Floats(names[j], w.x[j]))
	}
	w.predictors = strings.Join(names, " + ")
	normal, logistic := make([]float64, rows), make([]float64, rows)
	for row := range rows {
		if r.Float64() < missingShare {
			normal[row], logistic[row] = math.NaN(), math.NaN()
			continue
		}
		w.observed = append(w.observed, int32(row))
		if normal[row] = eta[row] + r.NormFloat64(); r.Float64() < 1/(1+math.Exp(-eta[row])) {
			logistic[row] = 1
		}
	}
	w.outcomes = map[impute.Family][]float64{impute.Normal: normal, impute.Logistic: logistic}
	var err error
	w.table, err = arrowio.NewTable(append(columns, arrowio.Floats("normal", normal), arrowio.Floats("logistic", logistic))...)
	return w, err
})
