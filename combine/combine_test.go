package combine

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/mi/mi/internal/check"
)

var worked = []Estimate{{1, 0.1}, {1.5, 0.1}, {0.7, 0.1}, {1.2, 0.1}, {0.9, 0.1}}

func TestWorkedExample(t *testing.T) {
	large, err := Rubin(worked)
	check.OK(t, err)
	check.Near(t, "T", large.Variance.Total, 0.2116, 1e-14)
	check.Near(t, "Rubin's df", large.DF, 14.38013386, 1e-9)
	small, err := BarnardRubin(worked, 15)
	check.OK(t, err)
	check.Near(t, "Barnard and Rubin's df", small.DF, 4.381345632, 1e-9)
}

func TestPoolingMatchesMice(t *testing.T) {
	for _, row := range check.Reference(t, "pool.csv") {
		var estimates []Estimate
		for i, value := range row.Numbers("q") {
			estimates = append(estimates, Estimate{value, row.Numbers("u")[i]})
		}
		got, err := BarnardRubin(estimates, row.Number("complete_df"))
		check.OK(t, err)
		check.Near(t, "estimate", got.Estimate, row.Number("estimate"), 1e-13)
		check.Near(t, "T", got.Variance.Total, row.Number("total"), 1e-13)
		check.Near(t, "B", got.Variance.Between, row.Number("between"), 1e-12)
		check.Near(t, "df", got.DF, row.Number("df"), 1e-12)
		check.Near(t, "fmi", got.FMI, row.Number("r")/(1+row.Number("r")), 1e-12)
	}
}

func TestStudentMatchesR(t *testing.T) {
	for _, row := range check.Reference(t, "student.csv") {
		df := row.Number("df")
		for i, level := range row.Numbers("levels") {
			_, upper := Complete(Estimate{0, 1}, df).Interval(level)
			check.Near(t, "critical value on df "+row.Text("df"), upper, row.Numbers("critical")[i], 1e-10)
			check.Near(t, "p on df "+row.Text("df"), Complete(Estimate{-row.Numbers("t")[i], 1}, df).P(), row.Numbers("p")[i], 1e-7)
		}
	}
}

func TestNoBetweenVariance(t *testing.T) {
	same := []Estimate{{0.1, 2}, {0.1, 2}, {0.1, 2}}
	got, err := BarnardRubin(same, 16)
	check.OK(t, err)
	if got.Estimate != 0.1 || got.Variance.Between != 0 || got.FMI != 0 {
		t.Errorf("got %+v", got)
	}
	check.Near(t, "df", got.DF, 16*17/19.0, 1e-14)
	if got, _ := Rubin(same); !math.IsInf(got.DF, 1) {
		t.Errorf("Rubin's df is %v", got.DF)
	}
}

func TestCensusKeepsDegreesOfFreedom(t *testing.T) {
	got, err := BarnardRubin([]Estimate{{1, 0}, {2, 0}, {4, 0}}, 10)
	check.OK(t, err)
	check.Near(t, "df", got.DF, 2, 1e-14)
}

// TestDegreesOfFreedomProperties checks the three that Barnard and Rubin claim.
func TestDegreesOfFreedomProperties(t *testing.T) {
	estimate := rapid.Custom(func(t *rapid.T) Estimate {
		return Estimate{rapid.Float64Range(-100, 100).Draw(t, "q"), rapid.Float64Range(0.01, 100).Draw(t, "u")}
	})
	rapid.Check(t, func(t *rapid.T) {
		estimates, df := rapid.SliceOfN(estimate, 2, 30).Draw(t, "estimates"), rapid.Float64Range(1, 1e6).Draw(t, "df")
		small, _ := BarnardRubin(estimates, df)
		larger, _ := BarnardRubin(estimates, 2*df)
		limit, _ := BarnardRubin(estimates, math.Inf(1))
		rubin, _ := Rubin(estimates)
		if !(small.DF > 0 && small.DF <= df && small.DF <= larger.DF && larger.DF <= limit.DF) || limit != rubin {
			t.Fatalf("df %v, %v and %v", small.DF, larger.DF, limit.DF)
		}
		if lower, upper := small.Interval(0.95); !(lower < upper) {
			t.Fatalf("the interval is from %v to %v", lower, upper)
		}
	})
}

func TestBadEstimates(t *testing.T) {
	_, err := Rubin(worked[:1])
	check.Error(t, err, "at least two")
	_, err = Rubin([]Estimate{{1, 1}, {1, -1}})
	check.Error(t, err, "imputation 2")
	_, err = BarnardRubin(worked, 0)
	check.Error(t, err, "must be positive")
}

func TestConditionalMean(t *testing.T) {
	got := ConditionalMean(Estimate{3, 5}, Filling{Prediction: 2, Hidden: 1.5, Parameter: 1.5}, 16)
	if want := (Inference{Estimate: 3, Variance: Variance{Total: 10, Within: 5, C1: 3.5, C2: 1.5}, DF: 16, FMI: 0.35}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
