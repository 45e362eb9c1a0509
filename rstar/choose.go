package rstar

import (
	"math"
	"math/bits"

	"github.com/rhumbdb/rhumb/geo"
)

// chooseSubtree returns the slot of the child of n that should take a box.
func (t *Tree) chooseSubtree(n node, box geo.Box, s span) int {
	if slot, ok := t.chooseEnclosing(n, box, s); ok {
		return slot
	}
	t.items, t.costs = n.items(t.items[:0]), t.costs[:0]
	best := 0
	for i := range t.items {
		old := t.items[i].box
		grown := old.Union(box)
		// The margin decides among boxes with no area.
		t.costs = append(t.costs, cost{area(grown) - area(old), margin(grown) - margin(old), area(old)})
		if t.costs[i].less(&t.costs[best]) {
			best = i
		}
	}
	if n.level() == 1 && t.opts.Split == RStar {
		best = t.leastOverlap(box, best)
	}
	return n.slotOf(best)
}

// chooseEnclosing finds the smallest child that holds the box already. It adds
// no area and no overlap, so it is the paper's choice, and the usual case.
func (t *Tree) chooseEnclosing(n node, box geo.Box, s span) (best int, ok bool) {
	var f filter
	bounds := geo.Enclosing(box)
	f.set(&bounds)
	found, _ := n.match(&f, t.matches)
	var least cost
	for _, m := range t.matches[:found] {
		for mask := m.mask(); mask != 0; mask &= mask - 1 {
			slot := m.block()*blockSlots + bits.TrailingZeros8(mask)
			it := n.item(slot)
			has := it.span(1)
			c := cost{area(it.box), margin(it.box), float64(has.union(s).size() - has.size()), float64(has.size())}
			if !ok || c.less(&least) {
				best, least, ok = slot, c, true
			}
		}
	}
	return best, ok
}

// leastOverlap returns the one of t.items whose overlap with the others grows
// least by taking box. As in the paper it tries only the 32 whose area grows
// least, of which first is the first; one that adds no overlap ends the search.
func (t *Tree) leastOverlap(box geo.Box, first int) int {
	const candidates = 32
	t.cells = t.cells[:0]
	for i := range t.items {
		t.cells = append(t.cells, cell{orderedBits(t.costs[i][0]), orderedBits(t.costs[i][1]), uint64(i)})
	}
	best, least := first, t.addedOverlap(box, first, math.Inf(1))
	if !(least > 0) {
		return best
	}
	// With the nearest items first, a poor candidate is ruled out by a few.
	tried := min(candidates, len(t.cells))
	selectNth(t.cells, tried, 0)
	sortCells(t.cells[:tried])
	for i := 0; i < tried && least > 0; i++ {
		next := int(t.cells[i].item())
		if added := t.addedOverlap(box, next, least); added < least {
			best, least = next, added
		}
	}
	return best
}

// addedOverlap sums, in the order of t.cells and until that reaches limit, how
// much more one of t.items would overlap the others by taking box.
func (t *Tree) addedOverlap(box geo.Box, taker int, limit float64) (added float64) {
	old := t.items[taker].box
	grown := old.Union(box)
	for i := 0; i < len(t.cells) && added < limit; i++ {
		at := int(t.cells[i].item())
		if other := &t.items[at].box; grown.Intersects(*other) && at != taker {
			added += overlap(grown, *other) - overlap(old, *other)
		}
	}
	return added
}
