package main

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// classLoops writes the loops for models with several equations.
func classLoops() {
	for equations := 2; equations <= 3; equations++ {
		combineSeveral(equations)
		dotSeveral(equations)
	}
	halveGaps()
	normalizeRoots()
	negateSquares()
}

// combineSeveral holds 64 rows of each equation in the registers of AVX-512, or 16 in those of AVX2.
func combineSeveral(equations int) {
	function(fmt.Sprint("combine", equations), "func(dst, block, coefficients *float64, columns, strips int)",
		fmt.Sprintf("is combine for %d equations, whose coefficients and results each follow one another.", equations))
	dst, block, coefficients := argument("dst"), argument("block"), argument("coefficients")
	columns, strips := argument("columns"), argument("strips")
	height := vectorBytes / 8 // in vectors

	repeat("strip", strips, func() {
		sums := zeroed(equations * height)
		column, coefficient := asm.GP64(), make([]reg.Register, equations)
		asm.MOVQ(block, column)
		for e := range coefficient {
			coefficient[e] = asm.GP64()
			if e == 0 {
				asm.MOVQ(coefficients, coefficient[e])
			} else {
				asm.LEAQ(operand.Mem{Base: coefficient[e-1], Index: columns, Scale: 8}, coefficient[e])
			}
		}
		repeat("column", columns, func() {
			factors := make([]reg.VecVirtual, equations)
			for e := range factors {
				factors[e] = vector()
				asm.VBROADCASTSD(at(coefficient[e], 0), factors[e])
				asm.ADDQ(operand.Imm(8), coefficient[e])
			}
			for i := range height {
				values := loaded(at(column, i*vectorBytes))
				for e, factor := range factors {
					asm.VFMADD231PD(values, factor, sums[e*height+i])
				}
			}
			asm.ADDQ(operand.U32(columnBytes), column)
		})
		for k, sum := range sums {
			asm.VMOVUPD(sum, at(dst, k/height*columnBytes+k%height*vectorBytes))
		}
		asm.ADDQ(operand.U32(height*vectorBytes), dst)
		asm.ADDQ(operand.U32(height*vectorBytes), block)
	})
	finish()
}

func dotSeveral(equations int) {
	function(fmt.Sprint("addDots", equations), "func(sums *float64, stride int, block, v *float64, panels, distance int)",
		fmt.Sprintf("adds the products of 4·panels whole columns with each of %d vectors at v, ", equations)+
			"and prefetches so many bytes past the columns.")
	sums, stride, block, v := argument("sums"), argument("stride"), argument("block"), argument("v")
	panels, further := argument("panels"), argument("distance")
	asm.SHLQ(operand.Imm(3), stride)
	asm.ADDQ(block, further)
	vectors := asm.GP64()
	asm.MOVQ(operand.U32(columnBytes/vectorBytes), vectors)

	repeat("panel", panels, func() {
		tile := zeroed(4 * equations)
		left, right, row := asm.GP64(), asm.GP64(), asm.GP64()
		asm.MOVQ(v, left)
		asm.MOVQ(block, right)
		repeat("rows", vectors, func() {
			held := make([]reg.VecVirtual, equations)
			for e := range held {
				held[e] = loaded(at(left, e*columnBytes))
			}
			for j := range 4 {
				values := loaded(at(right, j*columnBytes))
				for e := range held {
					asm.VFMADD231PD(values, held[e], tile[4*e+j])
				}
			}
			for offset := 0; offset < 4*vectorBytes; offset += 64 {
				asm.PREFETCHT1(at(further, offset))
			}
			asm.ADDQ(operand.U32(4*vectorBytes), further)
			asm.ADDQ(operand.Imm(uint64(vectorBytes)), left)
			asm.ADDQ(operand.Imm(uint64(vectorBytes)), right)
		})
		asm.MOVQ(sums, row)
		for e := range equations {
			if four := tile[4*e : 4*e+4]; vectorBytes == 64 {
				addWideLaneSums(four, at(row, 0))
			} else {
				addLaneSums(four, at(row, 0))
			}
			asm.ADDQ(stride, row)
		}
		asm.ADDQ(operand.Imm(32), sums)
		asm.ADDQ(operand.U32(4*columnBytes), block)
	})
	finish()
}

// eachVector emits body for every vector of a column's rows, and moves the addresses along.
func eachVector(body func(), addresses ...reg.Register) {
	vectors := asm.GP64()
	asm.MOVQ(operand.U32(columnBytes/vectorBytes), vectors)
	repeat("vector", vectors, func() {
		body()
		for _, address := range addresses {
			asm.ADDQ(operand.Imm(uint64(vectorBytes)), address)
		}
	})
}

// eachClass emits body for one vector of rows in every class's column.
func eachClass(label string, first, classes reg.Register, body func(cell operand.Mem)) {
	column := asm.GP64()
	asm.MOVQ(first, column)
	repeat(label, classes, func() {
		body(at(column, 0))
		asm.ADDQ(operand.U32(columnBytes), column)
	})
}

func halveGaps() {
	half := constants("half", 0.5)[0]
	function("halveGaps", "func(columns *float64, classes int)", "replaces each value by half its excess over its row's largest.")
	columns, classes := argument("columns"), argument("classes")
	eachVector(func() {
		largest := loaded(at(columns, 0))
		eachClass("largest", columns, classes, func(cell operand.Mem) { asm.VMAXPD(cell, largest, largest) })
		eachClass("gap", columns, classes, func(cell operand.Mem) {
			gap := loaded(cell)
			asm.VSUBPD(largest, gap, gap)
			asm.VMULPD(half, gap, gap)
			asm.VMOVUPD(gap, cell)
		})
	}, columns)
	finish()
}

func normalizeRoots() {
	one := constants("one", 1)[0]
	function("normalizeRoots", "func(columns *float64, classes int, sums *float64)", "scales each row to length 1, and sets its former sum of squares.")
	columns, classes, sums := argument("columns"), argument("classes"), argument("sums")
	eachVector(func() {
		sum := zeroed(1)[0]
		eachClass("square", columns, classes, func(cell operand.Mem) {
			square := loaded(cell)
			asm.VMULPD(square, square, square)
			asm.VADDPD(square, sum, sum)
		})
		asm.VMOVUPD(sum, at(sums, 0))
		asm.VSQRTPD(sum, sum)
		scale := loaded(one)
		asm.VDIVPD(sum, scale, scale)
		eachClass("scale", columns, classes, func(cell operand.Mem) {
			scaled := vector()
			asm.VMULPD(cell, scale, scaled)
			asm.VMOVUPD(scaled, cell)
		})
	}, columns, sums)
	finish()
}

func negateSquares() {
	function("negateSquares", "func(columns *float64, classes int, weights *float64)", "replaces each value by minus its square times its row's weight.")
	columns, classes, weights := argument("columns"), argument("classes"), argument("weights")
	eachVector(func() {
		negated := zeroed(1)[0]
		asm.VSUBPD(at(weights, 0), negated, negated)
		eachClass("class", columns, classes, func(cell operand.Mem) {
			square := loaded(cell)
			asm.VMULPD(square, square, square)
			asm.VMULPD(negated, square, square)
			asm.VMOVUPD(square, cell)
		})
	}, columns, weights)
	finish()
}
