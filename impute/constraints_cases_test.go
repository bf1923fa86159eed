package impute

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/table"
)

func singles(name string, values []float64) *arrowio.Column {
	builder := array.NewFloat32Builder(memory.DefaultAllocator)
	for _, value := range values {
		builder.AppendValues([]float32{float32(value)}, []bool{!math.IsNaN(value)})
	}
	field := arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Float32, Nullable: true}
	return (*arrowio.Column)(table.ColumnOf(field, builder.NewArray()))
}

// firstValues returns some columns of a release's first file.
func firstValues(t *testing.T, made *release.Release, names ...string) map[string][]float64 {
	t.Helper()
	completed, err := made.Table(t.Context(), 1)
	check.OK(t, err)
	values := map[string][]float64{}
	for _, name := range names {
		column, err := completed.Column(name)
		check.OK(t, err)
		values[name] = column.Values()
	}
	return values
}

func wantNoWarning(t *testing.T, made *release.Release, codes ...string) {
	t.Helper()
	for _, w := range complete(t, made).Warnings {
		if slices.Contains(codes, w.Code) {
			t.Errorf("%s: %s", w.Code, w.Message)
		}
	}
}

// One huge row must not loosen the rule for the rest, and whole numbers add up exactly however large.
func TestConstraintsAtEachPrecision(t *testing.T) {
	const n = 200
	for name, c := range map[string]struct {
		column          func(string, []float64) *arrowio.Column
		unit, scale     float64
		outlier, relErr float64
	}{
		"float32":        {column: singles, unit: 0.01, scale: 1e3, outlier: 1e8, relErr: 2.4e-7},
		"float64":        {column: arrowio.Floats, unit: 0.01, scale: 1e3, outlier: 1e13, relErr: 1e-15},
		"large integers": {column: arrowio.Integers, unit: 1, scale: 1e14, outlier: 2e15},
	} {
		t.Run(name, func(t *testing.T) {
			r := rng.New(6, rng.Pilot, 0)
			amount := func(int) float64 { return math.Round(1+c.scale*r.ExpFloat64()/c.unit) * c.unit }
			a, b := generate(n, amount), generate(n, amount)
			a[0] = c.outlier
			sum := floats.AddTo(make([]float64, n), a, b)
			sum[1] += c.unit
			someRows := func(row int) bool { return row > 1 && r.Float64() < 0.3 }
			input := tableOf(t, c.column("a", hidden(a, someRows)), c.column("b", hidden(b, someRows)),
				c.column("sum", hidden(sum, someRows)))

			made := mustRun(t, input, Plan{M: 1, Iterations: 2, Constraints: []string{"a + b == sum", "a < sum"}})
			wantWarning(t, made, "constraint-broken", "a + b == sum in 1 row(s), the first being row 2")
			v := firstValues(t, made, "a", "b", "sum")
			for i := 2; i < n; i++ {
				a, b, sum := v["a"][i], v["b"][i], v["sum"][i]
				if !(math.Abs(a+b-sum) <= c.relErr*sum && a >= 0 && a < sum) {
					t.Fatalf("row %d: %v + %v against %v", i+1, a, b, sum)
				}
			}
		})
	}
}

// Where only the wage is known, the rent is zero just if the other part takes all that is left.
// A model of amounts, cut off there, gives almost no zeros.
func TestPartsShareTheirRemainder(t *testing.T) {
	const n, first = 3000, 1000
	whole, _ := incomes(t, 7, n, 0)
	for i, rent := range whole["rent"] { // The wider part is the one that is deduced.
		whole["rent"][i] = math.Round(300*rent) / 100
		whole["total"][i] = math.Round(100*(whole["total"][i]+2*rent)) / 100
	}
	lost := func(row int) bool { return row < first }
	made := mustRun(t, tableOf(t,
		arrowio.Floats("wage", whole["wage"]), arrowio.Floats("total", whole["total"]),
		arrowio.Floats("rent", hidden(whole["rent"], lost)), arrowio.Floats("other", hidden(whole["other"], lost)),
	), Plan{M: 1, Iterations: 2, Constraints: []string{balance}})
	rent, truth := firstValues(t, made, "rent")["rent"][:first], whole["rent"][:first]
	zeros := func(values []float64) float64 {
		return float64(floats.Count(func(value float64) bool { return value == 0 }, values)) / first
	}
	// Two samples of the same size, and the parameters from one twice as large, counted twice.
	spread := math.Sqrt(3.0 / first)
	check.Within(t, "share of zeros", zeros(rent), zeros(truth), 3*0.5*spread)
	check.Within(t, "mean", stat.Mean(rent, nil), stat.Mean(truth, nil), 3*stat.StdDev(truth, nil)*spread)
	if i := slices.IndexFunc(rent, func(value float64) bool { return math.Round(100*value)/100 != value }); i >= 0 {
		t.Errorf("%v is not in cents", rent[i])
	}
}

func TestConstraintsWithAUniverseAndBounds(t *testing.T) {
	const n = 300
	whole, _ := incomes(t, 8, n, 0)
	r := rng.New(8, rng.Pilot, 1)
	owner := generate(n, func(i int) float64 { return min(math.Ceil(whole["rent"][i]), 1) })
	low := generate(n, func(i int) float64 { return 100 * math.Floor(whole["wage"][i]/100) })
	columns := []*arrowio.Column{arrowio.Booleans("owner", owner), arrowio.Floats("low", low)}
	for _, name := range incomeNames {
		lost := func(i int) bool { return r.Float64() < 0.3 || name == "rent" && owner[i] == 0 }
		columns = append(columns, arrowio.Floats(name, hidden(whole[name], lost)))
	}
	for _, plan := range []Plan{{}, {Kind: release.Partial, R: 2, Replace: []string{"wage", "rent", "other"}}} {
		plan.M, plan.Iterations, plan.Exclude = 1, 2, []string{"low"}
		plan.Constraints = []string{balance, "owner | wage + other == total"}
		plan.Variables = []Variable{{Name: "rent", Universe: "owner"}, {Name: "wage", Lower: "low", Upper: "low + 100"}}
		v := firstValues(t, mustRun(t, tableOf(t, columns...), plan), incomeNames...)
		for i := range n {
			sum := v["wage"][i] + v["other"][i]
			if owner[i] == 1 {
				sum += v["rent"][i]
			}
			inBracket := low[i] <= v["wage"][i] && v["wage"][i] <= low[i]+100
			if !(math.Abs(sum-v["total"][i]) < 1e-9) || !inBracket || math.IsNaN(v["rent"][i]) != (owner[i] == 0) {
				t.Fatalf("%s, row %d: %v + %v + %v against %v", plan.Kind, i+1, v["wage"][i], v["rent"][i], v["other"][i], v["total"][i])
			}
		}
	}
}

// Whoever gave a tax had a high wage and total, though one of those is deduced from what is drawn first.
func TestConstrainedGateMeetsItsFollowUp(t *testing.T) {
	const n = 1500
	whole, input := incomes(t, 9, n, 0.3)
	r := rng.New(9, rng.Pilot, 1)
	isTaxed := func(v map[string][]float64, i int) bool { return v["total"][i] > 250 && v["wage"][i] > 180 }
	tax := hidden(normals(r, n), func(i int) bool { return !isTaxed(whole, i) || r.Float64() < 0.2 })
	input, err := input.With(arrowio.Floats("tax", tax))
	check.OK(t, err)
	made := mustRun(t, input, Plan{
		M: 1, Iterations: 2, Constraints: []string{balance},
		Variables: []Variable{
			{Name: "tax", Universe: "total > 250 & wage > 180"}, {Name: "wage", Predictors: "x"}, {Name: "total", Predictors: "x"},
		},
	})
	checkBalance(t, made, 1)
	v := firstValues(t, made, "wage", "total", "tax")
	for i, total := range v["total"] {
		if isTaxed(v, i) == math.IsNaN(v["tax"][i]) {
			t.Fatalf("row %d: a total of %v and a tax of %v", i+1, total, v["tax"][i])
		}
	}
}

func TestSynthesisCountsWhatConstraintsReveal(t *testing.T) {
	const n = 200
	whole, input := incomes(t, 10, n, 0)
	x, err := input.Column("x")
	check.OK(t, err)
	forced := floats.Count(func(x float64) bool { return x <= 0 }, x.Values())
	for _, rule := range []string{
		"x > 0 | " + balance,
		"x > 0 | wage + rent + other <= total + 0.05 & wage + rent + other >= total - 0.05",
	} {
		made := mustRun(t, input, Plan{Kind: release.Partial, M: 1, Replace: []string{"wage"}, Constraints: []string{"wage > 0", rule}})
		wantWarning(t, made, "constraint-reveals", fmt.Sprintf("in %d of %d rows", forced, n))
		wantWarning(t, made, "constraint-reveals", `"wage" follows from the columns that are kept, by x > 0 |`)
	}

	for _, plan := range []Plan{
		{Kind: release.Partial, Replace: []string{"wage", "total"}},
		{Kind: release.Partial, Replace: []string{"wage", "other"}},
		{Kind: release.Partial, Replace: []string{"wage", "total"}, Defaults: DefaultsLinear},
		{Kind: release.Full},
	} {
		plan.M, plan.Constraints = 2, []string{balance}
		made := mustRun(t, input, plan)
		wantNoWarning(t, made, "determined", "constraint-reveals", "constraint-unreached", "aliased")
		if slices.Equal(firstValues(t, made, "wage")["wage"], whole["wage"]) {
			t.Errorf("%v: the wages are real", plan.Replace)
		}
	}

	// A kept column that no rule reads can still give a part away.
	input, err = input.With(arrowio.Floats("pay", floats.ScaleTo(make([]float64, n), 12, whole["wage"])))
	check.OK(t, err)
	made := mustRun(t, input, Plan{Kind: release.Partial, M: 1, Replace: []string{"wage", "total"}, Constraints: []string{balance}})
	wantWarning(t, made, "determined", `"wage"`)
}

func TestSynthesisNamesTheRealRowOfAConflict(t *testing.T) {
	input := tableOf(t,
		arrowio.Integers("a", []float64{1, 2, 3, 4, 5, 6, 7, 8}),
		arrowio.Integers("b", []float64{9, 8, 7, 9, 9, 8, -1, 9}))
	_, err := Run(t.Context(), input, Plan{
		Kind: release.Partial, Replace: []string{"a"}, Where: "a > 2", Constraints: []string{"a >= 0", "a <= b"},
	}, Options{})
	check.Error(t, err, "row 7 cannot be synthesized")
}

// The rows to fill need a y above any that is observed, which a family that reuses values cannot draw.
func TestUnreachedValuesAreReported(t *testing.T) {
	const n, missing = 200, 40
	r := rng.New(11, rng.Pilot, 0)
	y := hidden(generate(n, func(int) float64 { return math.Round(1000*r.Float64()) / 100 }), func(i int) bool { return i < missing })
	least := generate(n, func(i int) float64 { return float64(11 * (1 - min(i/missing, 1))) })
	input := tableOf(t, arrowio.Floats("x", normals(r, n)), arrowio.Floats("y", y), arrowio.Floats("least", least))
	for _, family := range []Family{PMM, CART, Flexible, Normal} {
		made := mustRun(t, input, Plan{
			M: 1, Constraints: []string{"y > least - 0.5"}, Variables: []Variable{{Name: "y", Family: family, Predictors: "x"}},
		})
		drawn := firstValues(t, made, "y")["y"][:missing]
		if floats.Min(drawn) <= 10.5 {
			t.Errorf("%s drew %v", family, floats.Min(drawn))
		}
		if family == Normal || family == Flexible {
			wantNoWarning(t, made, "constraint-unreached")
		} else {
			wantWarning(t, made, "constraint-unreached", `in 40 of the 40 cells of "y"`)
		}
	}
}
