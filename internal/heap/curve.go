package heap

import (
	"math"

	"github.com/rhumbdb/rhumb/geo"
)

// Key returns the place of a box's centre along a curve that fills the whole
// plane, or 0 for an empty box. A collection's extent is not known beforehand,
// so the curve needs none: it takes each quadrant in shells that double in
// size, and within a shell follows Hilbert's curve on 2^24 cells a side.
func Key(b geo.Box) uint64 {
	if b.IsEmpty() {
		return 0
	}
	c := b.Center()
	x, y := math.Float64bits(c.X), math.Float64bits(c.Y)
	shell := max(x>>52&0x7ff, y>>52&0x7ff)
	return 1<<63 | x>>63<<62 | y>>63<<61 | shell<<50 | hilbert(cellOf(x, shell), cellOf(y, shell))
}

// cellOf returns the top 24 bits of a float's magnitude, scaled to a shell.
func cellOf(bits, shell uint64) uint32 {
	return uint32((bits&(1<<52-1) | 1<<52) >> (29 + shell - bits>>52&0x7ff))
}

func hilbert(x, y uint32) (d uint64) {
	var turn uint16
	for shift := 20; shift >= 0; shift -= 4 {
		step := hilbertSteps[turn<<8|uint16(x>>shift&15)<<4|uint16(y>>shift&15)]
		d, turn = d<<8|uint64(step&0xff), step>>8
	}
	return d
}

// hilbertSteps takes the curve four levels down at once. It maps a turn and
// four bits of x and y to the next turn and eight bits of distance. A turn's
// bit 0 swaps the axes, and its bit 1 reverses both.
var hilbertSteps = func() (steps [4 << 8]uint16) {
	for i := range steps {
		turn, d := i>>8, 0
		for bit := 3; bit >= 0; bit-- {
			x, y := i>>(4+bit)&1^turn>>1, i>>bit&1^turn>>1
			if turn&1 != 0 {
				x, y = y, x
			}
			if d = d<<2 | 3*x ^ y; y == 0 {
				turn ^= 1 | x<<1
			}
		}
		steps[i] = uint16(turn<<8 | d)
	}
	return steps
}()
