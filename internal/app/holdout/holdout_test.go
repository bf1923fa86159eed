package holdout

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func generate(rows int, value func(row int) float64) []float64 {
	values := make([]float64, rows)
	for row := range values {
		values[row] = value(row)
	}
	return values
}

func tableOf(t *testing.T, columns ...*arrowio.Column) *arrowio.Table {
	t.Helper()
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	return table
}

// linear has y = 0.8x + 0.6e, with x and e standard normal.
func linear(t *testing.T, seed uint64, rows int) *arrowio.Table {
	t.Helper()
	r := rand.New(rand.NewPCG(seed, 1))
	x := generate(rows, func(int) float64 { return r.NormFloat64() })
	y := generate(rows, func(row int) float64 { return 0.8*x[row] + 0.6*r.NormFloat64() })
	return tableOf(t, arrowio.Floats("x", x), arrowio.Floats("y", y))
}

func model(predictors string) impute.Plan {
	return impute.Plan{Variables: []impute.Variable{{Name: "y", Predictors: predictors}}}
}

func run(t *testing.T, table *arrowio.Table, plan impute.Plan, options Options) *Result {
	t.Helper()
	result, err := Run(t.Context(), table, plan, options)
	check.OK(t, err)
	return result
}

// The CRPS of a right normal model is σ/√π. Over many samples the figures must centre on what that
// gives, and the ratio must vary as its standard error says.
func TestARightModel(t *testing.T) {
	const trials, rows = 200, 500
	var scores, relatives, inner, outer, ratios, variances []float64
	verdicts := 0
	for trial := range uint64(trials) {
		result := run(t, linear(t, trial, rows), model("x"), Options{Seed: trial, Against: new(model("1"))})
		v := result.Variables[0]
		scores = append(scores, v.Score)
		relatives = append(relatives, v.Relative)
		inner = append(inner, v.Inner.Observed)
		outer = append(outer, v.Outer.Observed)
		ratios = append(ratios, v.Ratio.Estimate)
		variances = append(variances, v.Ratio.SE*v.Ratio.SE)
		if v.Verdict != "" {
			verdicts++
		}
	}
	centres := func(what string, values []float64, want float64) {
		mean, sd := stat.MeanStdDev(values, nil)
		// Estimating the parameters adds a term in 1/n.
		check.Within(t, what, mean, want, 4*sd/math.Sqrt(trials)+want/rows)
	}
	centres("score", scores, 0.6/math.SqrtPi)
	centres("relative score", relatives, 0.6)
	centres("ratio", ratios, 0.6)
	centres("50% coverage", inner, 0.5)
	centres("90% coverage", outer, 0.9)
	check.Within(t, "SE/SD", math.Sqrt(stat.Mean(variances, nil)/stat.Variance(ratios, nil)), 1, 4/math.Sqrt(2*trials))
	check.Between(t, "false verdicts", float64(verdicts), 0, 1)
}

func TestTheCellsDependOnTheSeedAlone(t *testing.T) {
	table := linear(t, 1, 20_000) // It has one round, so that the baseline depends on the cells.
	first := run(t, table, model("x"), Options{Seed: 1, M: 2})
	other := model("1")
	other.Variables[0].Family = impute.PMM
	other.Seed = 9
	if second := run(t, table, other, Options{Seed: 1, M: 3}); second.Variables[0].Baseline != first.Variables[0].Baseline {
		t.Error("another model had other cells")
	}
	if second := run(t, table, other, Options{Seed: 2, M: 2}); second.Variables[0].Baseline == first.Variables[0].Baseline {
		t.Error("another seed had the same cells")
	}
	check.Within(t, "cells", float64(first.Variables[0].Cells), 4000, 0)
	if !reflect.DeepEqual(first, run(t, table, model("x"), Options{Seed: 1, M: 2, Threads: 1})) {
		t.Error("the threads changed the result")
	}
}

// A gate and an input that nothing predicts would be recovered exactly from a follow-up or a derived variable.
func TestNothingGivesAHiddenValueAway(t *testing.T) {
	const rows = 2000
	r := rand.New(rand.NewPCG(1, 1))
	gate := generate(rows, func(int) float64 { return float64(r.IntN(2)) })
	amount := generate(rows, func(row int) float64 { return []float64{math.NaN(), r.NormFloat64()}[int(gate[row])] })
	input := generate(rows, func(int) float64 { return r.NormFloat64() })
	twice := generate(rows, func(row int) float64 { return 2 * input[row] })
	table := tableOf(t, arrowio.Booleans("gate", gate), arrowio.Floats("amount", amount),
		arrowio.Floats("input", input), arrowio.Floats("twice", twice))
	plan := impute.Plan{Iterations: 2, Variables: []impute.Variable{
		{Name: "gate", Predictors: "1"},
		{Name: "amount", Predictors: "1", Universe: "gate"},
		{Name: "input", Predictors: "1"},
		{Name: "twice", Derive: "2 * input"},
	}}
	result := run(t, table, plan, Options{})
	if len(result.Variables) != 3 || !slices.Equal(result.Unchecked, []Unchecked{{"twice", "it is derived"}}) {
		t.Fatalf("%+v", result)
	}
	for _, v := range result.Variables {
		check.Within(t, v.Name, v.Relative, 1, 0.05)
	}
	// Half of the rows have an amount, and a fifth of those lose their gate in the same round.
	check.Within(t, "amounts", float64(result.Variables[1].Cells), 0.4*rows, 4*math.Sqrt(0.24*rows))

	h, err := newHiding(t.Context(), table, []impute.Plan{plan}, Options{})
	check.OK(t, err)
	round, err := h.round(0)
	check.OK(t, err)
	derived, err := round.table.Column("twice")
	check.OK(t, err)
	for _, row := range round.scored[2] {
		if !math.IsNaN(derived.Values()[row]) {
			t.Fatalf("row %d shows the derived value", row)
		}
	}
}

func TestOnlyRealAnswersAreScored(t *testing.T) {
	const rows = 200
	r := rand.New(rand.NewPCG(1, 1))
	y := generate(rows, func(int) float64 { return r.NormFloat64() })
	weight := generate(rows, func(row int) float64 { return float64(min(row/10, 1)) })
	asked := generate(rows, func(row int) float64 { return float64(min((rows-1-row)/30, 1)) })
	copy(y[50:], []float64{-99, -99, -99, math.NaN()})
	table := tableOf(t, arrowio.Floats("y", y), arrowio.Floats("weight", weight), arrowio.Booleans("asked", asked))
	plan := impute.Plan{
		Design:    survey.Spec{Weights: "weight"},
		Variables: []impute.Variable{{Name: "y", Predictors: "1", Universe: "asked", Missing: []string{"-99"}, Delta: 50}},
	}
	result := run(t, table, plan, Options{Hide: []string{"y", "weight"}})
	// Ten rows have no weight, four no answer, and thirty are outside the universe.
	check.Within(t, "cells", float64(result.Variables[0].Cells), rows-10-4-30, 0)
	check.Within(t, "relative score, without the delta", result.Relative, 1, 0.1)
	if !slices.Equal(result.Unchecked, []Unchecked{{"weight", "it is part of the design"}}) {
		t.Error(result.Unchecked)
	}
}

func TestClassesAreMatchedByLabelAndNoneIsHiddenWhole(t *testing.T) {
	const rows = 301
	g := generate(rows, func(row int) float64 { return float64(row % 2) })
	x := slices.Clone(g)
	g[0] = 2
	table := tableOf(t, arrowio.Floats("x", x), arrowio.Categories("g", g, []string{"a", "b", "c"}, false))
	plan := impute.Plan{Variables: []impute.Variable{{Name: "g", Family: impute.CART, Predictors: "x", Levels: []string{"c", "a", "b"}}}}
	v := run(t, table, plan, Options{}).Variables[0]
	check.Within(t, "cells", float64(v.Cells), rows-1, 0)
	check.Between(t, "share right", v.Right.Observed, 0.98, 1)
}

// Draws from one nest share their first-stage values, and would seem too close together.
func TestANestGivesOneDraw(t *testing.T) {
	plan := impute.Plan{Kind: release.Nested, FirstStage: []string{"y"}, R: 10, Iterations: 1, Variables: []impute.Variable{
		{Name: "x", Predictors: "1"}, {Name: "y", Predictors: "1"},
	}}
	y := run(t, linear(t, 1, 1000), plan, Options{}).Variables[1]
	check.Within(t, "coverage", y.Outer.Observed, 0.9, 4*math.Sqrt(0.09/1000))
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		rows    int
		plan    impute.Plan
		options Options
		code    fault.Code
		words   string
	}{
		{100, impute.Plan{Kind: release.Mean}, Options{}, fault.Unsupported, "not draws"},
		{100, impute.Plan{}, Options{Against: &impute.Plan{Kind: release.Full}}, fault.Unsupported, "mi assess"},
		{100, impute.Plan{Kind: release.Measurement}, Options{}, fault.Unsupported, "true values"},
		{100, impute.Plan{}, Options{M: 1}, fault.InvalidOption, "two draws"},
		{100, impute.Plan{}, Options{Hide: []string{"z"}}, fault.UnknownColumn, `"z"`},
		{100, model("1"), Options{Hide: []string{"x"}}, fault.InvalidData, "does not impute"},
		{19, impute.Plan{}, Options{}, fault.InvalidData, "fewer than 20"},
	} {
		_, err := Run(t.Context(), linear(t, 1, c.rows), c.plan, c.options)
		if f, ok := errors.AsType[*fault.Error](err); !ok || f.Code != c.code || !strings.Contains(err.Error(), c.words) {
			t.Errorf("got %v, want %s with %q", err, c.code, c.words)
		}
	}
}
