// Command gen writes the AVX2 and AVX-512 kernels of package kernel. It is a module of
// its own so that avo stays out of the main go.mod.
package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	blockRows   = 256 // kernel.BlockRows
	columnBytes = 8 * blockRows
)

// The instruction set being written.
var (
	suffix      string
	vectorBytes int
	vector      func() reg.VecVirtual
)

func main() {
	asm.ConstraintExpr("!purego")
	suffix, vectorBytes, vector = "AVX2", 32, asm.YMM
	gramPanel()
	gather()
	dummies()
	common()
	suffix, vectorBytes, vector = "AVX512", 64, asm.ZMM
	wideGramPanel()
	common()
	asm.Generate()
}

func common() {
	subtract()
	combine()
	addDots()
	scaleRows()
	extremes()
	exp()
	log()
	classLoops()
	fourLoops()
}

func function(name, signature, doc string) {
	asm.TEXT(name+suffix, asm.NOSPLIT, signature)
	asm.Pragma("noescape")
	asm.Doc(name + suffix + " " + doc)
}

func argument(name string) reg.Register {
	return asm.Load(asm.Param(name), asm.GP64())
}

func at(base reg.Register, offset int) operand.Mem {
	return operand.Mem{Base: base, Disp: offset}
}

func zeroed(n int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, n)
	for i := range vectors {
		vectors[i] = vector()
		asm.VXORPD(vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

// repeat emits body as a loop that runs count times, at least once.
func repeat(label string, count reg.Register, body func()) {
	left := asm.GP64()
	asm.MOVQ(count, left)
	asm.Label(label)
	body()
	asm.DECQ(left)
	asm.JNZ(operand.LabelRef(label))
}

func finish() {
	asm.VZEROUPPER()
	asm.RET()
}

// strip is how many vectors of rows combine and scaleRows hold in registers.
const strip = 8

func combine() {
	function("combine", "func(dst, block, coefficients *float64, columns, strips int)", "sets dst to block · coefficients, eight vectors of rows to a strip.")
	dst, block, coefficients := argument("dst"), argument("block"), argument("coefficients")
	columns, strips := argument("columns"), argument("strips")

	repeat("strip", strips, func() {
		sums := zeroed(strip)
		column, coefficient := asm.GP64(), asm.GP64()
		asm.MOVQ(block, column)
		asm.MOVQ(coefficients, coefficient)
		repeat("column", columns, func() {
			factor := vector()
			asm.VBROADCASTSD(at(coefficient, 0), factor)
			for i, sum := range sums {
				asm.VFMADD231PD(at(column, i*vectorBytes), factor, sum)
			}
			asm.ADDQ(operand.U32(columnBytes), column)
			asm.ADDQ(operand.Imm(8), coefficient)
		})
		for i, sum := range sums {
			asm.VMOVUPD(sum, at(dst, i*vectorBytes))
		}
		asm.ADDQ(operand.U32(strip*vectorBytes), dst)
		asm.ADDQ(operand.U32(strip*vectorBytes), block)
	})
	finish()
}

func addDots() {
	function("addDots", "func(sums, block, v *float64, columns int)", "adds to each sum the inner product of a whole column with v.")
	sums, block, v, columns := argument("sums"), argument("block"), argument("v"), argument("columns")

	repeat("column", columns, func() {
		parts := zeroed(strip)
		for offset := 0; offset < columnBytes; offset += vectorBytes {
			value := vector()
			asm.VMOVUPD(at(block, offset), value)
			asm.VFMADD231PD(at(v, offset), value, parts[offset/vectorBytes%strip])
		}
		for width := strip / 2; width > 0; width /= 2 {
			for i := range width {
				asm.VADDPD(parts[i+width], parts[i], parts[i])
			}
		}
		half := parts[0].AsY()
		if vectorBytes == 64 {
			asm.VEXTRACTF64X4(operand.Imm(1), parts[0], parts[1].AsY())
			asm.VADDPD(parts[1].AsY(), half, half)
		}
		low, high := parts[0].AsX(), asm.XMM()
		asm.VEXTRACTF128(operand.Imm(1), half, high)
		asm.VADDPD(high, low, low)
		asm.VHADDPD(low, low, low)
		asm.VADDSD(at(sums, 0), low, low)
		asm.VMOVSD(low, at(sums, 0))
		asm.ADDQ(operand.Imm(8), sums)
		asm.ADDQ(operand.U32(columnBytes), block)
	})
	finish()
}

func scaleRows() {
	function("scaleRows", "func(dst, block, factors *float64, columns, strips int)", "sets each row of dst to that of block times its factor, eight vectors of rows to a strip.")
	dst, block, factors := argument("dst"), argument("block"), argument("factors")
	columns, strips := argument("columns"), argument("strips")

	repeat("strip", strips, func() {
		var held [strip]reg.VecVirtual
		for i := range held {
			held[i] = vector()
			asm.VMOVUPD(at(factors, i*vectorBytes), held[i])
		}
		column, scaled := asm.GP64(), asm.GP64()
		asm.MOVQ(block, column)
		asm.MOVQ(dst, scaled)
		repeat("column", columns, func() {
			for i, factor := range held {
				product := vector()
				asm.VMULPD(at(column, i*vectorBytes), factor, product)
				asm.VMOVUPD(product, at(scaled, i*vectorBytes))
			}
			asm.ADDQ(operand.U32(columnBytes), column)
			asm.ADDQ(operand.U32(columnBytes), scaled)
		})
		asm.ADDQ(operand.U32(strip*vectorBytes), factors)
		asm.ADDQ(operand.U32(strip*vectorBytes), dst)
		asm.ADDQ(operand.U32(strip*vectorBytes), block)
	})
	finish()
}

// gather loads lane by lane, because VGATHERDPD is slower on AMD processors.
func gather() {
	function("gather", "func(dst, src *float64, rows *int32, vectors int, shift float64, distance int)", "sets dst[i] to src[rows[i]] − shift, four rows to a vector, and prefetches so many bytes further on.")
	dst, src, rows, vectors := argument("dst"), argument("src"), argument("rows"), argument("vectors")
	further := argument("distance")
	asm.ADDQ(src, further)
	shift := vector()
	asm.VBROADCASTSD(asm.Load(asm.Param("shift"), asm.XMM()), shift)

	repeat("vector", vectors, func() {
		var cells [4]operand.Mem
		for i := range cells {
			row := asm.GP64()
			asm.MOVLQSX(at(rows, 4*i), row)
			cells[i] = operand.Mem{Base: src, Index: row, Scale: 8}
		}
		ahead := cells[0]
		ahead.Base = further
		asm.PREFETCHT1(ahead)
		low, high := vector(), asm.XMM()
		asm.VMOVSD(cells[0], low.AsX())
		asm.VMOVHPD(cells[1], low.AsX(), low.AsX())
		asm.VMOVSD(cells[2], high)
		asm.VMOVHPD(cells[3], high, high)
		asm.VINSERTF128(operand.Imm(1), high, low, low)
		asm.VSUBPD(shift, low, low)
		asm.VMOVUPD(low, at(dst, 0))
		asm.ADDQ(operand.Imm(16), rows)
		asm.ADDQ(operand.Imm(uint64(vectorBytes)), dst)
	})
	finish()
}

func subtract() {
	function("subtract", "func(dst, src *float64, vectors int, shift float64, distance int)", "sets dst[i] to src[i] − shift, and prefetches so many bytes further on.")
	dst, src, vectors, distance := argument("dst"), argument("src"), argument("vectors"), argument("distance")
	shift := vector()
	asm.VBROADCASTSD(asm.Load(asm.Param("shift"), asm.XMM()), shift)

	repeat("vector", vectors, func() {
		asm.PREFETCHT1(operand.Mem{Base: src, Index: distance, Scale: 1})
		v := loaded(at(src, 0))
		asm.VSUBPD(shift, v, v)
		asm.VMOVUPD(v, at(dst, 0))
		asm.ADDQ(operand.Imm(uint64(vectorBytes)), src)
		asm.ADDQ(operand.Imm(uint64(vectorBytes)), dst)
	})
	finish()
}

func extremes() {
	function("extremes", "func(lanes, values *float64, pairs int)", "folds pairs of vectors into lanes, which has a vector each of minima, maxima and sums.")
	lanes, values, pairs := argument("lanes"), argument("values"), argument("pairs")
	var low, high [2]reg.VecVirtual
	sums := zeroed(2)
	for i := range low {
		low[i], high[i] = loaded(at(lanes, 0)), loaded(at(lanes, vectorBytes))
	}
	repeat("pair", pairs, func() {
		for i := range low {
			v := loaded(at(values, i*vectorBytes))
			asm.VMINPD(low[i], v, low[i]) // In this order a NaN is passed over.
			asm.VMAXPD(high[i], v, high[i])
			asm.VADDPD(v, sums[i], sums[i])
		}
		asm.ADDQ(operand.U32(uint32(2*vectorBytes)), values)
	})
	asm.VMINPD(low[1], low[0], low[0])
	asm.VMAXPD(high[1], high[0], high[0])
	asm.VADDPD(sums[1], sums[0], sums[0])
	for i, v := range []reg.VecVirtual{low[0], high[0], sums[0]} {
		asm.VMOVUPD(v, at(lanes, i*vectorBytes))
	}
	finish()
}
