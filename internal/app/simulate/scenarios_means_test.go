package simulate

import (
	"math"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
)

func isMeanClusterScenario(name string) bool {
	return slices.ContainsFunc(meanClusterScenarios(), func(s scenario) bool { return s.name == name })
}

// TestMeansInClustersCover takes the two scenarios that between them use every part of the method.
func TestMeansInClustersCover(t *testing.T) {
	check.Long(t)
	const trials = 150
	study, err := Coverage(t.Context(), Options{Trials: trials, Seed: 1, Scenarios: []string{"mean-two-levels", "mean-fanned"}})
	check.OK(t, err)
	for _, row := range study.Rows {
		want := promise{span{93, 97}, span{0.95, 1.05}}
		if row.Estimand == "lm(y ~ x)" {
			// Conservative, with or without clusters: least squares is not efficient when the spread changes.
			want = promise{span{95, 99}, span{1, 1.25}}
		}
		name := row.Scenario + ": " + row.Estimand
		checkPercentOf(t, name+": coverage", row.Coverage, want.coverage, trials)
		factor := math.Exp(alarmZ / math.Sqrt(2*(trials-1)))
		check.Between(t, name+": SE/SD", row.SE/row.SD, want.ratio.low/factor, want.ratio.high*factor)
		check.Within(t, name+": bias", row.Bias, 0, row.SD/4+alarmZ*row.BiasMCSE)
	}
}
