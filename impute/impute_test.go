package impute

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/check"
)

var nan = math.NaN()

func open(t *testing.T, name string) *arrowio.Table {
	t.Helper()
	table, err := arrowio.Open(t.Context(), check.Testdata(name))
	check.OK(t, err)
	t.Cleanup(func() { _ = table.Close() })
	return table
}

func tableOf(t *testing.T, columns ...*arrowio.Column) *arrowio.Table {
	t.Helper()
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	return table
}

func mustRun(t *testing.T, table *arrowio.Table, plan Plan) *release.Release {
	t.Helper()
	made, err := Run(t.Context(), table, plan, Options{})
	check.OK(t, err)
	return made
}

func columnOf(t *testing.T, made *release.Release, number int, name string) *arrowio.Column {
	t.Helper()
	table, err := made.Table(t.Context(), number)
	check.OK(t, err)
	column, err := table.Column(name)
	check.OK(t, err)
	return column
}

func generate(n int, value func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

func complete(t *testing.T, made *release.Release) release.Manifest {
	t.Helper()
	manifest, err := made.FinalManifest(t.Context())
	check.OK(t, err)
	return manifest
}

func wantWarning(t *testing.T, made *release.Release, code, part string) {
	t.Helper()
	if !slices.ContainsFunc(complete(t, made).Warnings, func(w release.Warning) bool { return w.Code == code && strings.Contains(w.Message, part) }) {
		t.Errorf("no %s warning says %q among %v", code, part, complete(t, made).Warnings)
	}
}

func TestEveryHoleIsFilledAndNothingElseChanges(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		r := rng.New(rapid.Uint64().Draw(rt, "seed"), rng.Trial, 1)
		n := rapid.IntRange(12, 60).Draw(rt, "rows")
		var (
			columns   []*arrowio.Column
			variables []Variable
		)
		for j := range rapid.IntRange(1, 5).Draw(rt, "columns") {
			name, rate := fmt.Sprintf("é `%d", j), rapid.SampledFrom([]float64{0, 0.1, 0.6}).Draw(rt, "rate")
			values := func(value func() float64) []float64 {
				return generate(n, func(i int) float64 {
					if i >= 8 && r.Float64() < rate {
						return nan
					}
					return value()
				})
			}
			coin := func() float64 { return float64(r.IntN(2)) }
			columns = append(columns, rapid.SampledFrom([]*arrowio.Column{
				arrowio.Floats(name, values(r.NormFloat64)),
				arrowio.Floats(name, values(func() float64 { return 2.5 })),
				arrowio.Integers(name, values(func() float64 { return float64(r.IntN(50)) })),
				arrowio.Booleans(name, values(coin)),
				arrowio.Categories(name, values(coin), []string{"yes", "no", "unused"}, true),
				arrowio.Categories(name, values(func() float64 { return float64(r.IntN(4)) }), []string{"d", "c", "b", "a"}, r.IntN(2) == 0),
			}).Draw(rt, "column"))
			if column := columns[j]; column.Type() == arrowio.Integer {
				family := rapid.SampledFrom([]Family{"", Flexible, Normal, Poisson, PMM, TwoPart, CART, Ordinal, Multinomial}).Draw(rt, "family")
				variables = append(variables, Variable{Name: name, Family: family, Lower: "0", Upper: "49"})
			}
		}
		made, err := Run(t.Context(), tableOf(t, columns...), Plan{M: 2, Iterations: 3, Seed: r.Uint64(), Variables: variables, ImputeRest: true}, Options{})
		if err != nil {
			rt.Fatal(err)
		}
		table, err := made.Table(t.Context(), 2)
		if err != nil {
			rt.Fatal(err)
		}
		for _, before := range columns {
			after, _ := table.Column(before.Name())
			flags, _ := table.Column(before.Name() + "_imputed")
			if after.Type() != before.Type() || !slices.Equal(after.Levels(), before.Levels()) {
				rt.Fatalf("%s changed its type", before.Name())
			}
			for row, value := range before.Values() {
				got := after.Values()[row]
				if math.IsNaN(got) || got != value && !math.IsNaN(value) || got != after.Round(got) {
					rt.Fatalf("%s, row %d: %v became %v", before.Name(), row, value, got)
				}
				if slices.ContainsFunc(before.Values(), math.IsNaN) && (flags.Values()[row] == 1) != math.IsNaN(value) {
					rt.Fatalf("%s, row %d is flagged wrongly", before.Name(), row)
				}
			}
		}
	})
}

func TestAnImputationDependsOnlyOnSeedAndNumber(t *testing.T) {
	a, b := Variable{Name: "income", Predictors: "age"}, Variable{Name: "tenure", Predictors: "age"}
	draw := func(seed uint64, m, number int, variables ...Variable) []float64 {
		return columnOf(t, mustRun(t, open(t, "households.csv"), Plan{Seed: seed, M: m, Variables: variables}), number, "income").Values()
	}
	want := draw(1, 7, 7, a, b)
	if !slices.Equal(draw(1, 50, 7, b, a), want) || slices.Equal(draw(1, 7, 6, a, b), want) || slices.Equal(draw(2, 7, 7, a, b), want) {
		t.Error("imputation 7 is not keyed by its seed and number alone")
	}
}

func TestZeroWeightsCountForNothing(t *testing.T) {
	made := mustRun(t, tableOf(t, arrowio.Floats("y", []float64{1, 2, 6, 999, nan}), arrowio.Floats("w", []float64{1, 1, 5, 0, 1})),
		Plan{Kind: release.Mean, Design: survey.Spec{Weights: "w"}, Variables: []Variable{{Name: "y", Predictors: "1"}}})
	check.Near(t, "mean", columnOf(t, made, 1, "y").Values()[4], 3, 1e-15)
}

func TestMeanReleaseColumns(t *testing.T) {
	made := mustRun(t, tableOf(t,
		arrowio.Integers("count", []float64{1, 2, 4, 4, nan}),
		arrowio.Integers("code", []float64{1, 1, 1, 5, nan}),
		arrowio.Categories("text", []float64{1, 0, 0, 0, nan}, []string{"no", "yes"}, false),
	), Plan{Kind: release.Mean})
	for name, want := range map[string]float64{"count": 2.75, "code": 2, "text_prob_no": 0.75, "text_prob_yes": 0.25} {
		column := columnOf(t, made, 1, name)
		if check.Near(t, name, column.Values()[4], want, 1e-14); column.Type() != arrowio.Float {
			t.Errorf("%s is not a float", name)
		}
	}
	if text := columnOf(t, made, 1, "text"); !math.IsNaN(text.Values()[4]) || columnOf(t, made, 1, "text_prob_yes").Values()[0] != 1 {
		t.Error("the text column was guessed at, or an observed class lost")
	}
	// Γ of an intercept is σ²/n.
	check.Near(t, "Γ", made.Manifest.Variables[0].Covariance[0][0], 2.25/4, 1e-14)
}

func TestDefaultModelTakesTheDesign(t *testing.T) {
	design := survey.Spec{Weights: "WTMEC2YR", Strata: "SDMVSTRA", PSU: "SDMVPSU"}
	plan := Plan{Design: design, Categorical: []string{"race"}}
	v := mustRun(t, open(t, "nhanes.parquet"), plan).Manifest.Variables[0]
	for _, part := range []string{"WTMEC2YR", "race4", "agecat", "RIAGENDR", "factor(SDMVSTRA)"} {
		isMainEffect := func(term string) bool { return strings.Contains(term, part) && !strings.Contains(term, ":") }
		if !slices.ContainsFunc(v.Fit.Terms, isMainEffect) {
			t.Errorf("%s is not among %v", part, v.Fit.Terms)
		}
	}
	plan.Defaults = DefaultsLinear
	v = mustRun(t, open(t, "nhanes.parquet"), plan).Manifest.Variables[0]
	if v.Formula != "HI_CHOL ~ WTMEC2YR + race + agecat + RIAGENDR + factor(SDMVSTRA)" || v.Family != "logistic" || !slices.Contains(v.Fit.Terms, "race4") {
		t.Errorf("got %+v with %v", v, v.Fit.Terms)
	}
}

func TestAwkwardColumnsAreReported(t *testing.T) {
	const n = 40
	r := rng.New(1, rng.Trial, 1)
	x, names := generate(n, func(int) float64 { return r.NormFloat64() }), make([]string, n)
	rows := generate(n, func(i int) float64 { return float64(i) })
	for i := range names {
		names[i] = fmt.Sprint("person ", i)
	}
	table := tableOf(t,
		arrowio.Integers("id", rows), arrowio.Categories("name", rows, names, false), arrowio.Floats("x", x), arrowio.Floats("twin", x),
		arrowio.Floats("empty", slices.Repeat([]float64{nan}, n)), arrowio.Floats("same", append(slices.Repeat([]float64{7}, n-1), nan)),
		arrowio.Booleans("positive", append(generate(n-1, func(i int) float64 { return math.Ceil(math.Tanh(x[i]) / 2) }), nan)),
	)
	for _, defaults := range []Defaults{DefaultsFlexible, DefaultsLinear} {
		made := mustRun(t, table, Plan{Defaults: defaults})
		wantWarning(t, made, "unused-column", "id (identifier), name (free text)")
		wantWarning(t, made, "nothing-observed", "empty")
		wantWarning(t, made, "constant", `"same" is 7`)
		wantWarning(t, made, "aliased", "twin")
		if defaults == DefaultsLinear { // A model that has a prior from the start cannot separate.
			wantWarning(t, made, "separation", "positive")
		}
	}
}

func TestBadPlans(t *testing.T) {
	table, err := open(t, "households.csv").With(
		arrowio.Floats("empty", slices.Repeat([]float64{nan}, 320)), arrowio.Floats("wild", append(make([]float64, 319), math.Inf(1))),
		arrowio.Floats("insured_imputed", make([]float64, 320)))
	check.OK(t, err)
	one := func(v Variable) Plan { return Plan{Variables: []Variable{v}} }
	model := func(name, predictors string) Plan {
		return Plan{Variables: []Variable{{Name: name, Predictors: predictors}}}
	}
	for want, plan := range map[string]Plan{
		`did you mean "income"?`:            model("incom", "age"),
		"\"age\"?\n  income ~ size + aeg\n": model("income", "size + aeg"),
		"cannot depend on itself":           model("income", "log(income)"),
		"only one ~":                        model("income", "age ~ size"),
		"row 320: wild is infinite":         model("income", "wild"),
		`row 320: "wild" is infinite`:       model("wild", "age"),
		"no observed values":                model("empty", "age"),
		`"empty" has no observed`:           model("income", "empty"),
		"too few rows: 252":                 model("income", "factor(wt) * age"),
		`add a column "insured_imputed"`:    model("insured", "age"),
		"leads back to itself":              {Variables: []Variable{{Name: "income", Universe: "insured == 1"}, {Name: "insured", Universe: "income > 0"}}},
		"hold each draw at the last":        {Variables: []Variable{{Name: "twice", Derive: "2 * income"}, {Name: "income", Predictors: "twice"}}},
		"excluded from imputation":          {Exclude: []string{"tenure"}, Variables: []Variable{{Name: "income", Universe: "tenure == 'own'"}}},
		"need complete predictors":          {Kind: release.Mean, Variables: []Variable{{Name: "income", Predictors: "tenure"}}},
		"cannot honour":                     {Kind: release.Mean, Variables: []Variable{{Name: "income", Lower: "0"}}},
		"needs a group":                     {By: []string{"tenure"}, Variables: []Variable{{Name: "income", Predictors: "age"}}},
		"lower one first":                   one(Variable{Name: "income", Lower: "5", Upper: "0"}),
		"cannot have bounds":                one(Variable{Name: "tenure", Lower: "0"}),
		"needs counts":                      one(Variable{Name: "income", Family: Poisson, Predictors: "age"}),
		"does not take":                     one(Variable{Name: "income", Family: PMM, Transform: TransformLog}),
		"only a universe":                   one(Variable{Name: "twice", Derive: "2 * age", Family: PMM}),
		`"rent", which is not listed`:       one(Variable{Name: "tenure", Levels: []string{"own"}}),
		`did you mean "mean"?`:              {Kind: "means"},
		"m cannot be 5":                     {Kind: release.Mean, M: 5},
		"has two models":                    {Variables: []Variable{{Name: "income"}, {Name: "income"}}},
		"part of the design":                {Variables: []Variable{{Name: "wt"}}, Design: survey.Spec{Weights: "wt"}},
		`did you mean "normal"?`:            {Variables: []Variable{{Name: "income", Family: "norm"}}},
		"two distinct values":               {Variables: []Variable{{Name: "income", Family: Logistic, Predictors: "age"}}},
		"normal family cannot":              {Variables: []Variable{{Name: "tenure", Family: Normal, Predictors: "age"}}},
		`the weight "income" is missing`:    {Design: survey.Spec{Weights: "income"}},
	} {
		_, err := Run(t.Context(), table, plan, Options{})
		check.Error(t, err, want)
	}
}
