//go:build !purego

package kernel

// These call the assembly by name, and not through a table, so that their arguments can stay on the stack.
// Each returns how much of x it dealt with.

func dotFourTuned(sums *[4]float64, f *Four, x []float64) (done int) {
	if active.lanes == 0 || len(x) < active.lanes {
		return 0
	}
	starts := f.starts(len(x))
	if active.lanes == 8 {
		dotFourAVX512(sums, &starts, &x[0], len(x)/8)
	} else {
		dotFourAVX2(sums, &starts, &x[0], len(x)/4)
	}
	return len(x) &^ (active.lanes - 1)
}

func addToFourTuned(factors *[4]float64, f *Four, x []float64) (done int) {
	if active.lanes == 0 || len(x) < active.lanes {
		return 0
	}
	starts := f.starts(len(x))
	if active.lanes == 8 {
		addToFourAVX512(factors, &starts, &x[0], len(x)/8)
	} else {
		addToFourAVX2(factors, &starts, &x[0], len(x)/4)
	}
	return len(x) &^ (active.lanes - 1)
}

// starts returns the vectors' addresses, having checked that they have so much room.
func (f *Four) starts(length int) [4]*float64 {
	return [4]*float64{&f[0][:length][0], &f[1][:length][0], &f[2][:length][0], &f[3][:length][0]}
}
