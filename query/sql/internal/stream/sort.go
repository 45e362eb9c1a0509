package stream

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/rhumbdb/rhumb/query"
)

// SortKey is a column to sort by. NULLs come last in either direction,
// unless NullsFirst is set.
type SortKey struct {
	Column                 int
	Descending, NullsFirst bool
}

func (k SortKey) append(dst []byte, v query.Value) []byte {
	switch {
	case v.IsNull() && k.NullsFirst:
		return append(dst, 0)
	case v.IsNull():
		return append(dst, 2)
	}
	start := len(dst) + 1
	dst = v.AppendKey(append(dst, 1))
	if k.Descending {
		for i := start; i < len(dst); i++ {
			dst[i] = ^dst[i]
		}
	}
	return dst
}

// Sort orders its input, and keeps rows that tie as they came.
type Sort struct {
	Input  Stream
	Budget Budget
	Keys   []SortKey
	Width  int // how many columns to yield; the rest are only keys

	// Presorted says that the input is in order of the first key already, so
	// that only each run of ties is sorted and the output streams.
	Presorted bool

	// Keep, if it is above 0, is the most rows that will be taken.
	Keep int64

	pending []query.Value // the first row of the next run
	ended   bool
	entries []sortEntry
	arrived int64
	size    int
	bar     []byte // no key from this one on is among the first Keep
	spill   spill
	scratch []byte
	row     []query.Value
}

type sortEntry struct {
	data    []byte // the key, then the row
	split   int
	arrival int64
}

func (e sortEntry) key() []byte { return e.data[:e.split] }

// heldRows bounds the rows that are sorted at a stroke, unable to be cancelled.
const heldRows = 1 << 15

// Open implements [Stream].
func (s *Sort) Open() error {
	s.pending, s.ended = nil, false
	if s.row == nil {
		s.row = make([]query.Value, s.Width)
	}
	return s.Input.Open()
}

// Next implements [Stream].
func (s *Sort) Next() ([]query.Value, error) {
	for {
		if len(s.entries) > 0 {
			e := s.entries[0]
			s.entries = s.entries[1:]
			return unpackRow(e.data[e.split:], s.row)
		}
		switch ok, err := s.spill.next(); {
		case ok:
			return unpackRow(s.spill.sorted.Value(), s.row)
		case err != nil || s.ended:
			return nil, err
		}
		if err := s.readRun(); err != nil {
			return nil, err
		}
	}
}

func unpackRow(data []byte, row []query.Value) ([]query.Value, error) {
	if _, err := unpack(data, row); err != nil {
		return nil, err
	}
	return row, nil
}

func (s *Sort) readRun() (err error) {
	s.spill.close()
	s.size, s.bar = 0, nil
	var lead query.Value
	for first := true; ; first = false {
		if s.pending == nil {
			if s.pending, err = s.Input.Next(); s.pending == nil {
				s.ended = true
				break
			}
		}
		if v := s.pending[s.Keys[0].Column]; first {
			lead = v
		} else if s.Presorted && v.Order(lead) != 0 {
			break
		}
		if err := s.add(s.pending); err != nil {
			return err
		}
		s.pending = nil
	}
	s.trim()
	return err
}

func (s *Sort) add(row []query.Value) error {
	data := s.scratch[:0]
	for _, k := range s.Keys {
		data = k.append(data, row[k.Column])
	}
	split := len(data)
	if s.scratch = data; s.bar != nil && bytes.Compare(data, s.bar) >= 0 {
		return nil
	}
	s.scratch = pack(data, row[:s.Width]...)
	if s.spill.sorter != nil {
		return s.spill.add(s.Budget, s.scratch[:split], s.scratch[split:])
	}
	s.arrived++
	s.entries = append(s.entries, sortEntry{slices.Clone(s.scratch), split, s.arrived})
	s.size += len(s.scratch) + entryBytes
	if s.Keep > 0 && int64(len(s.entries))/2 > s.Keep {
		s.trim()
	}
	if s.size <= s.Budget.half() && len(s.entries) < heldRows {
		return nil
	}
	for _, e := range s.entries {
		if err := s.spill.add(s.Budget, e.key(), e.data[e.split:]); err != nil {
			return err
		}
	}
	s.entries = nil
	return nil
}

// trim sorts the rows in memory, and drops those that will not be taken.
func (s *Sort) trim() {
	slices.SortFunc(s.entries, func(a, b sortEntry) int {
		return cmp.Or(bytes.Compare(a.key(), b.key()), cmp.Compare(a.arrival, b.arrival))
	})
	if s.Keep <= 0 || int64(len(s.entries)) <= s.Keep {
		return
	}
	for _, e := range s.entries[s.Keep:] {
		s.size -= len(e.data) + entryBytes
	}
	s.entries = slices.Delete(s.entries, int(s.Keep), len(s.entries))
	s.bar = s.entries[s.Keep-1].key()
}

// Close implements [Stream].
func (s *Sort) Close() {
	s.entries = nil
	s.spill.close()
	s.Input.Close()
}
