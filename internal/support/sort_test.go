package support

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
)

func TestSortingByDigitsAgreesWithComparing(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	values := []float64{0, math.Copysign(0, -1), math.MaxFloat64, -math.MaxFloat64, math.SmallestNonzeroFloat64}
	for range 2000 {
		value := r.NormFloat64() * math.Pow10(r.IntN(600)-300)
		values = append(values, value, math.Nextafter(value, 0), float64(r.IntN(9)-4))
	}
	want := slices.Sorted(slices.Values(values))
	sortValues(values)
	if !slices.Equal(values, want) {
		t.Error("the orders differ")
	}
}

func TestCountBelowIsABinarySearch(t *testing.T) {
	values := []float64{1, 2, 2, 2, 3, 5, 8, 8, 9}
	for length := range len(values) + 1 {
		for x := 0.0; x <= 10; x += 0.5 {
			if got, want := CountBelow(values[:length], x), sort.SearchFloat64s(values[:length], x); got != want {
				t.Errorf("%d of %v are below %v, want %d", got, values[:length], x, want)
			}
		}
	}
}
