package formattest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/table"
)

// RandomTable returns numbers of any size, booleans and awkward words, each missing in some rows but the first.
func RandomTable(t testing.TB, random *rand.Rand) *table.Table {
	t.Helper()
	rows := 1 + random.IntN(40)
	draw := func(first float64, next func() float64) []float64 {
		values := []float64{first}
		for len(values) < rows {
			if random.IntN(4) == 0 {
				values = append(values, math.NaN())
			} else {
				values = append(values, next())
			}
		}
		return values
	}
	below := func(n int) func() float64 { return func() float64 { return float64(random.IntN(n)) } }
	words := []string{"=1+1", "<a>&amp;", "_x0041_", "Łódź 😀", "two\nlines", `"'`, "007"}
	data, err := table.New(
		table.Floats("number", draw(0.5, func() float64 { return math.Ldexp(random.NormFloat64(), random.IntN(400)-200) })),
		table.Booleans("boolean", draw(1, below(2))),
		table.Categories("word", draw(0, below(len(words))), words, false),
	)
	check.OK(t, err)
	return data
}

// SameTable compares names, types and values.
func SameTable(t testing.TB, got, want *table.Table) {
	t.Helper()
	if !slices.Equal(got.Names(), want.Names()) {
		t.Fatalf("got the columns %q, want %q", got.Names(), want.Names())
	}
	for _, name := range want.Names() {
		a, b := Column(t, got, name), Column(t, want, name)
		if a.Type() != b.Type() || !slices.Equal(Labels(a), Labels(b)) {
			t.Errorf("%s: got %v %q, want %v %q", name, a.Type(), Labels(a), b.Type(), Labels(b))
		}
	}
}
