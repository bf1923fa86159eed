package sampler

import (
	"math"
	"math/rand/v2"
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

func TestTheGridGivesTheBinsThatASearchDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for name, draw := range map[string]func(int) float64{
		"normal":       func(int) float64 { return r.NormFloat64() },
		"long-tailed":  func(int) float64 { return math.Exp(9 * r.NormFloat64()) },
		"tied":         func(int) float64 { return float64(r.IntN(5)) },
		"constant":     func(int) float64 { return 1 },
		"barely apart": func(int) float64 { return 1 + float64(r.IntN(100))*0x1p-52 },
	} {
		means := generate(2*gridCells, draw)
		var n neighbours
		n.placeCuts(means)
		means = append(means, math.Inf(-1), math.Inf(1), math.NaN())
		for i, bin := range n.binsOf(means) {
			if want := n.binOf(means[i]); int(bin) != want {
				t.Fatalf("%s: %v is in bin %d, want %d", name, means[i], bin, want)
			}
		}
	}
}
