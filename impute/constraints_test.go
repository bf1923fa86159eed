package impute

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/check"
)

const balance = "wage + rent + other == total"

var incomeNames = []string{"wage", "rent", "other", "total"}

// incomes returns skewed parts in cents, one with a mass at zero, and a table that lacks a share of each.
func incomes(t *testing.T, seed uint64, n int, share float64) (whole map[string][]float64, table *arrowio.Table) {
	r := rng.New(seed, rng.Pilot, 0)
	x := normals(r, n)
	amount := func(log float64) float64 { return math.Round(100*math.Exp(log)) / 100 }
	whole = map[string][]float64{
		"wage":  generate(n, func(i int) float64 { return amount(5 + 0.3*x[i] + 0.4*r.NormFloat64()) }),
		"rent":  generate(n, func(int) float64 { return float64(r.IntN(2)) * amount(3.5+0.5*r.NormFloat64()) }),
		"other": generate(n, func(i int) float64 { return amount(3.5 - 0.2*x[i] + 0.6*r.NormFloat64()) }),
	}
	whole["total"] = generate(n, func(i int) float64 {
		return math.Round(100*(whole["wage"][i]+whole["rent"][i]+whole["other"][i])) / 100
	})
	columns := []*arrowio.Column{arrowio.Floats("x", x)}
	for _, name := range incomeNames {
		columns = append(columns, arrowio.Floats(name, hidden(whole[name], atRandom(r, share))))
	}
	return whole, tableOf(t, columns...)
}

func checkBalance(t *testing.T, made *release.Release, number int) {
	t.Helper()
	var v [4][]float64
	for j, name := range incomeNames {
		v[j] = columnOf(t, made, number, name).Values()
	}
	for i := range v[0] {
		if !(math.Abs(v[0][i]+v[1][i]+v[2][i]-v[3][i]) < 1e-9) || min(v[0][i], v[1][i], v[2][i]) < 0 {
			t.Fatalf("row %d: %v + %v + %v against %v", i+1, v[0][i], v[1][i], v[2][i], v[3][i])
		}
	}
}

// The completed data's means and spreads are compared with those before any value was hidden.
func TestConstrainedPartsAreRecovered(t *testing.T) {
	const samples = 12
	means, spreads := map[string][]float64{}, map[string][]float64{}
	for seed := range uint64(samples) {
		whole, table := incomes(t, seed, 800, 0.3)
		made := mustRun(t, table, Plan{M: 1, Iterations: 5, Seed: seed, Constraints: []string{balance}})
		completed, err := made.Table(t.Context(), 1)
		check.OK(t, err)
		for _, name := range incomeNames {
			column, err := completed.Column(name)
			check.OK(t, err)
			mean, sd := stat.MeanStdDev(column.Values(), nil)
			means[name] = append(means[name], mean/stat.Mean(whole[name], nil))
			spreads[name] = append(spreads[name], sd/stat.StdDev(whole[name], nil))
		}
	}
	for _, name := range incomeNames {
		t.Logf("%s: ratio of means %.3f ± %.3f, of spreads %.3f ± %.3f", name,
			stat.Mean(means[name], nil), stat.StdDev(means[name], nil)/math.Sqrt(samples),
			stat.Mean(spreads[name], nil), stat.StdDev(spreads[name], nil)/math.Sqrt(samples))
		check.Mean(t, "ratio of means of "+name, means[name], 1)
		check.Mean(t, "ratio of spreads of "+name, spreads[name], 1)
	}
}

func TestConstraintsHoldInEachKind(t *testing.T) {
	_, table := incomes(t, 1, 200, 0.2)
	for name, plan := range map[string]Plan{
		"flexible":     {},
		"linear":       {Defaults: DefaultsLinear},
		"trees":        {DefaultFamily: CART},
		"written":      {Variables: []Variable{{Name: "total", Predictors: "x"}, {Name: "rent", Predictors: "x + total", Family: PMM}}},
		"nested":       {Kind: release.Nested, R: 2, FirstStage: []string{"z"}},
		"nested first": {Kind: release.Nested, R: 2, FirstStage: incomeNames},
		"groups":       {By: []string{"g"}},
		"partial":      {Kind: release.Partial, R: 2, Replace: []string{"wage", "total"}},
		"full":         {Kind: release.Full},
	} {
		t.Run(name, func(t *testing.T) {
			r := rng.New(2, rng.Pilot, 0)
			input, err := table.With(arrowio.Floats("z", hidden(normals(r, 200), atRandom(r, 0.1))),
				arrowio.Integers("g", generate(200, func(i int) float64 { return float64(i % 2) })))
			check.OK(t, err)
			plan.M, plan.Iterations, plan.Constraints = 2, 2, []string{balance}
			made := mustRun(t, input, plan)
			checkBalance(t, made, 2)
			wantNoWarning(t, made, "aliased", "determined", "constraint-reveals")
			if !slices.Equal(complete(t, made).Constraints, plan.Constraints) {
				t.Error("the manifest lacks the constraint")
			}
		})
	}
}

// With one sweep more, cells that share a remainder must have moved.
func TestConstrainedChainMoves(t *testing.T) {
	_, table := incomes(t, 3, 500, 0.3)
	after := func(sweeps int) []float64 {
		return columnOf(t, mustRun(t, table, Plan{M: 1, Iterations: sweeps, Constraints: []string{balance}}), 1, "other").Values()
	}
	earlier, later := after(2), after(3)
	isMissing := func(name string, i int) bool {
		column, err := table.Column(name)
		check.OK(t, err)
		return math.IsNaN(column.Values()[i])
	}
	var moves []float64
	for i := range earlier {
		if isMissing("other", i) && isMissing("wage", i) {
			moves = append(moves, math.Abs(later[i]-earlier[i]))
		}
	}
	check.Between(t, "mean move, in standard deviations", stat.Mean(moves, nil)/stat.StdDev(later, nil), 0.5, 1.5)
}

func TestLogicalConstraints(t *testing.T) {
	const n = 300
	r := rng.New(4, rng.Pilot, 0)
	age := generate(n, func(int) float64 { return float64(r.IntN(50)) })
	status := generate(n, func(i int) float64 { return float64(r.IntN(3) * min(int(age[i])/16, 1)) })
	years := generate(n, func(i int) float64 { return min(status[i], 1) * float64(r.IntN(max(int(age[i])-15, 1))) })
	table := tableOf(t,
		arrowio.Integers("age", hidden(age, atRandom(r, 0.3))),
		arrowio.Categories("status", hidden(status, atRandom(r, 0.3)), []string{"single", "married", "widowed"}, false),
		arrowio.Integers("years", hidden(years, atRandom(r, 0.3))))
	made := mustRun(t, table, Plan{
		M: 1, Iterations: 3,
		Variables:   []Variable{{Name: "years", Lower: "0"}},
		Constraints: []string{`status == "single" | age - years > 15`, `!(status == "single" & years != 0)`},
	})
	age, status, years = columnOf(t, made, 1, "age").Values(), columnOf(t, made, 1, "status").Values(), columnOf(t, made, 1, "years").Values()
	for i := range n {
		if !(status[i] == 0 && years[i] == 0 || status[i] > 0 && age[i]-years[i] > 15 && years[i] >= 0) {
			t.Fatalf("row %d: age %v, status %v, years %v", i+1, age[i], status[i], years[i])
		}
	}
}

func TestConstraintsReportAndRefuse(t *testing.T) {
	table := tableOf(t,
		arrowio.Integers("a", []float64{1, 2, 3, 4, 5, 6, nan, 8}),
		arrowio.Integers("b", []float64{2, 1, 5, 3, 9, 4, 7, nan}),
		arrowio.Integers("sum", []float64{3, 3, 9, 7, 14, 10, 12, 6}))
	rule := []string{"a + b == sum"}
	made := mustRun(t, table, Plan{M: 1, Constraints: rule})
	wantWarning(t, made, "constraint-broken", "a + b == sum in 1 row(s), the first being row 3")
	if a, b := columnOf(t, made, 1, "a").Values(), columnOf(t, made, 1, "b").Values(); a[6] != 5 || b[7] != -2 || b[2] != 5 {
		t.Errorf("a is %v and b is %v", a, b)
	}
	for want, plan := range map[string]Plan{
		"row 8 cannot be completed: no values that its columns and bounds allow meet a + b == sum and b >= 0;": {
			Constraints: []string{"a + b == sum", "b < 100", "b >= 0"},
		},
		"can only add columns":       {Constraints: []string{"a * b > 0"}},
		"cannot use is.na":           {Constraints: []string{"is.na(a)"}},
		"not true or false":          {Constraints: []string{"a + b"}},
		"is derived":                 {Constraints: []string{"d > 0"}, Variables: []Variable{{Name: "d", Derive: "a + b"}}},
		"has a bound":                {Constraints: rule, Variables: []Variable{{Name: "a", Upper: "b"}}},
		"has a universe":             {Constraints: rule, Variables: []Variable{{Name: "a", Universe: "b > 0"}, {Name: "b", Missing: []string{"7"}}}},
		"is excluded":                {Constraints: rule, Exclude: []string{"a"}},
		"mean release cannot":        {Constraints: rule, Kind: release.Mean},
		"plugin release cannot":      {Constraints: rule, Kind: release.Plugin},
		"measurement release cannot": {Constraints: rule, Kind: release.Measurement},
		"it has constraints":         {Constraints: rule, Stream: true},
		"drawn together":             {Constraints: rule, Kind: release.Nested, FirstStage: []string{"a"}},
		"come out as it was":         {Constraints: rule, Kind: release.Partial, Replace: []string{"a"}},
	} {
		_, err := Run(t.Context(), table, plan, Options{})
		check.Error(t, err, want)
	}
}

func TestUndeclaredConstraintIsReported(t *testing.T) {
	_, table := incomes(t, 5, 300, 0.2)
	wantWarning(t, mustRun(t, table, Plan{M: 2, Iterations: 2}), "possible-constraint", "wage + other + rent == total")
	for _, w := range complete(t, mustRun(t, table, Plan{M: 2, Iterations: 2, Constraints: []string{balance}})).Warnings {
		if w.Code == "possible-constraint" {
			t.Error(w.Message)
		}
	}
}
