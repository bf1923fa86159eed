// Command gen writes the AVX2+FMA kernels of package kernel. It is a module of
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
	vectorBytes = 32
)

func main() {
	asm.ConstraintExpr("!purego")
	gramPanel()
	combine()
	addDots()
	scaleRows()
	gather()
	exp()
	asm.Generate()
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
		vectors[i] = asm.YMM()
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

// gramPanel keeps a 3×4 tile of dot products in twelve registers, which leaves
// four for operands and needs seven loads for every twelve multiply-adds.
func gramPanel() {
	asm.TEXT("gramPanelAVX2", asm.NOSPLIT, "func(sums *float64, stride int, block, panel *float64, tiles, vectors int)")
	asm.Pragma("noescape")
	asm.Doc("gramPanelAVX2 adds the products of the first 3·tiles columns of block with the four columns at panel.")
	sums, stride := argument("sums"), argument("stride")
	block, panel := argument("block"), argument("panel")
	tiles, vectors := argument("tiles"), argument("vectors")
	asm.SHLQ(operand.Imm(3), stride)

	repeat("tile", tiles, func() {
		tile := zeroed(12)
		left, right := asm.GP64(), asm.GP64()
		asm.MOVQ(block, left)
		asm.MOVQ(panel, right)
		repeat("rows", vectors, func() {
			var three [3]reg.VecVirtual
			for i := range three {
				three[i] = asm.YMM()
				asm.VMOVUPD(at(left, i*columnBytes), three[i])
			}
			for j := range 4 {
				one := asm.YMM()
				asm.VMOVUPD(at(right, j*columnBytes), one)
				for i := range three {
					asm.VFMADD231PD(one, three[i], tile[4*i+j])
				}
			}
			asm.ADDQ(operand.Imm(vectorBytes), left)
			asm.ADDQ(operand.Imm(vectorBytes), right)
		})
		for i := range 3 {
			addLaneSums(tile[4*i:4*i+4], at(sums, 0))
			asm.ADDQ(stride, sums)
		}
		asm.ADDQ(operand.U32(3*columnBytes), block)
	})
	finish()
}

// addLaneSums adds the sum of the lanes of v[j] to the j-th number at dst.
func addLaneSums(v []reg.VecVirtual, dst operand.Mem) {
	asm.VHADDPD(v[1], v[0], v[0])
	asm.VHADDPD(v[3], v[2], v[2])
	asm.VPERM2F128(operand.Imm(0x21), v[2], v[0], v[1])
	asm.VBLENDPD(operand.Imm(0b1100), v[2], v[0], v[0])
	asm.VADDPD(v[1], v[0], v[0])
	asm.VADDPD(dst, v[0], v[0])
	asm.VMOVUPD(v[0], dst)
}

// strip is how many vectors of rows combine and scaleRows hold in registers.
const strip = 8

func combine() {
	asm.TEXT("combineAVX2", asm.NOSPLIT, "func(dst, block, coefficients *float64, columns, strips int)")
	asm.Pragma("noescape")
	asm.Doc("combineAVX2 sets dst to block · coefficients, 32 rows to a strip.")
	dst, block, coefficients := argument("dst"), argument("block"), argument("coefficients")
	columns, strips := argument("columns"), argument("strips")

	repeat("strip", strips, func() {
		sums := zeroed(strip)
		column, coefficient := asm.GP64(), asm.GP64()
		asm.MOVQ(block, column)
		asm.MOVQ(coefficients, coefficient)
		repeat("column", columns, func() {
			factor := asm.YMM()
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
	asm.TEXT("addDotsAVX2", asm.NOSPLIT, "func(sums, block, v *float64, columns int)")
	asm.Pragma("noescape")
	asm.Doc("addDotsAVX2 adds to each sum the inner product of a whole column with v.")
	sums, block, v, columns := argument("sums"), argument("block"), argument("v"), argument("columns")

	repeat("column", columns, func() {
		parts := zeroed(strip)
		for offset := 0; offset < columnBytes; offset += vectorBytes {
			value := asm.YMM()
			asm.VMOVUPD(at(block, offset), value)
			asm.VFMADD231PD(at(v, offset), value, parts[offset/vectorBytes%strip])
		}
		for width := strip / 2; width > 0; width /= 2 {
			for i := range width {
				asm.VADDPD(parts[i+width], parts[i], parts[i])
			}
		}
		low, high := parts[0].AsX(), asm.XMM()
		asm.VEXTRACTF128(operand.Imm(1), parts[0], high)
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
	asm.TEXT("scaleRowsAVX2", asm.NOSPLIT, "func(dst, block, factors *float64, columns, strips int)")
	asm.Pragma("noescape")
	asm.Doc("scaleRowsAVX2 sets each row of dst to that of block times its factor, 32 rows to a strip.")
	dst, block, factors := argument("dst"), argument("block"), argument("factors")
	columns, strips := argument("columns"), argument("strips")

	repeat("strip", strips, func() {
		var held [strip]reg.VecVirtual
		for i := range held {
			held[i] = asm.YMM()
			asm.VMOVUPD(at(factors, i*vectorBytes), held[i])
		}
		column, scaled := asm.GP64(), asm.GP64()
		asm.MOVQ(block, column)
		asm.MOVQ(dst, scaled)
		repeat("column", columns, func() {
			for i, factor := range held {
				product := asm.YMM()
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
	asm.TEXT("gatherAVX2", asm.NOSPLIT, "func(dst, src *float64, rows *int32, vectors int, shift float64)")
	asm.Pragma("noescape")
	asm.Doc("gatherAVX2 sets dst[i] to src[rows[i]] − shift, four rows to a vector.")
	dst, src, rows, vectors := argument("dst"), argument("src"), argument("rows"), argument("vectors")
	shift := asm.YMM()
	asm.VBROADCASTSD(asm.Load(asm.Param("shift"), asm.XMM()), shift)

	repeat("vector", vectors, func() {
		var cells [4]operand.Mem
		for i := range cells {
			row := asm.GP64()
			asm.MOVLQSX(at(rows, 4*i), row)
			cells[i] = operand.Mem{Base: src, Index: row, Scale: 8}
		}
		// The next block reads on from here. With dozens of columns in turn,
		// the hardware prefetcher does not keep up.
		ahead := cells[0]
		ahead.Disp = 2 * columnBytes
		asm.PREFETCHT1(ahead)
		low, high := asm.YMM(), asm.XMM()
		asm.VMOVSD(cells[0], low.AsX())
		asm.VMOVHPD(cells[1], low.AsX(), low.AsX())
		asm.VMOVSD(cells[2], high)
		asm.VMOVHPD(cells[3], high, high)
		asm.VINSERTF128(operand.Imm(1), high, low, low)
		asm.VSUBPD(shift, low, low)
		asm.VMOVUPD(low, at(dst, 0))
		asm.ADDQ(operand.Imm(16), rows)
		asm.ADDQ(operand.Imm(vectorBytes), dst)
	})
	finish()
}
