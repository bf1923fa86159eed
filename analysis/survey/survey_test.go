package survey

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

// TestCovarianceMatchesItsDefinition holds the one-pass routine against a table of
// every PSU's total.
func TestCovarianceMatchesItsDefinition(t *testing.T) {
	const k, domainCount = 2, 3
	rapid.Check(t, func(rt *rapid.T) {
		type row struct{ stratum, psu int }
		var rows []row
		psus := rapid.SliceOfN(rapid.IntRange(2, 4), 1, 3).Draw(rt, "psus")
		for h, count := range psus {
			for psu := range count {
				rows = append(rows, slices.Repeat([]row{{h, psu}}, rapid.IntRange(1, 3).Draw(rt, "size"))...)
			}
		}
		rows = rapid.Permutation(rows).Draw(rt, "rows")
		n := len(rows)
		stratum, psu, fpc := make([]float64, n), make([]float64, n), make([]float64, n)
		for i, r := range rows {
			stratum[i], psu[i], fpc[i] = float64(r.stratum), float64(r.psu), float64(4+r.stratum)
		}
		table, _ := arrowio.NewTable(arrowio.Floats("h", stratum), arrowio.Floats("c", psu), arrowio.Floats("N", fpc))
		design, err := New(t.Context(), table, Spec{Strata: "h", PSU: "c", FPC: "N"})
		check.OK(t, err)
		z := rapid.SliceOfN(rapid.SliceOfN(rapid.Float64Range(-10, 10), n, n), k, k).Draw(rt, "z")
		of := rapid.SliceOfN(rapid.Int32Range(-1, domainCount-1), n, n).Draw(rt, "domains")

		for d, got := range design.Covariance(z, Domains{of, domainCount}) {
			var want [k * k]float64
			for h, count := range psus {
				var mean [k]float64
				totals := make([][k]float64, count)
				for i, r := range rows {
					for j := range k {
						if r.stratum == h && int(of[i]) == d {
							totals[r.psu][j] += z[j][i]
							mean[j] += z[j][i] / float64(count)
						}
					}
				}
				scale := (1 - float64(count)/float64(4+h)) * float64(count) / float64(count-1)
				for _, total := range totals {
					for at := range want {
						want[at] += scale * (total[at/k] - mean[at/k]) * (total[at%k] - mean[at%k])
					}
				}
			}
			if !slices.EqualFunc(got.Matrix, want[:], func(a, b float64) bool { return math.Abs(a-b) < 1e-10 }) {
				rt.Fatalf("domain %d: got %v, want %v", d, got.Matrix, want)
			}
		}
	})
}

func TestLargeAlikeTotalsKeepTheirDigits(t *testing.T) {
	table, _ := arrowio.NewTable(arrowio.Floats("x", make([]float64, 3)))
	design, err := New(t.Context(), table, Spec{})
	check.OK(t, err)
	z := [][]float64{{1e12 + 1, 1e12 + 2, 1e12 + 3}}
	for _, domains := range []Domains{{}, {make([]int32, 3), 1}} {
		if got := design.Covariance(z, domains)[0]; got.Matrix[0] != 3 || got.PSUs != 3 {
			t.Errorf("got %+v, want a variance of 3 from 3 PSUs", got)
		}
	}
}

func TestBadDesigns(t *testing.T) {
	column := func(name string, values ...float64) *arrowio.Column { return arrowio.Floats(name, values) }
	table, err := arrowio.NewTable(
		column("stratum", 7, 7, 9, 9), column("lonely", 1, 2, 1, 1), column("negative", 1, 1, -2, 1), column("gap", 1, math.NaN(), 1, 1),
		column("infinite", 1, 1, 1, math.Inf(1)), column("zero", 0, 0, 0, 0), column("varying", 10, 10, 10, 20), column("mixed", 10, 10, 0.5, 0.5),
		column("census", 10, 10, 1, 1), arrowio.Categories("text", []float64{0, 0, 1, 0}, []string{"1.5", "n/a"}, false))
	check.OK(t, err)
	for columns, want := range map[*Spec]string{
		{Weights: "negativ"}:                `did you mean "negative"?`,
		{Weights: "negative"}:               `row 3: the weight "negative" is -2`,
		{Weights: "gap"}:                    `row 2: the weight "gap" is missing`,
		{Weights: "infinite"}:               "row 4",
		{Weights: "zero"}:                   "every weight",
		{Weights: "text"}:                   `row 3: the weight "text" is "n/a"`,
		{Strata: "gap"}:                     `row 2: the stratum "gap" is missing`,
		{PSU: "gap"}:                        `row 2: the PSU "gap" is missing`,
		{Strata: "stratum", PSU: "lonely"}:  `stratum 9 of "stratum" has only one PSU`,
		{PSU: "zero"}:                       "the sample has only one PSU",
		{Strata: "stratum", FPC: "varying"}: `varies within stratum 9`,
		{Strata: "stratum", FPC: "mixed"}:   `row 3: "mixed" is 0.5, but stratum 9`,
		{FPC: "zero"}:                       "row 1",
	} {
		_, err := New(t.Context(), table, *columns)
		check.Error(t, err, want)
	}
	_, err = New(t.Context(), table, Spec{Strata: "stratum", PSU: "lonely", FPC: "census"})
	check.OK(t, err) // A lone PSU that was certain to be chosen has no variance to estimate.
}
