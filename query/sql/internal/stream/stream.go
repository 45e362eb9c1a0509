// Package stream sorts, groups and thins out rows in bounded memory.
//
// Invariants:
//  1. A stream holds about its budget, and spills the rest to temporary files.
//     The rows that it yields are the same whether it spills or not.
//  2. What a stream keeps it copies, since a value may point into a page and
//     would hold all of that page in memory.
//  3. A stream can be opened again once it is closed.
package stream

import (
	"context"

	"github.com/rhumbdb/rhumb/internal/extsort"
	"github.com/rhumbdb/rhumb/query"
	"github.com/rhumbdb/rhumb/vfs"
)

// Stream yields rows, each time that it is opened.
type Stream interface {
	Open() error

	// Next returns a row that is valid until the next call, or nil at the
	// end. It is not called after the end or an error.
	Next() ([]query.Value, error)

	// Close may be called at any time, and more than once.
	Close()
}

// Budget is what a stream may use.
type Budget struct {
	Bytes   int
	Temp    func() (vfs.File, error)
	Context context.Context
}

// half is the share of a stream's own tables; its sorter has the other.
func (b Budget) half() int { return b.Bytes / 2 }

// entryBytes is about what an entry of a map or a list costs besides its data.
const entryBytes = 64

// spill is a sorter that is made when it is first needed.
type spill struct {
	sorter *extsort.Sorter
	sorted *extsort.Iterator
}

func (s *spill) add(b Budget, key, value []byte) error {
	if s.sorter == nil {
		s.sorter = extsort.New(b.Temp, b.half()).WithContext(b.Context)
	}
	return s.sorter.Add(key, value)
}

// next ends the input, if need be, and moves sorted to the next pair.
func (s *spill) next() (ok bool, err error) {
	if s.sorter == nil {
		return false, nil
	}
	if s.sorted == nil {
		if s.sorted, err = s.sorter.Sort(); err != nil {
			return false, err
		}
	}
	return s.sorted.Next(), s.sorted.Err()
}

func (s *spill) close() {
	if s.sorter != nil {
		s.sorter.Close()
	}
	*s = spill{}
}

// Each opens s, calls visit with each row until it returns false, and closes s.
func Each(s Stream, visit func(row []query.Value) (more bool, err error)) error {
	defer s.Close()
	if err := s.Open(); err != nil {
		return err
	}
	for {
		row, err := s.Next()
		if row == nil {
			return err
		}
		if more, err := visit(row); !more || err != nil {
			return err
		}
	}
}

func appendKeys(dst []byte, values []query.Value) []byte {
	for _, v := range values {
		dst = v.AppendKey(dst)
	}
	return dst
}
