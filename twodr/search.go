package twodr

import (
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/boxtree"
)

// partition is the paper's binary search of one node. It yields the runs of
// entries whose part of the grid may hold a match.
type partition struct {
	node

	// A box can cover a match only if it reaches core on every side. If it
	// lies within core, all that it covers matches. For an enclosure search,
	// core is inside out.
	core geo.Box

	at    int // the next half, numbered from 1 as in a heap; 0 at the end
	tests int
}

func newPartition(page []byte, bounds *geo.Bounds, inside bool) partition {
	core := geo.Box{MinX: bounds.MaxX.Lo, MinY: bounds.MaxY.Lo, MaxX: bounds.MinX.Hi, MaxY: bounds.MinY.Hi}
	return partition{node: nodeOf(page), core: core, at: 2 - boxtree.Bit(inside)}
}

func (p *partition) reaches(b geo.Box) int {
	return boxtree.Bit(b.MinX <= p.core.MaxX) & boxtree.Bit(b.MaxX >= p.core.MinX) &
		boxtree.Bit(b.MinY <= p.core.MaxY) & boxtree.Bit(b.MaxY >= p.core.MinY)
}

func (p *partition) holds(b geo.Box) int {
	return boxtree.Bit(b.MinX >= p.core.MinX) & boxtree.Bit(b.MaxX <= p.core.MaxX) &
		boxtree.Bit(b.MinY >= p.core.MinY) & boxtree.Bit(b.MaxY <= p.core.MaxY)
}

// next returns the next run, which is empty at the end. If inside is set, all
// of it matches; if not, each entry is yet to be tested.
func (p *partition) next() (from, to int, inside bool) {
	parts := 1 << p.depth
	for p.at != 0 && from == to {
		first, last, wanted := p.at, p.at, true
		if inside = true; p.at > 1 {
			box := p.half(p.at - 2)
			p.tests++
			wanted, inside = p.reaches(box) != 0, p.holds(box) != 0
			if wanted && !inside && p.at < parts {
				p.at *= 2
				continue
			}
		}
		for p.at%2 == 1 {
			p.at /= 2
		}
		p.at += boxtree.Bit(p.at != 0)
		if wanted {
			for first < parts {
				first, last = 2*first, 2*last+1
			}
			from, to = p.end(first-parts-1), p.end(last-parts)
		}
	}
	p.tests += (to - from) * boxtree.Bit(!inside)
	return from, to, inside
}

// layout searches nodes in place. Its scans do not branch on a test: they
// always write a result, and keep it or not.
type layout struct{}

func (layout) Cover(b geo.Box) geo.Box { return b }

func (layout) Branches(q *boxtree.Query, page []byte, parent *boxtree.Branch, dst []boxtree.Branch) int {
	p, n := newPartition(page, &q.Bounds, parent.Inside), 0
	for from, to, _ := p.next(); from < to; from, to, _ = p.next() {
		for i := from; i < to; i++ {
			box, to := p.branch(i)
			dst[n].Box, dst[n].Page = box, to.page()
			n += p.reaches(box)
		}
	}
	for i := range dst[:n] {
		b := &dst[i]
		b.Level, b.Inside, b.Sure = parent.Level-1, p.holds(b.Box) != 0, parent.Sure
	}
	q.Tests += p.tests
	return n
}

func (layout) Hits(q *boxtree.Query, page []byte, leaf *boxtree.Branch, dst []index.Hit) int {
	p, n := newPartition(page, &q.Bounds, leaf.Inside), 0
	for from, to, inside := p.next(); from < to; from, to, inside = p.next() {
		for i := from; i < to; i++ {
			var box geo.Box
			r, h := p.record(i), &dst[n]
			box.MinX, box.MinY = r.min()
			box.MaxX, box.MaxY = r.max()
			h.Box, h.Ref, h.Sure = box, index.Ref(r.ref()), leaf.Sure
			if inside {
				n++
			} else {
				n += p.reaches(box)
			}
		}
	}
	q.Tests += p.tests
	if leaf.Inside || isWindow(&q.Bounds) {
		return n
	}
	kept := 0
	for _, h := range dst[:n] {
		dst[kept] = h
		kept += boxtree.Bit(q.Bounds.Has(h.Box))
	}
	return kept
}

// isWindow reports whether every box that reaches the core of s is in s.
func isWindow(s *geo.Bounds) bool {
	all := geo.Unbounded().MinX
	return s.MinX.Lo == all.Lo && s.MinY.Lo == all.Lo && s.MaxX.Hi == all.Hi && s.MaxY.Hi == all.Hi
}
