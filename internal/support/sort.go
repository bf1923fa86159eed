package support

import (
	"math"
	"slices"
)

// sortValues is slices.Sort for values other than NaN. A long list is sorted by a few digits at a time, least
// significant first, which takes linear time and has no comparison to mispredict.
func sortValues(values []float64) {
	const long, digitBits, digits = 2000, 11, 1 << 11
	if len(values) < long {
		slices.Sort(values)
		return
	}
	from, to := values, make([]float64, len(values))
	for shift := 0; shift < 64; shift += digitBits { // An even number of rounds ends in values.
		var places [digits]int32
		for _, value := range from {
			places[sortKey(value)>>shift%digits]++
		}
		before := int32(0)
		for digit, count := range places {
			places[digit] = before
			before += count
		}
		for _, value := range from {
			digit := sortKey(value) >> shift % digits
			to[places[digit]] = value
			places[digit]++
		}
		from, to = to, from
	}
}

// sortKey returns an integer in the same order as the values: their bits with the sign flipped, and
// for a negative one all the others too.
func sortKey(value float64) uint64 {
	bits := math.Float64bits(value)
	return bits ^ (-(bits >> 63) | 1<<63)
}
