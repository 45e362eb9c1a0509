package bufpool

import (
	"sync"
	"unsafe"
)

// Pages that are allocated one by one cost a search two things. Each needs an
// entry in the processor's address cache, and all their headers compete for
// the same few sets of its data cache. Cutting them from slabs of huge pages,
// a cache line apart, cures both.
//
// One live page keeps its whole slab, so slabs serve only while nothing need be
// evicted, and take at most half of the budget over the pool's life.
type slabs struct {
	mu    sync.Mutex
	rest  []byte
	spent int // of the budget, in pages
}

// NewPage returns zeroed memory for a page that will be offered to Add. It
// belongs to a file of that many pages.
func (p *Pool) NewPage(filePages int) []byte {
	const slabSize, hugePage, gap = 16 << 20, 2 << 20, 64
	s, stride := &p.slabs, p.pageSize+gap
	if filePages > p.capacity/2 || filePages < slabSize/2/stride {
		return make([]byte, p.pageSize)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.rest) < stride {
		if s.spent+slabSize/p.pageSize > p.capacity/2 {
			return make([]byte, p.pageSize)
		}
		s.spent += slabSize / p.pageSize
		s.rest = make([]byte, slabSize)
		adviseHuge(s.rest)
		// The first pages are the upper nodes, which need a huge page most.
		s.rest = s.rest[-uintptr(unsafe.Pointer(&s.rest[0]))%hugePage:]
	}
	page := s.rest[:p.pageSize:p.pageSize]
	s.rest = s.rest[stride:]
	return page
}
