package simulate

import (
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
)

func isPanelScenario(name string) bool {
	return slices.ContainsFunc(panelScenarios(), func(s scenario) bool { return s.name == name })
}

// These few trials show only gross faults, such as the bias of ignoring the last answer. Package impute checks the draws closely.
func TestHouseholdsAndPanelsCover(t *testing.T) {
	check.Long(t)
	const trials = 20
	study, err := Coverage(t.Context(), Options{Trials: trials, Seed: 1, Scenarios: []string{"household", "panel-dropout"}})
	check.OK(t, err)
	for _, row := range study.Rows {
		checkPercentOf(t, row.Estimand+": coverage", row.Coverage, span{93, 97}, trials)
		check.Within(t, row.Estimand+": bias", row.Bias, 0, alarmZ*row.BiasMCSE)
	}
}
