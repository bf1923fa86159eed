package impute

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func normals(r *rand.Rand, n int) []float64 {
	return generate(n, func(int) float64 { return r.NormFloat64() })
}

func hidden(values []float64, missing func(i int) bool) []float64 {
	return generate(len(values), func(i int) float64 {
		if missing(i) {
			return nan
		}
		return values[i]
	})
}

func atRandom(r *rand.Rand, share float64) func(int) bool {
	return func(int) bool { return r.Float64() < share }
}

func recordOf(t *testing.T, made *release.Release, name string) release.Variable {
	t.Helper()
	variables := complete(t, made).Variables
	return variables[slices.IndexFunc(variables, func(v release.Variable) bool { return v.Name == name })]
}

func TestPooledMeansAgreeWithMice(t *testing.T) {
	table, err := arrowio.Open(t.Context(), check.Shared(t, "data/nhanes_2009_2012.csv"))
	check.OK(t, err)
	defer table.Close()
	plan := Plan{M: 40, Iterations: 5, Seed: 1}
	names := []string{"Gender", "Age", "Race1", "Poverty", "Weight", "HomeRooms", "HomeOwn", "Diabetes"}
	for _, name := range names[3:] {
		plan.Variables = append(plan.Variables, Variable{Name: name, Predictors: strings.Join(names, " + ") + " - " + name})
	}
	var request analysis.Request
	reference := check.Reference(t, "mice.csv")
	for _, row := range reference {
		request.Estimands = append(request.Estimands, row.Text("estimand"))
	}
	result, err := analysis.OfRelease(t.Context(), mustRun(t, table, plan), analysis.Options{}, request)
	check.OK(t, err)
	for i, e := range result.Estimates {
		check.Within(t, e.Estimand, e.Estimate, reference[i].Number("estimate"), 4*math.Hypot(reference[i].Number("mcse"), math.Sqrt(e.Variance.Between/40)))
	}
}

func TestMonotonePatternTakesOnePass(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	wave := func(name string, from int) *arrowio.Column {
		return arrowio.Floats(name, hidden(normals(r, 100), func(i int) bool { return i >= from }))
	}
	monotone := tableOf(t, wave("third", 60), wave("first", 100), wave("second", 80))
	made := mustRun(t, monotone, Plan{})
	if v := recordOf(t, made, "third"); made.Manifest.Iterations != 1 || v.Formula != "third ~ first + second" || v.Chains != nil || recordOf(t, made, "second").Formula != "second ~ first" {
		t.Errorf("got %+v", made.Manifest)
	}
	mixed, err := monotone.With(arrowio.Floats("first", hidden(normals(r, 100), func(i int) bool { return i < 5 })))
	check.OK(t, err)
	// The flexible defaults run until 0.4ⁿ is a thousandth, as "third" lacks that share of its rows.
	for defaults, sweeps := range map[Defaults]int{DefaultsFlexible: 8, DefaultsLinear: 10} {
		v := recordOf(t, mustRun(t, mixed, Plan{M: 3, Defaults: defaults}), "second")
		if len(v.Chains) != 3 || len(v.Chains[2].Variances) != sweeps || v.RHat == nil || v.Fit == nil {
			t.Errorf("%s: got %+v", defaults, v)
		}
	}
}

func TestThreadsDoNotChangeAChain(t *testing.T) {
	var first release.Manifest
	for _, threads := range []int{1, 5} {
		made, err := Run(t.Context(), open(t, "households.csv"), Plan{M: 3, Seed: 1}, Options{Threads: threads})
		check.OK(t, err)
		check.OK(t, made.Write(t.Context(), t.TempDir(), release.WriteOptions{Threads: threads}))
		if threads == 1 {
			first = complete(t, made)
		} else if !reflect.DeepEqual(complete(t, made), first) {
			t.Error("the traces differ")
		}
	}
}

func TestNearDuplicatesKeepTheirRelations(t *testing.T) {
	const n = 3000
	r := rand.New(rand.NewPCG(2, 2))
	x := normals(r, n)
	a := generate(n, func(i int) float64 { return x[i] + r.NormFloat64() })
	b := generate(n, func(i int) float64 { return a[i] + 0.01*r.NormFloat64() })
	// A third of the rows lose both, which no number of sweeps would make good from a random start.
	table := tableOf(t, arrowio.Floats("x", x),
		arrowio.Floats("a", hidden(a, func(i int) bool { return i%3 == 0 || i%10 == 1 })),
		arrowio.Floats("b", hidden(b, func(i int) bool { return i%3 == 0 || i%10 == 2 })))
	for _, defaults := range []Defaults{DefaultsFlexible, DefaultsLinear} {
		made := mustRun(t, table, Plan{M: 5, Defaults: defaults})
		filled := columnOf(t, made, 1, "a").Values()
		check.Within(t, "with each other", stat.Correlation(filled, columnOf(t, made, 1, "b").Values(), nil), 1, 1e-4)
		check.Within(t, "with x", stat.Correlation(filled, x, nil), math.Sqrt(0.5), 4*0.5/math.Sqrt(n*2/3))
		if defaults == DefaultsLinear {
			wantWarning(t, made, "not-mixed", `"a"`)
		} else if warnings := complete(t, made).Warnings; len(warnings) > 0 { // They are drawn together, and so mix.
			t.Errorf("got %v", warnings)
		}
	}
}

func TestFollowUpsFollowTheirGates(t *testing.T) {
	const n = 600
	r := rand.New(rand.NewPCG(3, 3))
	x := normals(r, n)
	age := generate(n, func(int) float64 { return float64(r.IntN(60)) })
	ever := hidden(generate(n, func(int) float64 { return math.Round(r.Float64() * 0.8) }), func(i int) bool { return age[i] < 18 })
	now := hidden(generate(n, func(int) float64 { return math.Round(r.Float64()) }), func(i int) bool { return ever[i] != 1 })
	packs := hidden(generate(n, func(i int) float64 { return 3 + x[i] + r.NormFloat64() }), func(i int) bool { return now[i] != 1 })
	// Each is lost on its own, so some people have answered a follow-up but not its gates.
	made := mustRun(t, tableOf(t, arrowio.Floats("x", hidden(x, atRandom(r, 0.1))), arrowio.Integers("age", hidden(age, atRandom(r, 0.3))),
		arrowio.Categories("ever", hidden(ever, atRandom(r, 0.3)), []string{"no", "yes"}, false),
		arrowio.Booleans("now", hidden(now, atRandom(r, 0.3))), arrowio.Floats("packs", hidden(packs, atRandom(r, 0.3))),
	), Plan{M: 4, ImputeRest: true, Variables: []Variable{
		{Name: "packs", Universe: "now"}, {Name: "now", Universe: "ever == 'yes'"}, {Name: "ever", Universe: "age >= 18"},
	}})
	for number := 1; number <= 4; number++ {
		values := func(name string) []float64 { return columnOf(t, made, number, name).Values() }
		age, ever, now, packs, flags := values("age"), values("ever"), values("now"), values("packs"), values("packs_imputed")
		for i := range n {
			if math.IsNaN(ever[i]) != (age[i] < 18) || math.IsNaN(now[i]) != (ever[i] != 1) || math.IsNaN(packs[i]) != (now[i] != 1) || flags[i] == 1 && now[i] != 1 {
				t.Fatalf("imputation %d, row %d: %v, %v, %v, %v", number, i+1, age[i], ever[i], now[i], packs[i])
			}
		}
	}
	if v := recordOf(t, made, "x"); v.Fit.Rows != v.Observed || !slices.Contains(v.Fit.Terms, "packs") || strings.Contains(recordOf(t, made, "ever").Formula, "now") {
		t.Errorf("x was fitted to %d of %d rows, on %q", v.Fit.Rows, v.Observed, v.Fit.Terms)
	}
}

func TestBoundsAndCodes(t *testing.T) {
	const n = 500
	r := rand.New(rand.NewPCG(4, 4))
	x := normals(r, n)
	income := generate(n, func(i int) float64 { return math.Round(math.Exp(3 + x[i]/2 + r.NormFloat64()/2)) })
	low := hidden(generate(n, func(i int) float64 { return 10 * math.Floor(income[i]/10) }), func(i int) bool { return i%4 != 0 })
	coded := generate(n, func(i int) float64 { return []float64{-8, -9, income[i], income[i]}[i%4] })
	table := tableOf(t, arrowio.Floats("x", x), arrowio.Integers("income", coded), arrowio.Floats("low end", low))
	for _, family := range []Family{Flexible, Normal, Poisson, TwoPart} {
		made := mustRun(t, table, Plan{M: 2, ImputeRest: true, Variables: []Variable{{Name: "income", Family: family, Missing: []string{"-8", "-9", "-7"}, Lower: "low end", Upper: "`low end` + 9.5"}}})
		onEdge := 0
		for i, value := range columnOf(t, made, 1, "income").Values() {
			if value < low[i] || value > low[i]+9 || value != math.Round(value) || i%4 > 1 && value != income[i] {
				t.Fatalf("%s, row %d: %v from %v", family, i+1, value, low[i])
			} else if value == low[i] || value == low[i]+9 {
				onEdge++
			}
		}
		check.Within(t, "share on a bound", float64(onEdge)/(n/4), 0.2, 4*math.Sqrt(0.16/(n/4))) // Clamping would put most there.
		wantWarning(t, made, "unused-code", "-7")
	}
	made := mustRun(t, table, Plan{Variables: []Variable{{Name: "income", Family: PMM, Missing: []string{"-8"}, Lower: "1000"}}})
	wantWarning(t, mustRun(t, table, Plan{M: 2, Variables: []Variable{{Name: "income", Missing: []string{"-8"}}}}), "possible-missing-code", "-9")
	_, err := made.Table(t.Context(), 1)
	check.Error(t, err, "row 1", "between 1000 and +Inf by the pmm family")
}

func TestDerivedVariables(t *testing.T) {
	const n = 300
	r := rand.New(rand.NewPCG(5, 5))
	around := func(name string, mean float64) *arrowio.Column {
		return arrowio.Floats(name, hidden(generate(n, func(int) float64 { return mean + 8*r.NormFloat64() }), atRandom(r, 0.2)))
	}
	made := mustRun(t, tableOf(t, around("weight", 75), around("height", 170), around("pulse", 70)), Plan{M: 2, Variables: []Variable{
		{Name: "size", Derive: "ifelse(bmi > 27, 'large', 'small')"}, {Name: "bmi", Derive: "weight / (height / 100)^2"}, {Name: "pulse"},
	}})
	values := func(name string) []float64 { return columnOf(t, made, 2, name).Values() }
	weight, height, bmi, size := values("weight"), values("height"), values("bmi"), columnOf(t, made, 2, "size")
	flags, weightFlags, heightFlags := values("bmi_imputed"), values("weight_imputed"), values("height_imputed")
	for i := range n {
		check.Near(t, "bmi", bmi[i], 1e4*weight[i]/height[i]/height[i], 1e-14)
		if (size.Label(size.Values()[i]) == "large") != (bmi[i] > 27) || flags[i] != max(weightFlags[i], heightFlags[i]) {
			t.Fatalf("row %d", i+1)
		}
	}
	if got := recordOf(t, made, "weight").Formula + "; " + recordOf(t, made, "pulse").Formula; got != "weight ~ height + pulse; pulse ~ weight + height + size + bmi" {
		t.Errorf("got %s", got)
	}
}

func TestDeltaShiftsOnlyTheImputedValues(t *testing.T) {
	for _, family := range []Family{Flexible, Normal, PMM, CART, TwoPart} {
		draw := func(delta float64) *release.Release {
			return mustRun(t, open(t, "households.csv"), Plan{M: 2, Variables: []Variable{{Name: "income", Family: family, Predictors: "age", Delta: delta}}})
		}
		plain, flags := columnOf(t, draw(0), 1, "income").Values(), columnOf(t, draw(0), 1, "income_imputed").Values()
		for i, value := range columnOf(t, draw(2.5), 1, "income").Values() {
			check.Near(t, string(family), value, plain[i]+2.5*flags[i], 1e-14)
		}
	}
	const n = 40_000 // Even odds, times three.
	coins := arrowio.Booleans("y", hidden(generate(n, func(i int) float64 { return float64(i % 2) }), func(i int) bool { return i >= n/2 }))
	filled := columnOf(t, mustRun(t, tableOf(t, coins), Plan{Variables: []Variable{{Name: "y", Delta: math.Log(3)}}}), 1, "y").Values()
	check.Within(t, "logistic", stat.Mean(filled[n/2:], nil), 0.75, 4*math.Sqrt((0.1875+0.1875*0.1875*4)/(n/2)))
}

func TestImputeByKeepsOppositeSlopes(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	x, g := normals(r, 200), generate(200, func(i int) float64 { return float64(i % 2) })
	y := generate(200, func(i int) float64 { return (2*g[i]-1)*x[i] + 0.01*r.NormFloat64() })
	table := tableOf(t, arrowio.Floats("x", x), arrowio.Integers("g", g), arrowio.Floats("y", hidden(y, atRandom(r, 0.3))))
	for i, value := range columnOf(t, mustRun(t, table, Plan{M: 2, By: []string{"g"}, Defaults: DefaultsLinear}), 1, "y").Values() {
		check.Within(t, "y", value, y[i], 0.07)
	}
	// The flexible family gives the group's nearest observed value, so it can be that much further off.
	made := mustRun(t, table, Plan{M: 2, By: []string{"g"}})
	flags := columnOf(t, made, 1, "y_imputed").Values()
	for i, value := range columnOf(t, made, 1, "y").Values() {
		nearest := math.Inf(1)
		for donor := i % 2; donor < len(y); donor += 2 {
			if flags[donor] == 0 {
				nearest = min(nearest, math.Abs(y[donor]-y[i]))
			}
		}
		check.Within(t, "flexible y", value, y[i], nearest+2*0.07)
	}
	if groups := recordOf(t, made, "y").Groups; len(groups) != 2 || groups[1].Group != "g = 1" {
		t.Errorf("got %+v", groups)
	}
}

func TestWideFilesAreSelectedFrom(t *testing.T) {
	const n = 60
	r := rand.New(rand.NewPCG(7, 7))
	var columns []*arrowio.Column
	for j := range 200 {
		columns = append(columns, arrowio.Floats(fmt.Sprint("x", j), normals(r, n)))
	}
	y := generate(n, func(i int) float64 { return 3*columns[77].Values()[i] + r.NormFloat64() })
	made := mustRun(t, tableOf(t, append(columns, arrowio.Floats("y", hidden(y, atRandom(r, 0.3))))...), Plan{M: 2})
	if wantWarning(t, made, "selected", "of 201 coefficients"); !slices.Contains(recordOf(t, made, "y").Fit.Terms, "x77") {
		t.Errorf("got %s", recordOf(t, made, "y").Formula)
	}
}

func TestDozensOfManyLevelCategories(t *testing.T) {
	const n, levels = 1500, 40
	r := rand.New(rand.NewPCG(8, 8))
	names, state := make([]string, levels), generate(n, func(int) float64 { return float64(r.IntN(levels)) })
	for i := range names {
		names[i] = fmt.Sprint("level ", i)
	}
	columns := []*arrowio.Column{arrowio.Categories("state", state, names, false), arrowio.Categories("twin", hidden(state, atRandom(r, 0.1)), names, false)}
	for j := range 30 {
		values := generate(n, func(int) float64 { return float64(r.IntN(10 + j)) })
		columns = append(columns, arrowio.Categories(fmt.Sprint("c", j), hidden(values, atRandom(r, 0.1)), names, false))
	}
	made := mustRun(t, tableOf(t, append(columns, arrowio.Floats("y", hidden(normals(r, n), atRandom(r, 0.1))))...), Plan{M: 1, Iterations: 2})
	table, err := made.Table(t.Context(), 1)
	check.OK(t, err)
	for _, name := range table.Names() {
		if column, err := table.Column(name); err != nil || slices.ContainsFunc(column.Values(), math.IsNaN) || name == "twin" && !slices.Equal(column.Values(), state) {
			t.Errorf("%s is not filled rightly (%v)", name, err)
		}
	}
}

func TestDefaultFamilies(t *testing.T) {
	values := append(generate(60, func(i int) float64 { return float64(i * i % 5 % 3) }), 2, nan)
	levels := []string{"low", "mid", "high"}
	for _, c := range []struct {
		column           *arrowio.Column
		flexible, linear Family
	}{
		{arrowio.Floats("y", values), Flexible, Normal},
		{arrowio.Integers("y", values), Flexible, PMM},
		{arrowio.Floats("y", values[len(values)-3:]), Logistic, Logistic},
		{arrowio.Categories("y", values, levels, false), Multinomial, Multinomial},
		{arrowio.Categories("y", values, levels, true), Ordinal, Ordinal},
	} {
		familyUnder := func(plan Plan) Family { return Family(recordOf(t, mustRun(t, tableOf(t, c.column), plan), "y").Family) }
		got := []Family{
			familyUnder(Plan{M: 2}),
			familyUnder(Plan{M: 2, Defaults: DefaultsLinear}),
			familyUnder(Plan{M: 2, Variables: []Variable{{Name: "y", Predictors: "1"}}}),
		}
		if want := []Family{c.flexible, c.linear, c.linear}; !slices.Equal(got, want) {
			t.Errorf("by default, linear and written: got %s, want %s", got, want)
		}
	}
	ranked := mustRun(t, tableOf(t, arrowio.Categories("y", values, levels, false)), Plan{M: 2, Variables: []Variable{{Name: "y", Levels: []string{"high", "mid", "low"}}}})
	if y := columnOf(t, ranked, 1, "y"); recordOf(t, ranked, "y").Family != "ordinal" || !y.Ordered() || y.Label(y.Values()[0]) != "low" || y.Values()[0] != 2 {
		t.Errorf("got %v of %q", y.Values(), y.Levels())
	}
}

func TestSmokingInNHANES(t *testing.T) {
	table, err := arrowio.Open(t.Context(), check.Shared(t, "data/nhanes_2009_2012.csv"))
	check.OK(t, err)
	defer table.Close()
	made, err := mustRun(t, table, Plan{M: 2, Iterations: 2, Variables: []Variable{
		{Name: "Smoke100"}, {Name: "SmokeNow", Universe: `Smoke100 == "Yes"`}, {Name: "Poverty", Lower: "0", Upper: "5"},
	}}).Table(t.Context(), 2)
	check.OK(t, err)
	result, err := analysis.OfTable(t.Context(), made, analysis.Options{}, analysis.Request{Estimands: []string{
		`total(is.na(SmokeNow) != (Smoke100 == "Yes"))`, "total(Poverty >= 0 & Poverty <= 5)",
	}})
	check.OK(t, err)
	for _, e := range result.Estimates {
		check.Near(t, e.Estimand, e.Estimate, 20293, 0)
	}
}
