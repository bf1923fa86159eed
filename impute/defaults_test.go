package impute

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func shareOf(values []float64, is func(float64) bool) float64 {
	return float64(floats.Count(is, values)) / float64(len(values))
}

func TestDefaultDrawsHaveTheShapeOfTheData(t *testing.T) {
	const n, m = 3000, 5
	amount := func(latent float64) float64 { return math.Round(100 * math.Exp(latent/2)) }
	for name, c := range map[string]struct {
		value func(latent float64, r *rand.Rand) float64
		is    func(value float64) bool // the feature whose share is to be kept
	}{
		"zeros": {
			func(latent float64, r *rand.Rand) float64 { return amount(latent) * float64(min(r.IntN(3), 1)) },
			func(value float64) bool { return value == 0 },
		},
		"top code": {
			func(latent float64, _ *rand.Rand) float64 { return min(amount(latent), 200) },
			func(value float64) bool { return value == 200 },
		},
		"heaps": {
			func(latent float64, r *rand.Rand) float64 {
				unit := []float64{1, 25}[r.IntN(2)]
				return unit * math.Ceil(amount(latent)/unit)
			},
			func(value float64) bool { return math.Mod(value, 25) == 0 },
		},
		"few values": {
			func(latent float64, _ *rand.Rand) float64 {
				return []float64{1, 2, 7, 30}[int(min(max(latent+2, 0), 3))]
			},
			func(value float64) bool { return value == 30 },
		},
	} {
		r := rand.New(rand.NewPCG(1, 1))
		x := normals(r, n)
		truth := generate(n, func(i int) float64 { return c.value(x[i]+r.NormFloat64(), r) })
		y := hidden(truth, func(i int) bool { return r.Float64() < 1/(1+math.Exp(0.7-x[i]/2)) })
		asFloats := mustRun(t, tableOf(t, arrowio.Floats("x", x), arrowio.Floats("y", y)), Plan{M: m})
		asIntegers := mustRun(t, tableOf(t, arrowio.Floats("x", x), arrowio.Integers("y", y)), Plan{M: m})
		var drawn, lost []float64
		for number := 1; number <= m; number++ {
			filled := columnOf(t, asFloats, number, "y").Values()
			if !slices.Equal(filled, columnOf(t, asIntegers, number, "y").Values()) {
				t.Errorf("%s: the draws depend on how the column is stored", name)
			}
			for i, value := range filled {
				if math.IsNaN(y[i]) {
					drawn, lost = append(drawn, value), append(lost, truth[i])
				}
			}
		}
		if at := slices.IndexFunc(drawn, func(value float64) bool { return !slices.Contains(y, value) }); at >= 0 {
			t.Errorf("%s: %v was drawn, and never observed", name, drawn[at])
		}
		// The hidden values, the observed ones and the draws each add their noise; together under twice the first's.
		errorOfOne := math.Sqrt(2 * m / float64(len(lost)))
		want := shareOf(lost, c.is)
		check.Within(t, name+": share", shareOf(drawn, c.is), want, 4*math.Sqrt(want*(1-want))*errorOfOne)
		check.Within(t, name+": mean", stat.Mean(drawn, nil), stat.Mean(lost, nil), 4*stat.StdDev(lost, nil)*errorOfOne)
	}
}

// bodies has BMI to one decimal. A fifth of the rows lack all three measures, and others lack BMI and one more.
func bodies(t *testing.T, n int) *arrowio.Table {
	t.Helper()
	r := rand.New(rand.NewPCG(2, 2))
	tenths := func(value float64) float64 { return math.Round(10*value) / 10 }
	male := generate(n, func(int) float64 { return float64(r.IntN(2)) })
	height := generate(n, func(i int) float64 { return tenths(162 + 13*male[i] + 7*r.NormFloat64()) })
	weight := generate(n, func(i int) float64 { return tenths(27e-4 * height[i] * height[i] * math.Exp(0.2*r.NormFloat64())) })
	bmi := generate(n, func(i int) float64 { return tenths(1e4 * weight[i] / height[i] / height[i]) })
	return tableOf(t, arrowio.Booleans("male", male),
		arrowio.Floats("weight", hidden(weight, func(i int) bool { return i%5 == 0 || i%20 == 1 })),
		arrowio.Floats("height", hidden(height, func(i int) bool { return i%5 == 0 || i%20 == 2 })),
		arrowio.Floats("bmi", hidden(bmi, func(i int) bool { return i%5 == 0 || i%20 <= 2 })))
}

func TestAnIdentityHoldsInImputedRowsAndMixes(t *testing.T) {
	const n = 2000
	made := mustRun(t, bodies(t, n), Plan{M: 6, Seed: 1})
	values := func(name string) []float64 { return columnOf(t, made, 1, name).Values() }
	weight, height, bmi := values("weight"), values("height"), values("bmi")
	var errors, logs []float64
	for i, flag := range values("bmi_imputed") {
		if flag == 1 {
			errors = append(errors, 1e4*weight[i]/height[i]/height[i]/bmi[i]-1)
			logs = append(logs, math.Log(bmi[i]))
		}
	}
	// Rounding alone leaves 0.1%, and taking the nearest observed value more in the tails.
	check.Between(t, "mean relative error", floats.Norm(errors, 1)/float64(len(errors)), 0, 0.005)
	check.Within(t, "SD of log BMI", stat.StdDev(logs, nil), 0.2, 4*0.2/math.Sqrt(float64(len(logs))))
	// The few sweeps that suffice give a noisy R-hat, so it is taken from more. Main effects alone give 2 to 5.
	for _, v := range complete(t, mustRun(t, bodies(t, n), Plan{M: 10, Iterations: 20, Seed: 1})).Variables {
		check.Between(t, "R-hat of "+v.Name, *v.RHat, 0.9, 1.15)
	}
	if manifest := complete(t, made); manifest.Iterations > 10 || len(manifest.Warnings) > 0 {
		t.Errorf("%d sweeps, and the warnings %v", manifest.Iterations, manifest.Warnings)
	}
}

// curved has y linear in x, x² and x·z. x is missing where y is high, and z completely at random.
func curved(t *testing.T, n int, square, product float64) (whole, incomplete *arrowio.Table) {
	t.Helper()
	r := rand.New(rand.NewPCG(3, 3))
	x, z := normals(r, n), generate(n, func(int) float64 { return float64(r.IntN(2)) })
	y := generate(n, func(i int) float64 { return 1 + x[i] + z[i] + square*x[i]*x[i] + product*x[i]*z[i] + r.NormFloat64() })
	whole = tableOf(t, arrowio.Floats("y", y), arrowio.Floats("x", x), arrowio.Integers("z", z))
	incomplete, err := whole.With(arrowio.Floats("x", hidden(x, func(i int) bool { return r.Float64() < 0.6/(1+math.Exp(2-y[i])) })))
	check.OK(t, err)
	return whole, incomplete
}

func TestDefaultsKeepTheTermsOfAnIncompleteCovariate(t *testing.T) {
	for model, truth := range map[string][2]float64{"lm(y ~ x*z)": {0, 2}, "lm(y ~ x + z + I(x^2))": {1, 0}} {
		whole, incomplete := curved(t, 2000, truth[0], truth[1])
		request := analysis.Request{Estimands: []string{model}}
		before, err := analysis.OfTable(t.Context(), whole, analysis.Options{}, request)
		check.OK(t, err)
		for _, defaults := range []Defaults{DefaultsFlexible, DefaultsLinear} {
			after, err := analysis.OfRelease(t.Context(), mustRun(t, incomplete, Plan{M: 10, Seed: 1, Defaults: defaults}), analysis.Options{}, request)
			check.OK(t, err)
			got, want := after.Estimates[3], before.Estimates[3]
			if defaults == DefaultsFlexible {
				// What hiding x does to an estimate varies by less than the estimate before did.
				check.Within(t, model, got.Estimate, want.Estimate, 3*want.SE())
				check.Between(t, model+": SE over that before", got.SE()/want.SE(), 0.9, 1.6)
			} else if math.Abs(got.Estimate-want.Estimate) < 6*want.SE() {
				t.Errorf("%s: main effects give %v for %v, so these data show nothing", model, got.Estimate, want.Estimate)
			}
		}
	}
}

func TestDefaultsDependOnNeitherSeedNorMNorThreads(t *testing.T) {
	_, withOutcome := curved(t, 600, 1, 0)
	for _, table := range []*arrowio.Table{bodies(t, 600), withOutcome, open(t, "households.csv")} {
		run := func(seed uint64, m, threads int) (choices []string, sweeps int, third [][]float64) {
			made, err := Run(t.Context(), table, Plan{Seed: seed, M: m}, Options{Threads: threads})
			check.OK(t, err)
			for _, name := range table.Names() { // Before any other table is made.
				third = append(third, columnOf(t, made, 3, name).Values())
			}
			for _, v := range made.Manifest.Variables {
				choices = append(choices, v.Formula, v.Description)
			}
			return choices, made.Manifest.Iterations, third
		}
		choices, sweeps, third := run(1, 3, 1)
		for _, seed := range []uint64{1, 2, 3} {
			otherChoices, otherSweeps, other := run(seed, 30, 4)
			if !slices.Equal(otherChoices, choices) || otherSweeps != sweeps {
				t.Errorf("seed %d: %d sweeps of %q, and not %d of %q", seed, otherSweeps, otherChoices, sweeps, choices)
			}
			if reflect.DeepEqual(other, third) != (seed == 1) {
				t.Errorf("%v: the third table is not keyed by its seed and number alone", table.Names())
			}
		}
	}
}

func TestAChainThatIsSlowToForgetGetsMoreSweeps(t *testing.T) {
	sweeps := func(noise float64, iterations int) int {
		const n = 1500
		r := rand.New(rand.NewPCG(4, 4))
		a := normals(r, n)
		b := generate(n, func(i int) float64 { return a[i] + noise*r.NormFloat64() })
		table := tableOf(t,
			arrowio.Floats("a", hidden(a, func(i int) bool { return i%5 == 0 || i%50 == 1 })),
			arrowio.Floats("b", hidden(b, func(i int) bool { return i%5 == 0 || i%50 == 2 })))
		written := []Variable{{Name: "a", Predictors: "b"}, {Name: "b", Predictors: "a"}} // so that they form no block
		return mustRun(t, table, Plan{M: 1, Iterations: iterations, Variables: written}).Manifest.Iterations
	}
	// A sweep keeps the share ρ² = 1/(1 + noise²) of a cell: 0.04, 0.74 (a fifth after 5.3 sweeps) and 0.9999.
	check.Near(t, "loosely related", float64(sweeps(5, 0)), 5, 0)
	check.Between(t, "closely related", float64(sweeps(0.6, 0)), 20, 40)
	check.Near(t, "all but equal", float64(sweeps(0.01, 0)), 50, 0)
	check.Near(t, "as asked", float64(sweeps(0.01, 3)), 3, 0)
}

func TestAWrittenModelIsFittedAsWritten(t *testing.T) {
	whole, _ := curved(t, 500, 1, 2)
	column, err := whole.Column("y")
	check.OK(t, err)
	y := hidden(column.Values(), func(i int) bool { return i >= 400 })
	table, err := whole.With(arrowio.Floats("y", y))
	check.OK(t, err)
	plan := Plan{M: 2, Seed: 1, Variables: []Variable{{Name: "y", Predictors: "x"}}}
	made := mustRun(t, table, plan)
	v := recordOf(t, made, "y")
	if v.Family != string(Normal) || v.Formula != "y ~ x" || v.Searched {
		t.Fatalf("got %+v", v)
	}
	_, slope := stat.LinearRegression(columnOf(t, made, 1, "x").Values()[:400], y[:400], nil, false)
	check.Near(t, "slope", v.Fit.Coefficients[1], slope, 1e-10)
	plan.Defaults = DefaultsLinear
	if !slices.Equal(columnOf(t, made, 2, "y").Values(), columnOf(t, mustRun(t, table, plan), 2, "y").Values()) {
		t.Error("the defaults changed the draws of a written model")
	}
}

func TestDefaultSynthesisCopiesNoValue(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	x := normals(r, 1000)
	y := generate(len(x), func(i int) float64 { return math.Exp(x[i] + r.NormFloat64()) })
	made := mustRun(t, tableOf(t, arrowio.Floats("x", x), arrowio.Floats("y", y)), Plan{Kind: release.Partial, M: 2, Replace: []string{"y"}})
	drawn := columnOf(t, made, 1, "y").Values()
	if slices.ContainsFunc(drawn, func(value float64) bool { return !(value > 0) || slices.Contains(y, value) }) {
		t.Error("a draw is a real value, or an impossible one")
	}
	isLow := func(value float64) bool { return value < 1 }
	check.Within(t, "share below the median", shareOf(drawn, isLow), shareOf(y, isLow), 4*math.Sqrt(2*0.25/1000))
}

func TestNoImpossibleValueInNHANES(t *testing.T) {
	check.Long(t)
	table, err := arrowio.Open(t.Context(), check.Shared(t, "data/nhanes_2015_2016.csv"))
	check.OK(t, err)
	defer table.Close()
	filled, err := mustRun(t, table, Plan{M: 1, Iterations: 5, Seed: 1, Design: survey.Spec{Weights: "wtint2yr", Strata: "sdmvstra", PSU: "sdmvpsu"}}).Table(t.Context(), 1)
	check.OK(t, err)
	for _, name := range table.Names() {
		before, err := table.Column(name)
		check.OK(t, err)
		after, err := filled.Column(name)
		check.OK(t, err)
		observed := slices.DeleteFunc(slices.Clone(before.Values()), math.IsNaN)
		low, high := slices.Min(observed), slices.Max(observed)
		if strings.HasPrefix(name, "bm") || name == "sbp" || name == "bpxpls" || name == "lbxtc" {
			low, high = low/2, 1.5*high // Infants were not measured, and can be smaller than anyone who was.
		}
		check.Between(t, "least "+name, slices.Min(after.Values()), low, high)
		check.Between(t, "greatest "+name, slices.Max(after.Values()), low, high)
	}
}
