package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// gramPanel keeps a 3×4 tile of dot products in twelve registers, which leaves
// four for operands and needs seven loads for every twelve multiply-adds.
func gramPanel() {
	function("gramPanel", "func(sums *float64, stride int, block, panel *float64, tiles, vectors int)", "adds the products of the first 3·tiles columns of block with the four columns at panel.")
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
				three[i] = vector()
				asm.VMOVUPD(at(left, i*columnBytes), three[i])
			}
			for j := range 4 {
				one := vector()
				asm.VMOVUPD(at(right, j*columnBytes), one)
				for i := range three {
					asm.VFMADD231PD(one, three[i], tile[4*i+j])
				}
			}
			asm.ADDQ(operand.Imm(uint64(vectorBytes)), left)
			asm.ADDQ(operand.Imm(uint64(vectorBytes)), right)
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

// wideGramPanel keeps a 4×4 tile in the upper sixteen registers. The last tile is on the diagonal, so it
// needs only ten of its products.
func wideGramPanel() {
	function("gramPanel",
		"func(sums *float64, stride int, block, panel *float64, tiles, vectors int, ahead **float64)",
		"adds the products of the first 4·tiles columns of block with the last four of them, which are at panel. "+
			"During each tile it prefetches as many vectors from the next address in ahead.")
	sums, stride := argument("sums"), argument("stride")
	block, panel := argument("block"), argument("panel")
	tiles, vectors := argument("tiles"), argument("vectors")
	ahead := argument("ahead")
	asm.SHLQ(operand.Imm(3), stride)
	tile := []reg.VecPhysical{
		reg.Z16, reg.Z17, reg.Z18, reg.Z19, reg.Z20, reg.Z21, reg.Z22, reg.Z23, reg.Z24, reg.Z25, reg.Z26, reg.Z27, reg.Z28, reg.Z29, reg.Z30, reg.Z31,
	}
	addTile := func(label string, diagonal bool) {
		for _, sum := range tile {
			asm.VPXORQ(sum, sum, sum)
		}
		left, right, next := asm.GP64(), asm.GP64(), asm.GP64()
		asm.MOVQ(block, left)
		asm.MOVQ(panel, right)
		asm.MOVQ(at(ahead, 0), next)
		repeat(label, vectors, func() {
			asm.PREFETCHT1(at(next, 0))
			asm.ADDQ(operand.Imm(64), next)
			multiplyTile(tile, left, right, diagonal)
			asm.ADDQ(operand.Imm(64), left)
			asm.ADDQ(operand.Imm(64), right)
		})
		for i := range 4 {
			addWideLaneSums(tile[4*i:4*i+4], at(sums, 0))
			asm.ADDQ(stride, sums)
		}
		asm.ADDQ(operand.U32(4*columnBytes), block)
		asm.ADDQ(operand.Imm(8), ahead)
	}
	asm.Label("tile")
	asm.DECQ(tiles)
	asm.JZ(operand.LabelRef("diagonal"))
	addTile("rows", false)
	asm.JMP(operand.LabelRef("tile"))
	asm.Label("diagonal")
	addTile("diagonalRows", true)
	finish()
}

// multiplyTile adds the products of one vector of rows, from four columns on each side.
func multiplyTile(tile []reg.VecPhysical, left, right reg.Register, diagonal bool) {
	var four [4]reg.VecVirtual
	for i := range four {
		four[i] = loaded(at(left, i*columnBytes))
	}
	for j, one := range four {
		others := four[:j+1]
		if !diagonal {
			one, others = loaded(at(right, j*columnBytes)), four[:]
		}
		for i, other := range others {
			asm.VFMADD231PD(one, other, tile[4*i+j])
		}
	}
}

// addWideLaneSums halves the lanes three times, by shuffles that pair two vectors up.
func addWideLaneSums[Register reg.Register](v []Register, dst operand.Mem) {
	pairs := [2]reg.VecVirtual{vector(), vector()}
	low, high := vector(), vector()
	for i, pair := range pairs {
		asm.VUNPCKLPD(v[2*i+1], v[2*i], pair)
		asm.VUNPCKHPD(v[2*i+1], v[2*i], high)
		asm.VADDPD(high, pair, pair)
	}
	asm.VSHUFF64X2(operand.Imm(0x88), pairs[1], pairs[0], low)
	asm.VSHUFF64X2(operand.Imm(0xdd), pairs[1], pairs[0], high)
	asm.VADDPD(high, low, low)
	asm.VSHUFF64X2(operand.Imm(0x0d), low, low, high)
	asm.VSHUFF64X2(operand.Imm(0x08), low, low, low)
	asm.VADDPD(high.AsY(), low.AsY(), low.AsY())
	asm.VADDPD(dst, low.AsY(), low.AsY())
	asm.VMOVUPD(low.AsY(), dst)
}
