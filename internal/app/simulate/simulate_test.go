package simulate

import (
	"context"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
)

// largestZ is exceeded by chance in one of a hundred cells less than 1% of the time.
const largestZ = 4

func TestFiellerCreaseyMatchesThePaper(t *testing.T) {
	check.Long(t)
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

func runStudy(t *testing.T, run func(context.Context, Options) (*Study, error), trials int) []Figure {
	t.Helper()
	study, err := run(t.Context(), Options{Trials: trials, Seed: 1})
	check.OK(t, err)
	if len(study.Figures) == 0 {
		t.Fatal("the study has no figures")
	}
	return study.Figures
}

func TestRobinsWang(t *testing.T) {
	check.Long(t)
	// A separate implementation in R, with 6,000 trials: the mean estimated variance and the coverage.
	const trials = 600
	table2 := [][2]float64{{16.3, 93.1}, {9.4, 83.9}, {16.7, 93.0}, {9.9, 85.3}}
	for i, f := range runStudy(t, RobinsWang, trials) {
		if i -= 4 * len(daycares); i >= 0 && i%4 >= 2 {
			f.Expected = table2[i/4][i%4-2]
		} else if i >= 0 && i%4 == 0 {
			f.Expected = 1
		}
		check.Within(t, f.Row+", "+f.Column, f.Value, f.Expected, largestZ*f.MCSE*math.Sqrt(1+trials/6000.0))
	}
}

func TestBarnardRubin(t *testing.T) {
	check.Long(t)
	const trials = 100
	var all []Figure
	for _, f := range runStudy(t, BarnardRubin, trials) {
		if f.Row == "all" && strings.HasPrefix(f.Column, "Y|X") {
			all = append(all, f)
		}
	}
	reference := check.Reference(t, "barnard_rubin.csv")
	for i, want := range slices.Concat(reference[:2], reference[4:6]) {
		check.Within(t, all[i].Table+", "+all[i].Column, all[i].Value, want.Number("value"), largestZ*math.Hypot(all[i].MCSE, want.Number("mcse")))
	}
}

func TestProportionsMatchTheirEquations(t *testing.T) {
	check.Long(t)
	const fewestObserved = 0.4 * proportionRows / 2 // The equations leave out terms in one over this.
	for _, f := range slices.Concat(runStudy(t, Binomial, 200), runStudy(t, Uncongenial, 2000)) {
		check.Within(t, f.Row+", "+f.Column, f.Value, f.Expected, largestZ*f.MCSE+f.Expected/fewestObserved)
	}
}
