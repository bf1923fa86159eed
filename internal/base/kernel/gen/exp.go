package main

import (
	"math"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// constants emits a table in which each number fills a vector.
func constants(name string, values ...float64) []operand.Mem {
	table := asm.GLOBL(name+suffix, asm.RODATA|asm.NOPTR)
	cells := make([]operand.Mem, len(values))
	for i, value := range values {
		for lane := range vectorBytes / 8 {
			asm.DATA(i*vectorBytes+8*lane, operand.U64(math.Float64bits(value)))
		}
		cells[i] = table.Offset(i * vectorBytes)
	}
	return cells
}

func loaded(cell operand.Mem) reg.VecVirtual {
	v := vector()
	asm.VMOVUPD(cell, v)
	return v
}

// exp writes x as k·ln 2 + r with |r| ≤ ln 2 / 2, sums the Taylor series of e^r to
// degree 13, which leaves an error below 1e-17, and adds k to the exponent.
func exp() {
	const (
		limit   = 300 // kernel.ExpLimit
		rounder = 0x1.8p52
		ln2High = 0x1.62e42fefa39efp-1
	)
	c := constants("expConstants", -limit, limit, math.Log2E, rounder, ln2High, math.Ln2-ln2High)
	series := []float64{1}
	for degree := 1.0; degree <= 13; degree++ {
		series = append([]float64{series[0] / degree}, series...)
	}
	terms := constants("expSeries", series...)

	function("exp", "func(values *float64, vectors int)", "replaces each value by its exponential.")
	values, vectors := argument("values"), argument("vectors")
	low, high := loaded(c[0]), loaded(c[1])
	repeat("vector", vectors, func() {
		r, k := vector(), vector()
		asm.VMAXPD(at(values, 0), low, r) // In this order a NaN passes through.
		asm.VMINPD(r, high, r)
		shifted := loaded(c[3]) // Adding it leaves k in the low bits.
		asm.VFMADD231PD(c[2], r, shifted)
		asm.VSUBPD(c[3], shifted, k)
		asm.VFNMADD231PD(c[4], k, r)
		asm.VFNMADD231PD(c[5], k, r)
		sum := loaded(terms[0])
		for _, term := range terms[1:] {
			asm.VFMADD213PD(term, r, sum)
		}
		asm.VPSLLQ(operand.Imm(52), shifted, shifted)
		asm.VPADDQ(terms[len(terms)-1], shifted, shifted) // 2^k
		asm.VMULPD(shifted, sum, sum)
		asm.VMOVUPD(sum, at(values, 0))
		asm.ADDQ(operand.Imm(uint64(vectorBytes)), values)
	})
	finish()
}

// log writes x as 2^k·m with m between √½ and √2, and sums the series of 2·atanh(s) for
// s = (m − 1)/(m + 1) to degree 21, which leaves an error below 1e-17.
func log() {
	const magic = 0x1p52 // Below its exponent, the bits are a whole number.
	bias := math.Float64bits(1) - math.Float64bits(math.Sqrt2/2)
	c := constants("logConstants", math.Float64frombits(bias), 1, magic, magic+1023, math.Ln2)
	var series []float64
	for degree := 21.0; degree > 0; degree -= 2 {
		series = append(series, 2/degree)
	}
	terms := constants("logSeries", series...)

	function("log", "func(values *float64, vectors int)", "replaces each positive, normal value by its logarithm.")
	values, vectors := argument("values"), argument("vectors")
	repeat("vector", vectors, func() {
		m, k, s := loaded(at(values, 0)), vector(), vector()
		asm.VPADDQ(c[0], m, k)
		asm.VPSRLQ(operand.Imm(52), k, k) // k + 1023
		asm.VPSLLQ(operand.Imm(52), k, s)
		asm.VPSUBQ(s, m, m)
		asm.VPADDQ(c[1], m, m)
		asm.VPADDQ(c[2], k, k)
		asm.VSUBPD(c[3], k, k)
		asm.VSUBPD(c[1], m, s)
		asm.VADDPD(c[1], m, m)
		asm.VDIVPD(m, s, s)
		asm.VMULPD(s, s, m)
		sum := loaded(terms[0])
		for _, term := range terms[1:] {
			asm.VFMADD213PD(term, m, sum)
		}
		asm.VMULPD(s, sum, sum)
		asm.VFMADD231PD(c[4], k, sum)
		asm.VMOVUPD(sum, at(values, 0))
		asm.ADDQ(operand.Imm(uint64(vectorBytes)), values)
	})
	finish()
}
