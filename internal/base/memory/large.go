package memory

import (
	"runtime"

	"github.com/mi/mi/internal/base/parallel"
)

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

// ChainsInEvenRounds is ChainsAtOnce for a table that is not large, in which so many cells are held by each chain.
// Much of a chain is serial, so the last of five on two cores would leave one idle, and three and then two do not.
// It runs more chains than threads only if no core is meant to stay free, and their memory is slight.
func ChainsInEvenRounds(threads, chains int, cells float64) int {
	const mostExtraCells = 1 << 21
	workers := parallel.Workers(threads, chains)
	if workers != runtime.GOMAXPROCS(0) || float64(chains%workers)*cells > mostExtraCells {
		return workers
	}
	rounds := max(chains/workers, 1)
	return max((chains+rounds-1)/rounds, workers)
}
