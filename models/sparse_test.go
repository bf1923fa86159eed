package models

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/check"
)

// spelledOut returns each dummy as a numeric column, which no pass holds sparsely.
func spelledOut(terms []Term) (columns []Term) {
	for _, term := range terms {
		if term.Codes == nil {
			columns = append(columns, term)
			continue
		}
		for level, name := range term.Names {
			columns = append(columns, Term{Names: []string{name}, Values: generate(len(term.Codes), func(row int) float64 {
				if int(term.Codes[row]) != level {
					return 0
				}
				return term.value(int32(row))
			})})
		}
	}
	return columns
}

func TestSparseFactorsGiveTheDenseFit(t *testing.T) {
	const rows = 9000
	r := rand.New(rand.NewPCG(8, 8))
	factor := func(name string, dummies int32, values []float64) Term {
		term := Term{Values: values, Codes: make([]int32, rows)}
		for level := range dummies {
			term.Names = append(term.Names, fmt.Sprint(name, level))
		}
		for row := range term.Codes {
			term.Codes[row] = r.Int32N(dummies+1) - 1
		}
		return term
	}
	z := normals(rows, r)
	terms := []Term{
		Intercept(), factor("a", 30, nil), {Names: []string{"z"}, Values: z}, factor("b", 2, nil), factor("z:c", 35, z),
	}
	sparse, err := NewMatrix(rows, terms...)
	check.OK(t, err)
	dense, err := NewMatrix(rows, spelledOut(terms)...)
	check.OK(t, err)
	if shape := sparse.shape(len(sparse.names)+1, 1); !shape.IsSparse() {
		t.Fatal("no factor is held sparsely")
	}
	binary := coinFlips(z, r)
	classes := floats.AddTo(make([]float64, rows), binary, coinFlips(z, r))
	weights := generate(rows, func(int) float64 { return 1 + r.Float64() })
	outcomes := map[Family][]float64{
		Normal: classes, Logistic: binary, Probit: binary, Poisson: classes, Multinomial: classes, Ordinal: classes,
	}
	for family, y := range outcomes {
		fit := func(x *Matrix, threads int) *Model {
			m, err := Fit(t.Context(), family, x, y, Options{Weights: weights, Threads: threads})
			check.OK(t, err)
			return m
		}
		got, want := fit(sparse, 1), fit(dense, 1)
		if !reflect.DeepEqual(got, fit(sparse, 3)) {
			t.Errorf("%s: the threads change the fit", family)
		}
		covariance := got.Covariance()
		for j, row := range want.Covariance() {
			check.Within(t, string(family), got.Coefficients[j], want.Coefficients[j], 1e-9*math.Sqrt(row[j]))
			check.Within(t, string(family)+" covariance", floats.Distance(covariance[j], row, 2), 0, 1e-7*row[j])
		}
	}
}
