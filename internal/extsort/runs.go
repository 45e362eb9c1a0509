package extsort

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/rhumbdb/rhumb/vfs"
)

// A run is a series of blocks, little-endian:
//
//	offset  size  field
//	0       8     xxhash of bytes 8 to the end, XOR the block's place in the file
//	8       4     the size of the run's next block, or 0
//	12            whole pairs, at least one
//
// The first block's size is kept in memory, so each block takes one read, and
// no size is believed before it is checked.
const blockHeader = 12

// run is the place and size of a run's next block.
type run struct {
	offset int64
	size   int
}

// runFile is a temporary file of sorted runs, in order of arrival.
type runFile struct {
	file      vfs.File
	end       int64
	runs      []run
	blockSize int // a block ends once it is this large
	largest   int // the size of the largest block
	blocks    [2][]byte
}

func (s *Sorter) newRunFile() (*runFile, error) {
	file, err := s.temp()
	if err != nil {
		return nil, fmt.Errorf("extsort: making a temporary file: %w", err)
	}
	size := min(max(s.budget/256, 2<<10), 128<<10)
	return &runFile{file: file, blockSize: size, largest: size}, nil
}

// appendRun drains it into a new run. It writes a block behind, to know the
// size of the next.
func (f *runFile) appendRun(it *Iterator) error {
	var header [blockHeader]byte
	held, block := f.blocks[0][:0], f.blocks[1]
	for more := true; more || len(held) > 0; held, block = block, held {
		block = append(block[:0], header[:]...)
		for more && len(block) < f.blockSize {
			if more = it.Next(); more {
				block = encode(block, it.key, it.value)
			}
		}
		if it.err != nil {
			return it.err
		}
		if len(block) == blockHeader {
			block = block[:0]
		}
		if len(held) == 0 {
			f.runs = append(f.runs, run{f.end, len(block)})
		} else if err := f.writeBlock(held, len(block)); err != nil {
			return err
		}
	}
	f.blocks = [2][]byte{held, block}
	return nil
}

func (f *runFile) writeBlock(block []byte, nextSize int) error {
	binary.LittleEndian.PutUint32(block[8:], uint32(nextSize))
	binary.LittleEndian.PutUint64(block, xxhash.Sum64(block[8:])^uint64(f.end))
	if _, err := f.file.WriteAt(block, f.end); err != nil {
		return fmt.Errorf("extsort: writing a temporary file: %w", err)
	}
	f.end += int64(len(block))
	f.largest = max(f.largest, len(block))
	return nil
}

// runReader is at one pair of a run.
type runReader struct {
	run
	order       int // of the run among those merged
	block, rest []byte
	prefix      uint64
	key, value  []byte
}

func (r *runReader) advance(file vfs.File) (bool, error) {
	if len(r.rest) == 0 {
		if r.size == 0 {
			return false, nil
		}
		r.block = slices.Grow(r.block[:0], r.size)[:r.size]
		if n, err := file.ReadAt(r.block, r.offset); n < r.size {
			return false, fmt.Errorf("extsort: reading a temporary file at byte %d: %w", r.offset, err)
		}
		if binary.LittleEndian.Uint64(r.block) != xxhash.Sum64(r.block[8:])^uint64(r.offset) {
			return false, fmt.Errorf("extsort: %w at byte %d", ErrDamaged, r.offset)
		}
		r.run = run{r.offset + int64(r.size), int(binary.LittleEndian.Uint32(r.block[8:]))}
		r.rest = r.block[blockHeader:]
	}
	r.key, r.value, r.rest = decode(r.rest)
	r.prefix = prefixOf(r.key)
	return true, nil
}

func (r *runReader) before(o *runReader) bool {
	if r.prefix != o.prefix {
		return r.prefix < o.prefix
	}
	return r.winsTie(o)
}

func (r *runReader) winsTie(o *runReader) bool {
	c := bytes.Compare(r.key, o.key)
	return c < 0 || c == 0 && r.order < o.order
}

// merger yields the pairs of several runs in order.
type merger struct {
	file    vfs.File
	waiting []run        // not yet opened
	heap    []*runReader // least first; the first is at the pair last yielded
}

func newMerger(f *runFile, runs []run) *merger { return &merger{file: f.file, waiting: runs} }

// next returns the reader that is at the next pair, or nil at the end.
func (m *merger) next() (*runReader, error) {
	if m.waiting != nil {
		if err := m.open(); err != nil {
			return nil, err
		}
	} else if len(m.heap) > 0 {
		more, err := m.heap[0].advance(m.file)
		if err != nil {
			return nil, err
		}
		if !more {
			last := len(m.heap) - 1
			m.heap[0], m.heap = m.heap[last], m.heap[:last]
		}
		m.sink(0)
	}
	if len(m.heap) == 0 {
		return nil, nil
	}
	return m.heap[0], nil
}

func (m *merger) open() error {
	for order, place := range m.waiting {
		r := &runReader{run: place, order: order}
		more, err := r.advance(m.file)
		if err != nil {
			return err
		}
		if more {
			m.heap = append(m.heap, r)
		}
	}
	m.waiting = nil
	for i := len(m.heap) / 2; i >= 0; i-- {
		m.sink(i)
	}
	return nil
}

func (m *merger) sink(i int) {
	h := m.heap
	for child := 2*i + 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].before(h[child]) {
			child++
		}
		if !h[child].before(h[i]) {
			return
		}
		h[i], h[child] = h[child], h[i]
	}
}
