// Package overflow keeps a value that is too large for a page in a chain of
// pages, of whatever class its owner names.
//
// Invariants:
//  1. A chain never changes: it is written, read and freed whole.
//  2. Each page says how many bytes remain, and that number falls along the
//     chain, so a damaged chain can neither loop nor pass for another length.
package overflow

import (
	"encoding/binary"
	"fmt"

	"github.com/rhumbdb/rhumb/pager"
)

// A page of a chain, little-endian:
//
//	offset  size  field
//	0       24    the pager's header
//	24      4     the next page, or 0
//	28      4     the bytes of the value in this page and those after it
//	32            the bytes; in the last page, the rest is zero
const (
	nextAt = pager.HeaderSize
	leftAt = nextAt + 4
	dataAt = leftAt + 4
)

const (
	// RefSize is the size of a stored Ref: First, then Length, little-endian.
	RefSize = 8

	// MaxLength is the most that a chain holds.
	MaxLength = 1 << 30

	trimEvery = 64 // pages
)

// Ref leads to a chain. The zero Ref is the empty value, which has no pages.
type Ref struct {
	First  pager.PageID
	Length uint32
}

// Append appends the stored form of r to dst.
func (r Ref) Append(dst []byte) []byte {
	return binary.LittleEndian.AppendUint64(dst, uint64(r.First)|uint64(r.Length)<<32)
}

// ParseRef reads the first RefSize bytes of b.
func ParseRef(b []byte) Ref {
	v := binary.LittleEndian.Uint64(b)
	return Ref{pager.PageID(v), uint32(v >> 32)}
}

// PageCount returns the number of pages in the chain.
func (r Ref) PageCount(pageSize int) int64 {
	room := int64(pageSize - dataAt)
	return (int64(r.Length) + room - 1) / room
}

// Write stores value in a new chain. It trims tx as it goes, so pages that
// the caller had from tx.Write are no longer valid. A failure fails tx.
func Write(tx *pager.Tx, class *pager.Class, value []byte) (Ref, error) {
	if len(value) > MaxLength {
		return Ref{}, fmt.Errorf("a value of %d bytes: %w", len(value), pager.ErrTooLarge)
	}
	ref := Ref{Length: uint32(len(value))}
	var last []byte
	for n := 1; len(value) > 0; n++ {
		id, page, err := tx.Alloc(class)
		if err != nil {
			return Ref{}, tx.Fail(err)
		}
		if last == nil {
			ref.First = id
		} else {
			binary.LittleEndian.PutUint32(last[nextAt:], uint32(id))
		}
		if n%trimEvery == 0 {
			if page, err = trimAround(tx, class, id); err != nil {
				return Ref{}, tx.Fail(err)
			}
		}
		binary.LittleEndian.PutUint32(page[leftAt:], uint32(len(value)))
		value, last = value[copy(page[dataAt:], value):], page
	}
	return ref, nil
}

// trimAround trims tx, and returns the page that is being written afresh.
func trimAround(tx *pager.Tx, class *pager.Class, id pager.PageID) ([]byte, error) {
	if err := tx.Trim(); err != nil {
		return nil, err
	}
	return tx.Write(id, class)
}

// Read appends the chain's value to dst. It reads through r, which counts
// record pages, or if r is nil through tx.
func Read(tx *pager.Tx, r *pager.Reader, class *pager.Class, ref Ref, dst []byte) ([]byte, error) {
	err := walk(tx, r, class, ref, func(id pager.PageID, data []byte) error {
		// Room is made only once the first page has vouched for the length.
		if id == ref.First && cap(dst)-len(dst) < int(ref.Length) {
			dst = append(make([]byte, 0, len(dst)+int(ref.Length)), dst...)
		}
		dst = append(dst, data...)
		return nil
	})
	return dst, err
}

// Pages checks the chain, and calls visit for each page, which it may free.
func Pages(tx *pager.Tx, class *pager.Class, ref Ref, visit func(pager.PageID) error) error {
	return walk(tx, nil, class, ref, func(id pager.PageID, _ []byte) error { return visit(id) })
}

// Free frees the chain's pages. A failure fails tx.
func Free(tx *pager.Tx, class *pager.Class, ref Ref) error {
	if err := Pages(tx, class, ref, tx.Free); err != nil {
		return tx.Fail(err)
	}
	return nil
}

func walk(tx *pager.Tx, r *pager.Reader, class *pager.Class, ref Ref, visit func(pager.PageID, []byte) error) error {
	if ref.Length > MaxLength || ref.PageCount(tx.PageSize()) > int64(tx.PageCount()) {
		return tx.Corrupt(ref.First, "a value of %d bytes cannot start here", ref.Length)
	}
	for id, left := ref.First, ref.Length; left > 0; {
		var page []byte
		var err error
		if r != nil {
			page, err = r.Record(id, class)
		} else {
			page, err = tx.Read(id, class)
		}
		if err != nil {
			return err
		}
		if got := binary.LittleEndian.Uint32(page[leftAt:]); got != left {
			return tx.Corrupt(id, "%d bytes of a large value remain, want %d", got, left)
		}
		n := min(left, uint32(len(page)-dataAt))
		next := pager.PageID(binary.LittleEndian.Uint32(page[nextAt:]))
		if left -= n; (left == 0) != (next == 0) {
			return tx.Corrupt(id, "a large value has %d bytes to come, and next page %d", left, next)
		}
		if err := visit(id, page[dataAt:dataAt+n]); err != nil {
			return err
		}
		id = next
	}
	return nil
}
