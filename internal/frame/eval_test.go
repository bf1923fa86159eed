package frame

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/formula"
)

var nan = math.NaN()

func smallTable(t testing.TB) *arrowio.Table {
	t.Helper()
	table, err := arrowio.NewTable(
		arrowio.Floats("x", []float64{-1, 0, 4, nan}),
		arrowio.Booleans("b", []float64{1, 0, nan, 0}),
		arrowio.Categories("g", []float64{0, 1, nan, 2}, []string{"low", "mid", "high"}, true),
		arrowio.Categories("h", []float64{1, 1, 0, 0}, []string{"high", "low"}, false))
	check.OK(t, err)
	return table
}

func eval(table *arrowio.Table, source string) (string, error) {
	e, err := formula.Parse(source)
	if err != nil {
		return "", err
	}
	v, err := Eval(table, e)
	if err != nil {
		return "", err
	}
	cells := make([]string, len(v.Values))
	for row, value := range v.Values {
		switch {
		case IsMissing(value):
			cells[row] = "NA"
		case math.IsNaN(value):
			cells[row] = "undefined"
		default:
			cells[row] = v.Label(value)
		}
	}
	return strings.Join(cells, " "), nil
}

func TestEval(t *testing.T) {
	for source, want := range map[string]string{
		"2":                         "2 2 2 2",
		"1 - x / 2":                 "1.5 1 -1 NA",
		"x^0":                       "1 1 1 NA",
		"sqrt(x) > 1":               "undefined false true NA",
		"-sqrt(x) * 0 + 1":          "undefined 1 1 NA",
		"x > 0 & b":                 "false false NA false",
		"x > 0 | b":                 "true false true NA",
		"!b":                        "false true NA true",
		"b + TRUE":                  "2 1 NA 1",
		"g >= 'mid'":                "false true NA true",
		"'mid' > g":                 "true false NA false",
		"g == h":                    "true false NA true",
		"g %in% c('low', 'high')":   "true false NA true",
		"x %in% c(-1, 4)":           "true false true NA",
		"is.na(x)":                  "false false false true",
		"ifelse(b, 'yes', g)":       "yes mid NA high",
		"ifelse(x > 0, sqrt(x), 0)": "0 0 2 NA",
		"pmin(x, 1) + round(2.5)":   "1 2 3 NA",
		"factor(x)":                 "-1 0 4 NA",
	} {
		if got, err := eval(smallTable(t), source); err != nil || got != want {
			t.Errorf("%s: got %s (%v), want %s", source, got, err, want)
		}
	}
}

func TestEvalErrors(t *testing.T) {
	for source, want := range map[string]string{
		"g == 'hihg'":       `did you mean "high"?`,
		"g == 1":            "put the category in quotes",
		"x == '1'":          "without quotes",
		"h < 'low'":         "no order",
		"g + 1":             "prop(g)",
		"x & b":             "x == 1",
		"sqr(x)":            `did you mean "sqrt"?`,
		"log(x, 2)":         "takes 1",
		"x %in% 1":          "c(1, 2)",
		"x:x":               "model formula",
		"ifelse(b, 1, 'a')": "both",
	} {
		_, err := eval(smallTable(t), source)
		check.Error(t, err, want)
	}
}

func TestStrayWordIsNamed(t *testing.T) {
	codes := append(slices.Repeat([]float64{0, 1}, 10), 2)
	table, err := arrowio.NewTable(arrowio.Categories("age", codes, []string{"30", "41", "refused"}, false))
	check.OK(t, err)
	terms, err := formula.Expand(formula.Name("age"))
	check.OK(t, err)
	_, err = NewBuilder(table, nil, nil).Matrix(t.Context(), terms, 1)
	check.Error(t, err, `"refused" in row 21`, "the option categorical")
	_, err = NewBuilder(table, []string{"age"}, nil).Matrix(t.Context(), terms, 1)
	check.OK(t, err)
}

func TestFactorOf(t *testing.T) {
	value := rapid.OneOf(rapid.SampledFrom([]float64{nan, 0, 1, 7, -3}), rapid.SampledFrom([]float64{0.5, 1e300, math.Inf(1), 1 << 60}))
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOf(value).Draw(t, "values")
		f := FactorOf(values)
		want := slices.Compact(slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(values), math.IsNaN))))
		if !slices.Equal(f.Values, want) {
			t.Fatalf("got %v, want %v", f.Values, want)
		}
		for row, value := range values {
			if int(f.Codes[row]) != slices.Index(want, value) {
				t.Fatalf("row %d has code %d", row, f.Codes[row])
			}
		}
	})
}

func FuzzEval(f *testing.F) {
	f.Add("ifelse(g %in% c('low') | !b, log(x), pmax(x, 2)^2)")
	f.Add("factor(x) == factor(b)")
	table := smallTable(f)
	f.Fuzz(func(t *testing.T, source string) {
		if got, err := eval(table, source); err != nil && !strings.HasSuffix(fmt.Sprint(err), "^") {
			t.Fatalf("%q gives %q and an error with no pointer: %v", source, got, err)
		}
	})
}
