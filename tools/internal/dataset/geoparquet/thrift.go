package geoparquet

import (
	"encoding/binary"
	"errors"

	"github.com/parquet-go/parquet-go/encoding/thrift"
)

// decodeThrift decodes the struct that data begins with, and returns its size.
// The library allocates a list on the word of its count, and running out of
// memory cannot be recovered from, so every element is first seen to be there.
func decodeThrift[T any](data []byte, into *T) (int, error) {
	w := thriftWalker{rest: data}
	if w.value(thriftStruct, 0); w.failed {
		return 0, errors.New("its Thrift data is cut short or malformed")
	}
	size := len(data) - len(w.rest)
	return size, thrift.Unmarshal(new(thrift.CompactProtocol), data[:size], into)
}

// The types of Thrift's compact protocol.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	thriftMap // Parquet has none.
	thriftStruct
)

// A thriftWalker steps over values. Each takes a byte or more, or fails.
type thriftWalker struct {
	rest   []byte
	failed bool
}

func (w *thriftWalker) skip(n uint64) {
	if w.failed = w.failed || n > uint64(len(w.rest)); !w.failed {
		w.rest = w.rest[n:]
	}
}

// nibbles reads a byte as its high and low halves.
func (w *thriftWalker) nibbles() (high, low byte) {
	if len(w.rest) > 0 {
		high, low = w.rest[0]>>4, w.rest[0]&15
	}
	w.skip(1)
	return high, low
}

func (w *thriftWalker) varint() uint64 {
	v, n := binary.Uvarint(w.rest)
	w.failed = w.failed || n <= 0
	w.skip(uint64(n))
	return v
}

func (w *thriftWalker) value(typ byte, depth int) {
	w.failed = w.failed || depth > 32
	switch typ {
	case thriftTrue, thriftFalse, thriftByte:
		w.skip(1)
	case thriftInt16, thriftInt32, thriftInt64:
		w.varint()
	case thriftDouble:
		w.skip(8)
	case thriftBinary:
		w.skip(w.varint())
	case thriftList, thriftSet:
		short, element := w.nibbles()
		n := uint64(short)
		if short == 15 {
			n = w.varint()
		}
		for ; n > 0 && !w.failed; n-- {
			w.value(element, depth+1)
		}
	case thriftStruct:
		w.fields(depth)
	default:
		w.failed = true
	}
}

func (w *thriftWalker) fields(depth int) {
	for !w.failed {
		step, typ := w.nibbles()
		if typ == 0 {
			w.failed = w.failed || step != 0
			return
		}
		if step == 0 { // The field's id follows in full.
			w.varint()
		}
		if typ > thriftFalse { // A boolean field is its type alone.
			w.value(typ, depth+1)
		}
	}
}
