//go:build !purego

#include "textflag.h"

// MATCH stores the mask of the bytes in Y0 that equal those in the register sought.
#define MATCH(sought, offset) \
	VPCMPEQB  Y0, sought, Y1 \
	VPMOVMSKB Y1, AX         \
	MOVL      AX, offset(DI)

// HALF describes 32 bytes, in the low (0) or high (4) half of each of the five masks.
// A byte that is not ASCII has its high bit set already, as a match does.
#define HALF(from, half) \
	VMOVDQU   from(SI), Y0 \
	MATCH(Y8, (0+half))    \
	MATCH(Y9, (8+half))    \
	MATCH(Y10, (16+half))  \
	MATCH(Y11, (24+half))  \
	VPCMPEQB  Y0, Y12, Y1  \
	VPCMPEQB  Y0, Y13, Y2  \
	VPOR      Y1, Y2, Y1   \
	VPOR      Y0, Y1, Y1   \
	VPMOVMSKB Y1, AX       \
	MOVL      AX, (32+half)(DI)

// func findMasksAVX2(dst *masks, text *byte, blocks int, sought *[6]byte)
TEXT ·findMasksAVX2(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         text+8(FP), SI
	MOVQ         blocks+16(FP), CX
	MOVQ         sought+24(FP), BX
	VPBROADCASTB 0(BX), Y8
	VPBROADCASTB 1(BX), Y9
	VPBROADCASTB 2(BX), Y10
	VPBROADCASTB 3(BX), Y11
	VPBROADCASTB 4(BX), Y12
	VPBROADCASTB 5(BX), Y13

block:
	HALF(0, 0)
	HALF(32, 4)
	ADDQ $64, SI
	ADDQ $40, DI
	DECQ CX
	JNZ  block
	VZEROUPPER
	RET
