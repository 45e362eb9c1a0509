package btree

import (
	"bytes"
	"encoding/binary"

	"github.com/rhumbdb/rhumb/internal/overflow"
	"github.com/rhumbdb/rhumb/pager"
)

// A node fills one page, little-endian:
//
//	offset  size  field
//	0       24    the pager's header
//	24      1     level; 0 is a leaf
//	25      1     p, the length of a prefix that all the keys share
//	26      2     n, the number of cells
//	28      2     h, the size of the heap, which ends at the end of the page
//	30      2     the bytes of the heap that are in no cell
//	32      4     above the leaves, the child for keys below every cell's; else 0
//	36      28    the prefix; bytes past p mean nothing
//	64      6*n   slots, in key order: a head (4), and the cell's offset (2)
//	              then free bytes, which mean nothing, and the heap of cells
//
// A head is the four bytes of the key that follow the prefix, padded with
// zeros, as a big-endian number. So a search runs over the slots alone, and
// usually reads just the one cell that it finds. A cell is:
//
//	0       2     k, the key's length
//	2       2     v, the value's length, or 0xffff for an overflow.Ref (8 bytes)
//	4       k     the whole key, so that a scan can yield it in place
//	4+k     v     the value; above the leaves, the child for this key and up (4)
//
// Cells stay where they are until the page runs out of free bytes, so a change
// alters one cell, some slots and the header, and the log stays small.
type node []byte

const (
	levelAt    = pager.HeaderSize
	skipAt     = levelAt + 1
	countAt    = levelAt + 2
	heapAt     = levelAt + 4
	wasteAt    = levelAt + 6
	leftmostAt = levelAt + 8
	prefixAt   = levelAt + 12
	slotsAt    = 64

	maxPrefix  = slotsAt - prefixAt
	slotSize   = 6
	cellHeader = 4
	childSize  = 4
	overflowed = 0xffff
)

var le = binary.LittleEndian

// cell is the bytes of exactly one cell.
type cell []byte

func appendCell(dst, key, value []byte, valueField int) cell {
	dst = le.AppendUint32(dst, uint32(len(key))|uint32(valueField)<<16)
	return append(append(dst, key...), value...)
}

func appendBranch(dst, key []byte, child pager.PageID) cell {
	return le.AppendUint32(appendCell(dst, key, nil, childSize), uint32(child))
}

func (c cell) key() []byte {
	end := cellHeader + int(le.Uint16(c))
	return c[cellHeader:end:end]
}

func (c cell) value() []byte       { return c[cellHeader+int(le.Uint16(c)) : len(c) : len(c)] }
func (c cell) overflows() bool     { return le.Uint16(c[2:]) == overflowed }
func (c cell) ref() overflow.Ref   { return overflow.ParseRef(c.value()) }
func (c cell) child() pager.PageID { return pager.PageID(le.Uint32(c[len(c)-childSize:])) }
func (c cell) cost() int           { return len(c) + slotSize }

// cellSize returns the size of the cell that has that header.
func cellSize(header uint32) int {
	v := int(header >> 16)
	if v == overflowed {
		v = overflow.RefSize
	}
	return cellHeader + int(header&0xffff) + v
}

func (n node) field(at int) int { return int(le.Uint16(n[at:])) }
func (n node) set(at, v int)    { le.PutUint16(n[at:], uint16(v)) }
func (n node) level() int       { return int(n[levelAt]) }
func (n node) count() int       { return int(le.Uint16(n[countAt:])) }
func (n node) room() int        { return len(n) - slotsAt }
func (n node) prefix() []byte   { return n[prefixAt : prefixAt+int(n[skipAt])] }
func (n node) head(i int) uint32 {
	return le.Uint32(n[slotsAt+i*slotSize:])
}
func (n node) offset(i int) int { return int(le.Uint16(n[slotsAt+i*slotSize+4:])) }
func (n node) key(i int) []byte { return cell(n[n.offset(i):]).key() }

// used returns the bytes in slots and cells.
func (n node) used() int { return n.count()*slotSize + n.field(heapAt) - n.field(wasteAt) }

// gap returns the free bytes between the slots and the heap.
func (n node) gap() int { return n.room() - n.count()*slotSize - n.field(heapAt) }

func (n node) cell(i int) cell {
	c := n[n.offset(i):]
	return cell(c[:cellSize(le.Uint32(c))])
}

// child returns the i-th of the count+1 children.
func (n node) child(i int) pager.PageID {
	if i == 0 {
		return pager.PageID(le.Uint32(n[leftmostAt:]))
	}
	c := n[n.offset(i-1):]
	return pager.PageID(le.Uint32(c[cellHeader+int(le.Uint16(c)):]))
}

func (n node) appendCells(dst []cell) []cell {
	for i := range n.count() {
		dst = append(dst, n.cell(i))
	}
	return dst
}

func headOf(suffix []byte) uint32 {
	if len(suffix) >= 4 {
		return binary.BigEndian.Uint32(suffix)
	}
	var head uint32
	for i, c := range suffix {
		head |= uint32(c) << (24 - 8*i)
	}
	return head
}

// search returns the number of keys below key, and whether the next equals it.
func (n node) search(key []byte) (int, bool) {
	count, skip := n.count(), int(n[skipAt])
	if skip > 0 {
		if c := bytes.Compare(key[:min(skip, len(key))], n.prefix()); c < 0 {
			return 0, false
		} else if c > 0 {
			return count, false
		}
	}
	head := headOf(key[skip:])
	lo := n.headsBelow(uint64(head), count)
	if lo == count || n.head(lo) != head {
		return lo, false
	}
	hi := lo + 1
	if hi < count && n.head(hi) == head {
		hi = n.headsBelow(uint64(head)+1, count)
	}
	for lo < hi {
		mid := int(uint(lo+hi) / 2)
		switch c := bytes.Compare(n.key(mid), key); {
		case c == 0:
			return mid, true
		case c < 0:
			lo = mid + 1
		default:
			hi = mid
		}
	}
	return lo, false
}

// headsBelow returns the number of heads that are less than head.
//
// A binary search would wait for one cache line after another, and mispredict
// half its branches. This counts every tenth head, one to a cache line, and
// then the nine between two of those: the loads overlap, and nothing branches
// on them.
func (n node) headsBelow(head uint64, count int) int {
	const stride = 10
	lo := 0
	for count > 16*stride {
		half := count / 2
		lo += half & -int((uint64(n.head(lo+half-1))-head)>>63)
		count -= half
	}
	slots := n[slotsAt+lo*slotSize : slotsAt+(lo+count)*slotSize]
	var groups, rest uint64
	for at := (stride - 1) * slotSize; at < len(slots)-3; at += stride * slotSize {
		groups += (uint64(le.Uint32(slots[at:at+4])) - head) >> 63
	}
	slots = slots[groups*stride*slotSize:]
	slots = slots[:min(len(slots), (stride-1)*slotSize)]
	for at := 0; at < len(slots)-3; at += slotSize {
		rest += (uint64(le.Uint32(slots[at:at+4])) - head) >> 63
	}
	return lo + int(groups*stride+rest)
}

// route returns the place of the child whose range holds key.
func (n node) route(key []byte) int {
	i, found := n.search(key)
	if found {
		i++
	}
	return i
}

func commonPrefix(a, b []byte) int {
	limit := min(len(a), len(b))
	for i := range limit {
		if a[i] != b[i] {
			return i
		}
	}
	return limit
}

// build makes n hold just cells, none of which may lie in n.
func (n node) build(level int, leftmost pager.PageID, cells []cell) {
	var prefix []byte
	if len(cells) > 0 {
		prefix = cells[0].key()
		prefix = prefix[:min(len(prefix), maxPrefix)]
	}
	for _, c := range cells {
		prefix = prefix[:commonPrefix(prefix, c.key())]
	}
	n[levelAt], n[skipAt] = byte(level), byte(len(prefix))
	copy(n[prefixAt:], prefix)
	le.PutUint32(n[leftmostAt:], uint32(leftmost))
	top := len(n)
	for i, c := range cells {
		top -= len(c)
		copy(n[top:], c)
		n.setSlot(i, headOf(c.key()[len(prefix):]), top)
	}
	clear(n[slotsAt+len(cells)*slotSize : top]) // Zeros compress, in the log.
	n.set(countAt, len(cells))
	n.set(heapAt, len(n)-top)
	n.set(wasteAt, 0)
}

func (n node) setSlot(i int, head uint32, offset int) {
	slot := n[slotsAt+i*slotSize:][:slotSize]
	le.PutUint32(slot, head)
	le.PutUint16(slot[4:], uint16(offset))
}

// insert puts c at place i. The gap must have room for it.
func (n node) insert(i int, c cell) {
	count, key := n.count(), c.key()
	if count == 0 {
		n[skipAt] = byte(copy(n[prefixAt:slotsAt], key))
	} else if skip := commonPrefix(n.prefix(), key); skip < int(n[skipAt]) {
		n[skipAt] = byte(skip)
		for j := range count {
			n.setSlot(j, headOf(n.key(j)[skip:]), n.offset(j))
		}
	}
	heap := n.field(heapAt) + len(c)
	copy(n[len(n)-heap:], c)
	copy(n[slotsAt+(i+1)*slotSize:], n[slotsAt+i*slotSize:slotsAt+count*slotSize])
	n.setSlot(i, headOf(key[n[skipAt]:]), len(n)-heap)
	n.set(heapAt, heap)
	n.set(countAt, count+1)
}

// remove drops the cell at place i.
func (n node) remove(i int) {
	size, count, heap := len(n.cell(i)), n.count(), n.field(heapAt)
	if n.offset(i) == len(n)-heap {
		n.set(heapAt, heap-size)
	} else {
		n.set(wasteAt, n.field(wasteAt)+size)
	}
	copy(n[slotsAt+i*slotSize:], n[slotsAt+(i+1)*slotSize:slotsAt+count*slotSize])
	n.set(countAt, count-1)
}

// maxCost is the most that a cell and its slot may take. At a third of the
// room, a node with one cell too many can always be cut in two.
func maxCost(pageSize int) int { return (pageSize - slotsAt) / 3 }
