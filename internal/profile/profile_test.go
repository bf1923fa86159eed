package profile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

func generate(n int, value func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

func TestMissingCodes(t *testing.T) {
	for want, cases := range map[string][][]float64{
		"":        {{1, 2, 3, 4, 6, 7}, {5, 6, 7, 8, 9}, {-3, -2, -1, 0, 1, 2, 3}, {20, 80, 99}, {-9, -2.5, 4}, {7, 9}},
		"7 9":     {{1, 2, 7, 9}},
		"99":      {{1, 5, 7, 99}},
		"-9 -8":   {{-8, -9, 0, 1500.5}},
		"-999 98": {{-999, -4.5, 12, 98}},
	} {
		for _, values := range cases {
			if got := strings.Join(MissingCodes(arrowio.Floats("y", values)), " "); got != want {
				t.Errorf("%v: got %q, want %q", values, got, want)
			}
		}
	}
	if got := MissingCodes(arrowio.Categories("y", []float64{0, 1}, []string{"Yes", "Don't know", "Refused"}, false)); !slices.Equal(got, []string{"Don't know"}) {
		t.Errorf("got %q", got)
	}
}

func TestIdentifiers(t *testing.T) {
	const n = 1000
	r := rand.New(rand.NewPCG(1, 1))
	order := r.Perm(n)
	for column, want := range map[*arrowio.Column]Unusable{
		arrowio.Integers("key", generate(n, func(i int) float64 { return float64(order[i]) })):     Identifier,
		arrowio.Integers("hhid", generate(n, func(i int) float64 { return float64(i / 3) })):       Identifier,
		arrowio.Integers("income", generate(n, func(int) float64 { return float64(r.IntN(1e9)) })): Usable,
		arrowio.Integers("paid", generate(n, func(i int) float64 { return float64(i / 3) })):       Usable,
		arrowio.Integers("state_id", generate(n, func(i int) float64 { return float64(i % 50) })):  Usable,
	} {
		if got := Of(column).Unusable(); got != want {
			t.Errorf("%s: got %q, want %q", column.Name(), got, want)
		}
	}
}

func TestSkipsAndPatterns(t *testing.T) {
	const n = 2000
	r := rand.New(rand.NewPCG(2, 2))
	age, sex := generate(n, func(int) float64 { return float64(r.IntN(90)) }), generate(n, func(int) float64 { return float64(r.IntN(2)) })
	asked := func(name string, of func(i int) bool) *arrowio.Column {
		return arrowio.Floats(name, generate(n, func(i int) float64 {
			if !of(i) || r.Float64() < 0.1 {
				return math.NaN()
			}
			return r.NormFloat64()
		}))
	}
	table, err := arrowio.NewTable(arrowio.Integers("age", age), arrowio.Categories("the sex", sex, []string{"f", "m"}, false),
		asked("adults", func(i int) bool { return age[i] >= 18 }),
		asked("mothers", func(i int) bool { return age[i] >= 15 && age[i] <= 49 && sex[i] == 0 }),
		asked("reluctant", func(i int) bool { return r.Float64() > 0.8*age[i]/90 }))
	check.OK(t, err)
	d, err := Describe(t.Context(), table, 0)
	check.OK(t, err)
	got := fmt.Sprint(d.Columns[2].Skip.Universe, "; ", d.Columns[3].Skip.Universe, "; ", d.Columns[4].Skip, "; ", len(d.Patterns), d.Monotone)
	if want := "age >= 18; age >= 15 & age <= 49 & `the sex` == \"f\"; <nil>; 8 false"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
