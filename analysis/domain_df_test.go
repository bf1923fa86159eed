package analysis_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func fileWith(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.csv")
	check.OK(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// regions has 10 strata of 2 PSUs of 6 rows. The island has 3 strata, the mainland 6, and the town and
// the village a PSU each of the last. Every y is there, but gappy lacks some, and the village has no t.
func regions(t *testing.T) *arrowio.Table {
	t.Helper()
	text := "stratum,psu,w,region,x,y,gappy,t\n"
	for row := range 120 {
		stratum, psu := row/12, row/6
		region := "mainland"
		if stratum < 3 {
			region = "island"
		} else if stratum == 9 {
			region = []string{"town", "village"}[psu%2]
		}
		y := math.Sin(float64(row * row))
		gappy, class := fmt.Sprint(y), []string{"a", "b"}[row%5%2]
		if row%7 == 0 {
			gappy = ""
		}
		if region == "village" {
			class = ""
		}
		text += fmt.Sprintf("%d,%d,%d,%s,%d,%v,%s,%s\n", stratum, psu, 1+row%4, region, row%11, y, gappy, class)
	}
	return open(t, fileWith(t, text))
}

var regionsDesign = designOf("w/stratum/psu/")

func byRegion(estimands ...string) analysis.Request {
	return analysis.Request{Estimands: estimands, By: []string{"region"}}
}

func TestDomainHasItsOwnDF(t *testing.T) {
	table := regions(t)
	design, stated := regionsDesign, regionsDesign
	design.DomainDF = survey.DFOfDesign
	stated.DF = 7
	for _, c := range []struct {
		design  survey.Spec
		request analysis.Request
		df      float64
	}{
		{regionsDesign, request("mean(y)"), 10},
		{regionsDesign, byRegion("mean(y)"), 3},
		{regionsDesign, analysis.Request{Estimands: []string{"total(y)"}, Where: "region == 'mainland'"}, 6},
		{regionsDesign, request("mean(y, where = region == 'island') - mean(y)"), 3},
		{regionsDesign, request("mean(y, where = psu %in% c(0, 2, 4))"), 1},
		{designOf("w/stratum//"), byRegion("mean(y)"), 33},
		{design, byRegion("mean(y)"), 10},
		{stated, byRegion("mean(y)"), 7},
	} {
		for _, stream := range []bool{false, true} {
			result, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: c.design, Stream: stream}, c.request)
			check.OK(t, err)
			check.Near(t, fmt.Sprint(c, stream), result.Estimates[0].DF, c.df, 0)
		}
	}

	regression := byRegion("lm(y ~ x)")
	regression.Tests = []string{"x"}
	result := ofTable(t, table, regionsDesign, regression)
	check.Near(t, "coefficient", result.Estimates[0].DF, 3, 0)
	check.Near(t, "test", result.Tests[0].DF2, 3, 0)
	wantWarning(t, result, "undefined", "[region = town], because x has no standard error")
}

func TestDomainDFUnderReplicatesIsTheirRank(t *testing.T) {
	design := survey.Spec{Weights: "wt", Replicates: "rw*", ReplicateMethod: survey.BRR}
	result := ofTable(t, open(t, check.Testdata("followup.csv")), design,
		request("mean(age, where = stratum <= 3)", "mean(age, where = psu == 1)", "quantile(age, c(0.5, 0.999))"))
	check.Near(t, "three strata", result.Estimates[0].DF, 3, 0)
	for i, want := range []bool{false, true, false} {
		if e := result.Estimates[i]; (e.NoVariance != "") != want {
			t.Errorf("%s %s has the standard error %v", e.Estimand, e.Term, e.SE())
		}
	}
}

func TestSmallDomainsOnReleases(t *testing.T) {
	for _, plan := range []impute.Plan{
		{M: 4}, {Kind: release.Mean}, {Kind: release.Plugin, M: 3},
	} {
		plan.Seed, plan.Design = 1, regionsDesign
		plan.Variables = []impute.Variable{{Name: "gappy", Predictors: "x"}}
		asked := byRegion("mean(gappy)")
		asked.Covariances = true
		result := analyze(t, imputed(t, regions(t), plan), asked)
		island, town := result.Estimates[0], result.Estimates[2]
		check.Between(t, string(result.Rule)+": df", island.DF, 0.5, 3)
		if !math.IsNaN(town.SE()) || math.IsNaN(town.Estimate) || !strings.Contains(town.NoVariance, "one PSU") {
			t.Errorf("%s: the town has %+v", result.Rule, town)
		}
		text, err := json.Marshal(result)
		check.OK(t, err)
		if !strings.Contains(string(text), `"se":null,"no_variance":"it rests on one PSU`) {
			t.Errorf("%s: the JSON is %s", result.Rule, text)
		}
	}
}

func TestEstimateWithoutVariance(t *testing.T) {
	table := open(t, fileWith(t, "g,y\na,1\na,2\na,4\nb,7\n"))
	result := ofTable(t, table, survey.Spec{}, analysis.Request{Estimands: []string{"mean(y)", "median(y)"}, By: []string{"g"}})
	for i, want := range map[int]float64{1: 7, 2: 2, 3: 7} {
		e := result.Estimates[i]
		if lower, _ := e.Limits(); e.Estimate != want || !math.IsNaN(e.SE()) || !math.IsNaN(lower) {
			t.Errorf("got %+v, want %v alone", e, want)
		}
	}
	wantWarning(t, result, "no-variance", "[g = b]: it rests on one row")
	wantWarning(t, result, "no-variance", "[g = a]: the rows are too few")
}

func TestGroupsWithNothingObserved(t *testing.T) {
	table := regions(t)
	for _, estimand := range []string{
		"prop(t)", "total(t)", "mean(t == 'a')", "ratio(t == 'a', w)", "var(t == 'a')", "cor(t == 'a', y)",
		"median(y * (t == 'a'))", "lm(y ~ t)", "logit(t ~ y)", "cox(Surv(x, t == 'a') ~ y)",
		"survival(Surv(x, t == 'a'), 3)", "log(mean(t == 'a'))",
	} {
		for _, design := range []survey.Spec{{}, regionsDesign} {
			asked := byRegion(estimand)
			asked.DesignEffects = true
			wantWarning(t, ofTable(t, table, design, asked), "undefined", "[region = village]")
			for _, where := range []string{"region == 'village'", "x > 100"} {
				asked.Where = where
				_, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: design}, asked)
				check.Error(t, err, "cannot be estimated")
			}
		}
	}
	for _, design := range []survey.Spec{{}, regionsDesign} {
		asked := byRegion("prop(t)")
		asked.Where = "x > 100"
		_, err := analysis.OfTable(t.Context(), table, analysis.Options{Design: design, Stream: true}, asked)
		check.Error(t, err, "cannot be estimated")
	}
}
