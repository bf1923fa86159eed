//go:build !purego

package kernel

// Every arm64 processor has NEON.
func tuned() []loops {
	return []loops{instructions{"neon", 2, 4, gramPanelNEON, addDotsNEON, combineNEON, scaleRowsNEON}.loops()}
}

// Each does what its namesake in avx_amd64.go does, two rows to a vector.

//go:noescape
func gramPanelNEON(sums *float64, stride int, block, panel *float64, tiles, vectors int)

//go:noescape
func addDotsNEON(sums, block, v *float64, columns int)

//go:noescape
func combineNEON(dst, block, coefficients *float64, columns, strips int)

//go:noescape
func scaleRowsNEON(dst, block, factors *float64, columns, strips int)
