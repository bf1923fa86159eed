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
	narrow.extremes = extremesVector(4, extremesAVX2)
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ || !cpu.X86.HasAVX512VL {
		return []loops{narrow}
	}
	wide := instructions{"avx512", 8, 4, gramPanelAVX512, addDotsAVX512, combineAVX512, scaleRowsAVX512}.loops()
	wide.gather, wide.exp, wide.log = gatherVector, elementwise(8, expAVX512), elementwise(8, logAVX512)
	wide.extremes = extremesVector(8, extremesAVX512)
	return []loops{narrow, wide}
}

func gatherVector(dst, src []float64, rows []int32, shift float64) {
	const lanes = 4
	vectors := len(rows) / lanes
	if vectors > 0 {
		gatherAVX2(&dst[0], &src[0], &rows[0], vectors, shift)
	}
	gatherPortable(dst[vectors*lanes:], src, rows[vectors*lanes:], shift)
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
