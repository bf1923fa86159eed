package memory

import "github.com/mi/mi/internal/base/parallel"

// Size is that of the part of a table which is imputed.
type Size struct{ Variables, Cells int }

// Large is the size from which chained equations spend time to save memory. Their regressions are then so wide
// that sorting or copying one variable again costs little beside a fit, and that a fit can keep two cores busy.
// It changes no draw. Only tests set it.
var Large = Size{Variables: 50, Cells: 1 << 23}

// IsLarge reports whether imputing so many variables reaches Large.
func IsLarge(rows, variables int) bool {
	return variables >= Large.Variables && float64(rows)*float64(variables) >= float64(Large.Cells)
}

// ChainsAtOnce returns how many of some chains run side by side, each with a working copy of the variables.
// Zero threads means every core.
func ChainsAtOnce(threads, chains int, large bool) int {
	if !large {
		return parallel.Workers(threads, chains)
	}
	const threadsPerChain = 2
	return max(parallel.Workers(threads, threadsPerChain*chains)/threadsPerChain, 1)
}
