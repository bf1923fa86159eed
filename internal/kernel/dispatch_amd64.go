//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func init() {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		name = "avx2"
		addDots, exp = addDotsVector, expVector
		addGram, combine, scaleRows, gather = addGramVector, combineVector, scaleRowsVector, gatherVector
	}
}

const (
	vectorRows = 4
	stripRows  = 32
)

func groupsOf(size, n int) int { return (n + size - 1) / size }

func addGramVector(g *Gram, b *Block) {
	for j := 0; j < b.columns; j += 4 {
		tiles := groupsOf(3, min(j+4, b.columns))
		gramPanelAVX2(&g.sums[j], g.stride, &b.padded[0][0], &b.padded[j][0], tiles, groupsOf(vectorRows, b.rows))
	}
}

func combineVector(dst *Vector, columns []Vector, coefficients []float64, rows int) {
	combineAVX2(&dst[0], &columns[0][0], &coefficients[0], len(columns), groupsOf(stripRows, rows))
}

func addDotsVector(sums []float64, columns []Vector, v []float64) {
	if len(v) < BlockRows {
		var whole Vector
		copy(whole[:], v)
		addDotsAVX2(&sums[0], &columns[0][0], &whole[0], len(columns))
		return
	}
	addDotsAVX2(&sums[0], &columns[0][0], &v[0], len(columns))
}

func scaleRowsVector(dst, src []Vector, factors *Vector, rows int) {
	scaleRowsAVX2(&dst[0][0], &src[0][0], &factors[0], len(dst), groupsOf(stripRows, rows))
}

func gatherVector(dst, src []float64, rows []int32, shift float64) {
	vectors := len(rows) / vectorRows
	if vectors > 0 {
		gatherAVX2(&dst[0], &src[0], &rows[0], vectors, shift)
	}
	gatherPortable(dst[vectors*vectorRows:], src, rows[vectors*vectorRows:], shift)
}

// expVector pads the tail, so that a value's result does not depend on its position.
func expVector(values []float64) {
	whole := len(values) / vectorRows * vectorRows
	if whole > 0 {
		expAVX2(&values[0], whole/vectorRows)
	}
	if whole < len(values) {
		var tail [vectorRows]float64
		copy(tail[:], values[whole:])
		expAVX2(&tail[0], 1)
		copy(values[whole:], tail[:])
	}
}
