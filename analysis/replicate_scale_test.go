package analysis_test

import (
	"slices"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

// The Survey of Consumer Finances divides its weights among five implicates, but not its replicate weights.
func TestReplicatesOnAnotherScaleSpoilOnlyTotals(t *testing.T) {
	for _, factor := range []float64{1, 5} {
		table, err := arrowio.NewTable(
			arrowio.Floats("y", []float64{1, 2, 4, 8}), arrowio.Floats("w", []float64{1, 2, 2, 1}),
			arrowio.Floats("r1", []float64{2 * factor, 0, 4 * factor, 0}), arrowio.Floats("r2", []float64{0, 4 * factor, 0, 2 * factor}),
		)
		check.OK(t, err)
		options := analysis.Options{Design: survey.Spec{Weights: "w", Replicates: "r*", ReplicateMethod: survey.BRR}}
		for estimand, extensive := range map[string]bool{"total(y)": true, "mean(y)": false} {
			result, err := analysis.OfTable(t.Context(), table, options, request(estimand))
			check.OK(t, err)
			if warned := slices.Contains(warningCodes(result.Warnings), "replicate-scale"); warned != (extensive && factor > 1) {
				t.Errorf("%s at %v times the scale: warned is %v", estimand, factor, warned)
			}
		}
	}
}
