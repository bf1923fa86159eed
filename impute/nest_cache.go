package impute

import (
	"context"
	"runtime"
	"slices"
	"sync"
)

// nestCache keeps what the tables of a nest share, for the few nests that are being made.
type nestCache[T any] struct {
	make   func(ctx context.Context, nest int) (T, error)
	mu     sync.Mutex
	recent []*cachedNest[T]
}

type cachedNest[T any] struct {
	nest  int
	mu    sync.Mutex
	made  bool
	value T
}

func (c *nestCache[T]) get(ctx context.Context, nest int) (_ T, err error) {
	c.mu.Lock()
	at := slices.IndexFunc(c.recent, func(entry *cachedNest[T]) bool { return entry.nest == nest })
	if at < 0 {
		oldest := max(len(c.recent)-runtime.GOMAXPROCS(0), 0)
		c.recent = append(slices.Clone(c.recent[oldest:]), &cachedNest[T]{nest: nest})
		at = len(c.recent) - 1
	}
	entry := c.recent[at]
	c.mu.Unlock()

	entry.mu.Lock()
	defer entry.mu.Unlock()
	if !entry.made { // A failure is not kept, since it may be a cancelled context's.
		entry.value, err = c.make(ctx, nest)
		entry.made = err == nil
	}
	return entry.value, err
}
