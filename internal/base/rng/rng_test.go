package rng

import (
	"crypto/sha256"
	"math"
	"math/big"
	"math/bits"
	"testing"

	"github.com/mi/mi/internal/check"
)

// TestStreamIsPCG recomputes the stream from the generator's definition
// (O'Neill 2014: XSL RR 128/64).
func TestStreamIsPCG(t *testing.T) {
	multiplier, _ := new(big.Int).SetString("47026247687942121848144207491837523525", 10)
	increment, _ := new(big.Int).SetString("117397592171526113268558934119004209487", 10)
	key := sha256.Sum256([]byte{7: 42, 15: 1, 23: 7})
	state, r := new(big.Int).SetBytes(key[:16]), New(42, Imputation, 7)
	for i := range 100 {
		state.Mul(state, multiplier).Add(state, increment).Mod(state, new(big.Int).Lsh(big.NewInt(1), 128))
		high := new(big.Int).Rsh(state, 64).Uint64()
		low := new(big.Int).And(state, new(big.Int).SetUint64(math.MaxUint64)).Uint64()
		if got, want := r.Uint64(), bits.RotateLeft64(high^low, -int(high>>58)); got != want {
			t.Fatalf("number %d is %x, want %x", i, got, want)
		}
	}
}

// TestGoldenStream fails if a new Go or library changes what a seed gives.
func TestGoldenStream(t *testing.T) {
	r := New(1, Imputation, 1)
	got := [...]float64{r.Float64(), r.NormFloat64(), r.ExpFloat64(), float64(r.IntN(1000))}
	if want := [...]float64{0.10634023290782824, -0.5045152986099163, 0.43718530767147973, 31}; got != want {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

func TestNeighbouringStreamsAreUncorrelated(t *testing.T) {
	const n = 20_000
	var byNumber, bySeed float64
	for i := range n {
		first := New(uint64(i), Imputation, 1).NormFloat64()
		byNumber += first * New(uint64(i), Imputation, 2).NormFloat64() / n
		bySeed += first * New(uint64(i+1), Imputation, 1).NormFloat64() / n
	}
	check.Within(t, "across numbers", byNumber, 0, 4/math.Sqrt(n))
	check.Within(t, "across seeds", bySeed, 0, 4/math.Sqrt(n))
}
