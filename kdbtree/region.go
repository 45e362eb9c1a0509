package kdbtree

import (
	"encoding/binary"

	"github.com/rhumbdb/rhumb/internal/boxtree"
	"github.com/rhumbdb/rhumb/pager"
)

// region is a k-d tree of children, taken out of its page to be changed: one
// child, or a plane with a region on each side. A nil region has no children.
//
// A child's region is only implied by the planes above it. So taking a child
// out, with its plane, hands its region to its neighbours and moves no entry.
type region struct {
	page pager.PageID // 0 unless it is one child
	plane
	low, high *region
	children  int
}

// only returns the region of one child, or nil for page 0.
func only(page pager.PageID) *region {
	if page == 0 {
		return nil
	}
	return &region{page: page, children: 1}
}

// join returns the region with those sides, either of which may be nil.
func join(split plane, low, high *region) *region {
	switch {
	case low == nil:
		return high
	case high == nil:
		return low
	}
	return &region{plane: split, low: low, high: high, children: low.children + high.children}
}

func (p inner) decode() *region {
	slab := make([]region, 0, 2*boxtree.Count(p))
	var read func(s span) *region
	read = func(s span) *region {
		slab = append(slab, region{children: s.to - s.from})
		r := &slab[len(slab)-1]
		if s.single() {
			r.page = p.child(s.from)
		} else {
			low, high := p.sides(s)
			r.plane, r.low, r.high = p.plane(s), read(low), read(high)
		}
		return r
	}
	return read(p.all())
}

func (p inner) encode(r *region) {
	clear(p[headerSize:])
	boxtree.SetCount(p, r.children)
	p.put(p.all(), r)
}

func (p inner) put(s span, r *region) {
	if s.single() {
		binary.LittleEndian.PutUint32(p.record(s.from)[childAt:], uint32(r.page))
		return
	}
	record := p.record(s.split)
	putKey(record[:], r.key)
	record[axisAt] = byte(r.axis)
	binary.LittleEndian.PutUint16(record[lowsAt:], uint16(r.low.children))
	low, high := p.sides(s)
	p.put(low, r.low)
	p.put(high, r.high)
}

// replace returns r with another region, which may be nil, in the place of child i.
func (r *region) replace(i int, with *region) *region {
	switch {
	case r.page != 0:
		return with
	case i < r.low.children:
		return join(r.plane, r.low.replace(i, with), r.high)
	}
	return join(r.plane, r.low, r.high.replace(i-r.low.children, with))
}

// tally counts the children that lie wholly on each side of a plane.
func (r *region) tally(split plane) (low, high int) {
	switch {
	case r.page != 0:
		return 0, 0
	case r.axis != split.axis:
		low, high = r.low.tally(split)
		moreLow, moreHigh := r.high.tally(split)
		return low + moreLow, high + moreHigh
	case r.key.Less(split.key):
		low, high = r.high.tally(split)
		return low + r.low.children, high
	case split.key.Less(r.key):
		low, high = r.low.tally(split)
		return low, high + r.high.children
	}
	return r.low.children, r.high.children
}

// bestPlane chooses among r's planes the one to split it by. Each has a child
// wholly on either side, so both halves are smaller than r.
//
// The top plane crosses no child, but after inserts in order it may have
// nearly all on one side. So a fair share for each side comes first, and then
// the fewest children crossed, since each of those must be split in turn.
func (r *region) bestPlane() plane {
	fair := max(2, r.children*3/10)
	var best plane
	bestShare, bestCost := -1, 0
	var try func(at *region)
	try = func(at *region) {
		if at.page != 0 {
			return
		}
		low, high := r.tally(at.plane)
		crossed := r.children - low - high
		share, cost := min(low, high, fair), max(low, high)+4*crossed
		if share == 1 { // in a small node: only crossed children can add to that side
			cost = -crossed
		}
		if share > bestShare || share == bestShare && cost < bestCost {
			best, bestShare, bestCost = at.plane, share, cost
		}
		try(at.low)
		try(at.high)
	}
	try(r)
	return best
}
