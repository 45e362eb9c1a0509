package tiling

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/vfs"
)

const (
	// Memory is the usual number of entries that a Set keeps in memory: 40 MiB.
	Memory = 1 << 20

	// In the file an entry is minX, minY, maxX, maxY and Ref, little-endian.
	entrySize = 40
	ioEntries = 4096 // in one read or write
)

// Disk gives a Set its temporary file, and tells it to stop. A pager.Tx is one.
type Disk interface {
	Temp() (vfs.File, error)
	Err() error
}

// Set is a sequence of entries that can be cut.
type Set struct {
	order  Order
	disk   Disk
	memory int
	count  int64

	window []index.Entry // the entries from base on; newer than the file's
	base   int64
	file   vfs.File // nil while the window holds everything
	bytes  []byte

	keys []Key
	seed uint64
}

// New returns an empty set that keeps at most memory entries in memory, which
// must be 16 or more. Close it after use.
func New(disk Disk, order Order, memory int) *Set {
	return &Set{order: order, disk: disk, memory: memory}
}

// Len returns the number of entries.
func (s *Set) Len() int64 { return s.count }

// Close frees the temporary file.
func (s *Set) Close() {
	if s.file != nil {
		_ = s.file.Close() // nothing in it is wanted
	}
}

// Fill drains a cursor into an empty set, and shows each entry to see. It
// refuses an entry that may not be stored.
func (s *Set) Fill(entries *index.Cursor[index.Entry], see func(geo.Box)) error {
	for entries.Next() {
		e := entries.Item()
		if err := e.Check(); err != nil {
			return err
		}
		see(e.Box)
		if len(s.window) == s.memory {
			if err := s.flush(); err != nil {
				return err
			}
			s.base = s.count
		}
		if n := len(s.window); n == cap(s.window) {
			s.window = append(make([]index.Entry, 0, min(4*n+64, s.memory)), s.window...)
		}
		s.window = append(s.window, e)
		s.count++
	}
	return entries.Err()
}

// Entries returns the range from..to, which must fit in memory. The slice is
// valid until the set's next call, and may be reordered.
func (s *Set) Entries(from, to int64) ([]index.Entry, error) {
	if from < s.base || to > s.base+int64(len(s.window)) {
		if err := s.flush(); err != nil {
			return nil, err
		}
		s.base, s.window = from, s.window[:to-from]
		if err := s.read(s.window, from); err != nil {
			return nil, err
		}
	}
	return s.window[from-s.base : to-s.base], nil
}

// flush moves the window to the file.
func (s *Set) flush() (err error) {
	if s.file == nil {
		if s.file, err = s.disk.Temp(); err != nil {
			return fmt.Errorf("bulk load: %w", err)
		}
		s.bytes = make([]byte, ioEntries*entrySize)
	}
	err = s.write(s.window, s.base)
	s.window = s.window[:0]
	return err
}

func (s *Set) write(entries []index.Entry, at int64) error {
	for len(entries) > 0 {
		n, b := min(len(entries), ioEntries), s.bytes[:0]
		for _, e := range entries[:n] {
			for _, v := range [...]float64{e.Box.MinX, e.Box.MinY, e.Box.MaxX, e.Box.MaxY} {
				b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
			}
			b = binary.LittleEndian.AppendUint64(b, uint64(e.Ref))
		}
		if _, err := s.file.WriteAt(b, at*entrySize); err != nil {
			return fmt.Errorf("bulk load: writing a temporary file: %w", err)
		}
		entries, at = entries[n:], at+int64(n)
	}
	return s.disk.Err()
}

func (s *Set) read(entries []index.Entry, at int64) error {
	for len(entries) > 0 {
		n := min(len(entries), ioEntries)
		if got, err := s.file.ReadAt(s.bytes[:n*entrySize], at*entrySize); got < n*entrySize {
			return fmt.Errorf("bulk load: reading a temporary file: %w", err)
		}
		for i := range entries[:n] {
			b := (*[entrySize]byte)(s.bytes[i*entrySize:])
			word := func(i int) uint64 { return binary.LittleEndian.Uint64(b[8*i:]) }
			number := func(i int) float64 { return math.Float64frombits(word(i)) }
			entries[i].Box = geo.Box{MinX: number(0), MinY: number(1), MaxX: number(2), MaxY: number(3)}
			entries[i].Ref = index.Ref(word(4))
		}
		entries, at = entries[n:], at+int64(n)
	}
	return nil
}
