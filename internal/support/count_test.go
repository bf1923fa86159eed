package support

import (
	"sort"
	"testing"
)

func TestCountBelowNearIsRightOrSaysThatTheGuessWasFar(t *testing.T) {
	ascending := make([]float64, 40)
	for i := range ascending {
		ascending[i] = float64(i - i%5/4) // Some are tied.
	}
	for x := -1.0; x <= 40; x += 0.5 {
		want := sort.SearchFloat64s(ascending, x)
		for guess := range len(ascending) + 1 {
			got, found := CountBelowNear(ascending, x, guess)
			isNear := max(guess-want, want-guess) <= 6 && guess >= 7 && guess+8 <= len(ascending)
			if found && got != want || isNear && !found {
				t.Fatalf("%v from %d: got %d, %v; want %d", x, guess, got, found, want)
			}
		}
	}
}
