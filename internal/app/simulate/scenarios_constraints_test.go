package simulate

import (
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
)

func isConstraintScenario(name string) bool {
	return slices.ContainsFunc(constraintScenarios(), func(s scenario) bool { return s.name == name })
}

// A trial under constraints is slow, so these few show only gross faults. Package impute checks the draws closely.
func TestConstraintsCover(t *testing.T) {
	check.Long(t)
	const trials = 8
	study, err := Coverage(t.Context(), Options{Trials: trials, Seed: 1, Scenarios: []string{"parts-of-total"}})
	check.OK(t, err)
	for _, row := range study.Rows {
		checkPercentOf(t, row.Estimand+": coverage", row.Coverage, span{93, 97}, trials)
		check.Within(t, row.Estimand+": bias", row.Bias, 0, alarmZ*row.BiasMCSE)
	}
}
