package geo

import (
	"slices"
	"sync"

	"github.com/rhumbdb/rhumb/geo/internal/exact"
)

// The edges of two shapes cut the plane into nodes, pieces of edge and faces,
// and every face borders a piece. So the whole DE-9IM matrix can be had by
// walking along each edge and noting where each node, each piece and the two
// sides of each piece lie in both shapes. No crossing is ever computed: it is
// enough to put them in order, and that is exact. Edges far from the other
// shape are passed over once they can add nothing.

// Relate returns the DE-9IM matrix of a and b. A null geometry counts as empty.
func Relate(a, b *Shape) Matrix { return relate(a, b, 0) }

// relate stops early, with a part of the matrix, once a cell in stop is set.
func relate(a, b *Shape, stop cells) Matrix {
	r := newRelater(a, b)
	defer r.release()
	r.stop = stop
	r.note(exterior, exterior, 2)
	for own, s := range [2]*Shape{a, b} {
		if !s.IsEmpty() {
			r.scan(own, s.root())
		}
		for i := 0; i < len(s.ends) && !r.done(); i++ {
			r.walkPoint(s.ends[i])
		}
	}
	return r.matrix
}

type relater struct {
	views  [2]view
	events []event
	matrix Matrix
	seen   cells
	stop   cells
}

var relaters = sync.Pool{New: func() any { return new(relater) }}

func newRelater(a, b *Shape) *relater {
	r := relaters.Get().(*relater)
	r.views[0].shape, r.views[1].shape = a, b
	r.matrix, r.seen = Matrix{}, 0
	return r
}

func (r *relater) release() {
	r.views[0].shape, r.views[1].shape = nil, nil
	relaters.Put(r)
}

func (r *relater) done() bool { return r.seen&r.stop != 0 }

func (r *relater) note(inA, inB location, dimension uint8) {
	i := 3*inA + inB
	r.matrix.cells[i] = max(r.matrix.cells[i], dimension+1)
	r.seen |= 1 << i
}

// scan walks those edges under n, of shape own, that may add to the matrix.
func (r *relater) scan(own int, n node) {
	if r.done() {
		return
	}
	s := r.views[own].shape
	verdict := r.testAway(own, s.boxOf(n))
	if verdict == Maybe && !n.isLeaf() {
		left, right := n.children()
		r.scan(own, left)
		r.scan(own, right)
		return
	}
	for i := n.lo; i < n.hi && !r.done() && !r.saturated(own, verdict); i++ {
		if e := &s.edges[i]; verdict != Maybe || !r.saturated(own, r.testAway(own, e.box())) {
			r.walk(e)
		}
	}
}

// testAway says whether box is inside or outside the other shape, if it is
// clear of that shape's edges.
func (r *relater) testAway(own int, box Box) Verdict {
	other := r.views[1-own].shape
	if box.IsPoint() && other.edgeMeetsBox(box) {
		return Maybe
	}
	return other.TestCover(box)
}

// saturated reports whether the matrix has all that edges of shape own can
// add from where testAway found them.
func (r *relater) saturated(own int, away Verdict) bool {
	if away == Maybe {
		return false
	}
	there := exterior
	if away == Always {
		there = interior
	}
	dimension := func(here location) int {
		if own == 0 {
			return r.matrix.dimension(here, there)
		}
		return r.matrix.dimension(there, here)
	}
	d := r.views[own].shape.dimension()
	return dimension(interior) >= d && (d < 1 || dimension(exterior) == 2) && (d < 2 || dimension(boundary) == 1)
}

func (r *relater) walkPoint(p Point) { r.note(r.views[0].locate(p), r.views[1].locate(p), 0) }

// event is where an edge of one of the shapes meets the edge being walked.
type event struct {
	cut   exact.Cut
	view  int
	spoke spoke
	side  int // of the walk that the spoke is on; 0 if it runs along
	along int // the change in the count of edges that run along the walk
}

func (r *relater) walk(e *edge) {
	if e.a == e.b {
		r.walkPoint(e.a)
		return
	}
	path := exact.Segment{P: exact.Point(e.a), Q: exact.Point(e.b)}
	a, b := &r.views[0], &r.views[1]
	r.events = r.events[:0]
	for i := range r.views {
		r.views[i].begin(e.a, way{e.a, e.b})
		r.gather(i, e, path)
	}
	slices.SortFunc(r.events, func(x, y event) int { return path.Compare(&x.cut, &y.cut) })
	r.note(a.passNode(e.a, true), b.passNode(e.a, true), 0)
	// The edge meets itself at its far end, so every piece ends at an event.
	for rest := r.events; len(rest) > 0; {
		r.note(a.piece(), b.piece(), 1)
		r.note(face(a.in[0]), face(b.in[0]), 2)
		r.note(face(a.in[1]), face(b.in[1]), 2)
		var at exact.Point
		isVertex, first := false, &rest[0].cut
		for ; len(rest) > 0 && path.Compare(first, &rest[0].cut) == 0; rest = rest[1:] {
			r.views[rest[0].view].add(rest[0].spoke, rest[0].side, rest[0].along)
			if !isVertex {
				at, isVertex = rest[0].cut.Vertex()
			}
		}
		r.note(a.passNode(Point(at), isVertex), b.passNode(Point(at), isVertex), 0)
	}
}

// gather adds the events of one shape on e, but for those at its start.
func (r *relater) gather(view int, e *edge, path exact.Segment) {
	s, box := r.views[view].shape, e.box()
	atVertex := func(v, other Point, part int32, side int) {
		if v == e.a || !box.has(v) {
			return
		}
		ev := event{cut: path.At(exact.Point(v)), view: view, spoke: spoke{way{v, other}, part}, side: side}
		if side == 0 {
			ev.along = path.Order(exact.Point(other), exact.Point(v))
		}
		r.events = append(r.events, ev)
	}
	s.find(s.root(), e.meetsBox, func(f *edge) bool {
		if !box.Intersects(f.box()) {
			return false
		}
		sideA, sideB := side(e.a, e.b, f.a), side(e.a, e.b, f.b)
		if sideA == 0 {
			atVertex(f.a, f.b, f.part, sideB)
		}
		if sideB == 0 {
			atVertex(f.b, f.a, f.part, sideA)
		}
		if sideA*sideB >= 0 {
			return false
		}
		if start := side(f.a, f.b, e.a); start != 0 && start != side(f.a, f.b, e.b) {
			cut := path.Crossing(exact.Point(f.a), exact.Point(f.b))
			r.events = append(r.events,
				event{cut: cut, view: view, spoke: spoke{way{f.b, f.a}, f.part}, side: sideA},
				event{cut: cut, view: view, spoke: spoke{way{f.a, f.b}, f.part}, side: sideB})
		}
		return false
	})
}

// spoke is an edge as it leaves a node.
type spoke struct {
	way
	part int32
}

// view is what a walker sees of one shape.
type view struct {
	shape   *Shape
	in      [2]parity  // the polygons just to the left and right
	along   int        // the count of edges underfoot
	spokes  [2][]spoke // of rings, to the left and right at the coming node
	touched bool       // the shape has an edge at the coming node
}

// begin places the walker just before p, about to pass it in the direction ahead.
func (v *view) begin(p Point, ahead way) {
	var onEdge bool
	v.in[0], onEdge = v.shape.castRay(p, v.in[0][:0])
	v.in[1] = append(v.in[1][:0], v.in[0]...)
	v.along, v.touched = 0, onEdge
	if !onEdge {
		return
	}
	v.shape.find(v.shape.root(), func(b Box) bool { return b.has(p) }, func(e *edge) bool {
		if e.has(p) {
			v.beginSpoke(spoke{way{p, e.a}, e.part}, ahead)
			v.beginSpoke(spoke{way{p, e.b}, e.part}, ahead)
		}
		return false
	})
}

func (v *view) beginSpoke(s spoke, ahead way) {
	if s.from == s.to {
		return
	}
	// The ray was cast from just above the x axis. Go round from there to the
	// way back, crossing the spokes in between.
	order := compareAngles(s.way, ahead.reverse())
	if s.part >= 0 && order < 0 {
		v.in[0] = v.in[0].toggle(s.part)
	}
	if s.part >= 0 && order <= 0 {
		v.in[1] = v.in[1].toggle(s.part)
	}
	side, along := ahead.turn(s.way), 0
	if side == 0 && order != 0 {
		along = 1
	}
	v.add(s, side, along)
}

// compareAngles orders directions anticlockwise, with the x axis last.
func compareAngles(a, b way) int {
	upper := func(w way) bool { return w.to.Y > w.from.Y || w.to.Y == w.from.Y && w.to.X < w.from.X }
	switch {
	case upper(a) == upper(b):
		return b.turn(a)
	case upper(a):
		return -1
	}
	return 1
}

func (v *view) add(s spoke, side, along int) {
	v.touched = true
	v.along += along
	if s.part >= 0 && side != 0 {
		hand := (1 - side) / 2
		v.spokes[hand] = append(v.spokes[hand], s)
	}
}

// passNode steps over the coming node and returns where it lies. Its position
// p is known only if it is a vertex.
func (v *view) passNode(p Point, isVertex bool) location {
	// Visit the sectors around the node, from behind to ahead on each hand.
	var seen [3]bool
	for hand, spokes := range v.spokes {
		if len(spokes) > 1 {
			slices.SortFunc(spokes, func(a, b spoke) int { return a.turn(b.way) * (1 - 2*hand) })
		}
		for i, s := range spokes {
			if i == 0 || s.turn(spokes[i-1].way) != 0 {
				seen[face(v.in[hand])] = true
			}
			v.in[hand] = v.in[hand].toggle(s.part)
		}
		seen[face(v.in[hand])] = true
		v.spokes[hand] = spokes[:0]
	}
	touched := v.touched
	v.touched = false
	switch {
	case !seen[exterior]:
		return interior
	case seen[interior], touched && isVertex && v.shape.isEnd(p):
		return boundary
	case touched || v.along > 0:
		return interior
	}
	return exterior
}

func (v *view) locate(p Point) location {
	v.begin(p, way{to: Point{1, 0}})
	return v.passNode(p, true)
}

// piece returns where the edge underfoot lies.
func (v *view) piece() location {
	switch left := face(v.in[0]); {
	case left != face(v.in[1]):
		return boundary
	case v.along > 0:
		return interior
	default:
		return left
	}
}

func face(in parity) location {
	if len(in) > 0 {
		return interior
	}
	return exterior
}
