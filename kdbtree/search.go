package kdbtree

import (
	"encoding/binary"
	"math"

	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/internal/boxtree"
	"github.com/rhumbdb/rhumb/internal/tiling"
)

// layout searches nodes in place. It never changes.
//
// Its sums need no outward rounding: a coordinate is itself a float64, so if
// it is at most the exact sum, it is at most the rounded one.
type layout struct {
	upper         bool
	width, height float64 // no entry has more
}

func (l *layout) corners(b geo.Box) (keyed, opposite geo.Point) {
	keyed, opposite = geo.Point{X: b.MinX, Y: b.MinY}, geo.Point{X: b.MaxX, Y: b.MaxY}
	if l.upper {
		return opposite, keyed
	}
	return keyed, opposite
}

func (l *layout) item(e index.Entry) item {
	keyed, opposite := l.corners(e.Box)
	return item{tiling.Key{Major: keyed.X, Minor: keyed.Y, Tie: uint64(e.Ref)}, opposite}
}

// Cover returns the largest box that has the keyed corner of b.
func (l *layout) Cover(b geo.Box) geo.Box {
	if l.upper {
		return geo.Box{MinX: b.MaxX - l.width, MinY: b.MaxY - l.height, MaxX: b.MaxX, MaxY: b.MaxY}
	}
	return geo.Box{MinX: b.MinX, MinY: b.MinY, MaxX: b.MinX + l.width, MaxY: b.MinY + l.height}
}

// windows returns where tight bounds let each corner lie. The keyed corner
// cannot be far from the window of the other.
func (l *layout) windows(s *geo.Bounds) (keyed, opposite geo.Box) {
	lower := geo.Box{MinX: s.MinX.Lo, MinY: s.MinY.Lo, MaxX: s.MinX.Hi, MaxY: s.MinY.Hi}
	upper := geo.Box{MinX: s.MaxX.Lo, MinY: s.MaxY.Lo, MaxX: s.MaxX.Hi, MaxY: s.MaxY.Hi}
	if l.upper {
		upper.MaxX, upper.MaxY = atMost(upper.MaxX, lower.MaxX+l.width), atMost(upper.MaxY, lower.MaxY+l.height)
		return upper, lower
	}
	lower.MinX, lower.MinY = atLeast(lower.MinX, upper.MinX-l.width), atLeast(lower.MinY, upper.MinY-l.height)
	return lower, upper
}

// atMost and atLeast ignore a limit that is NaN, as Inf - Inf is.
func atMost(v, limit float64) float64 {
	if limit < v {
		return limit
	}
	return v
}

func atLeast(v, limit float64) float64 {
	if limit > v {
		return limit
	}
	return v
}

// descent is a search of one inner node's k-d tree.
type descent struct {
	page        inner
	least, most tiling.Key // of the window, along x
	below       [2]float64 // how far a box reaches below its corner, by axis
	above       [2]float64
	child       boxtree.Branch
	found       []boxtree.Branch
	n, tests    int
}

func (l *layout) Branches(q *boxtree.Query, page []byte, node *boxtree.Branch, dst []boxtree.Branch) int {
	window, _ := l.windows(&q.Bounds)
	if window.IsEmpty() {
		return 0
	}
	d := descent{
		page:  page,
		least: tiling.Key{Major: window.MinX, Minor: window.MinY},
		most:  tiling.Key{Major: window.MaxX, Minor: window.MaxY, Tie: math.MaxUint64},
		child: boxtree.Branch{Level: node.Level - 1, Inside: node.Inside, Sure: node.Sure},
		found: dst,
	}
	if l.upper {
		d.below = [2]float64{l.width, l.height}
	} else {
		d.above = [2]float64{l.width, l.height}
	}
	d.visit(d.page.all(), node.Box)
	q.Tests += d.tests
	return d.n
}

// visit collects the children in s that meet the window. cover covers their entries.
func (d *descent) visit(s span, cover geo.Box) {
	for !s.single() {
		split := d.page.plane(s)
		low, high := d.page.sides(s)
		lowCover := cover
		top, bottom := split.key.Major+d.above[split.axis&1], split.key.Major-d.below[split.axis&1]
		if split.axis == tiling.X {
			lowCover.MaxX = atMost(cover.MaxX, top)
		} else {
			lowCover.MaxY = atMost(cover.MaxY, top)
		}
		d.tests++
		if !d.child.Inside && split.below(d.most) {
			s, cover = low, lowCover
			continue
		}
		if d.child.Inside || split.below(d.least) {
			d.visit(low, lowCover)
		}
		if s = high; split.axis == tiling.X {
			cover.MinX = atLeast(cover.MinX, bottom)
		} else {
			cover.MinY = atLeast(cover.MinY, bottom)
		}
	}
	d.child.Box, d.child.Page = cover, d.page.child(s.from)
	d.found[d.n] = d.child
	d.n++
}

// Hits finds the window's range of x by bisection, and tests the rest of each
// entry there without a branch: it always writes a hit, and keeps it or not.
func (l *layout) Hits(q *boxtree.Query, page []byte, node *boxtree.Branch, dst []index.Hit) int {
	w, far := l.windows(&q.Bounds)
	p := leaf(page)
	from, to := 0, boxtree.Count(p)
	if w.MinX > node.Box.MinX {
		from, _ = p.find(tiling.Key{Major: w.MinX, Minor: w.MinY})
	}
	payload, size := p.payload(), entrySize(p.payload())
	n, i := 0, from
	for at := p.offset(from); i < to; i, at = i+1, at+size {
		b := (*[keySize]byte)(page[at:])
		x, y := boxtree.Float(b[0:]), boxtree.Float(b[8:])
		if x > w.MaxX {
			break
		}
		keep := boxtree.Bit(y >= w.MinY) & boxtree.Bit(y <= w.MaxY)
		farX, farY := math.NaN(), math.NaN()
		if payload {
			o := (*[payloadSize]byte)(page[at+keySize:])
			farX, farY = boxtree.Float(o[0:]), boxtree.Float(o[8:])
			keep &= boxtree.Bit(farX >= far.MinX) & boxtree.Bit(farX <= far.MaxX) &
				boxtree.Bit(farY >= far.MinY) & boxtree.Bit(farY <= far.MaxY)
		}
		if l.upper {
			x, y, farX, farY = farX, farY, x, y
		}
		h := &dst[n]
		h.Box = geo.Box{MinX: x, MinY: y, MaxX: farX, MaxY: farY}
		h.Ref, h.Sure = index.Ref(binary.LittleEndian.Uint64(b[16:])), node.Sure
		n += keep
	}
	q.Tests += i - from
	return n
}
