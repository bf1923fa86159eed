//go:build !purego

#include "textflag.h"

// The assembler has a fused multiply-add for vectors, but no plain add or multiply.

#define COLUMN 2048

#define ZERO4(a, b, c, d) \
	VEOR a.B16, a.B16, a.B16; VEOR b.B16, b.B16, b.B16; VEOR c.B16, c.B16, c.B16; VEOR d.B16, d.B16, d.B16

// Adds x times each of V4 to V7 to four sums.
#define ROW(x, a, b, c, d) \
	VFMLA V4.D2, x.D2, a.D2; VFMLA V5.D2, x.D2, b.D2; VFMLA V6.D2, x.D2, c.D2; VFMLA V7.D2, x.D2, d.D2

// Adds both lanes of a vector, whose low lane is f, to a number in memory.
#define ADDLANES(v, f, at) \
	VDUP v.D[1], V0.D2; FMOVD at, F1; FADDD f, F0, F0; FADDD F1, F0, F0; FMOVD F0, at

// func gramPanelNEON(sums *float64, stride int, block, panel *float64, tiles, vectors int)
TEXT ·gramPanelNEON(SB), NOSPLIT, $0-48
	MOVD sums+0(FP), R0
	MOVD stride+8(FP), R1
	MOVD block+16(FP), R2
	MOVD panel+24(FP), R3
	MOVD tiles+32(FP), R4
	LSL  $3, R1

tile:
	ZERO4(V16, V17, V18, V19)
	ZERO4(V20, V21, V22, V23)
	ZERO4(V24, V25, V26, V27)
	ZERO4(V28, V29, V30, V31)
	MOVD R2, R5
	MOVD R3, R6
	MOVD vectors+40(FP), R7

rows:
	FMOVQ (R5), F0
	FMOVQ COLUMN(R5), F1
	FMOVQ (2*COLUMN)(R5), F2
	FMOVQ (3*COLUMN)(R5), F3
	FMOVQ (R6), F4
	FMOVQ COLUMN(R6), F5
	FMOVQ (2*COLUMN)(R6), F6
	FMOVQ (3*COLUMN)(R6), F7
	ROW(V0, V16, V17, V18, V19)
	ROW(V1, V20, V21, V22, V23)
	ROW(V2, V24, V25, V26, V27)
	ROW(V3, V28, V29, V30, V31)
	ADD   $16, R5
	ADD   $16, R6
	SUBS  $1, R7
	BNE   rows

	ADDLANES(V16, F16, 0(R0)); ADDLANES(V17, F17, 8(R0)); ADDLANES(V18, F18, 16(R0)); ADDLANES(V19, F19, 24(R0))
	ADD R1, R0
	ADDLANES(V20, F20, 0(R0)); ADDLANES(V21, F21, 8(R0)); ADDLANES(V22, F22, 16(R0)); ADDLANES(V23, F23, 24(R0))
	ADD R1, R0
	ADDLANES(V24, F24, 0(R0)); ADDLANES(V25, F25, 8(R0)); ADDLANES(V26, F26, 16(R0)); ADDLANES(V27, F27, 24(R0))
	ADD R1, R0
	ADDLANES(V28, F28, 0(R0)); ADDLANES(V29, F29, 8(R0)); ADDLANES(V30, F30, 16(R0)); ADDLANES(V31, F31, 24(R0))
	ADD R1, R0
	ADD  $(4*COLUMN), R2
	SUBS $1, R4
	BNE  tile
	RET

// func addDotsNEON(sums, block, v *float64, columns int)
TEXT ·addDotsNEON(SB), NOSPLIT, $0-32
	MOVD sums+0(FP), R0
	MOVD block+8(FP), R1
	MOVD columns+24(FP), R3

column:
	ZERO4(V16, V17, V18, V19)
	MOVD v+16(FP), R2
	MOVD $(COLUMN/64), R4

rows:
	VLD1.P 64(R1), [V0.D2, V1.D2, V2.D2, V3.D2]
	VLD1.P 64(R2), [V4.D2, V5.D2, V6.D2, V7.D2]
	VFMLA  V0.D2, V4.D2, V16.D2
	VFMLA  V1.D2, V5.D2, V17.D2
	VFMLA  V2.D2, V6.D2, V18.D2
	VFMLA  V3.D2, V7.D2, V19.D2
	SUBS   $1, R4
	BNE    rows

	ADDLANES(V16, F16, (R0)); ADDLANES(V17, F17, (R0)); ADDLANES(V18, F18, (R0)); ADDLANES(V19, F19, (R0))
	ADD  $8, R0
	SUBS $1, R3
	BNE  column
	RET

// func combineNEON(dst, block, coefficients *float64, columns, strips int)
TEXT ·combineNEON(SB), NOSPLIT, $0-40
	MOVD dst+0(FP), R0
	MOVD block+8(FP), R1
	MOVD strips+32(FP), R4

strip:
	ZERO4(V16, V17, V18, V19)
	ZERO4(V20, V21, V22, V23)
	MOVD R1, R5
	MOVD coefficients+16(FP), R2
	MOVD columns+24(FP), R3

column:
	VLD1R.P 8(R2), [V0.D2]
	VLD1.P  64(R5), [V4.D2, V5.D2, V6.D2, V7.D2]
	ROW(V0, V16, V17, V18, V19)
	VLD1    (R5), [V4.D2, V5.D2, V6.D2, V7.D2]
	ROW(V0, V20, V21, V22, V23)
	ADD     $(COLUMN-64), R5
	SUBS    $1, R3
	BNE     column

	VST1.P [V16.D2, V17.D2, V18.D2, V19.D2], 64(R0)
	VST1.P [V20.D2, V21.D2, V22.D2, V23.D2], 64(R0)
	ADD    $128, R1
	SUBS   $1, R4
	BNE    strip
	RET

// func scaleRowsNEON(dst, block, factors *float64, columns, strips int)
TEXT ·scaleRowsNEON(SB), NOSPLIT, $0-40
	MOVD dst+0(FP), R0
	MOVD block+8(FP), R1
	MOVD factors+16(FP), R2
	MOVD strips+32(FP), R4
	LSL  $1, R4

half:
	VLD1.P 64(R2), [V0.D2, V1.D2, V2.D2, V3.D2]
	MOVD   R1, R5
	MOVD   R0, R6
	MOVD   columns+24(FP), R3

column:
	ZERO4(V16, V17, V18, V19)
	VLD1  (R5), [V4.D2, V5.D2, V6.D2, V7.D2]
	VFMLA V0.D2, V4.D2, V16.D2
	VFMLA V1.D2, V5.D2, V17.D2
	VFMLA V2.D2, V6.D2, V18.D2
	VFMLA V3.D2, V7.D2, V19.D2
	VST1  [V16.D2, V17.D2, V18.D2, V19.D2], (R6)
	ADD   $COLUMN, R5
	ADD   $COLUMN, R6
	SUBS  $1, R3
	BNE   column

	ADD  $64, R0
	ADD  $64, R1
	SUBS $1, R4
	BNE  half
	RET
