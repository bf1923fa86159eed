package benchmarks

import (
	"fmt"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/models"
)

func eachFamily(b *testing.B, run func(b *testing.B, w *workload, family impute.Family)) {
	b.Helper()
	w, err := millionRows()
	if err != nil {
		b.Fatal(err)
	}
	for _, family := range []impute.Family{impute.Normal, impute.Logistic} {
		b.Run(string(family), func(b *testing.B) {
			b.ReportAllocs()
			run(b, w, family)
		})
	}
}

// BenchmarkFit is θ̂ and Γ from the observed rows.
func BenchmarkFit(b *testing.B) {
	eachFamily(b, func(b *testing.B, w *workload, family impute.Family) {
		terms := []models.Term{models.Intercept()}
		for j, values := range w.x {
			terms = append(terms, models.Term{Names: []string{fmt.Sprint("x", j+1)}, Values: values})
		}
		x, err := models.NewMatrix(rows, terms...)
		if err == nil {
			x, err = x.Select(w.observed)
		}
		if err != nil {
			b.Fatal(err)
		}
		for b.Loop() {
			if _, err := models.Fit(b.Context(), models.Family(family), x, w.outcomes[family], models.Options{}); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func (w *workload) imputeMeans(b *testing.B, family impute.Family) *release.Release {
	b.Helper()
	variables := []impute.Variable{{Name: string(family), Family: family, Predictors: w.predictors}}
	made, err := impute.Run(b.Context(), w.table, impute.Plan{Kind: release.Mean, Design: design, Variables: variables}, impute.Options{})
	if err != nil {
		b.Fatal(err)
	}
	return made
}

func linearize(b *testing.B, made *release.Release, family impute.Family) {
	b.Helper()
	request := analysis.Request{Estimands: []string{fmt.Sprintf("mean(%s)", family)}}
	if _, err := analysis.OfRelease(b.Context(), made, analysis.Options{}, request); err != nil {
		b.Fatal(err)
	}
}

// BenchmarkLinearize is the mean with U, C1 and C2, reading the design included.
func BenchmarkLinearize(b *testing.B) {
	eachFamily(b, func(b *testing.B, w *workload, family impute.Family) {
		made := w.imputeMeans(b, family)
		for b.Loop() {
			linearize(b, made, family)
		}
	})
}

// BenchmarkFitAndLinearize goes from a table in memory to the standard error.
func BenchmarkFitAndLinearize(b *testing.B) {
	eachFamily(b, func(b *testing.B, w *workload, family impute.Family) {
		for b.Loop() {
			linearize(b, w.imputeMeans(b, family), family)
		}
	})
}
