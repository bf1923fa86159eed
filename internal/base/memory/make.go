package memory

import "unsafe"

// hugePage is the size of a huge page on the usual processors.
const hugePage = 2 << 20

// Make is make for a slice that may be large, and that is about to be filled. The system supplies
// fresh memory a page at a time, as it is touched, which for pages of 4 KB costs more than reading
// a column from a file. So a large slice asks for huge pages.
func Make[T any](n int) []T {
	values := make([]T, n)
	if size := uintptr(n) * unsafe.Sizeof(*new(T)); size >= hugePage/2 {
		adviseHugePages(unsafe.Pointer(unsafe.SliceData(values)), size)
	}
	return values
}
