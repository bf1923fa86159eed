package benchmarks

import (
	"fmt"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

const predictors = 30

// BenchmarkFitAndLinearize goes from a table in memory to the standard error. It is for
// profiling; the command compare times the same work beside R.
func BenchmarkFitAndLinearize(b *testing.B) {
	table, err := arrowio.NewTable(workload.Survey(1, 1_000_000, predictors)...)
	check.OK(b, err)
	for _, family := range []string{"normal", "logistic"} {
		b.Run(family, func(b *testing.B) {
			b.ReportAllocs()
			plan := impute.Plan{Kind: release.Mean, Design: workload.Design, Variables: []impute.Variable{{Name: family, Predictors: workload.Predictors(predictors)}}}
			for b.Loop() {
				made, err := impute.Run(b.Context(), table, plan, impute.Options{})
				check.OK(b, err)
				_, err = analysis.OfRelease(b.Context(), made, analysis.Options{}, analysis.Request{Estimands: []string{fmt.Sprintf("mean(%s)", family)}})
				check.OK(b, err)
			}
		})
	}
}
