package format

import "github.com/mi/mi/fault"

// Deflate can expand a thousandfold, which real data do not. Small files may, since they cost little.
const (
	mostExpansion = 250
	smallUnpacked = 100e6
)

// CheckExpansion refuses a compression bomb, given its size in bytes before and after unpacking.
func CheckExpansion(packed, unpacked float64, remedy string) error {
	if unpacked <= max(smallUnpacked, mostExpansion*packed) {
		return nil
	}
	return fault.New(fault.CannotRead, "",
		"it expands more than %d times, to over %.0f MB; if it really is data, %s", mostExpansion, smallUnpacked/1e6, remedy)
}
