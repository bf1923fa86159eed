package simulate

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
)

// largestZ is exceeded by chance in one of a hundred cells less than 1% of the time.
const largestZ = 4

func TestFiellerCreaseyMatchesThePaper(t *testing.T) {
	study, err := FiellerCreasey(t.Context(), Options{Trials: 2000, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	if len(study.Methods) != 29 || len(study.Shares) != 4 {
		t.Fatalf("%d methods and %d shares", len(study.Methods), len(study.Shares))
	}
	check := func(missing float64, name string, cells ...Cell) {
		for _, c := range cells {
			if !(math.Abs(c.Z) <= largestZ && c.MCSE > 0) {
				t.Errorf("%s at %v missing: %+v", name, missing, c)
			}
		}
	}
	for _, row := range study.Methods {
		check(row.Missing, row.Method, row.RMSE, row.Width, row.Coverage)
	}
	for _, row := range study.Shares {
		check(row.Missing, "shares", row.U, row.C1, row.C2)
	}
}

func TestThreadsDoNotChangeAStudy(t *testing.T) {
	one, err := FiellerCreasey(t.Context(), Options{Trials: 130, Seed: 2, Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	three, err := FiellerCreasey(t.Context(), Options{Trials: 130, Seed: 2, Threads: 3})
	if err != nil || !reflect.DeepEqual(one, three) {
		t.Errorf("the studies differ (%v)", err)
	}
}

func TestCompareAllowsForRoundingAndBothErrors(t *testing.T) {
	// 0.35 apart, 0.05 of it rounding; errors of 0.1 and, from a third of the trials, √0.03.
	if got := compare(10.35, 0.1, 3000, 10, 0.1, 1000).Z; math.Abs(got-1.5) > 1e-12 {
		t.Errorf("got %v, want 1.5", got)
	}
}

func BenchmarkFiellerCreasey(b *testing.B) {
	for b.Loop() {
		if _, err := FiellerCreasey(b.Context(), Options{Trials: 1000, Seed: 1}); err != nil {
			b.Fatal(err)
		}
	}
}

// TestCoverage is the short form of the study. Matching and trees have no model to be
// right about, so they are left to it.
func TestCoverage(t *testing.T) {
	const trials = 300
	parametric := slices.DeleteFunc(CoverageScenarios(), func(name string) bool { return name == "pmm" || name == "cart" })
	rows, err := Coverage(t.Context(), Options{Trials: trials, Seed: 1, Scenarios: parametric})
	check.OK(t, err)
	for _, row := range rows {
		name := row.Scenario + ": " + row.Estimand
		check.Within(t, name+": coverage", row.Coverage, 95, largestZ*math.Sqrt(95*5.0/trials))
		check.Within(t, name+": bias", row.Bias, 0, largestZ*row.BiasMCSE)
	}
}
