package ipc

import (
	"sync/atomic"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/table/arrays"
)

// cappedAllocator refuses to pass the memory limit. A compressed batch says how large it is only
// as the library unpacks it, and a small file can stand for gigabytes.
type cappedAllocator struct {
	held    atomic.Int64
	refusal error
}

// reserve panics, since an allocator has no other way to fail. The reader recovers.
func (a *cappedAllocator) reserve(bytes int) {
	held := a.held.Add(int64(bytes))
	err := memory.Require(float64(held), "reading it", "convert it to Parquet, in pieces or on a larger machine")
	if err != nil {
		a.refusal = err
		panic(err)
	}
}

func (a *cappedAllocator) Allocate(size int) []byte {
	a.reserve(size)
	return arrays.Allocator.Allocate(size)
}

func (a *cappedAllocator) Reallocate(size int, b []byte) []byte {
	a.reserve(size - len(b))
	return arrays.Allocator.Reallocate(size, b)
}

func (a *cappedAllocator) Free(b []byte) { a.held.Add(-int64(len(b))) }

// explain is deferred to put the refusal in place of what the library made of it.
func (a *cappedAllocator) explain(err *error) {
	if a.refusal != nil {
		*err = a.refusal
	}
}
