package heap

import (
	"fmt"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
)

// A page of records, after the pager's header:
//
//	offset  size  field
//	24      2     n, the count of slots
//	26      2     slots that are unused
//	28      2     bytes in cells
//	30      2     bytes from the lowest cell to the end of the page, at least
//	32      16    the page's key in the directory
//	48      4*n   each slot's offset and size, of 2 bytes each; size 0 is unused
//
// Cells grow down from the end of the page. All other bytes are zero.
type page []byte

const (
	slotCountAt = pager.HeaderSize
	unusedAt    = slotCountAt + 2
	liveAt      = slotCountAt + 4
	depthAt     = slotCountAt + 6
	keyAt       = slotCountAt + 8
	keySize     = 16
	slotsAt     = keyAt + keySize
	slotSize    = 4
)

// A Ref is a page number over a 16-bit slot. Stored, it takes 6 bytes.
const RefSize = 6

func refOf(id pager.PageID, slot int) index.Ref { return index.Ref(id)<<16 | index.Ref(slot) }
func pageOf(ref index.Ref) pager.PageID         { return pager.PageID(ref >> 16) }
func slotOf(ref index.Ref) int                  { return int(uint16(ref)) }

// AppendRef appends the stored form of ref.
func AppendRef(dst []byte, ref index.Ref) []byte {
	return le.AppendUint32(le.AppendUint16(dst, uint16(ref)), uint32(pageOf(ref)))
}

// ParseRef reads a stored Ref. With too few bytes it gives one that leads nowhere.
func ParseRef(b []byte) index.Ref {
	if len(b) < RefSize {
		return 0
	}
	return refOf(pager.PageID(le.Uint32(b[2:])), int(le.Uint16(b)))
}

func (p page) get(at int) int { return int(le.Uint16(p[at:])) }
func (p page) set(at, v int)  { le.PutUint16(p[at:], uint16(v)) }
func (p page) slots() int     { return p.get(slotCountAt) }
func (p page) key() []byte    { return p[keyAt:slotsAt] }

// cell returns the bytes in a slot, or none.
func (p page) cell(slot int) []byte {
	if slot >= p.slots() {
		return nil
	}
	at := slotsAt + slotSize*slot
	return p[p.get(at):][:p.get(at+2)]
}

// free returns the bytes that are in no cell and no slot.
func (p page) free() int { return len(p) - slotsAt - slotSize*p.slots() - p.get(liveAt) }

func (p page) hasRoom(size int) bool {
	return p.free() >= size+slotSize || p.free() >= size && p.get(unusedAt) > 0
}

// add stores a cell that there is room for, and returns its slot.
func (p page) add(cell, scratch []byte) int {
	slot := p.slots()
	if unused := p.get(unusedAt); unused > 0 {
		for slot = 0; len(p.cell(slot)) > 0; slot++ {
		}
		p.set(unusedAt, unused-1)
	} else {
		p.makeGap(slotSize, scratch)
		p.set(slotCountAt, slot+1)
		le.PutUint32(p[slotsAt+slotSize*slot:], 0)
	}
	p.put(slot, cell, scratch)
	return slot
}

// put replaces the cell in a slot with one that there is room for.
func (p page) put(slot int, cell, scratch []byte) {
	at, old := slotsAt+slotSize*slot, p.cell(slot)
	clear(old)
	p.set(liveAt, p.get(liveAt)-len(old)+len(cell))
	if len(cell) > len(old) {
		p.set(at+2, 0)
		p.makeGap(len(cell), scratch)
		depth := p.get(depthAt) + len(cell)
		p.set(depthAt, depth)
		p.set(at, len(p)-depth)
	}
	p.set(at+2, len(cell))
	copy(p.cell(slot), cell)
}

func (p page) remove(slot int) {
	p.put(slot, nil, nil)
	p.set(slotsAt+slotSize*slot, 0)
	p.set(unusedAt, p.get(unusedAt)+1)
}

// makeGap packs the cells, if need be, to leave size bytes before the lowest.
func (p page) makeGap(size int, scratch []byte) {
	start := slotsAt + slotSize*p.slots()
	if len(p)-p.get(depthAt)-start >= size {
		return
	}
	old, low := page(append(scratch[:0], p...)), len(p)
	for slot := range p.slots() {
		if cell := old.cell(slot); len(cell) > 0 {
			low -= copy(p[low-len(cell):], cell)
			p.set(slotsAt+slotSize*slot, low)
		}
	}
	clear(p[start:low])
	p.set(depthAt, len(p)-low)
}

// checkPage verifies all that the methods of page rely on.
func checkPage(b []byte) error {
	p := page(b)
	low := len(p) - p.get(depthAt)
	if slotsAt+slotSize*p.slots() > low {
		return fmt.Errorf("its %d slots run into its cells", p.slots())
	}
	live, unused := 0, 0
	for slot := range p.slots() {
		offset, size := p.get(slotsAt+slotSize*slot), p.get(slotsAt+slotSize*slot+2)
		if offset+size > len(p) || size > 0 && (offset < low || size < leastCell) {
			return fmt.Errorf("slot %d has %d bytes at offset %d", slot, size, offset)
		}
		if live += size; size == 0 {
			unused++
		}
	}
	if live != p.get(liveAt) || unused != p.get(unusedAt) || live > p.get(depthAt) {
		return fmt.Errorf("it has %d bytes in cells and %d unused slots, which its header does not say", live, unused)
	}
	return nil
}
