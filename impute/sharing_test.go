package impute

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

const householdSize = 4

// dwellings has households of four in a row. Every third withholds its rent, and in the rest the last member does.
type dwellings struct{ hh, x, rent, holes []float64 }

func newDwellings(r *rand.Rand, households int) dwellings {
	d := dwellings{x: normals(r, households*householdSize)}
	own := generate(households, func(h int) float64 {
		return 10 + 2*stat.Mean(d.x[h*householdSize:][:householdSize], nil) + r.NormFloat64()
	})
	d.hh = generate(len(d.x), func(row int) float64 { return float64(row / householdSize) })
	d.rent = generate(len(d.x), func(row int) float64 { return own[row/householdSize] })
	d.holes = hidden(d.rent, func(row int) bool { return row/householdSize%3 == 0 || row%householdSize == 3 })
	return d
}

func (d dwellings) table(t *testing.T, more ...*arrowio.Column) *arrowio.Table {
	t.Helper()
	return tableOf(t, append(more, arrowio.Floats("hh", d.hh), arrowio.Floats("x", d.x), arrowio.Floats("rent", d.holes))...)
}

// wantOneEach passes over the rows to which the variable does not apply.
func wantOneEach(t *testing.T, what string, values []float64) {
	t.Helper()
	for members := range slices.Chunk(values, householdSize) {
		if given := slices.DeleteFunc(slices.Clone(members), math.IsNaN); len(slices.Compact(given)) > 1 {
			t.Fatalf("%s: a household has %v", what, members)
		}
	}
}

func TestAHouseholdHasOneValueUnderEveryPlan(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	d := newDwellings(r, 90)
	sex := arrowio.Floats("sex", generate(len(d.x), func(int) float64 { return float64(r.IntN(2)) }))
	table := d.table(t, sex, arrowio.Floats("z", hidden(normals(r, len(d.x)), atRandom(r, 0.2))))
	for name, plan := range map[string]Plan{
		"default":  {},
		"linear":   {Defaults: DefaultsLinear},
		"written":  {Variables: []Variable{{Name: "rent", Predictors: "x*z + factor(sex) + cluster_size(hh)"}}},
		"trees":    {Variables: []Variable{{Name: "rent", Family: CART}}},
		"groups":   {By: []string{"sex"}},
		"universe": {Variables: []Variable{{Name: "rent", Universe: "z > -1"}}},
		"nested":   {Kind: release.Nested, FirstStage: []string{"z"}, R: 2},
		"partial":  {Kind: release.Partial, Replace: []string{"rent"}, Where: "hh < 60", ImputeRest: true},
	} {
		plan.Cluster, plan.M, plan.Seed = []string{"hh"}, 2, 1
		rent := columnOf(t, mustRun(t, table, plan), 2, "rent").Values()
		if name == "universe" { // Only the filled cells are bound by it.
			rent = hidden(rent, func(row int) bool { return !math.IsNaN(d.holes[row]) && row%householdSize > 0 })
		} else if slices.ContainsFunc(rent, math.IsNaN) {
			t.Errorf("%s: a cell is still missing", name)
		}
		wantOneEach(t, name, rent)
		if isReal := rent[householdSize] == d.rent[householdSize]; isReal == (name == "partial") {
			t.Errorf("%s: a household that gave %v has %v", name, d.rent[householdSize], rent[householdSize])
		}
	}
}

func TestCopiedCellsAreFlaggedAndCounted(t *testing.T) {
	d := newDwellings(rand.New(rand.NewPCG(2, 2)), 90)
	plan := Plan{Cluster: []string{"hh"}, M: 2, ImputeRest: true, Variables: []Variable{{Name: "yearly", Derive: "12 * rent"}}}
	made := mustRun(t, d.table(t), plan)
	v := recordOf(t, made, "rent")
	if v.Observed != 180 || v.Imputed != 180 || v.Copied != 60 || !slices.Equal(v.SharedBy, []string{"hh"}) || v.Fit.Rows != 60 {
		t.Errorf("the record is %+v, with a fit to %d rows", v, v.Fit.Rows)
	}
	for row, flag := range columnOf(t, made, 1, release.FlagColumn("rent")).Values() {
		if (flag == 1) != math.IsNaN(d.holes[row]) {
			t.Fatalf("row %d has the flag %v", row+1, flag)
		}
	}
	check.Near(t, "derived from a copy", columnOf(t, made, 1, "yearly").Values()[7], 12*d.rent[7], 1e-12)
}

// With an intercept alone, the mean of k drawn households varies by s²(1/n + 1/k)·(n − 1)/(n − 3), for n that answered.
func TestASharedVariableIsDrawnWithTheNumberOfClustersAsItsSampleSize(t *testing.T) {
	const n, k, m = 60, 30, 1500
	d := newDwellings(rand.New(rand.NewPCG(3, 2)), n+k)
	made := mustRun(t, d.table(t), Plan{Cluster: []string{"hh"}, M: m, Seed: 1, Variables: []Variable{{Name: "rent", Predictors: "1"}}})
	means := generate(m, func(i int) float64 {
		rent := columnOf(t, made, i+1, "rent").Values()
		return stat.Mean(generate(k, func(h int) float64 { return rent[3*h*householdSize] }), nil)
	})
	answers := slices.DeleteFunc(generate(n+k, func(h int) float64 { return d.holes[h*householdSize] }), math.IsNaN)
	check.Variance(t, "means", means, stat.Variance(answers, nil)*(1.0/n+1.0/k)*(n-1)/(n-3))
}

func TestASharedDrawMeetsEveryMembersBoundsAndFollowUps(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 2))
	d := newDwellings(r, 90)
	arrears := hidden(normals(r, len(d.x)), func(row int) bool { return row%householdSize != 2 || d.rent[row] <= 10 })
	plan := Plan{Cluster: []string{"hh"}, M: 2, Seed: 1, Variables: []Variable{
		{Name: "rent", Lower: "8 + x", Predictors: "1"},
		{Name: "arrears", Universe: "rent > 10", Predictors: "1"},
	}}
	rent := columnOf(t, mustRun(t, d.table(t, arrowio.Floats("arrears", arrears)), plan), 1, "rent").Values()
	wantOneEach(t, "rent", rent)
	for row, value := range rent {
		if isDrawn := row/householdSize%3 == 0; isDrawn && (value < 8+d.x[row] || value <= 10 && !math.IsNaN(arrears[row])) {
			t.Errorf("row %d has %v, with x at %v and arrears of %v", row+1, value, d.x[row], arrears[row])
		}
	}
}

func TestValuesThatDisagreeAreKeptAndReported(t *testing.T) {
	d := newDwellings(rand.New(rand.NewPCG(5, 2)), 90)
	d.holes[4] = 99
	made := mustRun(t, d.table(t), Plan{Cluster: []string{"hh"}, M: 2})
	wantWarning(t, made, "cluster-disagrees", "differ in 1, first in those of row(s) 5")
	if got := columnOf(t, made, 1, "rent").Values()[4:8]; got[0] != 99 || got[3] != d.rent[5] {
		t.Errorf("the household has %v", got)
	}
}

func TestRareOrCorrelatedVariablesAreNotTakenAsShared(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 2))
	d := newDwellings(r, 1000)
	isHigh := func(value float64) float64 { return math.Ceil(min(max(value, 0), 1)) }
	rare := generate(len(d.x), func(int) float64 { return isHigh(r.Float64() - 0.997) }) // 99% of households agree.
	alike := generate(len(d.x), func(row int) float64 { return isHigh(d.rent[row] - 10 + 0.1*r.NormFloat64()) })
	table := d.table(t, arrowio.Floats("rare", hidden(rare, atRandom(r, 0.1))), arrowio.Floats("alike", hidden(alike, atRandom(r, 0.1))))
	made := mustRun(t, table, Plan{Cluster: []string{"hh"}, M: 1, Variables: []Variable{{Name: "rare", Predictors: "1"}, {Name: "alike", Predictors: "1"}}})
	for _, name := range []string{"rare", "alike"} {
		if recordOf(t, made, name).SharedBy != nil {
			t.Errorf("%s was taken as shared", name)
		}
	}
}

func TestWhatASharedVariableRefuses(t *testing.T) {
	d := newDwellings(rand.New(rand.NewPCG(7, 2)), 60)
	for part, plan := range map[string]Plan{
		"no row gave it in that of row 1": {Kind: release.Mean},
		"is drawn once for each":          {Constraints: []string{"rent > x"}},
		"leaves out row":                  {Kind: release.Partial, Replace: []string{"rent"}, Where: "x > 0"},
	} {
		plan.Cluster = []string{"hh"}
		_, err := Run(t.Context(), d.table(t), plan, Options{})
		check.Error(t, err, `"rent"`, part)
	}
	d.holes = hidden(d.rent, func(row int) bool { return row%householdSize == 3 })
	if made := mustRun(t, d.table(t), Plan{Kind: release.Mean, Cluster: []string{"hh"}}); !slices.Equal(columnOf(t, made, 1, "rent").Values(), d.rent) {
		t.Error("a mean release did not copy the rents that were given")
	}
}
