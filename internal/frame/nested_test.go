package frame

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

func TestNestWholeIsCross(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, rows := range []int{300, 140_000} {
		for _, gap := range []int{1, 3} {
			outer, inner := make([]float64, rows), make([]float64, rows)
			for row := range rows {
				h := r.IntN(6)
				outer[row] = float64(gap*h - 4)
				inner[row] = float64(gap*r.IntN(2+h%gap) + 7)
			}
			outer[rows-1] = float64(gap*6 - 4) // A pair that only the last stretch has.
			strata, labels := FactorOf(outer), FactorOf(inner)
			got, ok := NestWhole(outer, inner)
			if !ok || !reflect.DeepEqual(got.Factor, Cross(strata.Codes, labels)) || !slices.Equal(got.OuterValues, strata.Values) {
				t.Fatalf("%d rows with gaps of %d are numbered otherwise", rows, gap)
			}
			for row, code := range got.Codes {
				if got.OuterOf[code] != strata.Codes[row] {
					t.Fatalf("row %d is in the wrong stratum", row)
				}
			}
			for _, odd := range []float64{7.5, math.NaN(), math.Inf(1), 1e6, 1e300} {
				inner[rows-2] = odd
				_, asInner := NestWhole(outer, inner)
				_, asOuter := NestWhole(inner, outer)
				if asInner || asOuter {
					t.Errorf("%v was taken as a small whole number", odd)
				}
			}
		}
	}
}
