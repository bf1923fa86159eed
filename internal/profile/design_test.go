package profile

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

func generated(name string, value func(row int) float64) *arrowio.Column {
	values := make([]float64, 240)
	for row := range values {
		values[row] = value(row)
	}
	return arrowio.Floats(name, values)
}

func expansion(row int) float64 { return float64(500 + 97*(row%41)) }
func kilograms(row int) float64 { return 55 + float64(row%101)/2 }
func twelve(row int) float64    { return float64(row % 12) }

// replicated returns numbered columns, each the weight times a factor of the row's PSU and the replicate.
func replicated(stem string, count int, weight func(int) float64, factor func(psu, r int) float64) (columns []*arrowio.Column) {
	for r := range count {
		columns = append(columns, generated(fmt.Sprint(stem, r+1), func(row int) float64 {
			return weight(row) * factor(row%count, r)
		}))
	}
	return columns
}

func guessed(t *testing.T, columns ...*arrowio.Column) string {
	data, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	description, err := Describe(context.Background(), data, 1)
	check.OK(t, err)
	design := description.GuessDesign()
	var roles []string
	for _, guesses := range [][]Guess{design.Weights, design.Strata, design.PSU} {
		var names []string
		for _, g := range guesses {
			names = append(names, g.Column)
		}
		roles = append(roles, strings.Join(names, ","))
	}
	for _, r := range design.Replicates {
		roles = append(roles, fmt.Sprintf("%s %s %v %v", r.Pattern, r.Method, r.Fay, r.Multipliers))
	}
	return strings.Join(roles, "|")
}

func TestGuessDesign(t *testing.T) {
	type columns = []*arrowio.Column
	one := func(int) float64 { return 1 }
	halves := func(rho float64) func(psu, r int) float64 {
		return func(psu, r int) float64 { return rho + float64((psu+r)%2)*(2-2*rho) }
	}
	dropOne := func(psu, r int) float64 {
		if psu == r {
			return 0
		}
		return 12.0 / 11
	}
	for _, c := range []struct {
		columns columns
		want    string
	}{
		{columns{generated("WTINT2YR", expansion), generated("WTMEC2YR", expansion), generated("BMXWT", kilograms),
			generated("SDMVSTRA", twelve), generated("SDMVPSU", twelve)}, "WTMEC2YR,WTINT2YR|SDMVSTRA|SDMVPSU"},
		{columns{generated("v001", twelve), generated("v005", expansion), generated("v021", twelve),
			generated("v022", twelve)}, "v005|v022|v021,v001"},
		{columns{generated("WEIGHT2", kilograms), generated("_LLCPWT", expansion), generated("_STSTR", twelve)}, "_LLCPWT|_STSTR|"},
		{columns{generated("weight", expansion), generated("cluster", twelve)}, "weight||cluster"},
		{columns{generated("weight", kilograms), generated("cluster", twelve)}, "||"},
		{columns{generated("wt", kilograms), generated("birth_weight", expansion), generated("psu", twelve)}, "||psu"},
		{columns{generated("stratum", kilograms), generated("pweight", func(row int) float64 { return float64(row - 9) })}, "||"},
		{append(replicated("PWGTP", 80, expansion, halves(0.3)), generated("PWGTP", expansion)),
			"PWGTP|||PWGTP1-PWGTP80 sdr 0 false"},
		{append(replicated("q", 12, expansion, halves(0.3)), generated("finalwt", expansion)), "finalwt|||q* fay 0.3 false"},
		{append(replicated("rw", 12, expansion, dropOne), generated("wt", expansion)), "wt|||rw* jk1 0 false"},
		{append(replicated("rep", 12, one, halves(0)), generated("pw", expansion)), "pw|||rep* brr 0 true"},
		{append(replicated("item", 12, twelve, halves(0)), generated("pw", expansion)), "pw||"},
	} {
		if got := guessed(t, c.columns...); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}
