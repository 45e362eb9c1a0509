package rhumb

import (
	"encoding/binary"
	"unsafe"
)

// borrow returns b as a string without a copy. The string must be dropped
// before b changes.
func borrow(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// lend returns s as bytes without a copy, for a callee that only reads them.
func lend(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

func bigEndian(v uint64) []byte { return binary.BigEndian.AppendUint64(nil, v) }

// bitset is a set of record numbers or pages.
type bitset []uint64

func newBitset(size int64) bitset  { return make(bitset, size/64+1) }
func (b bitset) has(n uint64) bool { return n/64 < uint64(len(b)) && b[n/64]&(1<<(n%64)) != 0 }
func (b bitset) add(n uint64)      { b[n/64] |= 1 << (n % 64) }
