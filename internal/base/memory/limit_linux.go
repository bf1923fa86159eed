package memory

import (
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func systemLimit() int64 {
	var (
		machine unix.Sysinfo_t
		space   unix.Rlimit
	)
	limit := groupLimit()
	if unix.Sysinfo(&machine) == nil {
		limit = min(limit, int64(machine.Totalram+machine.Totalswap)*int64(machine.Unit))
	}
	if unix.Getrlimit(unix.RLIMIT_AS, &space) == nil && space.Cur < none {
		reserved := firstNumber("/proc/self/statm", 0) * int64(os.Getpagesize())
		limit = min(limit, max(int64(space.Cur)-reserved, 32<<20))
	}
	return limit
}

// groupLimit is the least over the process's control groups and their parents, in either version.
func groupLimit() int64 {
	text, _ := os.ReadFile("/proc/self/cgroup")
	limit := int64(none)
	for line := range strings.Lines(string(text)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			limit = min(limit, firstNumber("/sys/fs/cgroup"+group+"/memory.max", none), firstNumber("/sys/fs/cgroup/memory"+group+"/memory.limit_in_bytes", none))
			if group == "/" {
				break
			}
		}
	}
	return limit
}

func firstNumber(file string, otherwise int64) int64 {
	text, _ := os.ReadFile(file)
	first, _, _ := strings.Cut(strings.TrimSpace(string(text)), " ")
	if number, err := strconv.ParseInt(first, 10, 64); err == nil {
		return number
	}
	return otherwise
}
