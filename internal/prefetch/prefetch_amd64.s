//go:build !purego

#include "textflag.h"

// func Lines(p *byte, n int)
TEXT ·Lines(SB), NOSPLIT, $0-16
	MOVQ  p+0(FP), AX
	MOVQ  n+8(FP), BX
	TESTQ AX, AX
	JZ    done

next:
	PREFETCHT0 (AX)
	ADDQ       $64, AX
	SUBQ       $1, BX
	JG         next

done:
	RET
