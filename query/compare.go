package query

import (
	"cmp"
	"encoding/binary"
	"math"
	"strings"
)

// Compare orders v and o as a condition does. Numbers compare exactly, text
// by its bytes, and a number with text that spells one as numbers. For NULL,
// and for other values of unlike kinds, ok is false and the condition is NULL.
func (v Value) Compare(o Value) (order int, ok bool) {
	switch {
	case v.kind == o.kind:
		ok = v.kind != KindNull
	case v.isNumber():
		o, ok = o.Number()
	case o.isNumber():
		v, ok = v.Number()
	}
	if !ok {
		return 0, false
	}
	return v.Order(o), true
}

// Order is the order of sorting, in which any two values compare: booleans,
// numbers, text, JSON, geometries, and NULL last.
func (v Value) Order(o Value) int {
	if order := cmp.Compare(v.rank(), o.rank()); order != 0 {
		return order
	}
	switch v.kind {
	case KindInt, KindFloat:
		return cmp.Or(cmp.Compare(v.Float(), o.Float()), cmp.Compare(v.excess(), o.excess()))
	case KindText, KindJSON, KindGeometry:
		return strings.Compare(v.bytes(), o.bytes())
	}
	return cmp.Compare(v.bits, o.bits)
}

func (v Value) rank() byte {
	return [...]byte{KindBool: 1, KindInt: 2, KindFloat: 2, KindText: 3, KindJSON: 4, KindGeometry: 5, KindNull: 6}[v.kind]
}

func (v Value) bytes() string {
	if v.kind == KindGeometry {
		return v.shape.RawWKB()
	}
	return v.text
}

// excess is what an integer loses as a float64: at most 512 either way.
func (v Value) excess() int64 {
	if v.kind != KindInt {
		return 0
	}
	if f := v.Float(); f < 0x1p63 {
		return v.Int() - int64(f)
	}
	return v.Int() - math.MaxInt64 - 1
}

// AppendKey appends bytes that sort as [Value.Order] does. No key is the start
// of another, so keys may be joined, or inverted for a descending order.
func (v Value) AppendKey(dst []byte) []byte {
	dst = append(dst, v.rank())
	switch v.kind {
	case KindNull:
		return dst
	case KindBool:
		return append(dst, byte(v.bits))
	case KindInt, KindFloat:
		bits := math.Float64bits(v.Float())
		if v.Float() < 0 {
			bits = ^bits
		} else {
			bits |= 1 << 63 // which also makes one key of -0 and 0
		}
		dst = binary.BigEndian.AppendUint64(dst, bits)
		return binary.BigEndian.AppendUint16(dst, uint16(v.excess()+1<<15))
	}
	// A zero byte is written 00 FF, and the end 00 00.
	rest, more := v.bytes(), true
	for more {
		var run string
		run, rest, more = strings.Cut(rest, "\x00")
		dst = append(append(dst, run...), 0, 0xff)
	}
	dst[len(dst)-1] = 0
	return dst
}
