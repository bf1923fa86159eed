// Package memory refuses work that cannot fit, before the system would kill it.
package memory

import (
	"cmp"
	"fmt"
	"math"
	"runtime/debug"
	"sync"

	"github.com/mi/mi/fault"
)

// Limit returns the bytes that the process may use: the least of GOMEMLIMIT and, on Linux,
// of the machine's memory, its control group's limit and its address space.
var Limit = sync.OnceValue(func() int64 { return min(debug.SetMemoryLimit(-1), systemLimit()) })

const none = math.MaxInt64

// Require returns an error, with the estimate and a remedy, if a task needs more than Limit.
// The remedy is a format with a %s for each of the options that would help.
func Require(bytes float64, task, remedy string, options ...fault.Option) error {
	if bytes <= float64(Limit()) {
		return nil
	}
	args := []any{task, size(bytes), size(float64(Limit()))}
	var concerned fault.Option
	for _, option := range options {
		args = append(args, option)
		concerned = cmp.Or(concerned, option)
	}
	return fault.New(fault.OutOfMemory, concerned, "%s needs about %s of memory, and the limit here is %s; "+remedy, args...)
}

func size(bytes float64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.0f MB", bytes/1e6)
	}
	return fmt.Sprintf("%.1f GB", bytes/1e9)
}
