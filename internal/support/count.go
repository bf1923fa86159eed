package support

// CountBelow returns how many of some ascending values are less than x. No branch of its binary search depends
// on them, so the processor can start the next search while this one waits for memory.
func CountBelow(ascending []float64, x float64) int {
	count := 0
	for size := len(ascending) + 1; size > 1; size -= size / 2 {
		count += below(ascending[count+size/2-1], x) * (size / 2)
	}
	return count
}

// CountBelowNear is CountBelow when the answer is likely within six of a guess, and reports whether it was.
// It makes two rounds of three comparisons, and has no loop whose end could be mispredicted.
func CountBelowNear(ascending []float64, x float64, guess int) (count int, found bool) {
	const width = 15
	first := guess - width/2
	if first < 0 || first+width > len(ascending) {
		return 0, false
	}
	near := (*[width]float64)(ascending[first:])
	count = 4 * (below(near[3], x) + below(near[7], x) + below(near[11], x))
	count += below(near[count], x) + below(near[count+1], x) + below(near[count+2], x)
	return first + count, 0 < count && count < width
}

func below(value, x float64) int {
	if value < x {
		return 1
	}
	return 0
}
