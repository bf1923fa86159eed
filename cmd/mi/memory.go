package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/mi/mi/internal/base/memory"
)

// ballast is never touched, so it takes no memory. It keeps the collector from running
// all the time while the heap is small.
var ballast []byte

// leastGCPercent is how much garbage there may be, as a share of a heap that is mostly columns.
const leastGCPercent = 25

// spareMemory has garbage collected when it is a quarter of the heap, not all of it. The
// heap is mostly columns, which hold no pointers and cost the collector nothing.
func spareMemory() {
	if memory.Limit() < 4<<30 { // The collector must then keep within the limit instead.
		debug.SetMemoryLimit(memory.Limit() / 10 * 9)
	} else if os.Getenv("GOGC") == "" && ballast == nil {
		memory.PreferHugePages(1 << 30)
		ballast = make([]byte, 128<<20)
		debug.SetGCPercent(leastGCPercent)
		afterEachCollection(paceCollector)
	}
}

// paceCollector is for a heap that is not mostly columns, such as that of a very wide table. A collection
// costs in proportion to the memory that holds pointers, so there may be twice that much garbage.
func paceCollector() {
	samples := []metrics.Sample{{Name: "/gc/scan/heap:bytes"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(samples)
	scanned, live := samples[0].Value.Uint64(), samples[1].Value.Uint64()
	debug.SetGCPercent(min(max(int(200*scanned/max(live, 1)), leastGCPercent), 100))
}

func afterEachCollection(do func()) {
	runtime.AddCleanup(new(*byte), func(struct{}) {
		do()
		afterEachCollection(do)
	}, struct{}{})
}
