//go:build !linux

package memory

import "unsafe"

func adviseHugePages(unsafe.Pointer, uintptr) {}

// PreferHugePages does nothing here, since only Linux takes such advice.
func PreferHugePages(int) {}
