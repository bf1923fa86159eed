//go:build !purego

package kernel

import (
	"golang.org/x/sys/cpu"
)

func tuned() []loops {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	narrow := instructions{"avx2", 4, 3, gramPanelAVX2, addDotsAVX2, combineAVX2, scaleRowsAVX2}.loops()
	narrow.gather, narrow.exp, narrow.log = gatherVector, elementwise(4, expAVX2), elementwise(4, logAVX2)
	narrow.subtract = subtractVector(4, subtractAVX2)
	narrow.extremes = extremesVector(4, extremesAVX2)
	narrow.classes = classesAVX2()
	narrow.lanes = 4
	narrow.dummies = dummiesVector
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ || !cpu.X86.HasAVX512VL {
		return []loops{narrow}
	}
	wide := instructions{"avx512", 8, 4, nil, addDotsAVX512, combineAVX512, scaleRowsAVX512}.loops()
	wide.gather, wide.exp, wide.log = gatherVector, elementwise(8, expAVX512), elementwise(8, logAVX512)
	wide.addGram, wide.readsAhead = addGramAVX512, true
	wide.subtract = subtractVector(8, subtractAVX512)
	wide.extremes = extremesVector(8, extremesAVX512)
	wide.classes = classesAVX512()
	wide.lanes = 8
	wide.dummies = dummiesVector
	return []loops{narrow, wide}
}

func addGramAVX512(g *Gram, b *Block) {
	ahead := b.ahead
	for j := 0; j < b.dense; j += 4 {
		tiles := min(j/4, groupsOf(4, g.leading)) + 1 // The last is taken to be on the diagonal, and is not done whole.
		gramPanelAVX512(&g.sums[j], g.stride, &b.padded[0][0], &b.padded[j][0], tiles, groupsOf(8, b.rows), &ahead[0])
		ahead = ahead[tiles:]
	}
}

func subtractVector(
	lanes int, apply func(dst, src *float64, vectors int, shift float64, distance int),
) func(dst, src []float64, shift float64, distance int) {
	return func(dst, src []float64, shift float64, distance int) {
		whole := len(dst) / lanes * lanes
		if whole > 0 {
			apply(&dst[0], &src[:whole][0], whole/lanes, shift, distance)
		}
		subtractPortable(dst[whole:], src[whole:], shift, 0)
	}
}

func gatherVector(dst, src []float64, rows []int32, shift float64, distance int) {
	const lanes = 4
	vectors := len(rows) / lanes
	if vectors > 0 {
		gatherAVX2(&dst[0], &src[0], &rows[0], vectors, shift, distance)
	}
	gatherPortable(dst[vectors*lanes:], src, rows[vectors*lanes:], shift, 0)
}

// dummiesVector compares every row with every level, which for a few levels is quicker than clearing the
// columns and then setting one cell in each row.
func dummiesVector(columns []Vector, codes, rows []int32) {
	const fewLevels = 8
	if len(columns) > fewLevels || len(rows) < BlockRows {
		dummiesPortable(columns, codes, rows)
		return
	}
	var gathered [BlockRows]int32
	for i, row := range (*[BlockRows]int32)(rows) {
		gathered[i] = codes[row]
	}
	dummiesAVX2(&columns[0][0], len(columns), &gathered[0])
}

// elementwise pads the tail, so that a value's result does not depend on its position.
func elementwise(lanes int, apply func(values *float64, vectors int)) func([]float64) {
	return func(values []float64) {
		whole := len(values) / lanes * lanes
		if whole > 0 {
			apply(&values[0], whole/lanes)
		}
		if whole < len(values) {
			tail := make([]float64, lanes)
			copy(tail, values[whole:])
			apply(&tail[0], 1)
			copy(values[whole:], tail)
		}
	}
}

func extremesVector(lanes int, fold func(lanes, values *float64, pairs int)) func([]float64) Extremes {
	return func(values []float64) Extremes {
		pairs := len(values) / (2 * lanes)
		if pairs < 32 {
			return extremesPortable(values)
		}
		e, folded := extremesPortable(values[2*lanes*pairs:]), make([]float64, 3*lanes)
		for i := range lanes {
			folded[i], folded[lanes+i] = e.Least, e.Greatest
		}
		fold(&folded[0], &values[0], pairs)
		return Extremes{extremesPortable(folded[:lanes]).Least, extremesPortable(folded[lanes : 2*lanes]).Greatest, e.Finite && extremesPortable(folded[2*lanes:]).Finite}
	}
}
