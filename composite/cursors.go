package composite

import (
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/extsort"
	"github.com/rhumbdb/rhumb/iostat"
	"github.com/rhumbdb/rhumb/pager"
)

func newSorter(tx *pager.Tx, budget int) *extsort.Sorter {
	return extsort.New(tx.Temp, budget).WithContext(tx.Context())
}

// stream is a source of one item at a time, so an item may point into memory
// that the next one reuses.
type stream[T any] struct {
	next  func() (item T, ok bool, err error)
	close func()
	item  [1]T
}

func (s *stream[T]) Fill() ([]T, error) {
	item, ok, err := s.next()
	if !ok {
		return nil, err
	}
	s.item[0] = item
	return s.item[:], nil
}

func (s *stream[T]) Stats() iostat.Counts { return iostat.Counts{} }
func (s *stream[T]) Close()               { s.close() }

// replay yields a sorter's pairs, in order. It leaves the sorter open.
func replay[T any](sorter *extsort.Sorter, decode func(key, value []byte) T) *index.Cursor[T] {
	it, err := sorter.Sort()
	if err != nil {
		return index.Failed[T](err)
	}
	return index.NewCursor[T](nil, &stream[T]{close: func() {}, next: func() (item T, ok bool, err error) {
		if !it.Next() {
			return item, false, it.Err()
		}
		return decode(it.Key(), it.Value()), true, nil
	}})
}

func asEntries(hits *index.Cursor[index.Hit]) *index.Cursor[index.Entry] {
	return index.NewCursor[index.Entry](nil, &stream[index.Entry]{close: hits.Close, next: func() (index.Entry, bool, error) {
		ok := hits.Next()
		return index.Entry{Box: hits.Item().Box, Ref: hits.Item().Ref}, ok, hits.Err()
	}})
}
