package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"

	"github.com/rhumbdb/rhumb/btree"
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
)

// The grid has 2^16 by 2^16 cells around the origin, and those on its edge
// reach to infinity. The cell's size is a power of two, so cell edges are exact.
const (
	cellSize = 8
	axisBits = 16
	middle   = 1 << (axisBits - 1)

	// large is the cell of every box that is too big for the others.
	large = 1 << (2 * axisBits)
)

var plane = geo.Box{MinX: math.Inf(-1), MinY: math.Inf(-1), MaxX: math.Inf(1), MaxY: math.Inf(1)}

// cellOf returns the number of the cell of b's lower corner, in Z-order, if b
// ends by the next column and row.
func cellOf(b geo.Box) uint64 {
	x, y := line(b.MinX), line(b.MinY)
	if line(b.MaxX) > x+1 || line(b.MaxY) > y+1 {
		return large
	}
	var cell uint64
	for bit := range axisBits {
		cell |= (x>>bit&1)<<(2*bit) | (y>>bit&1)<<(2*bit+1)
	}
	return cell
}

// line returns the column or row of a coordinate.
func line(v float64) uint64 {
	return uint64(min(max(math.Floor(math.Floor(v)/cellSize)+middle, 0), 2*middle-1))
}

// cover returns a box that covers the entries of a node. The cells between
// two numbers all lie in the square that those numbers' common bits name.
func cover(n btree.Node) geo.Box {
	var from, to [8]byte
	copy(from[:], n.From)
	copy(to[copy(to[:], n.To):], bytes.Repeat([]byte{0xff}, 8))
	first, last := binary.BigEndian.Uint64(from[:]), binary.BigEndian.Uint64(to[:])
	if last >= large {
		return plane
	}
	free := (bits.Len64(first^last) + 1) / 2
	var x, y uint64
	for bit := free; bit < axisBits; bit++ {
		x, y = x|(first>>(2*bit)&1)<<bit, y|(first>>(2*bit+1)&1)<<bit
	}
	reach := uint64(1)<<free + 1
	return geo.Box{MinX: edge(x), MinY: edge(y), MaxX: edge(x + reach), MaxY: edge(y + reach)}
}

// edge returns where a column or row starts.
func edge(line uint64) float64 {
	switch {
	case line == 0:
		return math.Inf(-1)
	case line >= 2*middle:
		return math.Inf(1)
	}
	return (float64(line) - middle) * cellSize
}

// An entry is one pair. Its key is the cell and the Ref, big-endian, so that
// a delete goes straight to it however full its cell is. Its value is the box.
const keySize, valueSize = 16, 32

func encode(e index.Entry) btree.Pair {
	p := btree.Pair{Key: binary.BigEndian.AppendUint64(make([]byte, 0, keySize), cellOf(e.Box))}
	p.Key = binary.BigEndian.AppendUint64(p.Key, uint64(e.Ref))
	for _, v := range [...]float64{e.Box.MinX, e.Box.MinY, e.Box.MaxX, e.Box.MaxY} {
		p.Value = binary.LittleEndian.AppendUint64(p.Value, math.Float64bits(v))
	}
	return p
}

// decode trusts nothing: a page may hold any bytes.
func decode(p btree.Pair) (index.Entry, error) {
	if len(p.Key) != keySize || len(p.Value) != valueSize {
		return index.Entry{}, fmt.Errorf("grid: %w: a pair of %d and %d bytes", pager.ErrCorrupt, len(p.Key), len(p.Value))
	}
	v := func(i int) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(p.Value[8*i:])) }
	box := geo.Box{MinX: v(0), MinY: v(1), MaxX: v(2), MaxY: v(3)}
	return index.Entry{Box: box, Ref: index.Ref(binary.BigEndian.Uint64(p.Key[8:]))}, nil
}
