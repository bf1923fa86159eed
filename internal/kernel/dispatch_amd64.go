//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func init() {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		name = "avx2"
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

func scaleRowsVector(columns []Vector, factors *Vector, rows int) {
	scaleRowsAVX2(&columns[0][0], &factors[0], len(columns), groupsOf(stripRows, rows))
}

func gatherVector(dst, src []float64, rows []int32, shift float64) {
	vectors := len(rows) / vectorRows
	if vectors > 0 {
		gatherAVX2(&dst[0], &src[0], &rows[0], vectors, shift)
	}
	gatherPortable(dst[vectors*vectorRows:], src, rows[vectors*vectorRows:], shift)
}
