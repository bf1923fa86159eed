package memory

import (
	"os"
	"runtime/debug"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHugePages widens the range to whole huge pages, or its ends would get small ones. That is
// safe, since the advice changes no content, and so is ignoring a system that declines it.
func adviseHugePages(start unsafe.Pointer, size uintptr) {
	from := uintptr(start) &^ (hugePage - 1)
	to := (uintptr(start) + size + hugePage - 1) &^ (hugePage - 1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_HUGEPAGE)
}

// PreferHugePages has the next so many bytes of the heap supplied in huge pages, whoever allocates them.
// Many systems do that unasked, and others only for addresses that are marked. The mark outlasts the
// allocation, so the addresses are taken, marked, and handed back untouched. It is for a program's start.
func PreferHugePages(bytes int) {
	setting, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	if !strings.Contains(string(setting), "[madvise]") {
		return
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // One collection is enough.
	// The runtime clears the whole of an allocation if any of it was used before, as the first may have been.
	const piece = 16 << 20
	for range bytes / piece {
		Make[byte](piece)
	}
	debug.FreeOSMemory()
}
