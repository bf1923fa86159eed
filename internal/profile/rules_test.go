package profile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

func rulesIn(t *testing.T, columns ...*arrowio.Column) (texts []string) {
	t.Helper()
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	rules, err := FindRules(table, table.Names())
	check.OK(t, err)
	for _, rule := range rules {
		texts = append(texts, rule.Text)
	}
	return texts
}

func TestFindRules(t *testing.T) {
	const n = 3 * ruleRows
	r := rand.New(rand.NewPCG(1, 1))
	var wage, rent, total, age, tenure, sex, pregnant [n]float64
	for i := range n {
		wage[i], rent[i] = float64(r.IntN(90000))/100, float64(r.IntN(20000))/100
		total[i] = math.Round(100*(wage[i]+rent[i])) / 100
		age[i] = float64(1 + r.IntN(80))
		tenure[i] = float64(r.IntN(int(age[i]) + 1))
		sex[i] = float64(r.IntN(2))
		pregnant[i] = sex[i] * float64(r.IntN(5)/4)
		if i%7 == 0 {
			rent[i] = math.NaN()
		}
	}
	find := func() []string {
		return rulesIn(t, arrowio.Floats("wage", wage[:]), arrowio.Floats("rent", rent[:]), arrowio.Floats("total", total[:]),
			arrowio.Integers("age", age[:]), arrowio.Integers("tenure", tenure[:]),
			arrowio.Categories("sex", sex[:], []string{"male", "female"}, false), arrowio.Booleans("pregnant", pregnant[:]))
	}
	want := []string{"wage + rent == total", "tenure <= age", `!(sex == "male" & pregnant)`}
	if got := find(); !slices.Equal(got, want) {
		t.Errorf("found %q", got)
	}
	tenure[1] = 99 // In a row that the search does not read.
	if got := find(); slices.Contains(got, want[1]) {
		t.Errorf("found %q, though a row breaks it", want[1])
	}
}

func TestNoRulesByChance(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, n := range []int{0, 10, 50, 200, 1000} {
		common := make([]float64, n)
		for i := range common {
			common[i] = r.NormFloat64()
		}
		var columns []*arrowio.Column
		for j := range 20 {
			numbers, codes := make([]float64, n), make([]float64, n)
			for i := range n {
				numbers[i] = 10 + float64(j)/2 + common[i] + r.NormFloat64()
				codes[i] = float64(r.IntN(2+j%5) * r.IntN(2))
			}
			columns = append(columns, arrowio.Floats(fmt.Sprint("x", j), numbers), arrowio.Integers(fmt.Sprint("c", j), codes))
		}
		if got := rulesIn(t, columns...); got != nil {
			t.Errorf("in %d rows found %q", n, got)
		}
	}
}
