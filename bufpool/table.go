package bufpool

import "sync/atomic"

const chunkSlots = 512

// table maps page numbers to slots, in two steps and with no lock. It costs
// 24 bytes for each page of those parts of the file that have been read.
// Changes to it are made under the pool's lock.
type table struct {
	chunks atomic.Pointer[[]atomic.Pointer[chunk]]
}

type chunk struct {
	slots [chunkSlots]slot
	links [chunkSlots]link // apart, so that hits touch fewer cache lines
}

type slot struct {
	page atomic.Pointer[byte]
	used atomic.Uint32
}

type link struct{ prev, next uint32 }

func (t *table) clear() { t.chunks.Store(new([]atomic.Pointer[chunk])) }

func (t *table) find(id uint32) *slot {
	if chunks := *t.chunks.Load(); int(id/chunkSlots) < len(chunks) {
		if c := chunks[id/chunkSlots].Load(); c != nil {
			return &c.slots[id%chunkSlots]
		}
	}
	return nil
}

// grow makes sure that id has a slot.
func (t *table) grow(id uint32) {
	chunks, n := *t.chunks.Load(), int(id/chunkSlots)
	if n >= len(chunks) {
		wider := make([]atomic.Pointer[chunk], n+n/2+1)
		for i := range chunks {
			wider[i].Store(chunks[i].Load())
		}
		t.chunks.Store(&wider)
		chunks = wider
	}
	if chunks[n].Load() == nil {
		chunks[n].Store(new(chunk))
	}
}

// queue is a ring of the pages in the table; head is the next to go.
type queue struct {
	table *table
	head  uint32
	len   int
}

func (q *queue) link(id uint32) *link {
	return &(*q.table.chunks.Load())[id/chunkSlots].Load().links[id%chunkSlots]
}

func (q *queue) push(id uint32) {
	if q.len++; q.len == 1 {
		q.head, *q.link(id) = id, link{id, id}
		return
	}
	last := q.link(q.head).prev
	*q.link(id) = link{last, q.head}
	q.link(last).next, q.link(q.head).prev = id, id
}

func (q *queue) remove(id uint32) {
	l := *q.link(id)
	q.link(l.prev).next, q.link(l.next).prev = l.next, l.prev
	if q.len--; q.head == id {
		q.head = l.next
	}
}
