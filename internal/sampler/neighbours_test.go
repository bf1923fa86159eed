package sampler

import (
	"sort"
	"testing"

	"pgregory.net/rapid"
)

func TestInterpolationFindsWhatAPlainSearchDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cumulative := []float64{0}
		for _, weight := range rapid.SliceOfN(rapid.Float64Range(1e-3, 1e3), 1, 300).Draw(t, "weights") {
			cumulative = append(cumulative, cumulative[len(cumulative)-1]+weight)
		}
		w := window{from: rapid.IntRange(0, len(cumulative)-2).Draw(t, "from")}
		w.to = rapid.IntRange(w.from+1, len(cumulative)-1).Draw(t, "to")
		target := rapid.Float64Range(cumulative[w.from], cumulative[w.to]).Draw(t, "target")
		want := w.from + sort.SearchFloat64s(cumulative[w.from+1:w.to], target)
		s := newPlaceSearch(cumulative, w, target)
		for range interpolations {
			s.interpolate(cumulative)
		}
		if got := s.finish(cumulative); got != want {
			t.Fatalf("got place %d, want %d", got, want)
		}
	})
}
