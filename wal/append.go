package wal

import (
	"errors"
	"fmt"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/rhumbdb/rhumb/iostat"
	"github.com/rhumbdb/rhumb/vfs"
)

// ErrOutcomeUnknown marks a commit that may or may not be found after the
// database is opened again.
var ErrOutcomeUnknown = errors.New("commit outcome unknown")

// flushSize is how much of a commit is gathered for one write.
const flushSize = 1 << 20

// Commit names a commit and says what it leaves.
type Commit struct {
	Number uint64
	Nonce  uint64 // random
	State  State
}

// Batch is a commit that is being appended. One that is dropped before
// [Batch.Finish] succeeds leaves nothing that counts.
type Batch struct {
	log     *Log
	commit  Commit
	durable uint64
	offset  int64 // of buffer in the file
	buffer  []byte
	places  []place
	counts  *iostat.Counts
}

// Begin starts to append a commit. durable is the last one that is synced.
func (l *Log) Begin(commit Commit, durable uint64, c *iostat.Counts) *Batch {
	b := &l.batch
	*b = Batch{log: l, commit: commit, durable: durable, offset: l.tail.Load(), buffer: b.buffer[:0], places: b.places[:0], counts: c}
	return b
}

// Page adds a page, whose size is a multiple of 128. base is its previous
// committed version, or nil if that is not at hand.
func (b *Batch) Page(id uint32, page, base []byte) error {
	start := b.open()
	kind, done := deltaRecord, false
	if last, logged := b.log.last(id); base != nil && logged && last.deltas < maxDeltas {
		b.buffer, done = appendDelta(b.buffer, base, page, len(page)/2)
	}
	if !done {
		kind = b.image(start+recordHeaderSize, page)
	}
	b.close(start, kind, id)
	p := place{commit: b.commit.Number, offset: b.offset + int64(start), page: id, size: int32(len(b.buffer) - start)}
	if kind == deltaRecord {
		p.deltas = 1
	}
	b.places = append(b.places, p)
	if len(b.buffer) < flushSize {
		return nil
	}
	_, err := b.flush()
	return err
}

func (b *Batch) image(at int, page []byte) kind {
	room := s2.MaxEncodedLen(len(page))
	b.buffer = slices.Grow(b.buffer[:at], room)
	//nolint:staticcheck // S2 is part of the file format.
	if packed := s2.Encode(b.buffer[at:at+room], page); len(packed) < len(page) {
		b.buffer = b.buffer[:at+len(packed)]
		return packedRecord
	}
	b.buffer = append(b.buffer, page...)
	return imageRecord
}

// Finish writes the commit record, and makes the commit's pages readable.
// previous is the nonce of the commit before. It does not sync. Unless the
// error matches ErrOutcomeUnknown, the commit will never be replayed.
func (b *Batch) Finish(previous uint64) error {
	start := b.open()
	b.buffer = le.AppendUint64(b.buffer, previous)
	b.buffer = append(b.buffer, b.commit.State[:]...)
	b.buffer = le.AppendUint64(b.buffer, b.commit.Nonce)
	b.close(start, commitRecord, uint32(len(b.places)))
	if err := b.prepareBlocks(); err != nil {
		return err
	}
	size := len(b.buffer)
	if n, err := b.flush(); err != nil {
		if errors.Is(err, vfs.ErrDiskFull) && n <= size-8 {
			return err
		}
		return fmt.Errorf("%w: %w", ErrOutcomeUnknown, err)
	}
	b.log.tail.Store(b.offset)
	b.log.index(b.places)
	return nil
}

// prepareBlocks writes zeros ahead of a small commit. A sync is twice as fast
// over blocks that the file already has, and fallocate does not give that.
func (b *Batch) prepareBlocks() error {
	const smallCommit, mostAhead = 64 << 10, 1 << 20
	l, end := b.log, roundUp(b.offset+int64(len(b.buffer)))
	if end <= l.written || len(b.buffer) > smallCommit {
		return nil
	}
	size, err := l.file.Size()
	if l.written = size; err != nil || end <= size {
		return err
	}
	from := max(size, b.offset)
	n, err := write(l.file, make([]byte, end-from+min(end, mostAhead)), from, b.counts)
	if l.written = from + int64(n); errors.Is(err, vfs.ErrDiskFull) && l.written >= end {
		return nil
	}
	return err
}

func (b *Batch) open() (start int) {
	start = len(b.buffer)
	b.buffer = append(b.buffer, make([]byte, recordHeaderSize)...)
	return start
}

func (b *Batch) close(start int, k kind, page uint32) {
	r := record(b.buffer[start:])
	if len(b.places) == 0 {
		k |= firstFlag
	}
	le.PutUint64(r[8:], b.log.generation)
	le.PutUint64(r[16:], b.commit.Nonce)
	le.PutUint64(r[24:], b.commit.Number)
	le.PutUint64(r[32:], b.durable)
	le.PutUint32(r[40:], page)
	le.PutUint32(r[44:], uint32(len(r.body()))|uint32(k)<<24)
	le.PutUint64(r, r.sum(b.log.id))
}

func (b *Batch) flush() (int, error) {
	n, err := write(b.log.file, b.buffer, b.offset, b.counts)
	b.counts.LogBytes += int64(n)
	b.offset += int64(n)
	b.buffer = b.buffer[:0]
	return n, err
}
