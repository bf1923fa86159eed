package main

import (
	"os"
	"runtime/debug"

	"github.com/mi/mi/internal/base/memory"
)

// ballast is never touched, so it takes no memory. It keeps the collector from running
// all the time while the heap is small.
var ballast []byte

// spareMemory has garbage collected when it is a quarter of the heap, not all of it. The
// heap is mostly columns, which hold no pointers and cost the collector nothing.
func spareMemory() {
	if memory.Limit() < 4<<30 { // The collector must then keep within the limit instead.
		debug.SetMemoryLimit(memory.Limit() / 10 * 9)
	} else if os.Getenv("GOGC") == "" && ballast == nil {
		ballast = make([]byte, 128<<20)
		debug.SetGCPercent(25)
	}
}
