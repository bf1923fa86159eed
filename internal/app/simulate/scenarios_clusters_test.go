package simulate

import (
	"math"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
)

func isClusterScenario(name string) bool {
	return slices.ContainsFunc(clusterScenarios(), func(s scenario) bool { return s.name == name })
}

// TestClustersCover has enough trials to show the halved standard errors of synthesis that ignores clusters.
func TestClustersCover(t *testing.T) {
	check.Long(t)
	const trials = 100
	study, err := Coverage(t.Context(), Options{Trials: trials, Seed: 1, Scenarios: []string{"clusters-binary", "clusters-partial", "clusters-nested"}})
	check.OK(t, err)
	for _, row := range study.Rows {
		name := row.Scenario + ": " + row.Estimand
		checkPercentOf(t, name+": coverage", row.Coverage, span{93, 97}, trials)
		factor := math.Exp(alarmZ / math.Sqrt(2*(trials-1)))
		check.Between(t, name+": SE/SD", row.SE/row.SD, 0.95/factor, 1.05*factor)
		check.Within(t, name+": bias", row.Bias, 0, row.SD/4+alarmZ*row.BiasMCSE)
	}
}
