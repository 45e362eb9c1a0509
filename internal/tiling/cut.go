package tiling

import (
	"fmt"
	"math"
	"slices"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
)

// Cut reorders the range from..to so that the entries before at come before
// the others, along the axis on which the range is wider. It returns that
// axis, and the least key of the second part. Neither part may be empty.
//
// It is a quickselect, on the file for as long as the range exceeds memory.
func (s *Set) Cut(from, at, to int64) (Axis, Key, error) {
	if err := s.sample(from, to, 48); err != nil {
		return 0, Key{}, err
	}
	spread := geo.EmptyBox()
	for _, k := range s.keys {
		spread = spread.Union(geo.Point{X: k.Major, Y: k.Minor}.Box())
	}
	axis := Wider(spread)
	for {
		pivot, err := s.pivot(from, at, to, axis)
		if err != nil {
			return 0, Key{}, err
		}
		middle, err := s.partition(from, to, axis, pivot)
		switch {
		case err != nil:
			return 0, Key{}, err
		case middle == from: // so the pivot equals a sample below it
			return 0, Key{}, fmt.Errorf("bulk load: %w: an entry is given twice", index.ErrInvalid)
		case middle == at:
			return axis, pivot, nil
		case middle < at:
			from = middle
		default:
			to = middle
		}
	}
}

// pivot returns a key that is likely to lie near at, on the side of the
// range's middle, so that the part left to search is small. It is never the
// least of the samples, so each partition makes progress.
func (s *Set) pivot(from, at, to int64, axis Axis) (Key, error) {
	size := float64(to - from)
	if err := s.sample(from, to, max(3, int64(math.Sqrt(size)/2))); err != nil {
		return Key{}, err
	}
	for i, k := range s.keys {
		s.keys[i] = k.Along(axis)
	}
	slices.SortFunc(s.keys, Key.Compare)
	n := float64(len(s.keys))
	rank, margin := float64(at-from)/size*n, math.Sqrt(n)/2
	rank += min(max(n/2-rank, -margin), margin)
	return s.keys[min(max(int(rank), 1), len(s.keys)-1)], nil
}

// sample sets keys to those along X of one entry from each of n equal parts
// of a range.
func (s *Set) sample(from, to, n int64) error {
	entries, err := s.inMemory(from, to)
	if err != nil {
		return err
	}
	n = min(n, to-from)
	stride := (to - from) / n
	s.keys = s.keys[:0]
	var one [1]index.Entry
	for i := range n {
		s.seed = s.seed*6364136223846793005 + 1442695040888963407
		at := i*stride + int64(s.seed>>32*uint64(stride)>>32)
		if entries != nil {
			one[0] = entries[at]
		} else if err := s.read(one[:], from+at); err != nil {
			return err
		}
		s.keys = append(s.keys, s.order.Key(&one[0]))
	}
	return nil
}

// inMemory returns a range if it fits. If not, it brings the file up to date.
func (s *Set) inMemory(from, to int64) ([]index.Entry, error) {
	if to-from > int64(s.memory) {
		return nil, s.flush()
	}
	return s.Entries(from, to)
}

// partition moves the entries that come before pivot to the front of the
// range, and returns where the others start.
func (s *Set) partition(from, to int64, axis Axis, pivot Key) (int64, error) {
	entries, err := s.inMemory(from, to)
	if err != nil || entries != nil {
		return from + int64(s.order.partition(entries, axis, pivot)), err
	}

	// A block is held back from each end, which leaves gaps there. Reading
	// the next block beside the smaller gap makes each a block wide at least,
	// so that block can be written out whichever way it divides.
	size := int64(min(s.memory/3, 4*ioEntries))
	held, block := s.window[:2*size], s.window[2*size:3*size]
	unread, unreadEnd := from+size, to-size
	if err := s.read(held[:size], from); err != nil {
		return 0, err
	}
	if err := s.read(held[size:], unreadEnd); err != nil {
		return 0, err
	}
	place := func(entries []index.Entry) error {
		n := s.order.partition(entries, axis, pivot)
		if err := s.write(entries[:n], from); err != nil {
			return err
		}
		from, to = from+int64(n), to-int64(len(entries)-n)
		return s.write(entries[n:], to)
	}
	for unread < unreadEnd {
		n, at := min(size, unreadEnd-unread), unread
		if unread-from <= to-unreadEnd {
			unread += n
		} else {
			unreadEnd -= n
			at = unreadEnd
		}
		if err := s.read(block[:n], at); err != nil {
			return 0, err
		}
		if err := place(block[:n]); err != nil {
			return 0, err
		}
	}
	err = place(held)
	return from, err
}

// Halve returns where to cut a range that is to become the given number of
// equal parts, so that parts/2 of them lie before the cut.
func Halve(from, to, parts int64) int64 {
	size, first := to-from, parts/2
	return from + size/parts*first + size%parts*first/parts
}
