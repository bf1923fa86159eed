package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// dummies is bound by its stores, so the AVX2 form serves AVX-512 too.
func dummies() {
	one := constants("unit", 1)[0]
	function("dummies", "func(dst *float64, columns int, codes *int32)", "sets each whole column to 1 where the code is its number, and elsewhere to 0.")
	dst, columns, codes := argument("dst"), argument("columns"), argument("codes")
	ones, level := loaded(one), zeroed(1)[0]
	repeat("column", columns, func() {
		for i := range blockRows / 4 {
			values := vector()
			asm.VCVTDQ2PD(at(codes, 16*i), values)
			asm.VCMPPD(operand.Imm(0), level, values, values)
			asm.VANDPD(ones, values, values)
			asm.VMOVUPD(values, at(dst, 32*i))
		}
		asm.VADDPD(ones, level, level)
		asm.ADDQ(operand.U32(columnBytes), dst)
	})
	finish()
}
