package memory

import (
	"runtime"
	"testing"
)

func TestChainsRunInEvenRoundsIfTheyAreSmallAndHaveEveryCore(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for _, c := range []struct {
		threads, chains int
		cells           float64
		want            int
	}{
		{0, 5, 1e6, 5}, {4, 9, 1e6, 5}, {0, 20, 1e6, 4}, {0, 3, 1e6, 3}, {0, 0, 1e6, 1},
		{0, 7, 1e6, 4}, {0, 5, 1e7, 4}, {2, 5, 1e6, 2}, {1, 5, 1e6, 1},
	} {
		if got := ChainsInEvenRounds(c.threads, c.chains, c.cells); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
