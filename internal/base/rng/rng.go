// Package rng gives every unit of work its own reproducible random stream.
package rng

import (
	"crypto/sha256"
	"encoding/binary"
	"math/rand/v2"

	pcg "golang.org/x/exp/rand" //nolint:staticcheck // Deprecated upstream; pinned, and guarded by a golden test.
)

// Purpose keeps apart streams that share a seed and a number.
type Purpose uint64

// The values are part of every stream's key and must never change.
const (
	Imputation Purpose = 1
	Trial      Purpose = 2
	Pilot      Purpose = 3
	Nest       Purpose = 4 // what the tables of a nest share
	Bootstrap  Purpose = 5
	Synthesis  Purpose = 6
	Check      Purpose = 7 // over-imputation, in a report
)

// New returns the stream keyed by a seed, a purpose and a number. Hashing the
// key into PCG's whole 128-bit state leaves neighbouring keys unrelated.
func New(seed uint64, purpose Purpose, number int) *rand.Rand {
	var key [24]byte
	binary.BigEndian.PutUint64(key[0:], seed)
	binary.BigEndian.PutUint64(key[8:], uint64(purpose))
	binary.BigEndian.PutUint64(key[16:], uint64(number))
	state := sha256.Sum256(key[:])
	source := new(pcg.PCGSource)
	_ = source.UnmarshalBinary(state[:16]) // Fails only on fewer than 16 bytes.
	return rand.New(source)
}

// NewSeed draws a seed below 2^53, which every JSON reader keeps exactly.
func NewSeed() uint64 {
	return rand.Uint64N(1 << 53)
}
