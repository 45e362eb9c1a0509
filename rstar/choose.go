package rstar

import (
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
	best, least := first, 0.0
	for try, next := 0, first; try < candidates && next >= 0; try++ {
		old := t.items[next].box
		grown, added := old.Union(box), 0.0
		for i := range t.items {
			if other := &t.items[i].box; grown.Intersects(*other) && i != next {
				if added += overlap(grown, *other) - overlap(old, *other); try > 0 && added >= least {
					break
				}
			}
		}
		if try == 0 || added < least {
			best, least = next, added
		}
		if least == 0 {
			break
		}
		t.costs[next][3], next = 1, -1 // the last measure marks those tried
		for i := range t.costs {
			if c := &t.costs[i]; c[3] == 0 && (next < 0 || c[0] <= t.costs[next][0] && c.less(&t.costs[next])) {
				next = i
			}
		}
	}
	return best
}
