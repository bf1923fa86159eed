package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// fourAddresses loads the four pointers at an argument.
func fourAddresses(name string) (addresses [4]reg.Register) {
	list := argument(name)
	for i := range addresses {
		addresses[i] = asm.GP64()
		asm.MOVQ(at(list, 8*i), addresses[i])
	}
	return addresses
}

// fourLoops writes the loops that take one vector against four others.
func fourLoops() {
	function("dotFour", "func(sums *[4]float64, four *[4]*float64, x *float64, vectors int)", "adds to each sum the inner product of x with one of the four.")
	sums, four, x, vectors := argument("sums"), fourAddresses("four"), argument("x"), argument("vectors")
	parts, offset := zeroed(4), asm.GP64()
	here := func(base reg.Register) operand.Mem { return operand.Mem{Base: base, Index: offset, Scale: 1} }
	asm.XORQ(offset, offset)
	repeat("vector", vectors, func() {
		values := loaded(here(x))
		for i, part := range parts {
			asm.VFMADD231PD(here(four[i]), values, part)
		}
		asm.ADDQ(operand.Imm(uint64(vectorBytes)), offset)
	})
	if vectorBytes == 64 {
		addWideLaneSums(parts, at(sums, 0))
	} else {
		addLaneSums(parts, at(sums, 0))
	}
	finish()

	function("addToFour", "func(factors *[4]float64, four *[4]*float64, x *float64, vectors int)", "adds to each of the four its multiple of x.")
	factors, four, x, vectors := argument("factors"), fourAddresses("four"), argument("x"), argument("vectors")
	var held [4]reg.VecVirtual
	for i := range held {
		held[i] = vector()
		asm.VBROADCASTSD(at(factors, 8*i), held[i])
	}
	offset = asm.GP64()
	asm.XORQ(offset, offset)
	repeat("vector", vectors, func() {
		values := loaded(here(x))
		for i, factor := range held {
			sum := loaded(here(four[i]))
			asm.VFMADD231PD(values, factor, sum)
			asm.VMOVUPD(sum, here(four[i]))
		}
		asm.ADDQ(operand.Imm(uint64(vectorBytes)), offset)
	})
	finish()
}
