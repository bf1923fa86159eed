//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func tuned() []loops {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	narrow := instructions{"avx2", 4, 3, gramPanelAVX2, addDotsAVX2, combineAVX2, scaleRowsAVX2}.loops()
	narrow.gather, narrow.exp, narrow.log = gatherVector, elementwise(4, expAVX2), elementwise(4, logAVX2)
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ || !cpu.X86.HasAVX512VL {
		return []loops{narrow}
	}
	wide := instructions{"avx512", 8, 4, gramPanelAVX512, addDotsAVX512, combineAVX512, scaleRowsAVX512}.loops()
	wide.gather, wide.exp, wide.log = gatherVector, elementwise(8, expAVX512), elementwise(8, logAVX512)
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
