package analysis_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func TestTablesMatchSurvey(t *testing.T) {
	matchSurvey(t, "tables.csv", check.Testdata)
	for _, row := range check.Reference(t, "tables.csv") {
		var design survey.Spec
		check.OK(t, json.Unmarshal([]byte(row.Text("design")), &design))
		test := ofTable(t, open(t, check.Testdata(row.Text("file"))), design, request(row.Text("estimand"))).Tests[0]
		for i, got := range []float64{test.F, test.DF1, test.DF2, test.P()} {
			check.Near(t, row.Text("estimand"), got, row.Numbers("test")[i], 1e-8)
		}
		if test.Method != "rao-scott" {
			t.Errorf("the method is %s", test.Method)
		}
	}
}

func shareIn(result *analysis.Result, cell analysis.Cell) *analysis.Estimate {
	at := slices.IndexFunc(result.Estimates, func(e analysis.Estimate) bool { return e.Cell != nil && *e.Cell == cell })
	if at < 0 {
		return nil
	}
	return &result.Estimates[at]
}

func TestATableAgreesWithProportionsUnderEveryKind(t *testing.T) {
	for _, kind := range []release.Kind{release.Multiple, release.Mean, release.Plugin} {
		made := imputed(t, households(t), impute.Plan{Kind: kind, Seed: 1, Design: householdsDesign, Variables: householdsModels})
		for _, stream := range []bool{false, true} {
			if stream && kind == release.Plugin {
				continue
			}
			result, err := analysis.OfRelease(t.Context(), made, analysis.Options{Stream: stream}, request(
				`mean(tenure == "own" & region == "north")`, `mean(tenure == "own", where = region == "north")`,
				`ratio(tenure == "own" & region == "north", tenure == "own")`, "table(region, tenure)"))
			check.OK(t, err)
			for i, share := range []string{"cell", "row", "column"} {
				got, want := shareIn(result, analysis.Cell{Share: share, Row: "north", Column: "own"}), result.Estimates[i]
				check.Near(t, string(kind)+" "+share, got.Estimate, want.Estimate, 1e-10)
				check.Near(t, string(kind)+" "+share+": SE", got.SE(), want.SE(), 1e-10)
			}
			if len(result.Tests) != 1 || !(result.Tests[0].P() > 0) {
				t.Errorf("%s has the tests %v", kind, result.Tests)
			}
		}
	}
}

func TestATableOfObservedVariablesHasTheCompleteDataTest(t *testing.T) {
	table := households(t)
	made := imputed(t, table, impute.Plan{M: 3, Seed: 1, Design: householdsDesign, Variables: householdsModels})
	got := analyze(t, made, request("table(region, size)")).Tests[0]
	want := ofTable(t, table, householdsDesign, request("table(region, size)")).Tests[0]
	check.Near(t, "F", got.F, want.F, 1e-10)
	check.Near(t, "df1", got.DF1, want.DF1, 1e-10)
	check.Near(t, "df2", got.DF2, want.DF2, 1e-10)
}

func TestATableLeavesOutWhatADomainLacks(t *testing.T) {
	table := households(t)
	three := ofTable(t, table, householdsDesign, request(`table(size, urban, where = size <= 3 & size > 1)`))
	if len(three.Estimates) != 3*2*2 || len(three.Tests) != 1 || len(three.Warnings) > 0 {
		t.Errorf("got %+v", three)
	}
	wantWarning(t, ofTable(t, table, householdsDesign, request(`table(size, urban, where = urban)`)), "undefined", "one column")
	sparse := ofTable(t, table, householdsDesign, request(`table(floor(age / 10), floor((age + 5) / 10))`))
	wantWarning(t, sparse, "test-fallback", "empty cells")
	check.Between(t, "p", sparse.Tests[0].P(), 0, 0.001) // One variable nearly determines the other.
}

func TestARowThatOnlySomeImputationsHave(t *testing.T) {
	manifest := release.Manifest{Kind: release.Multiple, M: 2, R: 1, Variables: []release.Variable{{Name: "a", Imputed: 1}}}
	made, err := release.New(manifest, tablesOf(func(number int) []*arrowio.Column {
		a := []float64{1, 1, 1, 1, 2, 2, 2, float64(1 + number)}
		return []*arrowio.Column{arrowio.Integers("a", a), arrowio.Integers("b", []float64{1, 1, 2, 2, 1, 2, 2, 1})}
	}))
	check.OK(t, err)
	result := analyze(t, made, request("table(a, b)"))
	check.Near(t, "cell", shareIn(result, analysis.Cell{Share: "cell", Row: "3", Column: "1"}).Estimate, 1.0/16, 1e-12)
	check.Near(t, "column", shareIn(result, analysis.Cell{Share: "column", Row: "3", Column: "1"}).Estimate, 1.0/8, 1e-12)
	if e := shareIn(result, analysis.Cell{Share: "row", Row: "3", Column: "1"}); e != nil || len(result.Tests) != 1 {
		t.Errorf("got the row share %v and the tests %v", e, result.Tests)
	}
	wantWarning(t, result, "undefined", "row a3:b1")
}

func TestAReplicateThatEmptiesARowStillCountsForItsCells(t *testing.T) {
	jackknife := survey.Spec{Weights: "pw", Replicates: "jk*", ReplicateMethod: "jk1"}
	result := ofTable(t, open(t, check.Testdata("apiclus.csv")), jackknife,
		request(`mean(dnum == 637 & awards == "Yes")`, "table(dnum == 637, awards)"))
	cell := shareIn(result, analysis.Cell{Share: "cell", Row: "TRUE", Column: "Yes"})
	check.Near(t, "SE", cell.SE(), result.Estimates[0].SE(), 1e-10)
	wantWarning(t, result, "lost-replicates", "table")
}

func TestTableAndInequalityRefusals(t *testing.T) {
	for estimand, want := range map[string]string{
		"table(region, region)":       "two different",
		"table(income, age)":          "group them",
		"2 * table(region, urban)":    "several terms",
		"gini(-age)":                  "not positive",
		"gini(region)":                "region",
		"share(-age, 0.9, 1)":         "not positive",
		"share(age, 90, 100)":         "from 0 to 1",
		"poverty(age, 60)":            "fraction of the median",
		"poverty(age > 1000, 0.6)":    "no poverty line",
		"poverty(log(size - 1), 0.6)": "infinite",
	} {
		_, err := analysis.OfTable(t.Context(), households(t), analysis.Options{}, request(estimand))
		check.Error(t, err, want)
	}
}

func TestInequalityMatchesLaeken(t *testing.T) {
	table, design := open(t, check.Testdata("apistrat.csv")), designOf("pw/stype//")
	for _, row := range check.Reference(t, "inequality.csv") {
		estimands := []string{row.Text("estimand")}
		got := slices.Concat(ofTable(t, table, design, request(estimands...)).Estimates,
			ofTable(t, table, design, analysis.Request{Estimands: estimands, By: []string{"stype"}}).Estimates)
		for i, want := range row.Numbers("estimate") {
			check.Within(t, estimands[0], got[i].Estimate, want, 1e-10)
		}
	}
}

func TestHeapsAndThePovertyLine(t *testing.T) {
	table, err := arrowio.NewTable(arrowio.Floats("y", []float64{0, 0, 0.3, 0.3, 3, 3, 3, 9, 9, 9}))
	check.OK(t, err)
	got := ofTable(t, table, survey.Spec{}, request("share(y, 0.9, 1)", "share(y, 0, 0.1)", "poverty(y, 0.1)")).Estimates
	for i, want := range []float64{9 / 36.6, 0, 0.2} {
		check.Within(t, got[i].Estimand, got[i].Estimate, want, 1e-12)
	}
}

// incomeSample has 100 PSUs of 20 rows, with log incomes of the variance 0.49, a fifth of it between PSUs.
// The domain g is independent of income. With replicates, it has the jackknife's weights too.
func incomeSample(t *testing.T, r *rand.Rand, income func(z float64) float64, replicates bool) *arrowio.Table {
	t.Helper()
	const psus, size = 100, 20
	var y, psu, weight, g []float64
	for c := range psus {
		effect := math.Sqrt(0.2) * r.NormFloat64()
		for range size {
			y = append(y, income(effect+math.Sqrt(0.8)*r.NormFloat64()))
			psu = append(psu, float64(c))
			weight = append(weight, 1+2*r.Float64())
			g = append(g, float64(r.IntN(2)))
		}
	}
	columns := []*arrowio.Column{
		arrowio.Floats("y", y), arrowio.Integers("psu", psu), arrowio.Floats("w", weight), arrowio.Integers("g", g),
	}
	for c := 0; replicates && c < psus; c++ {
		factors := slices.Clone(weight)
		floats.Scale(psus/(psus-1.0), factors)
		clear(factors[c*size:][:size])
		columns = append(columns, arrowio.Floats(fmt.Sprint("jk", c+1), factors))
	}
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	return table
}

const logSD = 0.7

func lognormal(z float64) float64 { return math.Exp(logSD * z) }

var inequality = request("gini(y)", "poverty(y, 0.6)", "share(y, 0.9, 1)", "share(y, 0, 0.2)", "poverty(y, 0.6, where = g == 1)")

func TestInequalityHasTheSameVarianceByTheJackknife(t *testing.T) {
	table := incomeSample(t, rand.New(rand.NewPCG(1, 1)), lognormal, true)
	linearized := ofTable(t, table, designOf("w//psu/"), inequality).Estimates
	jackknife := survey.Spec{Weights: "w", Replicates: "jk*", ReplicateMethod: "jk1"}
	for i, e := range ofTable(t, table, jackknife, inequality).Estimates {
		check.Near(t, e.Estimand, e.SE(), linearized[i].SE(), 0.03) // They differ by the order of 1/PSUs.
	}
}

func TestInequalityCovers(t *testing.T) {
	check.Long(t)
	phi, quantile := distuv.UnitNormal.CDF, distuv.UnitNormal.Quantile
	poor := phi(math.Log(0.6) / logSD)
	truths := []float64{2*phi(logSD/math.Sqrt2) - 1, poor, phi(logSD - quantile(0.9)), phi(quantile(0.2) - logSD), poor}
	r := rand.New(rand.NewPCG(1, 2))
	covered := make([][]float64, len(truths))
	for range 600 {
		for i, e := range ofTable(t, incomeSample(t, r, lognormal, false), designOf("w//psu/"), inequality).Estimates {
			hit := 0.0
			if lower, upper := e.Limits(); lower <= truths[i] && truths[i] <= upper {
				hit = 1
			}
			covered[i] = append(covered[i], hit)
		}
	}
	for i, hits := range covered {
		check.Mean(t, inequality.Estimands[i], hits, 0.95)
	}
}
